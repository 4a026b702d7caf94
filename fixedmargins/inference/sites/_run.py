"""Test every value of a measure on the same draws, keeping tallies and no draw."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedmargins._core._limits import check_allocation
from fixedmargins.engine._engine import Engine
from fixedmargins.engine._value_tally import EffectBins, TallyValues, ValueSums, ValueTally
from fixedmargins.inference._corrections import CORRECTIONS, Evidence, PooledScores, automatic
from fixedmargins.inference._notes import WeightSummary
from fixedmargins.inference._shared_options import DRAW_STREAM, EXPECTATION_STREAM, SharedOptions
from fixedmargins.inference._tails import Tails, TailSums, equivalent_trials
from fixedmargins.nulls._null_model import Design
from fixedmargins.statistics.sites._measure import Measure
from fixedmargins.tables._table import Table

_TIE_EPSILONS = 100
_DRAWS_FOR_EFFECTS = 500
_BYTES_PER_TEST = 1500


@dataclass(frozen=True)
class Tested:
    """Arrays have an entry for each value of the measure."""

    columns: dict[str, Any]
    balance: np.ndarray  # the share of the draws below the observed value, less the share above it
    is_undefined: np.ndarray
    is_partly_undefined: np.ndarray  # on some draws
    is_constant: np.ndarray
    notes: list[str]
    design: Design


def check_size(n_tests: int, what: str) -> None:
    check_allocation(_BYTES_PER_TEST * n_tests, f"Testing {n_tests:,} {what}", "Test fewer sites at a time.")


def run_tests(
    table: Table, measure: Measure, has_null: np.ndarray, correction_name: str, what: str, options: SharedOptions
) -> Tested:
    observed = measure.score(table.as_stack())[0]
    reference = np.where(has_null, observed, np.nan)  # the tally leaves out an output whose reference is NaN
    defined = ~np.isnan(reference)
    engine, design = options.prepare(table)
    n_tests = max(int(defined.sum()), 1)
    correction = CORRECTIONS.get(correction_name) or automatic(n_tests, design, options.hypothesis)

    typical = np.median(np.abs(observed[defined])) if defined.any() else 0.0
    tolerance = _TIE_EPSILONS * measure.epsilon * np.fmax(np.abs(observed), typical)
    reducer = TallyValues(measure.score, reference, tolerance, design.weighted_draws)
    if correction.needs_draws:
        reducer = dataclasses.replace(reducer, effect_bins=_effect_bins(reducer, engine, design, options))
    draws = _Draws(engine.run(reducer, options.stream.child(DRAW_STREAM)), design)

    p_values = {
        name: np.where(defined, values, np.nan)
        for name, values in draws.tails().columns(options.hypothesis, design.enumerated).items()
    }
    evidence = _evidence(p_values["p_value"], defined, reducer, draws, table)
    adjusted = np.full(len(observed), np.nan)
    if defined.any():
        adjusted[defined] = np.clip(correction.adjust(evidence), evidence.p_values, 1)
    shift, sd = draws.moments()
    columns = {
        "statistic": measure.name,
        "observed": observed,
        "null_mean": observed + shift,
        "null_sd": sd,
        "ses": -shift / np.where(sd > 0, sd, np.nan) + 0.0,  # adding 0 turns -0 into 0
        **p_values,
        "p_adjusted": adjusted,
        "alternative": options.hypothesis.alternative,
        "correction": correction.name,
        "n_samples": draws.n_samples(),
        "effective_samples": draws.effective,
        "method": design.method.name,
    }
    sums = draws.tally.by_weight
    return Tested(
        columns=columns,
        design=design,
        balance=(sums.at_most - sums.at_least) / np.where(sums.weight > 0, sums.weight, np.nan),
        is_undefined=np.isnan(observed),
        is_partly_undefined=defined & (sums.weight < (1 - 1e-9) * draws.total_weight),
        is_constant=defined & (sums.squared_differences == 0) & (sums.weight > 0),
        notes=draws.notes(p_values) + correction.too_few_draws_notes(n_tests, what, design, options.hypothesis),
    )


class _Draws:
    def __init__(self, tally: ValueTally, design: Design) -> None:
        self.tally = tally
        self.design = design
        weight = tally.by_weight.weight
        self.total_weight = weight.max() if design.weighted_draws else design.n_draws
        squares = tally.by_squared_weight.weight if design.weighted_draws else weight
        self.effective = weight**2 / np.where(squares > 0, squares, np.inf)
        # The data may outweigh every draw, or the reverse, by more than a float can hold.
        log_scale = max(tally.log_scale, design.observed_log_weight)
        self._own_weight = 0.0 if design.enumerated else math.exp(design.observed_log_weight - log_scale)
        self._scale = math.exp(tally.log_scale - log_scale)

    def n_samples(self) -> Any:
        return self.design.n_draws if self.design.weighted_draws else self.tally.by_weight.weight.astype(np.int64)

    def tails(self) -> Tails:
        weights = _tail_sums(self.tally.by_weight)
        trials = TailSums(weights.total, weights.total, weights.total)
        if self.design.weighted_draws:
            trials = equivalent_trials(weights, _tail_sums(self.tally.by_squared_weight))
        scaled = TailSums(self._scale * weights.less, self._scale * weights.greater, self._scale * weights.total)
        return Tails(scaled, self._own_weight, trials.less, trials.greater)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Each null mean less the observed value, and each null standard deviation."""
        shift, variance = _shift_and_variance(self.tally.by_weight)
        if not self.design.enumerated:
            variance = (
                variance * self.effective / np.where(self.effective > 1, self.effective - 1, self.effective + 1e-300)
            )
        return shift, np.sqrt(variance)

    def notes(self, p_values: dict[str, np.ndarray]) -> list[str]:
        notes = [*self.design.cautions, *self.design.notes]
        if self.design.weighted_draws:
            weights = WeightSummary(
                n_draws=self.design.n_draws,
                effective=self.effective.max(),
                dead_share=self.tally.n_dead_ends / self.design.n_draws,
                own_share=self._own_weight / (self._own_weight + self._scale * self.total_weight),
            )
            notes += weights.notes(np.fmin.reduce(np.fmin(p_values["p_less"], p_values["p_greater"])))
        return notes


