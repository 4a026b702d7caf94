from libc.stdint cimport int64_t


cdef class Recursion:
    cdef readonly int64_t n_cols, n_kinds, n_light
    cdef const int64_t[::1] n_with  # the rows at each entry of the first column
    cdef const int64_t[:, ::1] most  # that a row of each kind can have left before each column, and after the last
    cdef const int64_t[:, ::1] start  # remainder r is entry ``start[column, kind] + r``
    cdef const double[:, ::1] weights
    cdef const double[::1] y
    cdef const double[:, ::1] shares  # for each column: the base, the part for each one left, and exp(-drift)
    cdef const double[:, ::1] chords
    cdef double[::1] odds  # of the main bound, but for the cell's weight
    cdef double[::1] ratios  # g(r - 1) / g(r), of the main bound as far as it has been swept; laid out like `n_with`
    cdef double[::1] factors

    cdef double _side(
        self, int64_t column, double slope, double drift, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil
    cdef void _step_back_by_shares(
        self, int64_t column, int64_t kind, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil
    cdef void _step_back(
        self, int64_t column, int64_t kind, double* ratios, const double* factors, double undrift
    ) noexcept nogil
    cdef double _log_g_of_rows(self, const double* ratios) noexcept nogil
