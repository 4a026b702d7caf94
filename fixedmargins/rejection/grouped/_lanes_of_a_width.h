/* Included by _lanes.h for each width, with FM_NAMED and FM_FEATURES set. */

/* Each count, and each total, has the rows below the threshold in its low half, and those that tie in its high half. */
FM_FEATURES static void FM_NAMED(fm_tally)(fm_small_group *groups, int64_t n, fm_tries_random *state, uint64_t *totals) {
    typedef FM_NAMED(fm_words) words;
    const uint64_t random_bits = (state->levels - 1) * FM_FIELDS;
    const words zero = {0};
    for (size_t k = 0; k < FM_TRIES; k += sizeof(words) / sizeof(uint64_t)) {
        words a, b, c, counter, total = zero;
        memcpy(&a, state->a + k, sizeof a);
        memcpy(&b, state->b + k, sizeof b);
        memcpy(&c, state->c + k, sizeof c);
        memcpy(&counter, state->counter + k, sizeof counter);
        for (int64_t g = 0; g < n; g++) {
            const uint64_t size = (uint64_t)groups[g].size, to_reach = (FM_LEVELS - groups[g].threshold) * FM_FIELDS;
            words reaching = zero, passing = zero, count;
            for (int64_t left = (int64_t)size; left > 0; left -= 4) {
                const uint64_t in_use = FM_FIELDS >> (left < 4 ? 16 * (4 - left) : 0);
                const words word = a + b + counter, shifted = (word & random_bits) + to_reach;
                counter += 1;
                a = b ^ (b >> 11);
                b = c + (c << 3);
                c = ((c << 24) | (c >> 40)) + word;
                reaching += (shifted >> 15) & in_use;
                passing += ((shifted - FM_FIELDS) >> 15) & in_use;
            }
            /* Bytes 0, 2, 4 and 6 count the rows that reach, and the others those that tie. Add up each four. */
            count = reaching + ((reaching - passing) << 8);
            count += count >> 32;
            count += count >> 16;
            count = size - (count & 0xff) + ((count & 0xff00) << 24);
            memcpy(groups[g].counts + k, &count, sizeof count);
            total += count;
        }
        memcpy(state->a + k, &a, sizeof a);
        memcpy(state->b + k, &b, sizeof b);
        memcpy(state->c + k, &c, sizeof c);
        memcpy(state->counter + k, &counter, sizeof counter);
        memcpy(totals + k, &total, sizeof total);
    }
}

/* The first n_out terms of the convolution. `many` has FM_PADDING zeros on each side, and `out` as much room after it. */
FM_FEATURES static void FM_NAMED(fm_convolve)(
    const double *few, int64_t n_few, const double *many, int64_t n_many, double *__restrict out, int64_t n_out
) {
    typedef FM_NAMED(fm_reals) reals;
    const int64_t width = sizeof(reals) / sizeof(double);
    for (int64_t i = 0; i < n_out; i += width) {
        const int64_t stop = i + width < n_few ? i + width : n_few;
        reals total = {0}, terms;
        for (int64_t k = i < n_many ? 0 : i - n_many + 1; k < stop; k++) {
            memcpy(&terms, many + i - k, sizeof terms);
            total += few[k] * terms;
        }
        memcpy(out + i, &total, sizeof total);
    }
}

static const fm_grouped_loops FM_NAMED(fm_loops) = {FM_NAMED(fm_tally), FM_NAMED(fm_convolve)};

#undef FM_NAMED
#undef FM_FEATURES
