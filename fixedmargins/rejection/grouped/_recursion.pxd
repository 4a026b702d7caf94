from libc.stdint cimport int64_t


cdef class Recursion:
    cdef readonly int64_t n_cols, n_light
    cdef const int64_t[::1] n_with  # the rows with each sum
    cdef const int64_t[::1] most  # that a row can have left before each column, and after the last
    cdef const int64_t[::1] first  # of each column's entries; remainder r is entry ``first[column] + r``
    cdef const double[::1] y
    cdef const double[:, ::1] shares  # for each column: the base, the part for each one left, and exp(-drift)
    cdef const double[:, ::1] chords
    cdef double[::1] odds  # of the main bound
    cdef double[::1] ratios  # g(r - 1) / g(r), of the main bound as far as it has been swept
    cdef double[::1] factors

    cdef double _side(
        self, int64_t column, double slope, double drift, double* ratios, double* factors, double* odds, double* bounds
    ) noexcept nogil
    cdef void _step_back(self, int64_t column, double* ratios, const double* factors, double undrift) noexcept nogil
    cdef double _log_g_of_rows(self, const double* ratios) noexcept nogil
