"""A test for each site, and a test for each pair of sites."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fixedmargins._core._checks import LeftOut, check_choice
from fixedmargins._core._errors import format_labels, spelt
from fixedmargins._core._streams import RandomSource
from fixedmargins.inference._corrections import CORRECTION_NAMES
from fixedmargins.inference._record import Record, built_in_outputs, reported
from fixedmargins.inference._shared_options import (
    BOTH,
    PRESENCES,
    MethodOption,
    NullOption,
    SharedOptions,
    documents_shared_options,
)
from fixedmargins.inference.sites._bind import Bound, SideData, built_in, users_own
from fixedmargins.inference.sites._run import Tested, check_size, run_tests
from fixedmargins.nulls._strata import site_groups
from fixedmargins.statistics._shared import pairs_among
from fixedmargins.statistics._statistic import Output
from fixedmargins.statistics.sites._between import OF_SITE_PAIRS
from fixedmargins.statistics.sites._measure import Measure
from fixedmargins.statistics.sites._within import OF_SITES


@documents_shared_options
def site_test(
    data: object,
    statistic: str | Callable[..., Any] = "mpd",
    *,
    distances: Any = None,
    weighted: bool = False,
    pool: str | None = None,
    null: NullOption = "labels",
    fixed: str = BOTH,
    correction: str = "auto",
    n_samples: int = 9999,
    alternative: str = "two-sided",
    confidence_level: float = 0.95,
    method: MethodOption = "auto",
    strata: Any = None,
    weights: object = None,
    allow_empty: bool = True,
    trades: int | None = None,
    species_axis: str = "rows",
    binarize: bool = False,
    rng: RandomSource = None,
    n_jobs: int = -1,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Test, for each site, whether its species are more or less closely related than the null model expects.

    With distances from traits in place of a phylogeny, the question is one of functional structure. Memory does
    not grow with the draws.

    Parameters
    ----------
    statistic : {"mpd", "mntd"} or callable
        The mean distance over the site's pairs of species, or from each to its nearest. Or a function of the
        species x site table that returns one value for each site; see `labelled`.

    Returns
    -------
    DataFrame
        A row for each ``site``, with the columns of `pairwise_test`. A negative ``ses`` and a small ``p_less`` mean
        that the species are clustered; positive and a small ``p_greater``, that they are overdispersed. A site on
        which the statistic is undefined, such as one with a single species, gets NaN and a warning.

    Notes
    -----
    The default null model permutes the species' names on the distances, so each site keeps its richness and its
    amounts. `pool` says whether species that only `distances` holds take part, which changes every null
    mean. Minus ``ses`` is the net relatedness index for ``"mpd"``, and the nearest taxon index for
    ``"mntd"``. Null tables on which a site's value is undefined are left out for that site.

    References
    ----------
    * Webb, C. O., Ackerly, D. D., McPeek, M. A. and Donoghue, M. J. (2002). Phylogenies and community ecology.
      Annual Review of Ecology and Systematics 33, 475-505.

    Examples
    --------
    Twenty species lie along one trait. The first site has five neighbours, and the second five far apart:

    >>> import numpy as np
    >>> import fixedmargins as fm
    >>> trait = np.arange(20)
    >>> table = np.column_stack([trait < 5, np.isin(trait, [0, 4, 9, 14, 19])])
    >>> result = fm.site_test(table, "mntd", distances=np.abs(trait[:, None] - trait), rng=1)
    >>> result[["site", "observed", "ses"]].round(1)
       site  observed  ses
    0     0       1.0 -2.1
    1     1       4.6  2.6
    """
    options = SharedOptions.among(locals())
    check_choice("correction", correction, CORRECTION_NAMES)
    side = SideData(distances, weighted, pool)
    if callable(statistic):
        bound = users_own(statistic, data, side, options, of_pairs=False)
    else:
        bound = built_in(statistic, OF_SITES, data, side, options)
    sites = bound.table.sites.to_flat_index()
    tested = run_tests(bound.table, bound.measure, np.ones(len(sites), bool), correction, "sites", options)
    notes = bound.notes + _notes_on(tested, bound.measure, "sites", lambda which: sites[which])
    return reported(pd.DataFrame({"site": sites, **tested.columns}), _record("sites", bound, tested, notes, options))


