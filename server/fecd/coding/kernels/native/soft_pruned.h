/* Maximum likelihood by a pruned search of the received word's coset, for a short code with a syndrome table.
 *
 * A pattern of more than t errors is its weakest few bits, and then t more that the table gives. So the search tries
 * sets of bits from the weakest up, for as long as the cheapest way to finish one could still beat the best. */
#ifndef FECD_SOFT_PRUNED_H
#define FECD_SOFT_PRUNED_H

#include "soft_block.h"

enum {
    MAX_PRUNED_LENGTH = 40,
    KEY_POSITION_MASK = 63
};
/* Of the total reliability: a rival this near goes to the full search, which decides ties. */
static const double PRUNING_MARGIN = 1e-9;

typedef int32_t Keys __attribute__((vector_size(32)));
enum {
    KEYS = sizeof(Keys) / sizeof(int32_t)
};

typedef struct {
    uint8_t order[MAX_PRUNED_LENGTH];     /* positions, weakest first */
    double floors[MAX_PRUNED_LENGTH + 1]; /* [i]: no more than the first i of those cost together */
} Ranking;

/* A key is a reliability with its position in place of its last bits. Its rank is the number of smaller keys. */
INLINE void rank(const SoftBlock *block, Ranking *ranking, size_t vectors) {
    const size_t n = block->code->n;
    int32_t keys[MAX_PRUNED_LENGTH] = {0}, ranks[MAX_PRUNED_LENGTH], sorted[MAX_PRUNED_LENGTH];
    Keys all[MAX_PRUNED_LENGTH / KEYS], smaller[MAX_PRUNED_LENGTH / KEYS] = {0};
    for (size_t i = 0; i < n; i++) {
        memcpy(keys + i, block->ratios + i, sizeof *keys);
        keys[i] = (keys[i] & INT32_MAX & ~KEY_POSITION_MASK) | (int32_t)i;
    }
    memcpy(all, keys, vectors * sizeof *all);
    for (size_t i = 0; i < n; i++)
        for (size_t v = 0; v < vectors; v++)
            smaller[v] -= all[v] > keys[i];
    memcpy(ranks, smaller, vectors * sizeof *smaller);
    for (size_t i = 0; i < n; i++)
        sorted[ranks[i]] = keys[i];
    ranking->floors[0] = 0;
    for (size_t i = 0; i < n; i++) {
        const int32_t bits = sorted[i] & ~KEY_POSITION_MASK;
        float floor;
        memcpy(&floor, &bits, sizeof floor);
        ranking->order[i] = sorted[i] & KEY_POSITION_MASK;
        ranking->floors[i + 1] = ranking->floors[i] + floor;
    }
}

/* A set of flipped bits, and the rank from which its next one is taken. */
typedef struct {
    uint64_t flips;
    double cost;
    uint32_t syndrome, next;
} Branch;

/* Improves on `change`, which is the coset's leader. False unless it finds a clear winner within `budget` sets. */
INLINE bool search_pruned(SoftBlock *block, uint32_t syndrome, size_t budget) {
    const Code *code = block->code;
    const size_t n = code->n, t = (code->distance - 1) / 2, first = (size_t)__builtin_popcountll(block->change[0]);
    const size_t lightest = MAX(code->distance, 2 * first) - first; /* of the coset's other patterns */
    const double margin = PRUNING_MARGIN * block->total;
    double least = cost_of(block, block->change, 1), rival = INFINITY;
    Ranking ranking;
    if (n <= 3 * KEYS)
        rank(block, &ranking, 3);
    else
        rank(block, &ranking, MAX_PRUNED_LENGTH / KEYS);
    Branch path[MAX_PRUNED_LENGTH + 1];
    path[0] = (Branch){0, 0, syndrome, 0};
    for (size_t depth = 1; depth;) {
        Branch *parent = &path[depth - 1];
        const size_t at = parent->next++, end = at + MAX(t + depth, lightest) - depth + 1;
        if (end > n || parent->cost + ranking.floors[end] - ranking.floors[at] > least + margin) {
            depth--;
            continue;
        }
        if (!budget--)
            return false;
        const size_t position = ranking.order[at];
        Branch *set = &path[depth++];
        *set = (Branch){parent->flips | top_bits(1) >> position, parent->cost + block->reliability[position],
                        parent->syndrome ^ code->shortcuts->columns[position], (uint32_t)at + 1};
        if (code->leaders[set->syndrome] >> POSITION_BITS != t)
            continue;
        uint64_t rest = 0;
        double cost = set->cost;
        for (uint32_t left = set->syndrome, step = 0; step < t; step++) {
            const size_t wrong = code->leaders[left] & POSITION_MASK;
            rest |= top_bits(1) >> wrong;
            cost += block->reliability[wrong];
            left ^= code->shortcuts->columns[wrong];
        }
        if (cost > least + margin || rest & set->flips || (rest | set->flips) == block->change[0])
            continue;
        rival = MIN(rival, MAX(cost, least));
        if (cost < least) {
            least = cost;
            block->change[0] = rest | set->flips;
        }
    }
    return rival > least + margin;
}

#endif
