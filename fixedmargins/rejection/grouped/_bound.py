"""The proven bound on a part's count that has a chord in each column, and its sides."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fixedmargins._core._parallel import raise_if_cancelled
from fixedmargins._core._weights import relative
from fixedmargins.rejection._bound import HAIR_PER_ROW
from fixedmargins.rejection._parts import Facing, WeightedPart
from fixedmargins.rejection._peak import log_peak
from fixedmargins.rejection.grouped._recursion import Recursion

RULE = np.dtype(
    [("column", np.int64), *((name, float) for name in ("lowest", "highest", "intercept", "slope", "drift"))]
)


class GroupedLayout:
    """Columns go by increasing sum. All rows are of one *kind* or, with weights, each is of its own.

    Before column j, remainder r of kind k is *entry* ``start[j, k] + r`` of a table.
    """

    def __init__(self, source: WeightedPart, facing: Facing) -> None:
        self.source = source
        self.facing = facing
        self.faced = source.faced(facing)
        margins = self.faced.margins
        self.n_rows, self.n_cols = margins.shape
        self.row_order = np.argsort(margins.rows, kind="stable")
        self.col_order = np.argsort(margins.cols, kind="stable")
        self.row_sums = margins.rows[self.row_order].astype(np.int64)
        self.col_sums = margins.cols[self.col_order].astype(np.int64)
        self.ones_left = np.cumsum(self.col_sums[::-1])[::-1]
        self.hair = HAIR_PER_ROW * (self.n_rows + 10)

        self.is_weighted = self.faced.log_weights is not None
        if self.faced.log_weights is None:
            self.weights = np.ones((self.n_cols, 1))
        else:
            self.weights = np.exp(self.faced.log_weights[np.ix_(self.row_order, self.col_order)].T, order="C")
        open_left = np.cumsum(self.weights[::-1] > 0, axis=0, dtype=np.int64)[::-1]
        largest_sums = self.row_sums if self.is_weighted else self.row_sums[-1:]
        self.most_of_kind = np.minimum(largest_sums, np.pad(open_left, ((0, 1), (0, 0))))
        self.most = self.most_of_kind.max(axis=1)
        ends = np.cumsum(self.most_of_kind + 1).reshape(self.most_of_kind.shape)
        self.start = ends - self.most_of_kind - 1
        self.first_entry = np.append(0, ends[:, -1])
        self.n_entries = int(self.first_entry[-2])
        self.n_with = np.bincount(self.start[0] + self.row_sums).astype(np.int64)  # the rows at each entry, at first
        # The first column in which a row can be forced.
        self.most_light = int((np.diff(self.most_of_kind, axis=0) < 0).any(axis=1).argmax())

    def by_entry(self, values: np.ndarray) -> np.ndarray:
        """From a value for each column and kind."""
        return np.repeat(values, self.most_of_kind[:-1].ravel() + 1)

    @cached_property
    def log_factorials(self) -> np.ndarray:
        from scipy.special import gammaln

        return gammaln(np.arange(1.0, self.n_rows + 2))

    @cached_property
    def reciprocals(self) -> np.ndarray:
        return 1 / np.maximum(np.arange(self.n_rows + 2), 1)

    def log_light_bound(self, column: int) -> float:
        """The chance that a Poisson count with the column's sum as its mean has that value."""
        total = int(self.col_sums[column])
        return total * (math.log(total) - 1) - math.lgamma(total + 1)


@dataclass(frozen=True)
class Factors:
    """For each column. Any values are exact, so long as no row can be forced in a light column."""

    log_y: np.ndarray
    n_light: int  # the first columns, which are dealt one by one
    # A side's shares: the part, between 0 and 1, that goes by what rows lack of the most that they could have left.
    lacking: np.ndarray
    share_drift: np.ndarray

    def recursion(self, layout: GroupedLayout) -> Recursion:
        """The rest of the shares goes by what the rows have left. Both sums are the same in every state."""
        most = layout.most[:-1] + 1
        per_lack = self.lacking / (layout.n_rows * most - layout.ones_left)
        per_one = (1 - self.lacking) / layout.ones_left - per_lack
        shares = np.column_stack([per_lack * most, per_one, np.exp(-self.share_drift)])
        return Recursion(layout, np.exp(self.log_y), self.n_light, shares)