@documents_shared_options
def site_pair_test(
    data: object,
    statistic: str | Callable[..., Any] = "jaccard",
    *,
    distances: Any = None,
    weighted: bool = False,
    pool: str | None = None,
    null: NullOption = PRESENCES,
    fixed: str = BOTH,
    correction: str = "auto",
    n_samples: int = 9999,
    alternative: str = "two-sided",
    confidence_level: float = 0.95,
    method: MethodOption = "auto",
    strata: Any = None,
    weights: object = None,
    allow_empty: bool = True,
    trades: int | None = None,
    species_axis: str = "rows",
    binarize: bool = False,
    rng: RandomSource = None,
    n_jobs: int = -1,
    executor: Any = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    r"""Test, for each pair of sites, whether they differ more or less than the null model expects.

    Memory grows with the pairs, but not with the draws.

    Parameters
    ----------
    statistic : {"shared", "jaccard", "sorensen", "bray_curtis", "beta_mpd", "beta_mntd"} or callable
        The number of shared species, or a dissimilarity. The last two need `distances`. A function of the
        species x site table returns a dissimilarity for each pair, in the order of ``scipy.spatial.distance.pdist``.

    Returns
    -------
    DataFrame
        A row for each pair, named by ``site_a`` and ``site_b``, with the columns of `pairwise_test`. The last,
        ``raup_crick``, runs from -1 to 1, and is positive where the two differ more than expected.

    Notes
    -----
    For a dissimilarity :math:`D`, the Raup-Crick index is

    .. math:: 2 \left[ P(D_\text{null} < D) + \tfrac{1}{2} P(D_\text{null} = D) \right] - 1.

    That of Chase et al. (2011) is ``null="proportional", fixed="sites"``. Its Bray-Curtis form (Stegen et al. 2013)
    is ``"bray_curtis"`` with ``null="assembly", fixed="sites"``. Beta-NTI is the ``ses`` of ``"beta_mntd"`` with
    ``null="labels"``. Each depends on which sites, or which species, make up the pool. Under ``"labels"`` with
    `strata`, each group has its own pool, so a pair of sites from two groups gets NaN.

    References
    ----------
    * Chase, J. M., Kraft, N. J. B., Smith, K. G., Vellend, M. and Inouye, B. D. (2011). Using null models to
      disentangle variation in community dissimilarity from variation in alpha-diversity. Ecosphere 2, art24.
    * Stegen, J. C. et al. (2013). Quantifying community assembly processes and identifying features that impose
      them. The ISME Journal 7, 2069-2079.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> pairs = fm.site_pair_test(fm.datasets.load_finches(), rng=1)
    >>> len(pairs), bool(pairs["raup_crick"].between(-1, 1).all())
    (136, True)
    """
    options = SharedOptions.among(locals())
    check_choice("correction", correction, CORRECTION_NAMES)
    side = SideData(distances, weighted, pool)
    if callable(statistic):
        bound = users_own(statistic, data, side, options, of_pairs=True)
    else:
        bound = built_in(statistic, OF_SITE_PAIRS, data, side, options)
    sites = bound.table.sites.to_flat_index()
    _check_pairs(len(sites))
    first, second = np.triu_indices(len(sites), 1)
    has_null = np.ones(len(first), bool)
    if options.null_model.moves_names:
        group_of = np.empty(len(sites), np.int64)
        for group, members in enumerate(site_groups(strata, bound.table)):
            group_of[members] = group
        has_null = group_of[first] == group_of[second]
    tested = run_tests(bound.table, bound.measure, has_null, correction, "pairs of sites", options)

    notes = list(bound.notes)
    if isinstance(null, LeftOut) and distances is not None:
        notes.append(
            f"Without null, this ran under {spelt(null='presences')}, which moves species between sites. Published "
            f"work, such as beta-NTI, shuffles the species' names: for that pass {spelt(null='labels')}. To keep this "
            "null model, name it."
        )
    if not has_null.all():
        notes.append(
            f"{(~has_null).sum():,} of the {len(has_null):,} pairs of sites lie in two strata. Each stratum shuffles "
            "its own species, so those pairs have no null model, and get NaN. To test them, drop strata."
        )
    notes += _notes_on(
        tested,
        bound.measure,
        "pairs of sites",
        lambda which: zip(sites[first[which]], sites[second[which]], strict=True),
    )
    raup_crick = (-1 if bound.measure.is_similarity else 1) * tested.balance + 0.0
    result = pd.DataFrame({"site_a": sites[first], "site_b": sites[second], **tested.columns, "raup_crick": raup_crick})
    return reported(result, _record("pairs of sites", bound, tested, notes, options))


def _record(test: str, bound: Bound, tested: Tested, notes: list[str], options: SharedOptions) -> Record:
    measure = bound.measure
    outputs = built_in_outputs([Output(measure.name, measure.epsilon, measure.meaning, measure.needs)])
    return Record(test, tested.design, outputs, notes, bound.table.values.shape, seed=options.seed)


def _check_pairs(n_sites: int) -> None:
    if n_sites < 2:
        raise ValueError("The data have one site, so there are no pairs to test. Check species_axis.")
    check_size(pairs_among(n_sites), "pairs of sites")


def _notes_on(tested: Tested, measure: Measure, what: str, names_of: Callable[[np.ndarray], Any]) -> list[str]:
    def some(which: np.ndarray) -> str:
        return f"{which.sum():,} of the {len(which):,} {what} ({format_labels(names_of(np.flatnonzero(which)), 3)})"

    faults = []
    if tested.is_undefined.any():
        faults.append(f"It is undefined for {some(tested.is_undefined)}, which get NaN.")
    if tested.is_partly_undefined.any():
        faults.append(f"For {some(tested.is_partly_undefined)}, null tables on which it is undefined are left out.")
    notes = [f"{measure.name} needs {measure.needs}. {' '.join(faults)}"] if faults else []
    if tested.is_constant.any() and not (tested.columns["null_sd"] > 0).any():
        notes.append(
            f"{measure.name} is constant under this null model for all {what}, so every p = 1 and ses is NaN. "
            "Choose a null model that moves what it measures."
        )
    elif tested.is_constant.any():
        notes.append(
            f"{measure.name} is constant under this null model for {some(tested.is_constant)}, so they get p = 1 and a "
            "NaN ses. That is no evidence for the null model: leave them out of any summary."
        )
    spreadless = (tested.columns["null_sd"] == 0) & ~tested.is_constant
    if spreadless.any():
        notes.append(f"For {some(spreadless)} all draws have the same value, so ses is NaN. Raise n_samples.")
    return notes + tested.notes
