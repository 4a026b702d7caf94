"""A test for each pair of species, corrected for their number."""

import dataclasses
import functools
from typing import Any

import numpy as np
import pandas as pd

from fixedmargins._core._checks import check_choice, check_integer
from fixedmargins._core._errors import format_labels
from fixedmargins._core._streams import RandomSource
from fixedmargins.engine._reducer import Together
from fixedmargins.inference._corrections import CORRECTION_NAMES, CORRECTIONS, Correction, Evidence, automatic
from fixedmargins.inference._notes import LEVEL
from fixedmargins.inference._record import Record, reported
from fixedmargins.inference._shared_options import (
    BOTH,
    MethodOption,
    NullOption,
    SharedOptions,
    documents_shared_options,
)
from fixedmargins.inference._tails import TailSums
from fixedmargins.inference.pairs._draws import PairDraws, tally_reducer
from fixedmargins.inference.pairs._hypergeometric import HYPERGEOMETRIC, hypergeometric_results, hypergeometric_tails
from fixedmargins.inference.pairs._max_t import max_t
from fixedmargins.inference.pairs._pairs import PairResults, Pairs
from fixedmargins.inference.pairs._pooled import Pool
from fixedmargins.statistics._statistic import Meaning, Output
from fixedmargins.tables._table import Table

_ASSOCIATION = Meaning(
    "the two species share more sites (aggregation)", "the two species share fewer sites (segregation)"
)
_SHARED_SITES = Output("shared_sites", 0.0, _ASSOCIATION, needs="")


