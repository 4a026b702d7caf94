"""The tables of a bound in which all rows are of one kind.

Only the ratios g(r - 1) / g(r) are kept, so nothing overflows, and a sweep under shares needs no exp and no log. A
row's odds in a column are y times the next column's ratio. A row that must take every column left has no odds.
"""

import numpy as np

from libc.math cimport exp, log
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from fixedmargins.rejection._peak import KNOT_BITS, log_peak_chords

cdef int KNOT_SHIFT = 52 - KNOT_BITS
cdef uint64_t FIRST_KNOT = 1023 << KNOT_BITS


cdef class Recursion:
    """Once the main bound is swept, any number of threads may read it, and sweep sides into arrays of their own."""

    def __init__(self, layout, y, int64_t n_light, shares):
        self.n_cols = len(y)
        self.n_light = n_light
        self.n_with = layout.n_with
        self.most = layout.most
        self.first = layout.first_entry
        self.y = y
        self.shares = shares
        self.chords = log_peak_chords()
        self.odds = np.zeros(layout.first_entry[len(y)])
        self.ratios = np.zeros(len(layout.n_with))
        self.factors = np.ones(len(layout.n_with))

    def all_odds(self):
        return np.asarray(self.odds)

    def open_column(self, int64_t column):
        """Columns are opened and closed from the last to the first."""
        cdef int64_t r
        for r in range(1, self.most[column + 1] + 1):
            self.odds[self.first[column] + r] = self.y[column] * self.ratios[r]

    def close_column(self, int64_t column, double slope):
        """A light column has the factor e^odds, and any other t e^(slope v)."""
        cdef int64_t r
        cdef double odds
        for r in range(1, self.most[column + 1] + 1):
            odds = self.odds[self.first[column] + r]
            self.factors[r] = exp(odds) if column < self.n_light else (1 + odds) * exp(slope * _variance(odds))
        self._step_back(column, &self.ratios[0], &self.factors[0], 1)

    def log_g_of_rows(self):
        """Once every column is closed."""
        return self._log_g_of_rows(&self.ratios[0])

    def side(self, int64_t column, double slope, double drift):
        """The rows' sum of log g under this line at an open `column`, and under shares before it."""
        cdef double[::1] ratios = np.zeros(self.n_with.shape[0])
        cdef double[::1] factors = np.ones(self.n_with.shape[0])
        cdef double total
        with nogil:
            total = self._side(column, slope, drift, &ratios[0], &factors[0], NULL, NULL)
        return total

    def flow(self):
        """Where independent rows go: how many reach each entry, and about the covariance of r with r >= it."""
        rows_array = np.zeros(self.first[self.n_cols + 1])
        spread_array = np.zeros(self.first[self.n_cols + 1])
        rows_array[: self.n_with.shape[0]] = self.n_with
        cdef double[::1] rows = rows_array, spread = spread_array
        cdef int64_t column, r, here, there
        cdef double p, below, odds, kept
        with nogil:
            for column in range(self.n_cols):
                here = self.first[column]
                there = self.first[column + 1]
                rows[there] = rows[here]
                below = 0
                for r in range(1, self.most[column] + 1):
                    odds = self.odds[here + r]
                    p = min(odds, 1.0) if column < self.n_light else odds / (1 + odds)
                    if r > self.most[column + 1]:
                        p = 1
                    kept = spread[here + r] * (1 - (p - below))
                    rows[there + r - 1] += rows[here + r] * p
                    spread[there + r - 1] += kept * below
                    if p < 1:
                        rows[there + r] = rows[here + r] * (1 - p)
                        spread[there + r] = (kept + rows[here + r] * p) * (1 - p)
                    below = p
        return rows_array[: self.first[self.n_cols]], spread_array[: self.first[self.n_cols]]

    cdef double _side(
        self, int64_t column, double slope, double drift, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil:
        # With `odds` and `bounds`, also keep each earlier entry's odds and b.
        cdef int64_t r, earlier, last_piece = self.chords.shape[0] - 1
        cdef double own, share, per_share, log_bound, bound, y, base, per_one
        cdef uint64_t bits
        cdef const double* chord
        for r in range(1, self.most[column + 1] + 1):
            own = self.odds[self.first[column] + r]
            ratios[r] = own / self.y[column]
            factors[r] = (1 + own) * exp(slope * _variance(own))
        self._step_back(column, ratios, factors, exp(-drift))
        for earlier in range(column - 1, -1, -1):
            y = self.y[earlier]
            base = self.shares[earlier, 0]
            per_one = self.shares[earlier, 1]
            for r in range(1, self.most[earlier + 1] + 1):
                own = y * ratios[r]
                share = base + per_one * r
                per_share = own / ((1 + own) * (1 + own) * share)
                bound = 1 + per_share
                memcpy(&bits, &bound, 8)
                chord = &self.chords[min((bits >> KNOT_SHIFT) - FIRST_KNOT, <uint64_t>last_piece), 0]
                log_bound = share * (chord[0] + chord[1] * per_share)
                bound = 1 + log_bound * (1 + 0.5 * log_bound)  # at least its exp, as it is not positive
                factors[r] = (1 + own) * bound
                if odds != NULL:
                    odds[self.first[earlier] + r] = own
                    bounds[self.first[earlier] + r] = bound
            self._step_back(earlier, ratios, factors, self.shares[earlier, 2])
        return self._log_g_of_rows(ratios)

    cdef void _step_back(self, int64_t column, double* ratios, const double* factors, double undrift) noexcept nogil:
        # g(r) gains factors[r] e^(drift r), where factors[0] is 1.
        cdef int64_t r, free = self.most[column + 1]
        for r in range(1, free + 1):
            ratios[r] *= undrift * factors[r - 1] / factors[r]
        if self.most[column] > free:
            ratios[free + 1] = undrift * factors[free] / self.y[column]

    cdef double _log_g_of_rows(self, const double* ratios) noexcept nogil:
        cdef int64_t r
        cdef double log_g = 0, total = 0
        for r in range(1, self.n_with.shape[0]):
            log_g -= log(ratios[r])
            total += self.n_with[r] * log_g
        return total


cdef inline double _variance(double odds) noexcept nogil:
    return odds / (1 + odds) / (1 + odds)
