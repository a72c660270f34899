/* The transform of transform.h for several blocks at once, one in each lane of a vector of floats.
 *
 * 1. Sum each block's ratios at the indices of their columns.
 * 2. Transform the sums. No step crosses lanes, so each is a plain sum or difference.
 * 3. Keep each lane's two highest scores. A block whose winner is not clear of all that rounding
 *    could do is left to the search in doubles, so the answers are the same. */
#ifndef FECD_SOFT_SIDE_BY_SIDE_H
#define FECD_SOFT_SIDE_BY_SIDE_H

#include "soft/transform.h"

enum {
    SIDE_BY_SIDE = 8,
    UNCLEAR = -1
};

typedef float Floats __attribute__((vector_size(4 * SIDE_BY_SIDE), aligned(4)));
typedef int32_t FloatBits __attribute__((vector_size(sizeof(Floats)), aligned(4)));

typedef struct {
    Floats *scores;                /* as many as the spectrum has */
    Floats total;                  /* of each block's reliabilities */
    FloatBits has_tiny;            /* whether a ratio is zero, or near it */
    int32_t winners[SIDE_BY_SIDE]; /* the index of each block's codeword, or UNCLEAR */
} Lanes;

/* Step 1, for SIDE_BY_SIDE blocks of ratios, end to end. */
INLINE void sum_at_columns(Lanes *lanes, const Code *code, const Spectrum *spectrum,
                           const float *ratios) {
    const size_t n = code->n;
    const size_t last_index = spectrum->size - 1;
    Floats *scores = lanes->scores;
    Floats total = {0};
    FloatBits has_tiny = {0};
    memset(scores, 0, spectrum->size * sizeof *scores);
    for (size_t i = 0; i < n; i++) {
        const float *at = ratios + i;
        const FloatBits ratio = (FloatBits)(Floats){at[0],     at[n],     at[2 * n], at[3 * n],
                                                    at[4 * n], at[5 * n], at[6 * n], at[7 * n]};
        const Floats reliability = (Floats)(ratio & INT32_MAX);
        const int32_t offset_sign = word_bit(code->encode_map, i) ? INT32_MIN : 0;
        total += reliability;
        has_tiny |= reliability < 1e-20f;
        scores[spectrum->columns[i] & last_index] += (Floats)(ratio ^ offset_sign);
    }
    lanes->total = total;
    lanes->has_tiny = has_tiny;
}

/* Step 2. Two rounds at a time halve the loads and stores. */
INLINE void transform_lanes(Floats *values, size_t size) {
    size_t gap = 1;
    for (; 4 * gap <= size; gap *= 4)
        for (size_t base = 0; base < size; base += 4 * gap)
            for (Floats *v = values + base; v < values + base + gap; v++) {
                const Floats first_sum = v[0] + v[gap];
                const Floats first_difference = v[0] - v[gap];
                const Floats second_sum = v[2 * gap] + v[3 * gap];
                const Floats second_difference = v[2 * gap] - v[3 * gap];
                v[0] = first_sum + second_sum;
                v[gap] = first_difference + second_difference;
                v[2 * gap] = first_sum - second_sum;
                v[3 * gap] = first_difference - second_difference;
            }
    for (Floats *v = values; gap < size && v < values + gap; v++) {
        const Floats difference = v[0] - v[gap];
        v[0] += v[gap];
        v[gap] = difference;
    }
}

/* Step 3. A key is a score with its index in place of its last bits. Positive floats sort as their
 * bits do, and a negative score never wins. */
INLINE void pick_winners(Lanes *lanes, const Code *code, const Spectrum *spectrum) {
    const int32_t size = (int32_t)spectrum->size;
    const int32_t kept = (spectrum->folded ? INT32_MAX : -1) & -size;
    union {
        int32_t keys[SIDE_BY_SIDE];
        float scores[SIDE_BY_SIDE];
    } best = {{0}}, rival = {{0}};
    for (int32_t i = 0; i < size; i++) {
        const FloatBits key_vector = ((FloatBits)lanes->scores[i] & kept) | i;
        int32_t keys[SIDE_BY_SIDE];
        memcpy(keys, &key_vector, sizeof keys);
        NOT_UNROLLED
        for (size_t b = 0; b < SIDE_BY_SIDE; b++) {
            const int32_t loser = MIN(best.keys[b], keys[b]);
            rival.keys[b] = MAX(rival.keys[b], loser);
            best.keys[b] = MAX(best.keys[b], keys[b]);
        }
    }

    /* Each of two scores has been through up to n sums, and has lost its last bits. */
    const float rounding = 4 * FLT_EPSILON * (float)(code->n + spectrum->size);
    for (size_t b = 0; b < SIDE_BY_SIDE; b++) {
        const int32_t index = best.keys[b] & (size - 1);
        const bool is_negated = lanes->scores[index][b] < 0;
        const bool is_usual = !lanes->has_tiny[b] && lanes->total[b] < 1e30f;
        const bool is_clear = best.scores[b] - rival.scores[b] > rounding * lanes->total[b];
        lanes->winners[b] = is_usual && is_clear ? index + is_negated * size : UNCLEAR;
    }
}

/* Sets `winners` for SIDE_BY_SIDE blocks of ratios, end to end. */
INLINE void search_side_by_side(Lanes *lanes, const Code *code, const Spectrum *spectrum,
                                const float *ratios) {
    sum_at_columns(lanes, code, spectrum, ratios);
    transform_lanes(lanes->scores, spectrum->size);
    pick_winners(lanes, code, spectrum);
}

#endif
