"""Bray-Curtis dissimilarities, from the amounts that two sites have in common. Only shared species cost."""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t

from fixedmargins._core._kernel cimport tick
from fixedmargins.statistics._sums cimport Sum, add, rounded


def bray_curtis(by_species, by_site, int64_t n_tables, bint summed):
    """(tables, pairs of sites), with NaN for two empty sites. If `summed`, (tables, 1): the sum of the others."""
    cdef const int64_t[::1] species_starts = by_species.starts, site_starts = by_site.starts
    cdef const int32_t[::1] sites = by_species.places, species = by_site.places
    cdef const double[::1] species_amounts = by_species.weights, site_amounts = by_site.weights
    cdef int64_t n_sites = by_species.n_cols, n_species = by_site.n_cols
    cdef int64_t k, i, j, entry, own, other, stop, pair, spent = 0
    cdef bint is_whole = by_site.amounts.dtype.kind != "f" and np.sum(site_amounts) < 2.0**52  # so no sum rounds
    cdef double amount, both, value
    cdef Sum total
    cdef int64_t[::1] later = np.empty(n_species, np.int64)  # each species' entry for the first site to come
    cdef double[:, ::1] memory = np.empty((2, 2 * n_sites))
    cdef Sum* sizes = <Sum*>&memory[0, 0]
    cdef Sum* common = <Sum*>&memory[1, 0]
    result = np.empty((n_tables, 1 if summed else n_sites * (n_sites - 1) // 2))
    cdef double[:, ::1] out = result
    with nogil:
        for k in range(n_tables):
            for own in range(n_species):
                later[own] = species_starts[k * n_species + own]
            for i in range(n_sites):
                sizes[i] = Sum(0, 0)
                for entry in range(site_starts[k * n_sites + i], site_starts[k * n_sites + i + 1]):
                    add(&sizes[i], site_amounts[entry])
            total = Sum(0, 0)
            pair = 0
            for i in range(n_sites - 1):
                for j in range(i + 1, n_sites):
                    common[j] = Sum(0, 0)
                for entry in range(site_starts[k * n_sites + i], site_starts[k * n_sites + i + 1]):
                    own = species[entry]
                    amount = site_amounts[entry]
                    later[own] += 1
                    stop = species_starts[k * n_species + own + 1]
                    if is_whole:
                        for other in range(later[own], stop):
                            common[sites[other]].value += min(amount, species_amounts[other])
                    else:
                        for other in range(later[own], stop):
                            add(&common[sites[other]], min(amount, species_amounts[other]))
                    spent += 2 * (stop - later[own])
                for j in range(i + 1, n_sites):
                    both = rounded(sizes[i]) + rounded(sizes[j])
                    value = (_surplus(sizes[i], common[j]) + _surplus(sizes[j], common[j])) / both if both else NAN
                    if not summed:
                        out[k, pair] = value
                    elif both:
                        add(&total, value)
                    pair += 1
                tick(&spent, 5 * (n_sites - i))
            if summed:
                out[k, 0] = rounded(total)
    return result


cdef inline double _surplus(Sum whole, Sum part) noexcept nogil:
    # With what rounding dropped from each, so that sites which are nearly alike lose no digits.
    return (whole.value - part.value) + (whole.lost - part.lost)
