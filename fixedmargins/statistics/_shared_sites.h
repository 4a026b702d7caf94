/* The ones that a row shares with each of the rows that follow it, by the best popcount at hand. */
#ifndef FIXEDMARGINS_SHARED_SITES_H
#define FIXEDMARGINS_SHARED_SITES_H

#include "_intrinsics.h"

/* `words` holds word w of row j at [w * n_rows + j], so that the inner loop runs over rows and vectorises. */
#define FM_SHARE(name, attributes, popcount)                                                                   \
    attributes static void name(const uint64_t *words, int64_t n_rows, int64_t n_words, int64_t i,             \
                                int64_t *shared) {                                                             \
        for (int64_t j = i + 1; j < n_rows; j++) shared[j] = 0;                                                \
        for (int64_t w = 0; w < n_words; w++, words += n_rows) {                                               \
            uint64_t own = words[i];                                                                           \
            if (own)                                                                                           \
                for (int64_t j = i + 1; j < n_rows; j++) shared[j] += popcount(own & words[j]);                \
        }                                                                                                      \
    }

FM_SHARE(fm_share_plain, , fm_popcount)
FM_SHARE(fm_share_popcount, FM_TARGET("popcnt"), fm_popcount_fast)
FM_SHARE(fm_share_vector, FM_TARGET("popcnt,avx512f,avx512vl,avx512vpopcntdq"), fm_popcount_fast)

FM_INLINE void fm_share(const uint64_t *words, int64_t n_rows, int64_t n_words, int64_t i, int64_t *shared) {
    if (n_rows - i > 16 && FM_CPU_HAS(avx512vpopcntdq) && FM_CPU_HAS(avx512vl))
        fm_share_vector(words, n_rows, n_words, i, shared);
    else if (FM_CPU_HAS(popcnt))
        fm_share_popcount(words, n_rows, n_words, i, shared);
    else
        fm_share_plain(words, n_rows, n_words, i, shared);
}

/* For a few long rows, which lie one after another: the inner loop runs along them. */
#define FM_SHARE_ALONG(name, attributes, popcount)                                                             \
    attributes static void name(const uint64_t *rows, int64_t n_rows, int64_t n_words, int64_t i,              \
                                int64_t *shared) {                                                             \
        for (int64_t j = i + 1; j < n_rows; j++) {                                                             \
            int64_t sum = 0;                                                                                   \
            for (int64_t w = 0; w < n_words; w++) sum += popcount(rows[i * n_words + w] & rows[j * n_words + w]); \
            shared[j] = sum;                                                                                   \
        }                                                                                                      \
    }

FM_SHARE_ALONG(fm_share_along_plain, , fm_popcount)
FM_SHARE_ALONG(fm_share_along_popcount, FM_TARGET("popcnt"), fm_popcount_fast)
FM_SHARE_ALONG(fm_share_along_vector, FM_TARGET("popcnt,avx512f,avx512vl,avx512vpopcntdq"), fm_popcount_fast)

FM_INLINE void fm_share_along(const uint64_t *rows, int64_t n_rows, int64_t n_words, int64_t i, int64_t *shared) {
    if (FM_CPU_HAS(avx512vpopcntdq) && FM_CPU_HAS(avx512vl))
        fm_share_along_vector(rows, n_rows, n_words, i, shared);
    else if (FM_CPU_HAS(popcnt))
        fm_share_along_popcount(rows, n_rows, n_words, i, shared);
    else
        fm_share_along_plain(rows, n_rows, n_words, i, shared);
}

#endif
