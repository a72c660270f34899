/* Soft input: picks the search for each block. Compiled with the scalar loops. */
#ifndef FECD_SOFT_H
#define FECD_SOFT_H

#include "soft_chase.h"
#include "soft_pruned.h"
#include "soft_transform.h"

enum {
    MIN_PRUNED_DIMENSION = 8 /* below it, the transform is quicker */
};

/* Sets the block's `change`. True if it is tied. `spectrum` is NULL for Chase's method. */
INLINE bool search(SoftBlock *block, const Spectrum *spectrum, uint32_t syndrome) {
    const Code *code = block->code;
    weigh(block);
    if (spectrum && code->leaders && code->k >= MIN_PRUNED_DIMENSION && code->n <= MAX_PRUNED_LENGTH &&
        !block->has_infinity) {
        guess(block, syndrome);
        if (search_pruned(block, syndrome, spectrum->size / 2))
            return false;
    }
    /* A quick transform goes before the proof, which can then only overrule a tie that rounding made. */
    const bool quick = spectrum && spectrum->size <= 4 * code->n;
    if (quick && !search_all(block, spectrum))
        return false;
    guess(block, syndrome);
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

/* ScalarLoops.choose_soft. */
INLINE bool choose_soft_scalar(const Path *path, const Code *code, const Soft *soft, const uint8_t *in, uint8_t *out,
                               size_t blocks, Counts *counts) {
    const size_t n = code->n;
    SoftBlock block = {.code = code};
    Spectrum spectrum = {0};
    Writer writer = {out, 0, 0};
    const bool ready =
        open_bench(&block.bench, path, code) && (!soft->columns || open_spectrum(&spectrum, code, soft->columns));
    for (size_t i = 0; ready && i < blocks; i++) {
        const uint32_t syndrome = code->leaders ? syndrome_at(code->shortcuts, in, i * n, n) : 0;
        block.ratios = soft->ratios + i * n;
        peek_words(in, i * n, n, block.hard, code->words);
        survey(&block);
        const bool clean = code->leaders && !syndrome && !block.has_zero;
        const bool failed =
            !clean && settle_soft(&block, search(&block, soft->columns ? &spectrum : NULL, syndrome), counts);
        if (soft->failed)
            soft->failed[i] = failed;
        put_words(&writer, block.hard, code->words, n);
    }
    free(block.bench.memory);
    free(spectrum.scores);
    return ready;
}

#endif
