"""Rank the layouts of a part, and foresee their cost, before any table is built.

Times are on one core of a present-day server. They decide between methods; no clock is ever read.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fixedmargins.margins._margins import Margins, descending_order
from fixedmargins.margins._maximum_entropy import MaximumEntropy
from fixedmargins.rejection._parts import Facing, WeightedPart

MOST_ENTRIES = 5 * 10**6  # of one bound's tables. A fit holds about 50 bytes for each
MOST_PARTIAL_SUMS = 2 * 10**7  # of one column, at 16 bytes each for every thread
_LARGEST_TAIL_SUMS = (0, 1, 2, 3, 4, 6, 9)
_MOST_DENSE = 0.75  # beyond this, the complement is always better

# Fitted to the published tables of benchmarks/rejection_reach.py, which prints predictions beside measurements.
SECONDS_PER_ENTRY = 30e-9  # of one sweep through a bound's tables
_SECONDS_PER_COLUMN = 18e-9
_SECONDS_PER_ROW = 2e-9
_SECONDS_PER_PARTIAL_SUM = 0.06e-9
_SECONDS_PER_TAIL_ONE = 10e-9
_LOSS_OF_SKEWED_COLUMN = 0.12  # over its variance
_LOSS_OF_EVEN_COLUMN = 0.24
_LOSS_OF_CLASH = 0.63
_LOSS_OF_THE_REST = 0.5


@dataclass(frozen=True)
class Candidate:
    """A layout that might be fitted. The loss is log U - log count, so a draw takes exp(loss) attempts."""

    facing: Facing
    tail_length: int
    column_factors: np.ndarray
    n_entries: int
    attempt_seconds: float
    loss: float

    @property
    def log_draw_seconds(self) -> float:
        return math.log(self.attempt_seconds) + self.loss


def candidates(source: WeightedPart) -> list[Candidate]:
    """The likeliest to be fastest comes first. There are none if every layout is too large."""
    found = []
    for transposed, complemented in itertools.product((False, True), repeat=2):
        facing = Facing(transposed, complemented)
        faced = source.faced(facing)
        if faced.margins.total <= _MOST_DENSE * faced.n_open and _fits(faced):
            found += _with_each_tail(faced, facing)
    return sorted(found, key=lambda candidate: round(candidate.log_draw_seconds, 6))


def attempt_seconds(col_sums: np.ndarray, n_steps: int, survivors: np.ndarray, active_rows: np.ndarray) -> float:
    """`survivors` is the share of attempts that reach each step and then the tail; `active_rows` is for one of them."""
    sums = col_sums[:n_steps]
    rows = active_rows[:n_steps]
    partial_sums = (sums + 4.0) * np.maximum(rows - sums + 4, 4)
    by_column = _SECONDS_PER_COLUMN + _SECONDS_PER_ROW * rows + _SECONDS_PER_PARTIAL_SUM * partial_sums
    tail = _SECONDS_PER_TAIL_ONE * col_sums[n_steps:].sum() + 2 * _SECONDS_PER_ROW * active_rows[0]
    return float((survivors[:n_steps] * by_column).sum() + survivors[n_steps] * tail + _SECONDS_PER_COLUMN)


def n_entries(faced: WeightedPart) -> int:
    """At least the entries of its tables: a row with sum r among n columns has (r + 1)(n - r + 1) states."""
    sums = np.unique(faced.margins.rows) if faced.log_weights is None else faced.margins.rows
    return int(((sums + 1.0) * (len(faced.margins.cols) - sums + 1.0)).sum())


def _fits(faced: WeightedPart) -> bool:
    partial_sums = len(faced.margins.rows) * int(faced.margins.cols.max())
    return n_entries(faced) <= MOST_ENTRIES and partial_sums <= MOST_PARTIAL_SUMS


def _with_each_tail(faced: WeightedPart, facing: Facing) -> list[Candidate]:
    margins: Margins = faced.margins
    weights = None if faced.log_weights is None else np.exp(np.minimum(faced.log_weights, 100))
    if weights is not None:
        weights = np.maximum(weights, math.exp(-100) * faced.is_open)
    cells = MaximumEntropy(margins, weights)
    order = descending_order(margins.cols)
    col_sums = margins.cols[order]
    as_steps, in_tail = (losses[cells.cols.of_line[order]] for losses in column_losses(cells))

    found = []
    for tail_length in sorted({int((col_sums <= largest).sum()) for largest in _LARGEST_TAIL_SUMS}):
        n_steps = len(col_sums) - tail_length
        loss = as_steps[:n_steps].sum() + in_tail[n_steps:].sum() + _LOSS_OF_THE_REST
        if faced.log_weights is not None and tail_length:
            loss += _loss_of_tail_weights(faced.log_weights[:, order[n_steps:]], cells.chances[:, order[n_steps:]])
        everyone = np.ones(n_steps + 1)
        seconds = attempt_seconds(col_sums, n_steps, everyone, len(margins.rows) * everyone)
        entries = n_entries(faced) * (n_steps + 1) // (len(col_sums) + 1)
        found.append(Candidate(facing, tail_length, cells.column_factors, entries, seconds, float(loss)))
    return found


def column_losses(cells: MaximumEntropy) -> tuple[np.ndarray, np.ndarray]:
    """For each kind of column: its loss as a step, where F is loose if V is small; and in the tail, from clashes."""
    p = np.minimum(cells.chances, 1 - 1e-9)
    sizes = cells.rows.sizes[:, None]
    variance = (sizes * p * (1 - p)).sum(axis=0)
    skew = ((sizes * p * (1 - p) * (1 - 2 * p)).sum(axis=0) / np.maximum(variance, 1e-9)) ** 2
    as_step = (_LOSS_OF_SKEWED_COLUMN * skew + _LOSS_OF_EVEN_COLUMN * (1 - skew)) / np.maximum(variance, 1)
    clashes = (sizes * (-np.log1p(-p) - p)).sum(axis=0) * (1 - 1 / cells.cols.sums)
    return as_step, _LOSS_OF_CLASH * clashes


def _loss_of_tail_weights(log_weights: np.ndarray, chances: np.ndarray) -> float:
    """A one that is dealt in the tail is kept in proportion to its weight, against the largest in its row."""
    largest = log_weights.max(axis=1, keepdims=True)
    kept = np.exp(log_weights - np.where(np.isfinite(largest), largest, 0)).mean(axis=1)
    return float(-(chances.sum(axis=1) * np.log(np.maximum(kept, 1e-9))).sum())
