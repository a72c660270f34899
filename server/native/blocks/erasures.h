/* Decoding binary words with erased bits, as word_decoder.py does it. Compiled with the scalar
 * loops. */
#ifndef FECD_ERASURES_H
#define FECD_ERASURES_H

#include <stdlib.h>

#include "bits.h"

enum {
    MAX_ENUMERATED_ERASURES = 8
};

/* One block at a time, each at the start of a buffer of its own. The best so far is `message` and
 * `codeword`. */
typedef struct {
    const ScalarLoops *loops;
    Code code;
    size_t size, errors;
    uint8_t *word, *erased, *trial, *message, *codeword, *other_message, *other_codeword;
    uint8_t *memory;
} Bench;

enum {
    BENCH_BUFFERS = 7
};

/* False means out of memory. Otherwise the caller frees `memory`. */
static bool open_bench(Bench *bench, const Path *path, const Code *code) {
    *bench = (Bench){.loops = path->scalar, .code = *code, .size = CEIL_DIV(code->n, 8)};
    bench->code.radius = (unsigned)code->n;
    bench->memory = calloc(BENCH_BUFFERS, bench->size + SLACK);
    uint8_t **buffers[BENCH_BUFFERS] = {
        &bench->word,     &bench->erased,        &bench->trial,         &bench->message,
        &bench->codeword, &bench->other_message, &bench->other_codeword};
    for (size_t i = 0; bench->memory && i < BENCH_BUFFERS; i++)
        *buffers[i] = bench->memory + i * (bench->size + SLACK);
    return bench->memory;
}

/* Decodes `trial` to the other message and codeword. Out of the decoder's reach, that is the
 * message as read. */
INLINE void decode_trial(Bench *bench) {
    bench->loops->decode(&bench->code, bench->trial, bench->other_message, 1, &(Counts){0});
    bench->loops->encode(&bench->code, bench->other_message, bench->other_codeword, 1);
}

/* Decodes `trial`, and keeps the answer if it has fewer errors outside the erasures than the best.
 */
TARGET OUT_OF_LINE void try_trial(Bench *bench) {
    decode_trial(bench);
    for (size_t i = 0; i < bench->size; i++)
        bench->trial[i] = (bench->other_codeword[i] ^ bench->word[i]) & ~bench->erased[i];
    const size_t errors = count_ones(bench->trial, 0, bench->code.n);
    if (errors < bench->errors) {
        bench->errors = errors;
        memcpy(bench->message, bench->other_message, bench->size);
        memcpy(bench->codeword, bench->other_codeword, bench->size);
    }
}

/* Tries the word with every erased bit taken from this byte. */
TARGET OUT_OF_LINE void try_filling(Bench *bench, uint8_t fill) {
    for (size_t i = 0; i < bench->size; i++)
        bench->trial[i] = (bench->word[i] & ~bench->erased[i]) | (bench->erased[i] & fill);
    try_trial(bench);
}

/* Tries the word with its i-th erased bit taken from bit i of `value`. */
INLINE void try_value(Bench *bench, unsigned value) {
    for (size_t i = 0; i < bench->size; i++) {
        bench->trial[i] = bench->word[i] & ~bench->erased[i];
        for (unsigned bit = 128; bench->erased[i] && bit; bit >>= 1)
            if (bench->erased[i] & bit) {
                bench->trial[i] |= value & 1 ? bit : 0;
                value >>= 1;
            }
    }
    try_trial(bench);
}

/* All zeros or all ones gets half of the erased bits right. True if the best is then sure to be the
 * nearest. */
INLINE bool fill_both_ways(Bench *bench, size_t erasures) {
    bench->errors = SIZE_MAX;
    try_filling(bench, 255);
    if (2 * bench->errors + erasures >= bench->code.distance && erasures) {
        bench->errors++; /* zeros win a tie */
        const size_t bound = bench->errors;
        try_filling(bench, 0);
        bench->errors -= bench->errors == bound;
    }
    return 2 * bench->errors + erasures < bench->code.distance;
}

