"""Species' ranges in an ordered table. A range runs from its start up to, but not including, its stop."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from fixedmargins._core._kernel cimport tick


def ranges_and_gaps(const uint8_t[:, :, ::1] cells, const int32_t[:, :] rows, const int32_t[:, :] cols):
    """For each table in its order: the starts and the stops (tables, rows), and the number of embedded absences.

    An empty row starts and stops at 0.
    """
    cdef int32_t n_rows = <int32_t>cells.shape[1], n_cols = <int32_t>cells.shape[2], i, j, start, stop
    cdef int64_t k, spent = 0
    cdef int32_t gaps
    cdef uint8_t[:, ::1] ordered = np.empty((n_rows, n_cols), np.uint8)
    cdef int32_t[::1] tops = np.empty(n_cols, np.int32), bottoms = np.empty(n_cols, np.int32)
    all_starts, all_stops = np.empty((2, cells.shape[0], n_rows), np.int32)
    all_gaps = np.zeros(cells.shape[0], np.int64)
    cdef int32_t[:, ::1] starts = all_starts, stops = all_stops
    cdef int64_t[::1] embedded = all_gaps
    with nogil:
        for k in range(cells.shape[0]):
            tops[:] = n_rows
            bottoms[:] = 0
            for i in range(n_rows):
                for j in range(n_cols):
                    ordered[i, j] = cells[k, rows[k, i], cols[k, j]]
                start = n_cols
                stop = 0
                for j in range(n_cols):
                    start = min(start, n_cols - ordered[i, j] * (n_cols - j))
                    stop = max(stop, ordered[i, j] * (j + 1))
                    tops[j] = min(tops[j], n_rows - ordered[i, j] * (n_rows - i))
                    bottoms[j] = max(bottoms[j], ordered[i, j] * i)
                starts[k, i] = min(start, stop)
                stops[k, i] = stop
            for i in range(n_rows):
                start = starts[k, i]
                stop = stops[k, i]
                gaps = 0
                for j in range(n_cols):
                    gaps += (1 - ordered[i, j]) & (((start < j) & (j < stop)) | ((tops[j] < i) & (i < bottoms[j])))
                embedded[k] += gaps
            tick(&spent, 3 * <int64_t>n_rows * n_cols)
    return all_starts, all_stops, all_gaps
