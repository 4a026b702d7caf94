/* The two hot loops of a column, in a copy for each width of vector. One is picked at run time.

   No sum changes its order, so all copies give the same results. */
#ifndef FIXEDMARGINS_GROUPED_LANES_H
#define FIXEDMARGINS_GROUPED_LANES_H

#include <string.h>

#include "_intrinsics.h"

#define FM_TRIES 8        /* independent draws of a column that are made at once */
#define FM_LEVELS 32768   /* a row compares 15 random bits with its chance, so four rows share a word */
#define FM_PADDING 8      /* the doubles in the widest vector */
#define FM_FIELDS UINT64_C(0x0001000100010001)

typedef struct { /* a copy of NumPy's SFC64 for each try */
    uint64_t a[FM_TRIES], b[FM_TRIES], c[FM_TRIES], counter[FM_TRIES];
    uint64_t levels; /* a power of 2 up to FM_LEVELS; tests take few, to make ties common */
} fm_tries_random;

typedef struct {
    int64_t size;       /* below 256 */
    uint64_t threshold; /* the chance of a one, in whole levels; below their number */
    uint64_t counts[FM_TRIES];
} fm_small_group;

typedef struct {
    void (*count)(fm_small_group *, int64_t, fm_tries_random *, uint64_t *);
    void (*convolve)(const double *, int64_t, const double *, int64_t, double *, int64_t);
} fm_grouped_loops;

#if FM_MSVC /* it has no vector types */
typedef uint64_t fm_words_plain;
typedef double fm_reals_plain;
#else
typedef uint64_t fm_words_plain __attribute__((vector_size(16)));
typedef double fm_reals_plain __attribute__((vector_size(16)));
#endif
#define FM_NAMED(name) name##_plain
#define FM_FEATURES
#include "_lanes_of_a_width.h"

#define FM_HAS_WIDE_COPIES (FM_X86 && !FM_MSVC)
#if FM_HAS_WIDE_COPIES
typedef uint64_t fm_words_avx2 __attribute__((vector_size(32)));
typedef double fm_reals_avx2 __attribute__((vector_size(32)));
#define FM_NAMED(name) name##_avx2
#define FM_FEATURES FM_TARGET("avx2")
#include "_lanes_of_a_width.h"

typedef uint64_t fm_words_avx512 __attribute__((vector_size(64)));
typedef double fm_reals_avx512 __attribute__((vector_size(64)));
#define FM_NAMED(name) name##_avx512
#define FM_FEATURES FM_TARGET("avx512f")
#include "_lanes_of_a_width.h"
#endif

/* The widest that this processor has, up to `most_bits`. */
static const fm_grouped_loops *fm_grouped_loops_for(int most_bits) {
#if FM_HAS_WIDE_COPIES
    if (most_bits >= 512 && FM_CPU_HAS(avx512f)) return &fm_loops_avx512;
    if (most_bits >= 256 && FM_CPU_HAS(avx2)) return &fm_loops_avx2;
#endif
    (void)most_bits;
    return &fm_loops_plain;
}

#endif