@documents_shared_options
def pairwise_test(
    data: object,
    *,
    correction: str = "auto",
    min_sites: int = 0,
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
    """Test, for each pair of species, whether they share more or fewer sites than the null model expects.

    Memory grows with the pairs, but not with the draws.

    Parameters
    ----------
    correction : {"auto", "fdr_bh", "fdr_by", "fdr_pooled", "holm", "min_p", "max_t", "none"}
        How ``p_adjusted`` allows for the number of pairs. The first four control the share of false discoveries,
        and the next three the chance of any. ``"auto"`` is ``"fdr_bh"`` (Benjamini and Hochberg) if the draws are
        enough for a lone pair to pass it, which takes 40 for each pair, and otherwise ``"fdr_pooled"``. That and
        ``"min_p"`` compare a pair with all pairs of all draws, and need no more draws for more pairs.
    min_sites : int
        Test only the species that occur at this many sites or more. The others stay in the null model.

    Returns
    -------
    DataFrame
        A row for each pair, named by ``species_a`` and ``species_b``. ``observed`` and ``null_mean`` are the
        observed and expected numbers of shared sites, so a small ``p_less`` means segregation and a small
        ``p_greater`` aggregation. The columns are those of `null_model_test` without the quantiles, with
        ``p_adjusted`` and the ``correction`` that ran. A pair whose overlap cannot vary has p = 1 and a NaN ``ses``.
        ``p_hypergeometric`` is the pair's one-sided p-value under ``fixed="species"``, with the same strata, in the
        direction of its effect size. It is 1 where that has no direction.

    Notes
    -----
    The statistic of a pair is its number of shared sites, and all pairs share the same null tables. With *m*
    species there are *m* (*m* - 1) / 2 tests, of which 5% would pass by chance: read ``p_adjusted``.

    Fixed site totals pass one group's association on to other pairs: where a guild fills a site, little room is left
    for the rest. ``p_hypergeometric`` looks at the two species alone, so trust most the pairs that it confirms.
    `explain` counts them.

    With ``fixed="species"`` and no strata, the overlap of two species is hypergeometric. The p-values are then
    exact, ``method`` is ``"hypergeometric"``, and nothing is drawn unless the correction needs it.

    References
    ----------
    * Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate. Journal of the Royal Statistical
      Society B 57, 289-300.
    * Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import fixedmargins as fm
    >>> pairs = fm.pairwise_test(fm.datasets.load_lizards(), rng=1)
    >>> len(pairs)
    190
    """
    options = SharedOptions.among(locals())
    check_choice("correction", correction, CORRECTION_NAMES)
    table = options.read(data)
    pairs = Pairs(table, _tested_species(table, check_integer("min_sites", min_sites)), options)
    is_exact = options.null_model.pairs_are_hypergeometric
    design = options.null_model.design(table, HYPERGEOMETRIC, 0) if is_exact else pairs.design  # that of the p-values
    chosen = CORRECTIONS.get(correction) or automatic(len(pairs.observed), design, options.hypothesis)
    chances = hypergeometric_tails(pairs)
    results, evidence = _test(pairs, chosen, chances)
    adjusted = np.clip(chosen.adjust(evidence), evidence.p_values, 1)
    too_few = chosen.too_few_draws_notes(len(adjusted), "pairs", design, options.hypothesis)

    first, second = np.triu_indices(len(pairs.tested), 1)
    species = table.species.to_flat_index()[pairs.tested]
    notes = [*design.cautions, *design.notes, *_selection_notes(pairs), *results.notes]
    notes += _spread_notes(results, species[first], species[second], design.only_one) + too_few
    result = pd.DataFrame(
        {
            "species_a": species[first],
            "species_b": species[second],
            "observed": pairs.observed.astype(np.int64),
            "null_mean": pairs.observed + results.shift,
            "null_sd": results.sd,
            "ses": -results.shift / np.where(results.sd > 0, results.sd, np.nan) + 0.0,  # adding 0 turns -0 into 0
            **results.p_values,
            "p_adjusted": adjusted,
            "alternative": alternative,
            "correction": chosen.name,
            "n_samples": results.n_samples,
            "effective_samples": results.effective,
            "method": results.method,
            "p_hypergeometric": np.select([results.shift > 0, results.shift < 0], [chances.less, chances.greater], 1.0),
        }
    )
    n_discoveries = int((adjusted <= LEVEL).sum())
    confirming_p = chosen.threshold(len(adjusted), n_discoveries) / options.hypothesis.n_tails
    record = Record("pairs of species", design, [_SHARED_SITES], notes, table.values.shape, seed=options.seed)
    return reported(result, dataclasses.replace(record, confirming_p=confirming_p))


def _tested_species(table: Table, min_sites: int) -> np.ndarray:
    if len(table.species) < 2:
        raise ValueError("The data have one species, so there are no pairs to test. Check species_axis.")
    tested = np.flatnonzero(np.count_nonzero(table.values, axis=1) >= min_sites)
    if len(tested) < 2:
        raise ValueError(
            f"{len(tested)} species occur at {min_sites} sites or more, so there are no pairs. Lower min_sites."
        )
    return tested


def _selection_notes(pairs: Pairs) -> list[str]:
    if len(pairs.tested) == len(pairs.table.species) or pairs.options.null_model.keeps_species_totals:
        return []
    return [
        "This null model lets the species' totals vary, so min_sites picks species by the very data under test, "
        "and p_adjusted may be too small. Drop it, or use a null model that keeps those totals."
    ]


def _spread_notes(results: PairResults, first: pd.Index, second: pd.Index, only_one: bool) -> list[str]:
    def some(which: np.ndarray) -> str:
        return (
            f"{which.sum():,} of the {len(which):,} pairs "
            f"({format_labels(zip(first[which], second[which], strict=True), 3)})"
        )

    if only_one:
        return [
            "Only one matrix has these margins, so there is nothing to compare it with: every p = 1 and ses is NaN."
        ]
    is_constant = (results.sd == 0) & (results.shift == 0)
    is_spreadless = ~(results.sd > 0) & ~is_constant
    notes = []
    if is_constant.all():
        notes.append("No pair's overlap can vary under this null model: every p = 1. Choose one that fixes less.")
    elif is_constant.any():
        notes.append(
            f"The overlap is constant under this null model for {some(is_constant)}, so they get p = 1 and a NaN ses. "
            "That is no evidence for the null model: leave them out of any summary."
        )
    if is_spreadless.any():
        notes.append(f"For {some(is_spreadless)} all draws have the same value, so ses is NaN. Raise n_samples.")
    return notes


def _test(pairs: Pairs, correction: Correction, chances: TailSums) -> tuple[PairResults, Evidence]:
    exact = hypergeometric_results(pairs, chances) if pairs.options.null_model.pairs_are_hypergeometric else None
    if exact and not correction.needs_draws:
        return exact, Evidence(exact.p_values["p_value"])

    pool = Pool(pairs) if correction.pools else None
    reducer = Together(tally_reducer(pairs), *([pool.reducer] if pool else []))
    tally, *bins = pairs.engine.run(reducer, pairs.stream)
    draws = PairDraws(pairs, tally)
    results = (
        dataclasses.replace(exact, n_samples=pairs.design.n_draws, effective=draws.effective)
        if exact
        else draws.results()
    )
    pooled = pool.scores(*bins) if pool else None
    return results, Evidence(results.p_values["p_value"], pooled, functools.partial(max_t, pairs, draws))
