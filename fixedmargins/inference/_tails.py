"""P-values and their simulation error, from the weight of the draws in each tail."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedmargins._core._checks import check_choice, check_fraction

ALTERNATIVES = ("two-sided", "less", "greater")


@dataclass(frozen=True)
class Hypothesis:
    alternative: str
    confidence_level: float

    def __post_init__(self) -> None:
        check_choice("alternative", self.alternative, ALTERNATIVES)
        check_fraction("confidence_level", self.confidence_level)

    @property
    def n_tails(self) -> int:
        return 2 if self.alternative == "two-sided" else 1


@dataclass(frozen=True)
class TailSums:
    """Sums over the draws at most the observed value, at least it, and all. A tie counts in both tails."""

    less: Any
    greater: Any
    total: Any


@dataclass(frozen=True)
class Tails:
    """Each field has a number, or an array of one for each test.

    Without importance weights each draw weighs 1. So do the data, except under enumeration, where they are
    among the draws already and `own_weight` is 0.
    """

    weights: TailSums  # on the scale of `own_weight`
    own_weight: Any
    trials_less: Any  # the independent draws that each tail is worth
    trials_greater: Any

    def columns(self, hypothesis: Hypothesis, enumerated: bool) -> dict[str, np.ndarray]:
        p_less = self._p_value(self.weights.less)
        p_greater = self._p_value(self.weights.greater)
        if hypothesis.n_tails == 2:
            upper = p_greater < p_less
        else:
            upper = np.full(len(p_less), hypothesis.alternative == "greater")
        p_value = np.minimum(hypothesis.n_tails * np.where(upper, p_greater, p_less), 1)
        low, high = (p_value, p_value) if enumerated else self._interval(upper, p_value, hypothesis)
        return {"p_less": p_less, "p_greater": p_greater, "p_value": p_value, "p_ci_low": low, "p_ci_high": high}

    def _p_value(self, tail: np.ndarray) -> np.ndarray:
        """Counting the data as a draw makes it valid (Harrison 2012, for weighted draws)."""
        with np.errstate(invalid="ignore"):
            return np.minimum((tail + self.own_weight) / (self.weights.total + self.own_weight), 1)

    def _interval(
        self, upper: np.ndarray, p_value: np.ndarray, hypothesis: Hypothesis
    ) -> tuple[np.ndarray, np.ndarray]:
        trials = np.where(upper, self.trials_greater, self.trials_less)
        tail = np.where(upper, self.weights.greater, self.weights.less)
        share = np.minimum(tail / np.where(self.weights.total > 0, self.weights.total, 1), 1)
        low, high = clopper_pearson(share * trials, trials, hypothesis.confidence_level)
        low = hypothesis.n_tails * low
        high = np.minimum(hypothesis.n_tails * high, 1)
        # Under importance sampling the data's own weight can carry the p-value outside the draws' interval.
        return np.minimum(low, p_value), np.maximum(high, p_value)


def equivalent_trials(weights: TailSums, squared_weights: TailSums) -> TailSums:
    """As many independent draws as would give each share the same variance (Korn and Graubard 1998).

    No tail is credited with more than the draws' effective number, which is the `total`.
    """
    total = np.where(weights.total > 0, weights.total, np.inf)
    effective = weights.total**2 / np.where(squared_weights.total > 0, squared_weights.total, np.inf)

    def trials(tail: Any, squares: Any) -> np.ndarray:
        share = tail / total
        other_squares = np.maximum(squared_weights.total - squares, 0)
        variance = (squares * (1 - share) ** 2 + other_squares * share**2) / total**2
        informative = (variance > 0) & (share < 1 - 1e-12)
        return np.where(informative, share * (1 - share) / np.where(informative, variance, 1), np.inf)

    return TailSums(
        less=np.minimum(trials(weights.less, squared_weights.less), effective),
        greater=np.minimum(trials(weights.greater, squared_weights.greater), effective),
        total=effective,
    )


def clopper_pearson(hits: Any, trials: Any, confidence_level: float) -> tuple[np.ndarray, np.ndarray]:
    from scipy.special import betaincinv

    hits, trials = np.broadcast_arrays(hits, trials)
    cases, case_of = np.unique(hits + 1j * trials, return_inverse=True)  # pairs of species repeat few cases
    hits = cases.real
    misses = cases.imag - cases.real
    tail = (1 - confidence_level) / 2
    low = np.where(hits > 0, betaincinv(np.maximum(hits, 1e-300), misses + 1, tail), 0)
    high = np.where(misses > 0, 1 - betaincinv(np.maximum(misses, 1e-300), hits + 1, tail), 1)
    return low[case_of], high[case_of]