@dataclass(frozen=True)
class End:
    """An end of a range of V, and the steep line beyond it. Its slope is at most -1 below, and at least 0 above."""

    variance: float
    slope: float
    drift: float


@dataclass(frozen=True)
class Range:
    """An end is None where V cannot pass it."""

    low: End | None
    high: End | None


# A side's log U for a slope and a drift, less its line's intercept.
SideTotal = Callable[[float, float], float]


class GroupedBound:
    """Every matrix belongs to the side of the last column whose V is out of range, or else to the main bound.

    A light column needs no range. Nor does the first, whose V is known, or the last, whose V is 0.
    """

    def __init__(
        self, layout: GroupedLayout, factors: Factors, ranges: Sequence[Range] | Callable[[int, SideTotal], Range]
    ) -> None:
        """`ranges` are by column, or a function that chooses each, from the last column to the first."""
        self.layout = layout
        self.factors = factors
        self.recursion = factors.recursion(layout)
        self.ranges = [Range(None, None)] * layout.n_cols
        self.rules = np.zeros(layout.n_cols, RULE)
        self._log_constant = layout.faced.log_factor - layout.col_sums @ factors.log_y
        sides = []
        side_totals = []
        for column in reversed(range(layout.n_cols)):
            raise_if_cancelled()
            self.recursion.open_column(column)
            side_total = functools.cache(functools.partial(self._side_total, column))
            if max(factors.n_light, 1) <= column < layout.n_cols - 1:
                self.ranges[column] = ranges(column, side_total) if callable(ranges) else ranges[column]
            for rule in self._side_rules(column):
                sides.append(rule)
                side_totals.append(side_total(rule["slope"], rule["drift"]) + rule["intercept"])
            self.rules[column] = self._main_rule(column)
            self.recursion.close_column(column, self.rules["slope"][column])

        self.sides = np.array(sides, RULE)
        main_total = self._log_constant + self.recursion.log_g_of_rows() + self.rules["intercept"].sum()
        log_totals = np.array([main_total, *side_totals])
        if not np.isfinite(log_totals).all():
            raise FloatingPointError("The tables of a bound overflowed.")
        self.log_total = float(np.logaddexp.reduce(log_totals)) + layout.hair  # for the rounding of the total itself
        self.shares = relative(log_totals) / relative(log_totals).sum()
        self.cumulative_shares = np.append(np.cumsum(self.shares)[:-1], math.inf)

    def __reduce__(self) -> tuple[object, ...]:
        return GroupedBound, (self.layout, self.factors, self.ranges)

    def _side_total(self, column: int, slope: float, drift: float) -> float:
        ones_left = self.layout.ones_left
        drifts = drift * ones_left[column] + self.factors.share_drift[:column] @ ones_left[:column]
        of_other_columns = column * self.layout.hair + self.rules["intercept"][column + 1 :].sum()
        return self._log_constant + self.recursion.side(column, slope, drift) - drifts + of_other_columns

    def _side_rules(self, column: int) -> np.ndarray:
        rules = []
        own = self.ranges[column]
        for end, is_low in ((own.low, True), (own.high, False)):
            if end is not None:
                lowest, highest = (-math.inf, end.variance) if is_low else (end.variance, math.inf)
                intercept = log_peak(end.variance) - end.slope * end.variance + self.layout.hair
                rules.append((column, lowest, highest, intercept, end.slope, end.drift))
        return np.array(rules, RULE)

    def _main_rule(self, column: int) -> tuple[float, ...]:
        layout = self.layout
        own = self.ranges[column]
        slope = 0.0
        if column < self.factors.n_light:
            intercept = layout.log_light_bound(column)
        elif column == layout.n_cols - 1:
            intercept = 0.0
        elif column == 0:
            odds = self.recursion.odds_in(0, 1)
            intercept = float(log_peak(layout.n_with @ (odds / (1 + odds) / (1 + odds))))
        else:
            low = own.low.variance if own.low else 0.0
            high = own.high.variance if own.high else layout.n_rows / 4
            at_low, at_high = log_peak([low, high])
            slope = (at_high - at_low) / (high - low)
            intercept = at_low - slope * low
        lowest = own.low.variance if own.low else -math.inf
        highest = own.high.variance if own.high else math.inf
        return column, lowest, highest, intercept + layout.hair, slope, 0.0