/* Leaves the block's message in the bench. True if it is corrected, and false if it is as read. */
INLINE bool settle_erased(Bench *bench, const Code *code, size_t erasures) {
    const bool complete = code->radius >= code->n;
    const bool corrects = code->leaders || code->codebook || code->locator.solver != NO_SOLVER;
    const bool certain = corrects && fill_both_ways(bench, erasures);
    if (complete && !certain && erasures <= MAX_ENUMERATED_ERASURES)
        for (unsigned value = 1; value >> erasures == 0 && bench->errors; value++)
            try_value(bench, value);
    if (complete || (certain && bench->errors <= code->radius))
        return true;
    bench->code.radius = 0;
    bench->loops->decode(&bench->code, bench->word, bench->message, 1, &(Counts){0});
    bench->code.radius = (unsigned)code->n;
    return false;
}

/* Counts the blocks from `block` on that zeros have settled. Gives the first that they have not. */
INLINE size_t count_settled(const Code *code, const uint8_t *errors, const uint8_t *mask,
                            size_t block, size_t blocks, bool fits_a_field, Counts *counts) {
    const size_t n = code->n;
    const size_t distance = code->distance;
    const size_t radius = code->radius;
    const uint64_t field = top_bits(MIN(n, FIELD_BITS));
    size_t detected = 0;
    size_t corrected = 0;
    for (; block < blocks; block++) {
        const size_t at = block * n;
        const size_t wrong = fits_a_field ? (size_t)__builtin_popcountll(peek(errors, at) & field)
                                          : count_ones(errors, at, n);
        const size_t erasures = fits_a_field ? (size_t)__builtin_popcountll(peek(mask, at) & field)
                                             : count_ones(mask, at, n);
        if (2 * wrong + erasures >= distance || wrong > radius)
            break;
        detected += wrong + erasures > 0;
        corrected += wrong;
    }
    add_counts(counts, (Counts){detected, 0, corrected});
    return block;
}

/* ScalarLoops.decode_erased. All blocks are first decoded together with zeros for their erased
 * bits, which settles nearly all of them. */
INLINE bool decode_erased_scalar(const Path *path, const Code *code, const uint8_t *restrict in,
                                 const uint8_t *restrict mask, uint8_t *out, size_t blocks,
                                 Counts *counts) {
    const size_t n = code->n;
    const size_t k = code->k;
    const size_t size = CEIL_DIV(blocks * n, 8);
    Bench bench;
    uint8_t *restrict errors = calloc(1, size + SLACK);
    if (!errors || !open_bench(&bench, path, code)) {
        free(errors);
        return false;
    }
    Code bounded = *code;
    bounded.radius = (unsigned)(code->distance - 1) / 2;
    for (size_t i = 0; i < size; i++)
        errors[i] = in[i] & ~mask[i];
    path->decode(&bounded, errors, out, blocks, &(Counts){0});
    path->encode(code, out, errors, blocks);
    for (size_t i = 0; i < size; i++)
        errors[i] = (errors[i] ^ in[i]) & ~mask[i];
    Counts sums = {0};
    for (size_t block = 0; block < blocks; block++) {
        block = n <= FIELD_BITS ? count_settled(code, errors, mask, block, blocks, true, &sums)
                                : count_settled(code, errors, mask, block, blocks, false, &sums);
        if (block == blocks)
            break;
        const size_t erasures = count_ones(mask, block * n, n);
        sums.detected++;
        append_field(bench.word, 0, in, block * n, n);
        append_field(bench.erased, 0, mask, block * n, n);
        if (settle_erased(&bench, code, erasures))
            sums.bits_corrected += bench.errors;
        else
            sums.uncorrectable++;
        append_field(bench.trial, 0, out, block * k, k);
        for (size_t i = 0; 8 * i < k; i++)
            bench.trial[i] ^= bench.message[i];
        add_field(out, block * k, bench.trial, k);
    }
    add_counts(counts, sums);
    free(bench.memory);
    free(errors);
    return true;
}

#endif
