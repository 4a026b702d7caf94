/* Word arithmetic that C has no portable spelling for, and run-time choice of instructions.

   A kernel compiles its hot loop a second time under FM_TARGET, and picks a copy with FM_CPU_HAS. FM_MSVC and FM_X86
   can be set on the command line, to take another platform's branches. */
#ifndef FIXEDMARGINS_INTRINSICS_H
#define FIXEDMARGINS_INTRINSICS_H

#include <stdint.h>

#ifndef FM_MSVC
#if defined(_MSC_VER) && !defined(__clang__)
#define FM_MSVC 1
#else
#define FM_MSVC 0
#endif
#endif

/* clang-cl hides the intrinsics of any instructions that its command line does not allow. */
#ifndef FM_X86
#if (FM_MSVC && defined(_M_X64) && !defined(_M_ARM64EC)) || (defined(__GNUC__) && defined(__x86_64__))
#define FM_X86 1
#else
#define FM_X86 0
#endif
#endif

#if FM_X86
#include <immintrin.h>
#endif

#if defined(__GNUC__) || defined(__clang__)
#define FM_ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define FM_ALWAYS_INLINE __forceinline
#endif
#define FM_INLINE static FM_ALWAYS_INLINE

#if FM_X86 && (defined(__GNUC__) || defined(__clang__))
#define FM_TARGET(features) __attribute__((target(features)))
#else
#define FM_TARGET(features) /* MSVC allows any intrinsic anywhere */
#endif

/* fm_popcount_fast may be used only where FM_CPU_HAS(popcnt). */
#if FM_MSVC
#include "_intrinsics_msvc.h"
#else
#define fm_popcount(word) __builtin_popcountll(word)
#define fm_popcount_fast(word) __builtin_popcountll(word)
#define fm_lowest_bit(word) __builtin_ctzll(word)
#define fm_bit_length(word) (64 - __builtin_clzll(word))
#define fm_prefetch(address) __builtin_prefetch(address)
#if FM_X86
#define FM_CPU_HAS(feature) __builtin_cpu_supports(#feature)
#else
#define FM_CPU_HAS(feature) 0
#endif

/* The low word of a * b; the high word goes to *high. */
FM_INLINE uint64_t fm_multiply_wide(uint64_t a, uint64_t b, uint64_t *high) {
    unsigned __int128 product = (unsigned __int128)a * b;
    *high = (uint64_t)(product >> 64);
    return (uint64_t)product;
}
#endif

/* The ones in each row. Without the instruction, a popcount is a call. */
#define FM_COUNT_ROWS(name, attributes, popcount)                                                              \
    attributes static inline void name(const uint64_t *words, int64_t n_rows, int64_t n_words, int64_t *sums) { \
        for (int64_t i = 0; i < n_rows; i++) {                                                                 \
            int64_t sum = 0;                                                                                   \
            for (int64_t w = 0; w < n_words; w++) sum += popcount(*words++);                                   \
            sums[i] = sum;                                                                                     \
        }                                                                                                      \
    }

FM_COUNT_ROWS(fm_count_rows_plain, , fm_popcount)
FM_COUNT_ROWS(fm_count_rows_popcount, FM_TARGET("popcnt"), fm_popcount_fast)

FM_INLINE void fm_count_rows(const uint64_t *words, int64_t n_rows, int64_t n_words, int64_t *sums) {
    (FM_CPU_HAS(popcnt) ? fm_count_rows_popcount : fm_count_rows_plain)(words, n_rows, n_words, sums);
}

#endif
