/* Maximum likelihood by a pruned search of the received word's coset, for a short code with a
 * syndrome table.
 *
 * A pattern of more than t errors is its weakest few bits, and then t more that the table gives. So
 * the search tries sets of bits from the weakest up, for as long as the cheapest way to finish one
 * could still beat the best. */
#ifndef FECD_SOFT_PRUNED_H
#define FECD_SOFT_PRUNED_H

#include "soft/block.h"

enum {
    MAX_PRUNED_LENGTH = 40,
    KEY_POSITION_MASK = 63,
    RANKED_TOGETHER = 16,
    MAX_EXCHANGES = 320 /* in a sorting network of that length */
};
/* Of the total reliability. It covers the rounding of floats, and a rival this near is left to the
 * full search. */
static const float PRUNING_MARGIN = 2e-5f;

/* Several blocks' bits in order of reliability. Each column is one block, so that all are sorted at
 * once. */
typedef struct {
    size_t exchange_count;
    uint8_t exchanges[MAX_EXCHANGES][2];
    /* A key is a reliability, with its position in place of its last bits. */
    _Alignas(64) int32_t keys[MAX_PRUNED_LENGTH][RANKED_TOGETHER];
    float floors[MAX_PRUNED_LENGTH + 1]
                [RANKED_TOGETHER]; /* [i]: what the i weakest cost together, rounded down */
} Ranking;

/* Batcher's odd-even merge sort, for n keys. */
static void plan_ranking(Ranking *ranking, size_t n) {
    memset(ranking, 0, sizeof *ranking);
    for (size_t run = 1; run < n; run *= 2)
        for (size_t gap = run; gap; gap /= 2)
            for (size_t base = gap % run; base + gap < n; base += 2 * gap)
                for (size_t i = base; i < base + gap && i + gap < n; i++)
                    if ((i ^ (i + gap)) < 2 * run) {
                        ranking->exchanges[ranking->exchange_count][0] = (uint8_t)i;
                        ranking->exchanges[ranking->exchange_count++][1] = (uint8_t)(i + gap);
                    }
}

/* Puts the lesser key of each column in the first row. */
INLINE void exchange(int32_t *restrict first, int32_t *restrict second) {
    NOT_UNROLLED
    for (size_t b = 0; b < RANKED_TOGETHER; b++) {
        const int32_t least = MIN(first[b], second[b]);
        second[b] = MAX(first[b], second[b]);
        first[b] = least;
    }
}

/* Ranks `count` blocks of n ratios. */
INLINE void rank(Ranking *ranking, const float *ratios, size_t n, size_t count) {
    for (size_t i = 0; i < n; i++) {
        UNROLLED
        for (size_t b = 0; b < count; b++)
            memcpy(&ranking->keys[i][b], ratios + b * n + i, sizeof *ratios);
    }
    for (size_t i = 0; i < n; i++) {
        NOT_UNROLLED
        for (size_t b = 0; b < RANKED_TOGETHER; b++)
            ranking->keys[i][b] =
                (ranking->keys[i][b] & INT32_MAX & ~KEY_POSITION_MASK) | (int32_t)i;
    }
    for (size_t i = 0; i < ranking->exchange_count; i++)
        exchange(ranking->keys[ranking->exchanges[i][0]], ranking->keys[ranking->exchanges[i][1]]);
    for (size_t i = 0; i < n; i++) {
        NOT_UNROLLED
        for (size_t b = 0; b < RANKED_TOGETHER; b++) {
            const union {
                int32_t bits;
                float value;
            } floor = {ranking->keys[i][b] & ~KEY_POSITION_MASK};
            ranking->floors[i + 1][b] = ranking->floors[i][b] + floor.value;
        }
    }
}

/* A set of flipped bits, and the rank from which its next one is taken. */
typedef struct {
    uint64_t flips;
    float cost;
    uint32_t syndrome, next;
} Branch;

/* Adds the `weight` bits of its syndrome's leader to a set. One that it has already is taken out,
 * but is paid for. */
INLINE Branch finished(const Code *code, const float *ratios, Branch set, size_t weight) {
    for (; weight; weight--) {
        const size_t position = code->leaders[set.syndrome] & POSITION_MASK;
        set.flips ^= top_bits(1) >> position;
        set.cost += fabsf(ratios[position]);
        set.syndrome ^= code->shortcuts->columns[position];
    }
    return set;
}

/* Gives `change` the errors of the block in column b. False unless it finds a clear winner in fewer
 * tries than there are codewords, and the block has no ratio near zero or infinity. */
INLINE bool search_pruned(const Code *code, const Ranking *ranking, size_t b, const float *ratios,
                          uint32_t syndrome, uint64_t *change) {
    const size_t n = code->n, t = (code->distance - 1) / 2,
                 first = code->leaders[syndrome] >> POSITION_BITS;
    const size_t lightest =
        MAX(code->distance, 2 * first) - first; /* of the coset's other patterns */
    const size_t even = code->shortcuts->even;  /* then all of them are odd, or all even */
    const float margin = PRUNING_MARGIN * ranking->floors[n][b];
    if (!(ranking->floors[1][b] >= 1e-20f && margin < 1e30f))
        return false;
    Branch path[MAX_PRUNED_LENGTH + 1];
    path[0] = (Branch){0, 0, syndrome, 0};
    Branch best = finished(code, ratios, path[0], first);
    float rival = INFINITY;
    size_t budget = (size_t)1 << code->k;
    for (size_t depth = syndrome != 0; depth;) {
        Branch *parent = &path[depth - 1];
        const size_t weight = MAX(t + depth + ((t + depth + first) & even), lightest);
        const size_t at = parent->next++;
        const size_t end = at + weight - depth + 1;
        if (end > n || parent->cost + (ranking->floors[end][b] - ranking->floors[at][b]) >
                           best.cost + margin) {
            depth--;
            continue;
        }
        if (!budget--)
            return false;
        const size_t position = ranking->keys[at][b] & KEY_POSITION_MASK;
        const Branch set = {
            parent->flips | top_bits(1) >> position, parent->cost + fabsf(ratios[position]),
            parent->syndrome ^ code->shortcuts->columns[position], (uint32_t)at + 1};
        path[depth++] = set;
        if (code->leaders[set.syndrome] >> POSITION_BITS != t)
            continue;
        const Branch found = finished(code, ratios, set, t);
        if (found.cost > best.cost + margin || found.flips == best.flips ||
            set.flips & ~found.flips)
            continue;
        rival = MIN(rival, MAX(found.cost, best.cost));
        best = found.cost < best.cost ? found : best;
    }
    *change = best.flips;
    return rival > best.cost + margin;
}

#endif
