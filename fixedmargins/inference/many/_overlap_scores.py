"""Put the overlaps of rare and of common pairs on one scale.

A pair's score is the logarithm of a tail of its overlap, under a simple law with the pair's null mean. It need not be a
true p-value: the corrections compare the data's scores with those of the draws.
"""

from dataclasses import dataclass

import numpy as np

from fixedmargins._core._errors import spelt
from fixedmargins._core._limits import check_allocation
from fixedmargins._core._progress import Progress

_MEANS_PER_SD = 8  # pairs whose null means lie closer than this share a law
_EDGE = 1e-4  # how near a mean may come to the end of its range
_CELLS_PER_CHUNK = 2**20
_NEWTON_STEPS = 40
_DIGITS = 6  # of a score, so that rounding breaks no ties


@dataclass(frozen=True)
class Laws:
    """Fisher's noncentral hypergeometric laws or, where `totals` is None, binomial ones. Each array has one a law."""

    n_sites: int
    totals: np.ndarray | None  # (2, laws): the two species' numbers of sites
    means: np.ndarray

    @property
    def least(self) -> np.ndarray:
        if self.totals is None:
            return np.zeros(len(self.means), np.int64)
        return np.maximum(self.totals.sum(axis=0) - self.n_sites, 0)

    @property
    def most(self) -> np.ndarray:
        return np.full(len(self.means), self.n_sites, np.int64) if self.totals is None else self.totals.min(axis=0)

    def part(self, which: slice) -> "Laws":
        return Laws(self.n_sites, None if self.totals is None else self.totals[:, which], self.means[which])


@dataclass(frozen=True)
class Scores:
    """A pair that shares S sites scores ``table[origins[pair] + S]``. Lower is more extreme."""

    table: np.ndarray
    origins: np.ndarray


def score_table(
    n_sites: int, totals: np.ndarray | None, means: np.ndarray, alike_by_totals: bool, alternative: str
) -> Scores:
    """`totals` (2, pairs) is None if they vary among the draws. `means` come from draws that the test does not use."""
    keys = [np.zeros(len(means), np.int64)] if totals is None else list(np.sort(totals, axis=0))
    if not alike_by_totals:
        keys.append(np.round(2 * _MEANS_PER_SD * np.sqrt(means)).astype(np.int64))  # the root evens out a count's sd
    flat_keys = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
    _, first, law_of = np.unique(flat_keys, return_index=True, return_inverse=True)
    law_means = np.bincount(law_of, means) / np.bincount(law_of)
    laws = Laws(n_sites, None if totals is None else totals[:, first], law_means)

    widths = laws.most - laws.least + 1
    check_allocation(
        32 * widths.sum(), "The scores of the pairs", f"Use {spelt(correction='fdr_bh')}, which needs none."
    )
    step = max(1, _CELLS_PER_CHUNK // int(widths.max()))
    chunks = []
    with Progress(len(widths), "Putting the pairs on one scale", "cases") as bar:
        for start in range(0, len(widths), step):
            chunks.append(_scores(laws.part(slice(start, start + step)), alternative))
            bar.advance(step)
    origins = np.cumsum(widths) - widths - laws.least
    return Scores(np.concatenate(chunks), origins[law_of].astype(np.int32))


def _scores(laws: Laws, alternative: str) -> np.ndarray:
    """For each law in turn, of each overlap from its least to its most."""
    widths = laws.most - laws.least + 1
    above_least = np.arange(widths.max())
    possible = above_least < widths[:, None]
    shared = np.minimum(laws.least[:, None] + above_least, laws.most[:, None])
    log_chances = _tilted(np.where(possible, _log_ways(laws, shared), -np.inf), laws.means - laws.least, widths)
    less = np.logaddexp.accumulate(log_chances, axis=1)
    greater = np.logaddexp.accumulate(log_chances[:, ::-1], axis=1)[:, ::-1]
    tails = {"less": less, "greater": greater, "two-sided": np.minimum(less, greater)}
    return np.round(tails[alternative][possible], _DIGITS)


def _log_ways(laws: Laws, shared: np.ndarray) -> np.ndarray:
    """Up to a constant for each law."""
    from scipy.special import gammaln

    log_factorials = gammaln(np.arange(laws.n_sites + 1) + 1)
    if laws.totals is None:
        cells = [shared, laws.n_sites - shared]
    else:
        first, second = laws.totals[:, :, None]
        cells = [shared, first - shared, second - shared, laws.n_sites - first - second + shared]
    return -np.sum([log_factorials[cell] for cell in cells], axis=0)


def _tilted(log_ways: np.ndarray, means: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Log chances in proportion to ways x odds^k, with the odds that give each row its mean, by Newton's method."""
    k = np.arange(log_ways.shape[1])
    wanted = np.where(widths > 1, np.clip(means, _EDGE, np.maximum(widths - 1 - _EDGE, _EDGE)), 0)
    log_odds = np.zeros(len(means))
    for _ in range(_NEWTON_STEPS):
        log_chances = log_ways + log_odds[:, None] * k
        log_chances -= log_chances.max(axis=1, keepdims=True)
        chances = np.exp(log_chances)
        total = chances.sum(axis=1)
        mean = (chances * k).sum(axis=1) / total
        variance = (chances * (k - mean[:, None]) ** 2).sum(axis=1) / total
        step = np.clip((wanted - mean) / (variance + 1e-12), -1, 1)
        if np.abs(step).max() < 1e-9:
            break
        log_odds += step
    return log_chances - np.log(total)[:, None]
