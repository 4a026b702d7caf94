"""Running sums of many outputs over draws. NaN is a value that is undefined, and is left out."""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from fixedmargins._core._kernel cimport tick


def add_values(
    const double[:, ::1] values, const double[::1] weights, const double[::1] reference, const double[::1] tolerance,
    double[:, ::1] sums, double[::1] totals,
):
    """With d = value - reference, which is taken as 0 within the tolerance.

    values : (draws, outputs)
    weights : (draws,)
    reference, tolerance : (outputs,)
    sums : (4, outputs) added to; weighted sums of d, d squared, [d <= 0] and [d >= 0]
    totals : (outputs,) added to; the weights
    """
    cdef int64_t k, j, spent = 0
    cdef double d, weight
    with nogil:
        for k in range(values.shape[0]):
            for j in range(values.shape[1]):
                d = values[k, j] - reference[j]
                weight = weights[k] if d == d else 0
                d = d if fabs(d) > tolerance[j] else 0
                sums[0, j] += weight * d
                sums[1, j] += weight * d * d
                sums[2, j] += weight * (d <= 0)
                sums[3, j] += weight * (d >= 0)
                totals[j] += weight
            tick(&spent, 3 * values.shape[1])


def add_to_bins(
    const double[:, ::1] values, const double[::1] weights, const double[::1] centre, const double[::1] scale,
    bint absolute, double[:, ::1] totals,
):
    """A value lies ``(value - centre) * scale`` bins, or the size of that, below the last bin.

    totals : (2, bins) added to; the weight of the values in each bin, and of the draws whose lowest bin it is
    """
    cdef int64_t k, j, last = totals.shape[1] - 1, which, lowest, spent = 0
    cdef double depth
    with nogil:
        for k in range(values.shape[0]):
            lowest = last
            for j in range(values.shape[1]):
                depth = (values[k, j] - centre[j]) * scale[j]
                depth = fabs(depth) if absolute else depth
                which = last - <int64_t>min(depth, <double>last) if depth > 0 else last
                totals[0, which] += weights[k]
                lowest = min(lowest, which)
            totals[1, lowest] += weights[k]
            tick(&spent, 3 * values.shape[1])
