"""Operations on stacks of bit-packed matrices, and on the lists of their ones."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from fixedmargins._core._kernel cimport BitGenerator, bit_generator, count_rows, lowest_bit, random_subset, tick


cdef inline void transpose_square(uint64_t* square) noexcept nogil:
    # Swap the off-diagonal quarters of the 64 x 64 square, then those of each quarter, and so on.
    cdef uint64_t mask = 0xFFFFFFFFU, swapped
    cdef int half = 32, start, i
    while half:
        start = 0
        while start < 64:
            for i in range(start, start + half):
                swapped = (square[i] >> half ^ square[i + half]) & mask
                square[i] ^= swapped << half
                square[i + half] ^= swapped
            start += 2 * half
        half >>= 1
        mask ^= mask << half


def transpose(const uint64_t[:, :, ::1] bits, int64_t n_cols):
    cdef int64_t n_rows = bits.shape[1], k, across, down, i, spent = 0
    cdef uint64_t[64] square
    if n_cols > 64 * bits.shape[2]:
        raise ValueError("The rows are shorter than n_cols.")
    result = np.empty((bits.shape[0], n_cols, (n_rows + 63) // 64), np.uint64)
    cdef uint64_t[:, :, ::1] out = result
    with nogil:
        for k in range(bits.shape[0]):
            for down in range(out.shape[2]):
                for across in range((n_cols + 63) // 64):
                    for i in range(64):
                        square[i] = bits[k, 64 * down + i, across] if 64 * down + i < n_rows else 0
                    transpose_square(square)
                    for i in range(min(64, n_cols - 64 * across)):
                        out[k, 64 * across + i, down] = square[i]
                tick(&spent, 5 * n_cols)
    return result


def row_sums(const uint64_t[:, :, ::1] bits):
    result = np.empty((bits.shape[0], bits.shape[1]), np.int64)
    cdef int64_t[:, ::1] sums = result
    if result.size:
        with nogil:
            count_rows(&bits[0, 0, 0], bits.shape[0] * bits.shape[1], bits.shape[2], &sums[0, 0])
    return result


def list_ones(const uint64_t[:, :, ::1] bits):
    """Where each row's ones start in the list, and the list of their columns."""
    cdef int64_t k, i, word, n = 0
    cdef uint64_t ones
    starts = np.zeros(bits.shape[0] * bits.shape[1] + 1, np.int64)
    np.cumsum(row_sums(bits), out=starts[1:])
    result = np.empty(starts[starts.shape[0] - 1], np.int32)
    cdef int32_t[::1] places = result
    with nogil:
        for k in range(bits.shape[0]):
            for i in range(bits.shape[1]):
                for word in range(bits.shape[2]):
                    ones = bits[k, i, word]
                    while ones:
                        places[n] = <int32_t>(64 * word + lowest_bit(ones))
                        n += 1
                        ones &= ones - 1
    return starts, result


def set_ones(const int64_t[::1] starts, const int32_t[::1] places, int64_t n_words):
    """The reverse of `list_ones`, as (rows, words)."""
    cdef int64_t i, entry
    result = np.zeros((starts.shape[0] - 1, n_words), np.uint64)
    cdef uint64_t[:, ::1] bits = result
    with nogil:
        for i in range(bits.shape[0]):
            for entry in range(starts[i], starts[i + 1]):
                bits[i, places[entry] >> 6] |= (<uint64_t>1) << (places[entry] & 63)
    return result


def transpose_lists(rows, int64_t n_rows, const int64_t[::1] order, const uint64_t[::1] amounts):
    """The starts, places and amounts of each table's columns. Rows are taken in the `order`, unless that is None.

    Amounts move as bits, so they may be of any 8-byte type, or None.
    """
    cdef const int64_t[::1] starts = rows.starts
    cdef const int32_t[::1] places = rows.places
    cdef bint has_order = order is not None, has_amounts = amounts is not None
    cdef int64_t n_cols = rows.n_cols, n_tables = (starts.shape[0] - 1) // n_rows, k, i, row, entry, new, spent = 0
    cdef int64_t* free  # the next entry of each column of a table
    cdef int64_t[::1] new_starts = np.zeros(n_tables * n_cols + 2, np.int64)
    cdef int32_t[::1] new_places = np.empty(places.shape[0], np.int32)
    cdef uint64_t[::1] new_amounts = np.empty(places.shape[0] * has_amounts, np.uint64)
    with nogil:
        for k in range(n_tables):
            for entry in range(starts[k * n_rows], starts[(k + 1) * n_rows]):
                new_starts[k * n_cols + places[entry] + 2] += 1
        for i in range(2, new_starts.shape[0]):
            new_starts[i] += new_starts[i - 1]
        for k in range(n_tables):
            free = &new_starts[k * n_cols + 1]
            for i in range(n_rows):
                row = k * n_rows + (order[k * n_rows + i] if has_order else i)
                for entry in range(starts[row], starts[row + 1]):
                    new = free[places[entry]]
                    free[places[entry]] = new + 1
                    new_places[new] = <int32_t>i
                    if has_amounts:
                        new_amounts[new] = amounts[entry]
            tick(&spent, 5 * (starts[(k + 1) * n_rows] - starts[k * n_rows]))
    return np.asarray(new_starts)[: n_tables * n_cols + 1], np.asarray(new_places), np.asarray(new_amounts)


def spread_amounts(rows, const uint64_t[::1] amounts):
    """(rows, columns), with zeros between."""
    cdef const int64_t[::1] starts = rows.starts
    cdef const int32_t[::1] places = rows.places
    cdef int64_t i, entry
    result = np.zeros((starts.shape[0] - 1, rows.n_cols), np.uint64)
    cdef uint64_t[:, ::1] cells = result
    with nogil:
        for i in range(cells.shape[0]):
            for entry in range(starts[i], starts[i + 1]):
                cells[i, places[entry]] = amounts[entry]
    return result


def row_minima(const uint64_t[:, :, ::1] bits, const int64_t[:, ::1] col_values):
    """For each row, the least of `col_values` under its ones; -1 for an empty row."""
    cdef int64_t k, i, word, least, value
    cdef uint64_t ones
    result = np.empty((bits.shape[0], bits.shape[1]), np.int64)
    cdef int64_t[:, ::1] minima = result
    with nogil:
        for k in range(bits.shape[0]):
            for i in range(bits.shape[1]):
                least = -1
                for word in range(bits.shape[2]):
                    ones = bits[k, i, word]
                    while ones:
                        value = col_values[k, 64 * word + lowest_bit(ones)]
                        least = value if least < 0 else min(least, value)
                        ones &= ones - 1
                minima[k, i] = least
    return result


def random_rows(int64_t n, const int64_t[::1] sums, int64_t n_cols, generator):
    """`n` matrices in which each row is a uniform choice of its sum's worth of columns."""
    cdef BitGenerator* source = bit_generator(generator)
    cdef int64_t k, i, spent = 0
    result = np.empty((n, sums.shape[0], (n_cols + 63) // 64), np.uint64)
    cdef uint64_t[:, :, ::1] bits = result
    with generator.bit_generator.lock, nogil:
        for k in range(n):
            for i in range(sums.shape[0]):
                random_subset(source, &bits[k, i, 0], n_cols, sums[i])
                tick(&spent, 5 + 3 * sums[i])
    return result
