"""The proven bound on one part's count, with all that an attempt needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fixedmargins._core._weights import relative
from fixedmargins.rejection._layout import Layout
from fixedmargins.rejection._peak import log_peak
from fixedmargins.rejection._tables import Parameters, Tables

RULE = np.dtype(
    [("table", np.int64), *((name, float) for name in ("lowest", "highest", "intercept", "slope", "scale"))]
)
_CLOSED = np.iinfo(np.int64).min
HAIR_PER_ROW = 1e-11  # added to each log B: far more than the rounding of P and of B


@dataclass(frozen=True)
class Line:
    """``log B = intercept + slope V``, which holds for ``lowest <= V < highest``. See `Lines` for `drift`."""

    lowest: float
    highest: float
    intercept: float
    slope: float
    drift: float = 0.0


@dataclass(frozen=True)
class Guard:
    """A column whose variance V is nearly always from `low` to `high`, where log F is almost straight.

    The main bound takes its chord there. A line that rises steeply from each end covers the rest. `low` is 0,
    or `high` is beyond reach, where that side needs none.
    """

    column: int
    low: float
    high: float
    low_steepness: float  # at least 1, the steepest that log F gets
    high_steepness: float  # at least 0
    variance_per_one: float  # how V goes with the sum of remainders, when rows are independent
    drift: float  # what the shares had, so that the same y still suits
    has_high_side: bool = True

    def chord(self) -> Line:
        at_low, at_high = log_peak([self.low, self.high])
        slope = (at_high - at_low) / (self.high - self.low)
        return Line(self.low, self.high, at_low - slope * self.low, slope, self.drift)

    def sides(self) -> list[Line]:
        sides = []
        if self.low > 0:
            sides.append(self._side(-math.inf, self.low, end=self.low, slope=-self.low_steepness))
        if self.has_high_side:
            sides.append(self._side(self.high, math.inf, end=self.high, slope=self.high_steepness))
        return sides

    def _side(self, lowest: float, highest: float, end: float, slope: float) -> Line:
        drift = self.drift - (slope - self.chord().slope) * self.variance_per_one
        return Line(lowest, highest, float(log_peak(end)) - slope * end, slope, drift)


class Bound:
    """The main bound, and one for each side of each guard. Every matrix belongs to exactly one of them.

    A matrix belongs to the side of the last column whose V is outside its range, and to the main bound if there is
    none. After that column a side is the main bound; before it, a side uses shares, which hold for any V.
    """

    def __init__(self, layout: Layout, parameters: Parameters, guards: Sequence[Guard] = ()) -> None:
        self.layout = layout
        self.parameters = parameters
        self.guards = sorted(guards, key=lambda guard: -guard.column)
        is_open = np.isfinite(layout.log_weights[: layout.n_steps])
        self.origin = np.ascontiguousarray(np.where(is_open, layout.origin[:-1], _CLOSED)[:, layout.kind_of])
        self.tail_chances = _tail_chances(layout)

        side_entries = [layout.first_entry[guard.column] for guard in self.guards for _ in guard.sides()]
        self._table_starts = np.cumsum([0, layout.first_entry[-2], *side_entries])
        self.chances = np.empty((self._table_starts[-1], 2))
        self.rules = np.zeros((layout.n_steps, 1 + len(side_entries)), RULE)
        self.rules["lowest"] = -math.inf
        self.rules["highest"] = math.inf
        log_totals = self._fill_tables()

        hair = HAIR_PER_ROW * (len(layout.row_sums) + 10)
        self.rules["intercept"] += hair
        self.rules["scale"] = np.exp(-np.where(self.rules["slope"] == 0, self.rules["intercept"], 0))
        # One more hair covers the rounding of the total itself.
        self.log_total = float(np.logaddexp.reduce(log_totals)) + (layout.n_steps + 1) * hair
        self.shares = relative(log_totals) / relative(log_totals).sum()
        self.cumulative_shares = np.append(np.cumsum(self.shares)[:-1], math.inf)

    def __reduce__(self) -> tuple[object, ...]:
        # A worker gets the fitted parameters, as another machine's optimiser could take another path.
        return Bound, (self.layout, self.parameters, self.guards)

    def _fill_tables(self) -> np.ndarray:
        """Return each bound's log U. Guards come last column first, so each side starts from finished tables."""
        tables = Tables(self.layout, self.parameters)
        side_totals: list[float] = []
        filled_from = self.layout.n_steps
        for guard in self.guards:
            tables.sweep(filled_from, guard.column + 1)
            filled_from = guard.column + 1
            for line in guard.sides():
                index = len(side_totals) + 1
                tables.lines.set(guard.column, line.intercept, line.slope, line.drift)
                tables.sweep(filled_from)
                side_totals.append(tables.log_total)
                tables.copy_for_attempts(guard.column, self._chances_of(index))
                self.rules[:, index] = self.rules[:, 0]
                self.rules["table"][: guard.column, index] = self._table_starts[index]
                self._set_rule(guard.column, index, line)
            chord = guard.chord()
            tables.lines.set(guard.column, chord.intercept, chord.slope, chord.drift)
            self._set_rule(guard.column, 0, chord)
        tables.sweep(filled_from)
        tables.copy_for_attempts(self.layout.n_steps, self._chances_of(0))
        return np.array([tables.log_total, *side_totals])

    def _chances_of(self, index: int) -> np.ndarray:
        return self.chances[self._table_starts[index] : self._table_starts[index + 1]]

    def _set_rule(self, column: int, index: int, line: Line) -> None:
        for field in ("lowest", "highest", "intercept", "slope"):
            self.rules[field][column, index] = getattr(line, field)


def _tail_chances(layout: Layout) -> np.ndarray:
    """The bound gives each one in the tail its row's largest weight, so it is kept in proportion to its own."""
    if layout.faced.log_weights is None:
        return np.empty((0, len(layout.row_sums)))
    return np.exp(layout.log_weights[layout.n_steps :] - layout.tail_log_weights)
