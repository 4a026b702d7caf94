"""Parameters that make the bound small. They start from independent geometric cells with the margins on average."""

import numpy as np

from fixedmargins.rejection._descent import descend
from fixedmargins.rejection.integer._bound import IntegerLayout, IntegerParameters
from fixedmargins.rejection.integer._likeness import Likeness

_MOST_SWEEPS = 200
_LEAST_LOG_SHARE = -25  # against the largest
_DEVIATIONS_PER_MODULUS = 5


class GeometricCells:
    """Cell (j, k) has the mean ``1 / expm1(row_rates[k] + col_rates[j])``, and the last column has the rate 0."""

    def __init__(self, layout: IntegerLayout) -> None:
        rows, cols = layout.kind_sums, layout.col_sums
        row_rates = np.log1p(len(cols) / rows)
        col_rates = np.zeros(len(cols))
        for _ in range(_MOST_SWEEPS):
            col_rates, _ = _newton_step(col_rates, row_rates, cols, layout.kind_sizes)
            row_rates, misfit = _newton_step(row_rates, col_rates, rows, np.ones(len(cols)))
            if misfit < 1e-3:
                break
        self.log_y = col_rates[-1] - col_rates[:-1]
        self.means = 1 / np.expm1(col_rates[:-1, None] + row_rates)  # of the columns that are drawn
        self.variances = self.means * (1 + self.means)


def _newton_step(
    rates: np.ndarray, other_rates: np.ndarray, sums: np.ndarray, other_sizes: np.ndarray
) -> tuple[np.ndarray, float]:
    """For each line on its own, on the log of its sum. Also the largest misfit, as a log."""
    lowest = np.log1p(1 / sums) - other_rates.min()  # where one cell alone has the sum
    rates = np.maximum(rates, lowest)
    means = 1 / np.expm1(rates[:, None] + other_rates)
    totals = means @ other_sizes
    misfits = np.log(totals / sums)
    rates = rates + misfits * totals / ((means * (1 + means)) @ other_sizes)
    return np.maximum(rates, lowest), float(np.abs(misfits).max())


def fit(layout: IntegerLayout, cells: GeometricCells, n_evaluations: int) -> IntegerParameters:
    """The parameters are rounded, so that they do not turn on a machine's last digits."""
    objective = _Objective(layout, cells)
    point = descend(objective.value_and_gradient, np.zeros(layout.n_steps + cells.means.size), n_evaluations)
    log_y, log_shares = objective.unpacked(point)
    steps = 0.5 ** np.ceil(np.log2(64 * layout.col_sums[:-1]))
    deviations = np.sqrt(np.maximum(objective.variances, 0))
    return IntegerParameters(
        log_y=np.round(log_y / steps) * steps,
        shares=objective.shares(np.round(16 * log_shares) / 16),
        moduli=2 * np.round(_DEVIATIONS_PER_MODULUS * deviations / 2).astype(np.int64) + 7,
    )


class _Objective:
    """The likeness of log U, in coordinates that all curve about alike."""

    def __init__(self, layout: IntegerLayout, cells: GeometricCells) -> None:
        self._layout = layout
        self._likeness = Likeness(layout)
        self._log_y = cells.log_y
        self._log_shares = np.log(cells.variances)
        self.variances = cells.variances @ layout.kind_sizes  # of each column, at the lowest point so far
        self._lowest = np.inf
        self._y_scales = np.sqrt(self.variances)
        self._share_scales = np.sqrt(self.shares(self._log_shares) * layout.kind_sizes / 2)

    def shares(self, log_shares: np.ndarray) -> np.ndarray:
        relative = np.exp(np.maximum(log_shares - log_shares.max(axis=1, keepdims=True), _LEAST_LOG_SHARE))
        return relative / (relative * self._layout.kind_sizes).sum(axis=1, keepdims=True)

    def unpacked(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y_moves, share_moves = np.split(point, [len(self._log_y)])
        log_shares = self._log_shares + share_moves.reshape(self._share_scales.shape) / self._share_scales
        return self._log_y + y_moves / self._y_scales, log_shares

    def value_and_gradient(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        log_y, log_shares = self.unpacked(point)
        shares = self.shares(log_shares)
        col_sums = self._layout.col_sums[:-1]
        value = self._likeness.evaluate(log_y, shares) - float((col_sums * log_y).sum())
        if value < self._lowest:
            self._lowest = value
            self.variances = np.asarray(self._likeness.variances)
        by_log_share = shares * self._likeness.by_share
        by_log_share -= shares * self._layout.kind_sizes * by_log_share.sum(axis=1, keepdims=True)
        by_log_y = self._likeness.by_log_y - col_sums
        return value, np.append(by_log_y / self._y_scales, by_log_share / self._share_scales)
