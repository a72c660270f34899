/* Soft input: picks the search for each block. Compiled with the scalar loops. */
#ifndef FECD_SOFT_H
#define FECD_SOFT_H

#include "soft/chase.h"
#include "soft/pruned.h"
#include "soft/transform.h"

enum {
    MIN_PRUNED_DIMENSION = 8 /* below it, the transform is quicker for a code of low rate */
};

/* Sets the block's `change`. True if it is tied. `spectrum` is NULL for Chase's method. */
INLINE bool search(SoftBlock *block, const Spectrum *spectrum, uint32_t syndrome) {
    const Code *code = block->code;
    weigh(block);
    /* A quick transform goes before the proof, which can then only overrule a tie that rounding
     * made. */
    const bool quick = spectrum && spectrum->size <= 4 * code->n;
    if (quick && !search_all(block, spectrum))
        return false;
    guess(block, syndrome);
    find_least(block->reliability, code->n, MAX(code->distance, spectrum ? 1 : CHASE_POSITIONS),
               block->weakest);
    if (is_proven(block))
        return false;
    if (spectrum)
        return search_all(block, spectrum);
    return code->words == 1   ? chase(block, syndrome, 1)
           : code->words == 2 ? chase(block, syndrome, 2)
                              : chase(block, syndrome, code->words);
}

/* Counts a block that has been searched, and takes back its change if it fails. True if it does. */
INLINE bool settle_soft(SoftBlock *block, bool doubtful, Counts *counts) {
    const Code *code = block->code;
    bool detected = block->has_zero;
    size_t flips = 0;
    for (size_t w = 0; w < code->words; w++) {
        detected |= block->change[w] != 0;
        flips += (size_t)__builtin_popcountll(block->change[w]);
    }
    for (size_t i = 0; (block->has_zero || block->has_infinity) && i < code->n; i++)
        if (word_bit(block->change, i)) {
            flips -= block->ratios[i] == 0;
            doubtful |= isinf(block->ratios[i]) != 0;
        }
    const bool failed = detected && doubtful && code->radius < code->n;
    add_counts(counts, (Counts){detected, failed, failed ? 0 : flips});
    for (size_t w = 0; !failed && w < code->words; w++)
        block->hard[w] ^= block->change[w];
    return failed;
}

/* Takes block i of those end to end, by the searches that decide ties. Leaves its word in `hard`.
 */
INLINE bool choose_with_care(SoftBlock *block, const Spectrum *spectrum, const uint8_t *in,
                             size_t i, uint32_t syndrome, Counts *counts) {
    const Code *code = block->code;
    peek_words(in, i * code->n, code->n, block->hard, code->words);
    survey(block);
    const bool clean = code->leaders && !syndrome && !block->has_zero;
    return !clean && settle_soft(block, search(block, spectrum, syndrome), counts);
}

/* ScalarLoops.choose_soft. */
INLINE bool choose_soft_scalar(const Path *path, const Code *code, const Soft *soft,
                               const uint8_t *in, uint8_t *out, size_t blocks, Counts *counts) {
    const size_t n = code->n;
    const bool prunes = soft->columns && code->leaders && n <= MAX_PRUNED_LENGTH &&
                        code->k >= MIN(n - code->k, MIN_PRUNED_DIMENSION);
    SoftBlock block = {.code = code};
    Spectrum spectrum = {0};
    Ranking ranking;
    Writer writer = {out, 0, 0};
    if (prunes)
        plan_ranking(&ranking, n);
    const bool ready = open_bench(&block.bench, path, code) &&
                       (!soft->columns || open_spectrum(&spectrum, code, soft->columns));
    for (size_t i = 0; ready && i < blocks; i++) {
        const uint32_t syndrome = code->leaders ? syndrome_at(code->shortcuts, in, i * n, n) : 0;
        uint64_t change;
        bool failed = false;
        block.ratios = soft->ratios + i * n;
        if (prunes && i % RANKED_TOGETHER == 0)
            rank(&ranking, block.ratios, n, MIN(blocks - i, RANKED_TOGETHER));
        if (prunes &&
            search_pruned(code, &ranking, i % RANKED_TOGETHER, block.ratios, syndrome, &change)) {
            add_counts(counts, (Counts){change != 0, 0, (uint64_t)__builtin_popcountll(change)});
            put(&writer, (peek(in, i * n) & top_bits(n)) ^ change, n);
        } else {
            failed =
                choose_with_care(&block, soft->columns ? &spectrum : NULL, in, i, syndrome, counts);
            put_words(&writer, block.hard, code->words, n);
        }
        if (soft->failed)
            soft->failed[i] = failed;
    }
    free(block.bench.memory);
    free(spectrum.scores);
    return ready;
}

#endif
