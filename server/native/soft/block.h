/* One block of soft input, and what its searches share. They give the same answers as
 * decoders/soft. */
#ifndef FECD_SOFT_BLOCK_H
#define FECD_SOFT_BLOCK_H

#include <float.h>
#include <math.h>

#include "blocks/erasures.h"
#include "blocks/shortcuts.h"

static const double TIE = 1e-13; /* of a block's total reliability, as in scores.py */

/* A search's answer is `change`, the bits in which its codeword differs from `hard`. Both are
 * left-aligned words. */
typedef struct {
    const Code *code;
    const float *ratios;
    uint64_t hard[MAX_WORDS], change[MAX_WORDS];
    bool has_zero, has_infinity;
    double total, reliability[MAX_LENGTH];
    uint16_t weakest[MAX_LENGTH]; /* positions, as many as the proof and Chase's method need */
    Bench bench;
} SoftBlock;

/* A bit of left-aligned words. */
INLINE bool word_bit(const uint64_t *words, size_t position) {
    return words[position / 64] << position % 64 >> 63;
}

/* Sets `has_zero` and `has_infinity`. Without its sign, a float sorts as its bits do. */
INLINE void survey(SoftBlock *block) {
    const uint32_t magnitude = 0x7fffffff;
    const uint32_t infinity = 0x7f800000;
    uint32_t least = magnitude;
    uint32_t most = 0;
    for (size_t i = 0; i < block->code->n; i++) {
        uint32_t bits;
        memcpy(&bits, block->ratios + i, sizeof bits);
        least = MIN(least, bits & magnitude);
        most = MAX(most, bits & magnitude);
    }
    block->has_zero = !least;
    block->has_infinity = most >= infinity;
}

typedef double Reals __attribute__((vector_size(32), aligned(8), may_alias));
enum {
    REALS = sizeof(Reals) / sizeof(double)
};

/* Sets `reliability` and `total`. A certain bit outweighs all the others together. */
INLINE void weigh(SoftBlock *block) {
    const size_t n = block->code->n;
    double *reliability = block->reliability;
    double finite = 0;
    for (size_t i = 0; i < n; i++)
        reliability[i] = fabsf(block->ratios[i]);
    if (block->has_infinity) {
        for (size_t i = 0; i < n; i++)
            finite += isinf(reliability[i]) ? 0 : reliability[i];
        for (size_t i = 0; i < n; i++)
            reliability[i] = isinf(reliability[i]) ? 2 * finite + 1e-30 : reliability[i];
    }
    Reals sums = {0};
    size_t i = 0;
    for (; i + REALS <= n; i += REALS)
        sums += *(const Reals *)(reliability + i);
    for (block->total = sums[0] + sums[1] + sums[2] + sums[3]; i < n; i++)
        block->total += reliability[i];
}

/* The reliabilities of the bits that are set in `change`, summed. */
INLINE double cost_of(const SoftBlock *block, const uint64_t *change, size_t words) {
    double cost = 0;
    for (size_t w = 0; w < words; w++)
        for (uint64_t bits = change[w]; bits; bits &= bits - 1)
            cost += block->reliability[64 * w + 63 - (size_t)__builtin_ctzll(bits)];
    return cost;
}

/* The places of the `count` least of n values, least first. Among equals, the earlier comes first.
 */
INLINE void find_least(const double *values, size_t n, size_t count, uint16_t *places) {
    double worst = INFINITY;
    for (size_t i = 0; i < n; i++) {
        if (values[i] >= worst)
            continue;
        size_t at = MIN(i, count - 1);
        for (; at && values[places[at - 1]] > values[i]; at--)
            places[at] = places[at - 1];
        places[at] = (uint16_t)i;
        worst = i + 1 < count ? INFINITY : values[places[count - 1]];
    }
}

/* Adds a syndrome's coset leader to `change`. */
INLINE void add_leader(const Code *code, uint32_t syndrome, uint64_t *change) {
    while (syndrome) {
        const size_t position = code->leaders[syndrome] & POSITION_MASK;
        flip_word_bit(change, position);
        syndrome ^= code->shortcuts->columns[position];
    }
}

/* Writes words into a bench's buffer. */
INLINE void to_bytes(const Code *code, const uint64_t *words, uint8_t *bytes) {
    put_words(&(Writer){bytes, 0, 0}, words, code->words, code->n);
}

/* The change from the hard bits to a codeword in a bench's buffer. */
INLINE void change_to(const SoftBlock *block, const uint8_t *codeword, uint64_t *change) {
    peek_words(codeword, 0, block->code->n, change, block->code->words);
    for (size_t w = 0; w < block->code->words; w++)
        change[w] ^= block->hard[w];
}

/* Sets `change` to the first guess: the hard decoder's codeword, or where that takes a search, the
 * message as read. */
INLINE void guess(SoftBlock *block, uint32_t syndrome) {
    const Code *code = block->code;
    if (code->leaders) {
        memset(block->change, 0, code->words * sizeof *block->change);
        add_leader(code, syndrome, block->change);
        return;
    }
    block->bench.code.radius = code->codebook ? 0 : (unsigned)code->n;
    to_bytes(code, block->hard, block->bench.trial);
    decode_trial(&block->bench);
    change_to(block, block->bench.other_codeword, block->change);
}

/* Whether `change` beats every other codeword. Those differ from it in d bits or more, and no d
 * bits are a saving: not even all of its own, and the weakest of the rest. */
INLINE bool is_proven(const SoftBlock *block) {
    const Code *code = block->code;
    double saving = cost_of(block, block->change, code->words);
    double largest = 0;
    double cost = 0;
    size_t bits = 0;
    for (size_t w = 0; w < code->words; w++)
        for (uint64_t left = block->change[w]; left; left &= left - 1) {
            largest = MAX(largest, block->reliability[64 * w + 63 - (size_t)__builtin_ctzll(left)]);
            bits++;
        }
    for (size_t i = 0; bits < code->distance; i++) {
        const bool other = !word_bit(block->change, block->weakest[i]);
        cost += other ? block->reliability[block->weakest[i]] : 0;
        bits += other;
    }
    return cost - saving > 1e-9 * largest;
}

#endif
