/* Soft input: picks the search for each block. Compiled with the scalar loops. */
#ifndef FECD_SOFT_H
#define FECD_SOFT_H

#include "soft/chase.h"
#include "soft/pruned.h"
#include "soft/side_by_side.h"

enum {
    MIN_PRUNED_DIMENSION = 8 /* below it, the transform is quicker for a code of low rate */
};

/* Sets the block's `change`. True if it is tied. `spectrum` is NULL for Chase's method. */
INLINE bool search(SoftBlock *block, const Spectrum *spectrum, uint32_t syndrome) {
    const Code *code = block->code;
    weigh(block);
    /* A quick transform goes before the proof, which can then only overrule a tie that rounding
     * made. */
    if (is_quick(code, spectrum) && !search_all(block, spectrum))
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

/* The blocks of one call, and where their words and counts go. */
typedef struct {
    const Soft *soft;
    const uint8_t *in; /* the ratios' signs */
    size_t blocks;
    SoftBlock block;
    const Spectrum *spectrum; /* NULL for Chase's method */
    Writer writer;
    Counts counts;
} SoftRun;

/* The syndrome of block i, where the code has a table. */
INLINE uint32_t syndrome_of(const SoftRun *run, size_t i) {
    const Code *code = run->block.code;
    return code->leaders ? syndrome_at(code->shortcuts, run->in, i * code->n, code->n) : 0;
}

/* Takes block i by the searches that decide ties. Every quicker way falls back on this. */
TARGET static void choose_with_care(SoftRun *run, size_t i) {
    SoftBlock *block = &run->block;
    const Code *code = block->code;
    const uint32_t syndrome = syndrome_of(run, i);
    block->ratios = run->soft->ratios + i * code->n;
    peek_words(run->in, i * code->n, code->n, block->hard, code->words);
    survey(block);
    const bool clean = code->leaders && !syndrome && !block->has_zero;
    const bool failed =
        !clean && settle_soft(block, search(block, run->spectrum, syndrome), &run->counts);
    put_words(&run->writer, block->hard, code->words, code->n);
    if (run->soft->failed)
        run->soft->failed[i] = failed;
}

/* Writes and counts a clear winner, which differs from the hard bits in `flips` places. */
INLINE void take_winner(SoftRun *run, size_t i, const uint64_t *codeword, size_t words,
                        uint64_t flips) {
    add_counts(&run->counts, (Counts){flips != 0, 0, flips});
    put_words(&run->writer, codeword, words, run->block.code->n);
    if (run->soft->failed)
        run->soft->failed[i] = false;
}

/* Takes SIDE_BY_SIDE blocks, from block `first` on. Each has this many `words`. */
INLINE void choose_a_set(SoftRun *run, Lanes *lanes, size_t first, size_t words) {
    const Code *code = run->block.code;
    const size_t n = code->n;
    search_side_by_side(lanes, code, run->spectrum, run->soft->ratios + first * n);
    for (size_t lane = 0; lane < SIDE_BY_SIDE; lane++) {
        const size_t i = first + lane;
        if (lanes->winners[lane] == UNCLEAR) {
            choose_with_care(run, i);
            continue;
        }
        uint64_t codeword[MAX_WORDS];
        uint64_t hard[MAX_WORDS];
        uint64_t flips = 0;
        peek_words(run->in, i * n, n, hard, words);
        for (size_t w = 0; w < words; w++) {
            codeword[w] =
                code->encode_map[w] ^ word_of(run->spectrum, (size_t)lanes->winners[lane], w);
            flips += (uint64_t)__builtin_popcountll(hard[w] ^ codeword[w]);
        }
        take_winner(run, i, codeword, words, flips);
    }
}

/* False means out of memory. */
INLINE bool choose_side_by_side(SoftRun *run) {
    const size_t words = run->block.code->words;
    Lanes lanes = {.scores = malloc(run->spectrum->size * sizeof(Floats))};
    if (!lanes.scores)
        return false;
    size_t i = 0;
    for (; i + SIDE_BY_SIDE <= run->blocks; i += SIDE_BY_SIDE)
        if (words == 1) /* a constant lets the compiler drop the loops */
            choose_a_set(run, &lanes, i, 1);
        else
            choose_a_set(run, &lanes, i, words);
    for (; i < run->blocks; i++)
        choose_with_care(run, i);
    free(lanes.scores);
    return true;
}

/* For a short code with a syndrome table. */
INLINE void choose_by_pruning(SoftRun *run) {
    const Code *code = run->block.code;
    const size_t n = code->n;
    Ranking ranking;
    plan_ranking(&ranking, n);
    for (size_t i = 0; i < run->blocks; i++) {
        const float *ratios = run->soft->ratios + i * n;
        const size_t column = i % RANKED_TOGETHER;
        if (column == 0)
            rank(&ranking, ratios, n, MIN(run->blocks - i, RANKED_TOGETHER));
        uint64_t change;
        if (search_pruned(code, &ranking, column, ratios, syndrome_of(run, i), &change)) {
            const uint64_t codeword = (peek(run->in, i * n) & top_bits(n)) ^ change;
            take_winner(run, i, &codeword, 1, (uint64_t)__builtin_popcountll(change));
        } else {
            choose_with_care(run, i);
        }
    }
}

/* Takes every block by the quickest way that the code allows. False means out of memory. */
INLINE bool choose_all(SoftRun *run) {
    const Code *code = run->block.code;
    if (is_quick(code, run->spectrum))
        return choose_side_by_side(run);
    const bool prunes = run->spectrum && code->leaders && code->n <= MAX_PRUNED_LENGTH &&
                        code->k >= MIN(code->n - code->k, MIN_PRUNED_DIMENSION);
    if (prunes)
        choose_by_pruning(run);
    else
        for (size_t i = 0; i < run->blocks; i++)
            choose_with_care(run, i);
    return true;
}

/* ScalarLoops.choose_soft. */
INLINE bool choose_soft_scalar(const Path *path, const Code *code, const Soft *soft,
                               const uint8_t *in, uint8_t *out, size_t blocks, Counts *counts) {
    Spectrum spectrum = {0};
    SoftRun run = {.soft = soft,
                   .in = in,
                   .blocks = blocks,
                   .block = {.code = code},
                   .spectrum = soft->columns ? &spectrum : NULL,
                   .writer = {out, 0, 0}};
    const bool done = open_bench(&run.block.bench, path, code) &&
                      (!soft->columns || open_spectrum(&spectrum, code, soft->columns)) &&
                      choose_all(&run);
    add_counts(counts, run.counts);
    free(run.block.bench.memory);
    free(spectrum.scores);
    return done;
}

#endif
