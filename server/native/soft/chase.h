/* Chase's second algorithm: the best of the hard decoder's answers, for every pattern of flips in
 * the weakest bits. */
#ifndef FECD_SOFT_CHASE_H
#define FECD_SOFT_CHASE_H

#include "soft/block.h"

enum {
    CHASE_POSITIONS = 6
};

typedef struct {
    double least;
    bool tied;
} Standing;

/* Weighs one more codeword against the best so far. */
INLINE void consider(SoftBlock *block, Standing *standing, const uint64_t *change, size_t words) {
    const double cost = cost_of(block, change, words);
    const double tolerance = TIE * block->total;
    if (cost < standing->least - tolerance) {
        memcpy(block->change, change, words * sizeof *change);
        *standing = (Standing){cost, false};
    } else if (cost <= standing->least + tolerance &&
               memcmp(block->change, change, words * sizeof *change)) {
        standing->tied = true;
    }
}

/* The change that the algebraic decoder, or its like, makes of the hard bits with these flips.
 * False if it fails. */
TARGET OUT_OF_LINE bool solve_trial(SoftBlock *block, const uint64_t *flips, uint64_t *change) {
    const Code *code = block->code;
    size_t errors = 0;
    for (size_t w = 0; w < code->words; w++)
        change[w] = block->hard[w] ^ flips[w];
    to_bytes(code, change, block->bench.trial);
    decode_trial(&block->bench);
    change_to(block, block->bench.other_codeword, change);
    for (size_t w = 0; w < code->words; w++)
        errors += (size_t)__builtin_popcountll(change[w] ^ flips[w]);
    return 2 * errors < code->distance;
}

/* The same, with the ratios of zero as erasures. */
TARGET OUT_OF_LINE bool solve_zeros(SoftBlock *block, uint64_t *change) {
    Bench *bench = &block->bench;
    to_bytes(block->code, block->hard, bench->word);
    memset(bench->erased, 0, bench->size);
    for (size_t i = 0; i < block->code->n; i++)
        if (block->ratios[i] == 0)
            flip_bit(bench->erased, i);
    const bool certain = fill_both_ways(bench, count_ones(bench->erased, 0, block->code->n));
    change_to(block, bench->codeword, change);
    return certain;
}

/* Improves on `change`. True if the best is tied, or if there is no answer. */
INLINE bool chase(SoftBlock *block, uint32_t syndrome, size_t words) {
    const Code *code = block->code;
    uint64_t flips[MAX_WORDS] = {0};
    uint64_t change[MAX_WORDS];
    const uint16_t *weakest = block->weakest;
    Standing standing = {INFINITY, false};
    double flipped = 0;
    double floors[CHASE_POSITIONS + 1] = {0};
    for (size_t i = 0; i < CHASE_POSITIONS; i++)
        floors[i + 1] = floors[i] + block->reliability[weakest[i]];
    for (unsigned pattern = 0; pattern < 1 << CHASE_POSITIONS; pattern++) {
        if (pattern) { /* Gray order */
            const size_t position = weakest[__builtin_ctz(pattern)];
            flip_word_bit(flips, position);
            syndrome ^= code->shortcuts->columns[position];
            flipped += word_bit(flips, position) ? block->reliability[position]
                                                 : -block->reliability[position];
        }
        /* A codeword that undoes some of its flips comes of fewer flips too, so only those that
         * keep them all matter. That changes the order, and so must not be done where a tie has to
         * be broken. */
        const size_t weight = code->leaders ? code->leaders[syndrome] >> POSITION_BITS : 0;
        if (code->radius < code->n && flipped + floors[MIN(weight, CHASE_POSITIONS)] >
                                          standing.least + 2 * TIE * block->total)
            continue;
        if (code->leaders) {
            memcpy(change, flips, words * sizeof *change);
            add_leader(code, syndrome, change);
        }
        if (code->leaders || solve_trial(block, flips, change))
            consider(block, &standing, change, words);
    }
    if (!code->leaders && block->has_zero && solve_zeros(block, change))
        consider(block, &standing, change, words);
    return standing.tied || isinf(standing.least);
}

#endif
