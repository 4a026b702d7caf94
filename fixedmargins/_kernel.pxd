# What every kernel shares: word arithmetic, NumPy's bit generator, and the check for Ctrl-C.

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "_intrinsics.h" nogil:
    int popcount "fm_popcount"(uint64_t word)
    int lowest_bit "fm_lowest_bit"(uint64_t word)  # word must not be 0
    int bit_length "fm_bit_length"(uint64_t word)  # word must not be 0
    uint64_t multiply_wide "fm_multiply_wide"(uint64_t a, uint64_t b, uint64_t* high)
    void prefetch "fm_prefetch"(const void* address)


# NumPy's documented bitgen_t, declared here so that building needs no NumPy headers.
ctypedef struct BitGenerator:
    void* state
    uint64_t (*next_uint64)(void* state) noexcept nogil
    uint32_t (*next_uint32)(void* state) noexcept nogil
    double (*next_double)(void* state) noexcept nogil
    uint64_t (*next_raw)(void* state) noexcept nogil


cdef inline BitGenerator* bit_generator(object generator) except NULL:
    # The caller keeps `generator` alive and holds `generator.bit_generator.lock` while it draws.
    return <BitGenerator*>PyCapsule_GetPointer(generator.bit_generator.capsule, "BitGenerator")


cdef inline uint64_t random_word(BitGenerator* source) noexcept nogil:
    return source.next_uint64(source.state)


cdef inline uint64_t random_below(BitGenerator* source, uint64_t bound) noexcept nogil:
    # Exactly uniform on [0, bound): multiply, and reject the uneven part (Lemire 2019).
    cdef uint64_t high, uneven
    cdef uint64_t low = multiply_wide(random_word(source), bound, &high)
    if low < bound:
        uneven = (0 - bound) % bound
        while low < uneven:
            low = multiply_wide(random_word(source), bound, &high)
    return high


cdef inline int check_interrupt() except -1:
    from fixedmargins._parallel import raise_if_cancelled
    PyErr_CheckSignals()
    raise_if_cancelled()
    return 0


cdef inline int tick(int64_t* work_done, int64_t work) except -1 nogil:
    # `work` is in rough nanoseconds. Every 30 ms or so, take the GIL and look for Ctrl-C.
    work_done[0] += work
    if work_done[0] > 30_000_000:
        work_done[0] = 0
        with gil:
            check_interrupt()
    return 0


cdef inline void random_subset(BitGenerator* source, uint64_t* bits, uint64_t size, uint64_t chosen) noexcept nogil:
    # Fill (size + 63) // 64 words with a uniform choice of `chosen` bits among the first `size`.
    # This is Floyd's algorithm on the smaller side, with two bounded draws from each random word.
    cdef uint64_t fewer = min(chosen, size - chosen), last, pick, product, word = 0, i
    cdef bint fresh = False
    for i in range((size + 63) >> 6):
        bits[i] = 0
    for last in range(size - fewer, size):
        while True:
            fresh = not fresh
            word = random_word(source) if fresh else word >> 32
            product = <uint32_t>word * (last + 1)
            if <uint32_t>product > last or <uint32_t>product >= ((<uint64_t>1) << 32) % (last + 1):
                break
        pick = product >> 32
        if bits[pick >> 6] >> (pick & 63) & 1:
            pick = last
        bits[pick >> 6] |= (<uint64_t>1) << (pick & 63)
    if fewer != chosen:
        for i in range((size + 63) >> 6):
            bits[i] = ~bits[i]
        if size & 63:
            bits[size >> 6] &= ((<uint64_t>1) << (size & 63)) - 1
