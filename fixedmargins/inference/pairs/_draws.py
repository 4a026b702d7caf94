"""What one pass over the draws says about every pair of species."""

import math
from dataclasses import dataclass

import numpy as np

from fixedmargins.engine._pair_tally import PairSums, PairTally, TallyPairs
from fixedmargins.inference._notes import WeightSummary
from fixedmargins.inference._tails import Tails, TailSums, equivalent_trials
from fixedmargins.inference.pairs._pairs import PairResults, Pairs


@dataclass(frozen=True)
class Moments:
    shift: np.ndarray  # each pair's null mean, less its observed value
    sd: np.ndarray


def tally_reducer(pairs: Pairs) -> TallyPairs:
    return TallyPairs(pairs.observed, len(pairs.tested), needs_squares=pairs.design.weighted_draws)


class PairDraws:
    def __init__(self, pairs: Pairs, tally: PairTally) -> None:
        self.design = pairs.design
        self._hypothesis = pairs.options.hypothesis
        self._draws = tally
        self._with_data = PairTally(len(pairs.tested), needs_squares=False)
        self._with_data.add(self._draws)
        self._own_weight = 0.0
        if not self.design.enumerated:
            self._with_data.add_stack(pairs.data, np.array([self.design.observed_log_weight]), pairs.observed)
            self._own_weight = math.exp(self.design.observed_log_weight - self._with_data.log_scale)

    @property
    def effective(self) -> float:
        weight = self._draws.by_weight.weight
        return weight**2 / self._draws.by_squared_weight.weight if weight else 0.0

    def results(self) -> PairResults:
        unbiased = 1 if self.design.enumerated or self.effective <= 1 else self.effective / (self.effective - 1)
        null = _moments(self._draws.by_weight, unbiased)
        p_values = self._tails().columns(self._hypothesis, self.design.enumerated)
        return PairResults(
            shift=null.shift,
            sd=null.sd,
            p_values=p_values,
            method=self.design.method.name,
            n_samples=self.design.n_draws,
            effective=self.effective,
            notes=self._notes(min(p_values["p_less"].min(), p_values["p_greater"].min())),
        )

    def moments_with_data(self) -> Moments:
        return _moments(self._with_data.by_weight, 1)

    def _notes(self, smallest_p: float) -> list[str]:
        if self.design.only_one or not self.design.weighted_draws:
            return []
        weights = WeightSummary(
            n_draws=self.design.n_draws,
            effective=self.effective,
            dead_share=self._draws.n_dead_ends / self.design.n_draws,
            own_share=self._own_weight / self._with_data.by_weight.weight,
        )
        return weights.notes(smallest_p)

    def _tails(self) -> Tails:
        weights = _tail_sums(self._draws.by_weight)
        if self.design.weighted_draws:
            trials = equivalent_trials(weights, _tail_sums(self._draws.by_squared_weight))
        else:
            trials = TailSums(weights.total, weights.total, weights.total)
        scale = math.exp(self._draws.log_scale - self._with_data.log_scale)
        scaled = TailSums(scale * weights.less, scale * weights.greater, scale * weights.total)
        return Tails(scaled, self._own_weight, trials.less, trials.greater)


def _tail_sums(sums: PairSums) -> TailSums:
    return TailSums(sums.at_most, sums.at_least, sums.weight)


def _moments(sums: PairSums, variance_factor: float) -> Moments:
    weight = sums.weight or np.nan
    shift = sums.differences / weight
    mean_square = sums.squared_differences / weight
    variance = mean_square - shift**2
    return Moments(shift, np.sqrt(np.where(variance <= 1e-12 * mean_square, 0, variance) * variance_factor))
