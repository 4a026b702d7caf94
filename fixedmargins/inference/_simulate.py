"""The main job: a table and some statistics in, a null distribution or a tidy frame out."""

from typing import Any

import pandas as pd

from fixedmargins._core._errors import warn
from fixedmargins._core._streams import RandomSource
from fixedmargins.inference._distribution import NullDistribution
from fixedmargins.inference._notes import record_of_values
from fixedmargins.inference._null_values import simulate
from fixedmargins.inference._record import reported
from fixedmargins.inference._shared_options import (
    BOTH,
    MethodOption,
    NullOption,
    SharedOptions,
    documents_shared_options,
)
from fixedmargins.statistics._battery import Statistics


@documents_shared_options
def null_model_test(
    data: object,
    statistic: Statistics = "c_score",
    *,
    n_samples: int = 9999,
    alternative: str = "two-sided",
    confidence_level: float = 0.95,
    method: MethodOption = "auto",
    null: NullOption = "presences",
    fixed: str = BOTH,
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
    r"""Test whether a species x site table is unusual among the tables with the same margins.

    By default the null hypothesis is that all tables with the observed number of sites for each species, and of
    species for each site, are equally likely (Connor and Simberloff 1979). The p-value is then valid at any size:
    under the null it is at most 0.05 no more than 5% of the time. `null` and `fixed` give other null models, also
    for abundances.

    Parameters
    ----------

    Returns
    -------
    DataFrame
        A row for each statistic.

        ==========================  ==========================================================================
        ``statistic``               Its name.
        ``observed``                Its value on the data.
        ``null_mean``, ``null_sd``  Its mean and standard deviation over the null tables.
        ``null_q025``, ``_q975``    The central 95% of its null values.
        ``ses``                     The standardised effect size, (observed - null_mean) / null_sd.
        ``p_less``, ``p_greater``   Each tail, ties included: (hits + 1) / (draws + 1), or hits / count.
        ``p_value``                 The tail that `alternative` names.
        ``p_ci_low``, ``_high``     The range of p-values that endless draws could give (Clopper-Pearson).
        ``alternative``             As given.
        ``n_samples``               Null tables used.
        ``effective_samples``       The same, or fewer under importance sampling.
        ``method``                  ``enumeration``, ``exact``, ``curveball``, ``chain``, ``importance`` or
                                    ``function``.
        ``label``                   Only if a function returns a vector: the entry's label, or its position.
        ==========================  ==========================================================================

    Raises
    ------
    TooLargeError
        If ``method="exact"`` or ``"rejection"`` is out of reach. The message gives the predicted cost.

    See Also
    --------
    simulate_null : The same draws, kept, with a plot and an explanation.

    Notes
    -----
    With :math:`T` the statistic, :math:`x` the data and :math:`x_1, \ldots, x_B` the draws,

    .. math:: p_\text{greater} = \frac{1 + \#\{b : T(x_b) \ge T(x)\}}{1 + B}.

    Under the null hypothesis the data are one more draw, so their rank among the draws is uniform. That is why
    the p-value is valid for any :math:`B`, and why it is never 0. More draws lower its floor and its error.

    Fixing both margins is the same as supposing that each species has its own commonness and each site its own
    richness, with independent cells (the Rasch model), and conditioning on the totals. A small p-value shows
    structure beyond that. It does not show its cause, which may be habitat or history as well as competition.

    References
    ----------
    * Connor, E. F. and Simberloff, D. (1979). The assembly of species communities: chance or competition?
      Ecology 60, 1132-1140.
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> result = fm.null_model_test(fm.datasets.load_finches(), statistic="c_score", rng=1)
    >>> result[["statistic", "observed", "method"]]
      statistic  observed method
    0   c_score  4.269231  exact
    >>> bool(result.loc[0, "p_greater"] < 0.01)
    True
    """
    options = SharedOptions.among(locals())
    values = simulate(options.read(data), statistic, options)
    return reported(values.summary(options.hypothesis), record_of_values(values, options.hypothesis))


@documents_shared_options
def simulate_null(
    data: object,
    statistic: Statistics = "c_score",
    *,
    n_samples: int = 9999,
    method: MethodOption = "auto",
    null: NullOption = "presences",
    fixed: str = BOTH,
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
) -> NullDistribution:
    """Draw null tables and keep the values of the statistics on them.

    Use it to plot a null distribution, to have the result explained, or to read several tails from one run.

    Parameters
    ----------

    Returns
    -------
    NullDistribution

    Notes
    -----
    With the same `rng`, `null_model_test` is ``simulate_null(...).summary(...)``. Tables are scored in blocks and
    dropped, so memory grows by only eight bytes for each draw and statistic.

    References
    ----------
    * Miller, J. W. and Harrison, M. T. (2013). Exact sampling and counting for fixed-margin matrices.
      The Annals of Statistics 41, 1569-1592.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> null = fm.simulate_null(fm.datasets.load_finches(), ["c_score", "nodf"], n_samples=999, rng=1)
    >>> null.to_frame().shape
    (999, 2)
    """
    options = SharedOptions.among(locals())
    values = simulate(options.read(data), statistic, options)
    for note in record_of_values(values, options.hypothesis).notes:
        warn(note)
    return NullDistribution(values)