def _tail_sums(sums: ValueSums) -> TailSums:
    return TailSums(sums.at_most, sums.at_least, sums.weight)


def _shift_and_variance(sums: ValueSums) -> tuple[np.ndarray, np.ndarray]:
    weight = np.where(sums.weight > 0, sums.weight, np.nan)
    shift = sums.differences / weight
    mean_square = sums.squared_differences / weight
    variance = mean_square - shift**2
    return shift, np.where(variance <= 1e-12 * mean_square, 0, variance)


def _effect_bins(reducer: TallyValues, engine: Engine, design: Design, options: SharedOptions) -> EffectBins:
    """From separate draws, so that the bins treat the data as they treat any draw."""
    if not design.enumerated:
        engine = dataclasses.replace(engine, n_draws=min(engine.n_draws, _DRAWS_FOR_EFFECTS))
    sums = engine.run(reducer, options.stream.child(EXPECTATION_STREAM)).by_weight
    shift, variance = _shift_and_variance(sums)
    # A value that did not vary there may yet vary in the test, and is then given the typical spread.
    varies = variance > 0
    sd = np.sqrt(np.where(varies, variance, np.median(variance[varies]) if varies.any() else 1))
    return EffectBins.of(reducer.reference + shift, sd, options.hypothesis.alternative)


def _evidence(p_values: np.ndarray, defined: np.ndarray, reducer: TallyValues, draws: _Draws, table: Table) -> Evidence:
    if reducer.effect_bins is None:
        return Evidence(p_values[defined])
    with_data = reducer.start(1)
    if not draws.design.enumerated:
        reducer.update(with_data, table.as_stack())
        with_data.bins.log_scale = draws.design.observed_log_weight
    with_data.bins.add(draws.tally.bins)
    pooled = PooledScores(with_data.bins, reducer.effect_bins.bin_of(reducer.reference)[defined])
    # These scores are effect sizes, so the largest of them is what min_p uses too.
    return Evidence(p_values[defined], pooled, pooled.family_wise_p_values)
