"""What the draws of one statistic say about its observed value."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fixedmargins._core._weights import relative
from fixedmargins.inference._tails import TailSums, equivalent_trials
from fixedmargins.nulls._null_model import Design

_TIE_EPSILONS = 100
_TIES_AT_A_BOUND = 25
_QUANTILES = np.array([0.025, 0.975])


@dataclass(frozen=True)
class Comparison:
    """Weights are on a common scale; see `Tails`. Draws on which the statistic is undefined are left out."""

    mean: float = math.nan
    sd: float = math.nan
    low: float = math.nan
    high: float = math.nan
    less: float = math.nan
    greater: float = math.nan
    weight: float = math.nan
    own_weight: float = math.nan
    trials_less: float = 0
    trials_greater: float = 0
    effective: float = 0
    n_samples: int = 0
    n_undefined: int = 0
    least_less: float = 1  # the weight of each tail, were the data the most extreme table that way
    least_greater: float = 1

    def least_p(self, alternative: str) -> float:
        """The smallest p-value that any table could have had."""
        tails = {"less": self.least_less, "greater": self.least_greater}
        weight = tails.get(alternative, 2 * min(tails.values()))
        return min(weight / (self.weight + self.own_weight), 1)


def compare(
    observed: float, values: np.ndarray, log_weights: np.ndarray | None, epsilon: float, design: Design
) -> Comparison:
    if math.isnan(observed):
        return _without_observed_value(design)
    defined = ~np.isnan(values)
    alive = True if log_weights is None else np.isfinite(log_weights)
    n_undefined = int((alive & ~defined).sum())
    if not defined.any():
        comparison = Comparison(less=0, greater=0, weight=0, own_weight=1)
    elif defined.all():
        comparison = _compare_defined(observed, values, log_weights, epsilon, design)
    else:
        log_weights = None if log_weights is None else log_weights[defined]
        comparison = _compare_defined(observed, values[defined], log_weights, epsilon, design)
    return replace(comparison, n_samples=design.n_draws - n_undefined, n_undefined=n_undefined)


def with_larger_tails(own: Comparison, other: Comparison) -> Comparison:
    scale = own.weight / other.weight if other.weight else 0
    return replace(own, less=max(own.less, scale * other.less), greater=max(own.greater, scale * other.greater))


def _without_observed_value(design: Design) -> Comparison:
    if design.only_one:  # the data are as extreme as themselves
        return Comparison(less=1, greater=1, weight=1, own_weight=0, effective=design.n_draws, n_samples=design.n_draws)
    return Comparison(n_samples=design.n_draws)


def _compare_defined(
    observed: float, values: np.ndarray, log_weights: np.ndarray | None, epsilon: float, design: Design
) -> Comparison:
    # Rounding is relative to the size of the terms, which an observed value near 0 would understate.
    tolerance = _TIE_EPSILONS * epsilon * max(abs(observed), np.median(np.abs(values[:1001])))
    at_most = values <= observed + tolerance
    at_least = values >= observed - tolerance
    if log_weights is None:
        comparison = _unweighted(values, at_most, at_least, design)
    else:
        comparison = _weighted(values, log_weights, at_most, at_least, design)
    comparison = replace(
        comparison,
        least_less=_least_weight(values <= min(values.min(), observed) + tolerance, log_weights, comparison),
        least_greater=_least_weight(values >= max(values.max(), observed) - tolerance, log_weights, comparison),
    )
    if values.max() - values.min() > 2 * tolerance:
        return comparison
    only_value = observed if at_most.all() and at_least.all() else values[0]
    return replace(comparison, mean=only_value, sd=0)


def _least_weight(is_extreme: np.ndarray, log_weights: np.ndarray | None, comparison: Comparison) -> float:
    """A few draws may tie at their end by chance, with more extreme tables beyond. Many show that none is."""
    is_enumerated = comparison.own_weight == 0
    if not is_enumerated and np.count_nonzero(is_extreme) < _TIES_AT_A_BOUND:
        return comparison.own_weight
    share = np.average(is_extreme, weights=None if log_weights is None else relative(log_weights))
    return comparison.own_weight + float(share) * comparison.weight


def _unweighted(values: np.ndarray, at_most: np.ndarray, at_least: np.ndarray, design: Design) -> Comparison:
    low, high = np.quantile(values, _QUANTILES, method="inverted_cdf")
    return Comparison(
        mean=values.mean(),
        sd=values.std(ddof=0 if design.enumerated or len(values) == 1 else 1),
        low=low,
        high=high,
        less=int(np.count_nonzero(at_most)),
        greater=int(np.count_nonzero(at_least)),
        weight=len(values),
        own_weight=0 if design.enumerated else 1,
        trials_less=len(values),
        trials_greater=len(values),
        effective=len(values),
    )


def _weighted(
    values: np.ndarray, log_weights: np.ndarray, at_most: np.ndarray, at_least: np.ndarray, design: Design
) -> Comparison:
    def tail_sums(terms: np.ndarray) -> TailSums:
        return TailSums(terms[at_most].sum(), terms[at_least].sum(), terms.sum())

    shares = relative(log_weights)
    shares /= shares.sum()
    effective = 1 / (shares**2).sum()
    mean = (shares * values).sum()
    variance = (shares * (values - mean) ** 2).sum() / max(1 - 1 / effective, 1e-300)
    order = np.argsort(values)
    low, high = values[order[np.searchsorted(np.cumsum(shares[order]), _QUANTILES)]]

    with_data = relative(np.append(log_weights, design.observed_log_weight))
    weights = tail_sums(with_data[:-1])
    trials = equivalent_trials(tail_sums(shares), tail_sums(shares**2))
    return Comparison(
        mean=mean,
        sd=math.sqrt(variance),
        low=low,
        high=high,
        less=weights.less,
        greater=weights.greater,
        weight=weights.total,
        own_weight=with_data[-1],
        trials_less=trials.less,
        trials_greater=trials.greater,
        effective=effective,
    )
