"""The tables of a bound with a chord in each column.

Only the ratios g(r - 1) / g(r) are kept, so nothing overflows, and a sweep under shares needs no exp and no log. A
row's odds are y times its weight times the next column's ratio. A row that must take every open cell left has no odds.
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
        self.n_cols, self.n_kinds = layout.weights.shape
        self.n_light = n_light
        self.n_with = layout.n_with
        self.most = layout.most_of_kind
        self.start = layout.start
        self.weights = layout.weights
        self.y = y
        self.shares = shares
        self.chords = log_peak_chords()
        self.odds = np.zeros(layout.n_entries)
        self.ratios = np.zeros(len(layout.n_with))
        self.factors = np.ones(layout.most[0] + 1)

    def odds_in(self, int64_t first_column, int64_t stop):
        """For each entry of these columns."""
        weights = np.repeat(self.weights[first_column:stop], np.ravel(self.most[first_column:stop]) + 1)
        return weights * self.odds[self.start[first_column, 0] : self.start[stop, 0]]

    def open_column(self, int64_t column):
        """Columns are opened and closed from the last to the first."""
        cdef int64_t kind, r
        for kind in range(self.n_kinds):
            for r in range(1, self.most[column + 1, kind] + 1):
                self.odds[self.start[column, kind] + r] = self.y[column] * self.ratios[self.start[0, kind] + r]

    def close_column(self, int64_t column, double slope):
        """A light column has the factor e^odds, and any other t e^(slope v)."""
        cdef int64_t kind, r
        cdef double odds
        for kind in range(self.n_kinds):
            for r in range(1, self.most[column + 1, kind] + 1):
                odds = self.odds[self.start[column, kind] + r] * self.weights[column, kind]
                self.factors[r] = exp(odds) if column < self.n_light else (1 + odds) * exp(slope * _variance(odds))
            self._step_back(column, kind, &self.ratios[self.start[0, kind]], &self.factors[0], 1)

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
        n_entries = self.start[self.n_cols, 0]
        rows_array = np.zeros(n_entries + self.n_kinds)
        spread_array = np.zeros(n_entries + self.n_kinds)
        rows_array[: self.n_with.shape[0]] = self.n_with
        cdef double[::1] rows = rows_array, spread = spread_array
        cdef int64_t column, kind, r, here, there
        cdef double p, below, odds, kept
        with nogil:
            for column in range(self.n_cols):
                for kind in range(self.n_kinds):
                    here = self.start[column, kind]
                    there = self.start[column + 1, kind]
                    rows[there] = rows[here]
                    below = 0
                    for r in range(1, self.most[column, kind] + 1):
                        odds = self.odds[here + r] * self.weights[column, kind]
                        p = min(odds, 1.0) if column < self.n_light else odds / (1 + odds)
                        if r > self.most[column + 1, kind]:
                            p = 1
                        kept = spread[here + r] * (1 - (p - below))
                        rows[there + r - 1] += rows[here + r] * p
                        spread[there + r - 1] += kept * below
                        if p < 1:
                            rows[there + r] = rows[here + r] * (1 - p)
                            spread[there + r] = (kept + rows[here + r] * p) * (1 - p)
                        below = p
        return rows_array[:n_entries], spread_array[:n_entries]

    cdef double _side(
        self, int64_t column, double slope, double drift, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil:
        # With `odds` and `bounds`, also keep each earlier entry's odds, but for its weight, and its b.
        cdef int64_t kind, r, earlier
        cdef double own, undrift = exp(-drift)
        cdef double* of_kind
        for kind in range(self.n_kinds):
            of_kind = ratios + self.start[0, kind]
            for r in range(1, self.most[column + 1, kind] + 1):
                own = self.odds[self.start[column, kind] + r]
                of_kind[r] = own / self.y[column]
                own *= self.weights[column, kind]
                factors[r] = (1 + own) * exp(slope * _variance(own))
            self._step_back(column, kind, of_kind, factors, undrift)
        for earlier in range(column - 1, -1, -1):
            for kind in range(self.n_kinds):
                self._step_back_by_shares(earlier, kind, ratios + self.start[0, kind], factors, odds, bounds)
        return self._log_g_of_rows(ratios)

    cdef void _step_back_by_shares(
        self, int64_t column, int64_t kind, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil:
        cdef int64_t r, start = self.start[column, kind], last_piece = self.chords.shape[0] - 1
        cdef double y = self.y[column], weight = self.weights[column, kind]
        cdef double base = self.shares[column, 0], per_one = self.shares[column, 1]
        cdef double own, share, per_share, log_bound, bound
        cdef uint64_t bits
        cdef const double* chord
        for r in range(1, self.most[column + 1, kind] + 1):
            own = y * ratios[r] * weight
            share = base + per_one * r
            per_share = own / ((1 + own) * (1 + own) * share)
            bound = 1 + per_share
            memcpy(&bits, &bound, 8)
            chord = &self.chords[min((bits >> KNOT_SHIFT) - FIRST_KNOT, <uint64_t>last_piece), 0]
            log_bound = share * (chord[0] + chord[1] * per_share)
            bound = 1 + log_bound * (1 + 0.5 * log_bound)  # at least its exp, as it is not positive
            factors[r] = (1 + own) * bound
            if odds != NULL:
                odds[start + r] = y * ratios[r]
                bounds[start + r] = bound
        self._step_back(column, kind, ratios, factors, self.shares[column, 2])

    cdef void _step_back(
        self, int64_t column, int64_t kind, double* ratios, const double* factors, double undrift
    ) noexcept nogil:
        # g(r) gains factors[r] e^(drift r), where factors[0] is 1.
        cdef int64_t r, free = self.most[column + 1, kind]
        for r in range(1, free + 1):
            ratios[r] *= undrift * factors[r - 1] / factors[r]
        if self.most[column, kind] > free:
            ratios[free + 1] = undrift * factors[free] / (self.y[column] * self.weights[column, kind])

    cdef double _log_g_of_rows(self, const double* ratios) noexcept nogil:
        cdef int64_t kind, entry
        cdef double log_g, total = 0
        for kind in range(self.n_kinds):
            log_g = 0
            for entry in range(self.start[0, kind] + 1, self.start[0, kind] + self.most[0, kind] + 1):
                log_g -= log(ratios[entry])
                total += self.n_with[entry] * log_g
        return total


cdef inline double _variance(double odds) noexcept nogil:
    return odds / (1 + odds) / (1 + odds)
