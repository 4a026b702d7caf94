"""Choose a grouped bound's factors and ranges so that it is tight. Any are exact; they only set the cost."""

import math
from dataclasses import replace

import numpy as np

from fixedmargins._core._parallel import raise_if_cancelled
from fixedmargins.rejection._peak import log_peak
from fixedmargins.rejection.grouped._bound import End, Factors, GroupedLayout, Range, SideTotal

_MOST_STEPS = 30
_SETTLED = 0.003  # the loss that is left in missing the columns' sums
_GRID = 2.0**-12  # machines differ in the last digits of exp and log, and on this grid they nearly always agree
_LACKING = np.array([0.003, 0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.6, 0.8, 0.95])
_MOST_LIGHT_ODDS = 4
_STEEPEST = 600.0  # beyond this a side's odds could overflow
_FREE_WIDTH = 0.015  # a range within this share of V costs next to nothing
_WORTH_A_SEARCH = 0.05  # likewise, a share of V
_STEEPNESS_STEP = 1.6


class GroupedFit:
    """y is matched to the columns' sums under tangents to log F, which the chords then replace."""

    def __init__(self, layout: GroupedLayout, log_y: np.ndarray, variances: np.ndarray, n_light: int) -> None:
        """`log_y` and `variances` are those of independent cells, in the layout's order."""
        self._layout = layout
        self._starts = layout.first_entry[:-2]
        self._column_of = np.repeat(np.arange(layout.n_cols, dtype=np.int32), np.diff(layout.first_entry[:-1]))
        self._remainder = (np.arange(layout.n_entries) - layout.by_entry(layout.start[:-1])).astype(np.int32)
        self._is_forced = self._remainder > layout.by_entry(layout.most_of_kind[1:])
        even = np.full(layout.n_cols, 0.5)
        n_light = min(n_light, layout.most_light)
        self.factors = Factors(_on_grid(log_y), n_light, even, np.zeros(layout.n_cols))
        self._mean = variances
        for _ in range(_MOST_STEPS):
            shortfall = self._sweep()
            if shortfall is not None and shortfall**2 @ (0.5 / variances) < _SETTLED:
                break
            if shortfall is not None:
                step = np.clip(shortfall / variances, -1, 1)
                self.factors = replace(self.factors, log_y=_on_grid(self.factors.log_y + step))
        while self._sweep() is None:
            pass
        self._fit_shares()
        self._chord_gaps = 0.0
        self.searches_left = 0

    def _sweep(self) -> np.ndarray | None:
        """What each column's expected sum falls short by; None if a light column had to be given up."""
        raise_if_cancelled()
        layout = self._layout
        n_light = self.factors.n_light
        recursion = self.factors.recursion(layout)
        self._slopes = _slope_of_log_peak(self._mean)
        for column in reversed(range(layout.n_cols)):
            recursion.open_column(column)
            if column < n_light and recursion.odds_in(column, column + 1).max() > _MOST_LIGHT_ODDS:
                self.factors = replace(self.factors, n_light=column)
                return None
            recursion.close_column(column, self._slopes[column])
        odds = recursion.odds_in(0, layout.n_cols)
        self._rows, self._spread = recursion.flow()
        chances = np.where(self._column_of < n_light, odds, odds / (1 + odds))
        self._variance = odds / (1 + odds) ** 2
        used = self._mean
        self._mean = self._by_column(self._rows * self._variance)
        intercepts = log_peak(used) - self._slopes * used
        intercepts[:n_light] = [layout.log_light_bound(column) for column in range(n_light)]
        of_columns = intercepts.sum() - layout.col_sums @ self.factors.log_y
        self.log_total = layout.faced.log_factor + recursion.log_g_of_rows() + of_columns
        return layout.col_sums - self._by_column(self._rows * np.where(self._is_forced, 1, chances))

    def _by_column(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._starts)

    def _steps(self, values: np.ndarray) -> np.ndarray:
        """From each remainder's value to the next's."""
        return np.where(self._remainder > 0, np.diff(values, prepend=0), 0)

    def _per_one(self, values: np.ndarray) -> np.ndarray:
        """For each column, the slope of their sum over rows on the sum of the remainders, when rows are independent."""
        return self._by_column(self._spread * self._steps(values)) / (self._by_column(self._spread) + 1e-12)

    def _fit_shares(self) -> None:
        layout = self._layout
        most = layout.most[:-1] + 1
        by_ones = self._remainder / layout.ones_left[self._column_of]
        by_lack = (most[self._column_of] - self._remainder) / (layout.n_rows * most - layout.ones_left)[self._column_of]

        def log_bounds(lacking: np.ndarray | float) -> np.ndarray:
            shares = by_ones + lacking * (by_lack - by_ones)
            return shares * _about_log_peak(self._variance / shares)

        totals = np.array([self._by_column(self._rows * log_bounds(lacking)) for lacking in _LACKING])
        lacking = _LACKING[totals.argmin(axis=0)]
        drift = self._slopes * self._per_one(self._variance) - self._per_one(log_bounds(lacking[self._column_of]))
        self.factors = replace(self.factors, lacking=lacking, share_drift=np.round(drift * 2**24) / 2**24)
        looseness = totals.min(axis=0) - _about_log_peak(self._mean)
        self._excess = np.cumsum(looseness) - looseness  # that a side of each column must make up
        self._variance_per_one = self._per_one(self._variance)
        residuals = self._steps(self._variance) - self._variance_per_one[self._column_of]
        self._sd = np.sqrt(np.maximum(self._by_column(self._spread * residuals**2), 1e-12))

    @property
    def chord_loss(self) -> float:
        """Predicted. The chord over V (1 +- w) lies about w^2 / 4 above log F."""
        widths = np.sqrt(2 * (self._excess + 6)) * self._sd / (self._mean + 0.5)
        return float((np.minimum(widths, 2) ** 2)[self.factors.n_light : -1].sum() / 4)

    def choose_range(self, column: int, side_total: SideTotal) -> Range:
        """Each end goes as near as leaves its side a small share. That is found from the side's own exact total."""
        mean = self._mean[column]
        low_width, low = self._end(column, side_total, direction=-1)
        high_width, high = self._end(column, side_total, direction=1)
        ends = np.clip([mean - low_width, mean + high_width], 0, self._layout.n_rows / 4)
        self._chord_gaps += np.interp(mean, ends, log_peak(ends)) - log_peak(mean)
        return Range(low if ends[0] > 0 else None, high if ends[1] < self._layout.n_rows / 4 else None)

    def _end(self, column: int, side_total: SideTotal, direction: int) -> tuple[float, End]:
        mean = self._mean[column]
        tangent = self._slopes[column]

        def width_at(steepness: float) -> tuple[float, End]:
            slope = direction * float(f"{steepness:.3g}")
            drift = float(f"{(tangent - slope) * self._variance_per_one[column]:.5g}")
            # With its end at the mean, the side would be this far above the main bound.
            excess = side_total(slope, drift) + log_peak(mean) - slope * mean - self.log_total - self._chord_gaps
            rate = abs(slope - tangent)
            # At this share, a wider range would cost the chord what it saves the side.
            share = np.clip((excess + 6) / (8 * (rate * (mean + 0.5)) ** 2), 1e-8, 0.02)
            width = max((excess - math.log(share)) / rate, 1e-3 * mean + 1e-6)
            width = width if math.isfinite(excess) else math.inf
            return width, End(float(f"{mean + direction * width:.6g}"), slope, drift)

        depth = max(self._excess[column], 0) + 7
        steepness = min(math.sqrt(2 * depth) / self._sd[column], 2 * depth / (_FREE_WIDTH * (mean + 0.5)))
        steepness = float(np.clip(steepness, 1.01, _STEEPEST))
        best = width_at(steepness)
        for factor in (1 / _STEEPNESS_STEP, _STEEPNESS_STEP):
            has_moved = False
            while best[0] > _WORTH_A_SEARCH * mean and self.searches_left > 0 and 1 < steepness * factor < _STEEPEST:
                self.searches_left -= 1
                trial = width_at(steepness * factor)
                if trial[0] > best[0]:
                    break
                best, steepness, has_moved = trial, steepness * factor, True
            if has_moved:
                break
        return best


def _on_grid(values: np.ndarray) -> np.ndarray:
    return np.round(values / _GRID) * _GRID


def _slope_of_log_peak(variance: np.ndarray) -> np.ndarray:
    from scipy.special import i0e, i1e

    return i1e(variance) / i0e(variance) - 1


def _about_log_peak(variance: np.ndarray) -> np.ndarray:
    """Right at 0 and for large V, within 0.05 between, and quick."""
    return -0.5 * np.log1p(variance * (2 + (2 * np.pi - 2) * variance / (variance + 1.4)))
