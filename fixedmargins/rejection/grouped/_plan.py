"""Foresee the cost of grouped attempts, fit their bound, and measure it with a pilot that has a seed of its own.

Times are on one core, on the same scale as those of the other forecast. No clock is ever read.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._limits import check_allocation
from fixedmargins._core._progress import Progress
from fixedmargins._core._stack import words_for
from fixedmargins._core._streams import Stream
from fixedmargins._core._weights import log_mean
from fixedmargins.margins._maximum_entropy import MaximumEntropy
from fixedmargins.rejection._forecast import MOST_ENTRIES, column_losses
from fixedmargins.rejection._parts import Facing, WeightedPart
from fixedmargins.rejection._plan import PATIENCE, Plan, places, too_many_failures
from fixedmargins.rejection.grouped._attempts import GroupedAttempts
from fixedmargins.rejection.grouped._bound import GroupedBound, GroupedLayout, Range, SideTotal
from fixedmargins.rejection.grouped._fit import GroupedFit

MOST_SIDE_ENTRIES = 3 * 10**9  # that all sides' sweeps pass through
_MOST_DENSE = 0.6
_MOST_LOG_WEIGHT = 30  # so that no ratio of the recursion can overflow
_FINALIST_MARGIN = 4
_PILOT_STREAM = Stream(2006)
_PILOT_SECONDS = 0.05
_PILOT_ATTEMPTS = (16, 256)
_SEARCH_SECONDS = 0.4  # for steeper or gentler sides

# Fitted to the tables of benchmarks/large_tables.py, which prints predictions beside measurements.
_SECONDS_PER_SIDE_ENTRY = 3e-9
_SECONDS_PER_FIT_ENTRY = 700e-9
_SECONDS_PER_FIT_COLUMN = 200e-6
_SECONDS_PER_UNIT = np.array([130, 1.2, 2.5, 30, 0.1]) * 1e-9  # a column, a remainder, a word, an inversion, a product
_SECONDS_PER_NAMED_ONE = 3.5e-9  # in a success
_SECONDS_PER_NAMED_ENTRY = 8e-9
_SECONDS_PER_WRITTEN_CELL = 2e-9


@dataclass(frozen=True)
class GroupedCandidate:
    """A layout that might be fitted, with what independent cells say of it."""

    layout: GroupedLayout
    log_y: np.ndarray
    variances: np.ndarray
    n_light: int
    least_loss: float  # without that of the chords

    @property
    def side_entries(self) -> int:
        return 2 * int(self.layout.first_entry[self.n_light : -2].sum())

    @property
    def setup_seconds(self) -> float:
        fit = _SECONDS_PER_FIT_ENTRY * self.layout.n_entries + _SECONDS_PER_FIT_COLUMN * self.layout.n_cols
        sides = _SECONDS_PER_SIDE_ENTRY * self.side_entries
        return (
            fit + sides + min(_SEARCH_SECONDS, sides) + min(_PILOT_SECONDS, _PILOT_ATTEMPTS[1] * self._attempt_seconds)
        )

    @property
    def _attempt_seconds(self) -> float:
        layout = self.layout
        if layout.is_weighted:
            rounds = 1 + np.sqrt(self.variances[self.n_light :]) / 5
            n_cells = layout.n_rows * layout.n_cols
            return float(_SECONDS_PER_UNIT @ [layout.n_cols, 8 * n_cells, 3 * layout.n_rows * rounds.sum(), 0, 0])
        n_heavy = layout.n_cols - self.n_light
        n_words = min(layout.n_rows / 4, 20 * len(layout.n_with)) * n_heavy + layout.n_entries
        return float(_SECONDS_PER_UNIT @ [layout.n_cols, layout.n_entries, n_words, 0, 0])

    def draw_seconds(self, chord_loss: float = 0.0) -> float:
        """Most of the least loss is in the first columns, where an attempt has cost little."""
        log_attempts = min(chord_loss + max(self.least_loss - 1, self.least_loss / 2), 700)
        return self._attempt_seconds * math.exp(log_attempts) + _naming_seconds(self.layout)


class GroupedPlan(Plan[GroupedBound]):
    @property
    def draw_seconds(self) -> float:
        return super().draw_seconds + _naming_seconds(self.bound.layout)

    def attempts(self, generator: np.random.Generator) -> GroupedAttempts:
        return GroupedAttempts(self.bound, generator)

    def fill(self, canvas: np.ndarray, n_cols: int, generator: np.random.Generator) -> None:
        layout = self.bound.layout
        rows, cols = places(layout.faced, layout.facing, layout.col_order, 64 * words_for(n_cols))
        attempts_per_draw = math.exp(-self.log_acceptance)
        by_sum = rows[layout.row_order].astype(np.uint32)
        if not self.attempts(generator).fill(canvas, by_sum, cols, PATIENCE * attempts_per_draw):
            raise too_many_failures(attempts_per_draw)


def grouped_candidates(source: WeightedPart) -> list[GroupedCandidate]:
    """The likeliest to be fastest comes first. There are none if every layout is too large, or a weight extreme."""
    if source.log_weights is not None and np.abs(source.log_weights[source.is_open]).max() > _MOST_LOG_WEIGHT:
        return []
    if source.log_weights is not None and source.log_weights.size > MOST_ENTRIES:
        return []
    found = []
    for flags in itertools.product((False, True), repeat=2):
        layout = GroupedLayout(source, Facing(*flags))
        is_sparse = layout.ones_left[0] <= _MOST_DENSE * source.n_open
        if is_sparse and layout.n_entries <= MOST_ENTRIES and 2 * layout.first_entry[:-2].sum() <= MOST_SIDE_ENTRIES:
            found.append(_candidate(layout))
    return sorted(found, key=lambda candidate: round(math.log(candidate.draw_seconds()), 6))


def _candidate(layout: GroupedLayout) -> GroupedCandidate:
    log_weights = layout.faced.log_weights
    cells = MaximumEntropy(layout.faced.margins, None if log_weights is None else np.exp(log_weights))
    kinds = cells.cols.of_line[layout.col_order]
    variances = (cells.rows.sizes @ (cells.chances * (1 - cells.chances)))[kinds]
    as_steps = column_losses(cells)[0][kinds]
    odds = cells.chances / np.maximum(1 - cells.chances, 1e-9)
    as_light = (cells.rows.sizes @ (odds - np.log1p(odds)) * (1 - 1 / cells.cols.sums))[kinds]
    losses = np.append(0, np.cumsum(as_light - as_steps)) + as_steps.sum()
    n_light = int(losses.argmin())
    log_y = np.log(cells.column_factors[layout.col_order])
    return GroupedCandidate(layout, log_y, variances, n_light, float(losses[n_light]))


def make_grouped_plan(ranked: list[GroupedCandidate]) -> GroupedPlan:
    """`ranked` comes from `grouped_candidates`, and is not empty. A fit is quick, and foretells the chords' loss."""
    finalists = [one for one in ranked[:2] if one.draw_seconds() < _FINALIST_MARGIN * ranked[0].draw_seconds()]
    check_allocation(150 * sum(one.layout.n_entries for one in finalists), "The tables of the bound", "Use curveball.")
    fits = [(one, GroupedFit(one.layout, one.log_y, one.variances, one.n_light)) for one in finalists]
    candidate, fit = min(fits, key=lambda pair: float(f"{pair[0].draw_seconds(pair[1].chord_loss):.3g}"))
    layout = candidate.layout
    fit.searches_left = int(_SEARCH_SECONDS / (_SECONDS_PER_SIDE_ENTRY * layout.n_entries))
    with Progress(layout.n_cols, "Preparing exact draws", "columns", candidate.setup_seconds) as bar:

        def choose_range(column: int, side_total: SideTotal) -> Range:
            bar.advance(1)
            return fit.choose_range(column, side_total)

        bound = GroupedBound(layout, fit.factors, choose_range)
    return with_grouped_pilot(bound, int(np.clip(_PILOT_SECONDS / candidate.draw_seconds(), *_PILOT_ATTEMPTS)))


def with_grouped_pilot(bound: GroupedBound, n_attempts: int) -> GroupedPlan:
    """It follows the main bound alone, so it falls short of the acceptance by what the sides would add."""
    layout = bound.layout
    attempts = GroupedAttempts(bound, _PILOT_STREAM.generator())
    work = np.zeros(len(_SECONDS_PER_UNIT))
    log_chances = np.array([attempts.weigh(work) for _ in range(n_attempts)])
    log_acceptance = log_mean(log_chances) + math.log(bound.shares[0])
    seconds = _SECONDS_PER_UNIT @ work / n_attempts
    seconds += _SECONDS_PER_SIDE_ENTRY * bound.shares[1:] @ layout.first_entry[bound.sides["column"]]
    return GroupedPlan.measured(bound, min(log_acceptance, 0), seconds)


def _naming_seconds(layout: GroupedLayout) -> float:
    if layout.is_weighted:
        return _SECONDS_PER_WRITTEN_CELL * layout.n_rows * layout.n_cols
    return float(_SECONDS_PER_NAMED_ONE * layout.ones_left[0] + _SECONDS_PER_NAMED_ENTRY * layout.n_entries)
