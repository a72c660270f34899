/* Maximum likelihood by scoring every codeword. With each ratio summed at the index of its column
 * of G, the Hadamard transform gives all the correlations at once. */
#ifndef FECD_SOFT_TRANSFORM_H
#define FECD_SOFT_TRANSFORM_H

#include "soft/block.h"

enum {
    INDEX_DIGITS = MAX_SEARCH_DIMENSION / 4
};

/* Where every column has its top bit, the upper half of the scores is the lower half negated, and
 * is not kept. */
typedef struct {
    const uint16_t *columns;
    size_t size;
    bool folded;
    /* What each hex digit of an index adds to each word of its codeword. */
    uint64_t shares[MAX_WORDS][INDEX_DIGITS][16];
    double *scores;
} Spectrum;

typedef int64_t RealBits __attribute__((vector_size(sizeof(Reals))));

/* False means out of memory. Otherwise the caller frees `scores`. */
INLINE bool open_spectrum(Spectrum *spectrum, const Code *code, const uint16_t *columns) {
    *spectrum = (Spectrum){.columns = columns, .folded = true};
    for (size_t i = 0; i < code->n; i++) {
        spectrum->folded &= columns[i] >> (code->k - 1) & 1;
        for (size_t b = 0; b < code->k; b++)
            spectrum->shares[i / 64][b / 4][1 << b % 4] |= (uint64_t)(columns[i] >> b & 1)
                                                           << (63 - i % 64);
    }
    for (size_t w = 0; w < code->words; w++)
        for (size_t digit = 0; digit < INDEX_DIGITS; digit++) {
            uint64_t *share = spectrum->shares[w][digit];
            for (size_t value = 3; value < 16; value++)
                share[value] = share[value & -value] ^ share[value & (value - 1)];
        }
    spectrum->size = (size_t)1 << (code->k - spectrum->folded);
    spectrum->scores = malloc(MAX(spectrum->size, REALS) * sizeof(double));
    return spectrum->scores;
}

/* Whether scoring every codeword costs little more than reading the block. */
INLINE bool is_quick(const Code *code, const Spectrum *spectrum) {
    return spectrum && spectrum->size <= 4 * code->n;
}

/* Word w of the codeword with this index, when the code's offset is left out. */
INLINE uint64_t word_of(const Spectrum *spectrum, size_t index, size_t w) {
    uint64_t word = 0;
    for (size_t digit = 0; digit < INDEX_DIGITS; digit++)
        word ^= spectrum->shares[w][digit][index >> 4 * digit & 15];
    return word;
}

/* The fast Walsh-Hadamard transform of `size` values, a power of two, in place. */
INLINE void transform(double *values, size_t size) {
    if (size == 2) {
        const double difference = values[0] - values[1];
        values[0] += values[1];
        values[1] = difference;
    }
    Reals *vectors = (Reals *)values;
    for (size_t i = 0; i < size / REALS; i++) {
        const double *v = values + REALS * i;
        const Reals pairs = (Reals){v[0], v[0], v[0], v[0]} +
                            (Reals){v[1], v[1], v[1], v[1]} * (Reals){1, -1, 1, -1};
        const Reals others = (Reals){v[2], v[2], v[2], v[2]} +
                             (Reals){v[3], v[3], v[3], v[3]} * (Reals){1, -1, 1, -1};
        vectors[i] = pairs + others * (Reals){1, 1, -1, -1};
    }
    for (size_t half = 1; half < size / REALS; half *= 2)
        for (size_t base = 0; base < size / REALS; base += 2 * half)
            for (size_t i = base; i < base + half; i++) {
                const Reals upper = vectors[i], lower = vectors[i + half];
                vectors[i] = upper + lower;
                vectors[i + half] = upper - lower;
            }
}

/* The highest score, which is never below 0 if they are folded. */
INLINE double highest(const Spectrum *spectrum) {
    const int64_t kept = spectrum->folded ? INT64_MAX : -1;
    double top = -INFINITY;
    if (spectrum->size < REALS) {
        for (size_t i = 0; i < spectrum->size; i++)
            top = MAX(top, spectrum->folded ? fabs(spectrum->scores[i]) : spectrum->scores[i]);
        return top;
    }
    RealBits tops = (RealBits)((Reals){0} + top);
    for (size_t i = 0; i < spectrum->size; i += REALS) {
        const RealBits scores = (RealBits) * (const Reals *)(spectrum->scores + i) & kept;
        const RealBits higher = (Reals)scores > (Reals)tops;
        tops = (scores & higher) | (tops & ~higher);
    }
    for (size_t i = 0; i < REALS; i++)
        top = MAX(top, ((Reals)tops)[i]);
    return top;
}

/* Sets `change` to the first of the most likely codewords. True if another ties with it. */
INLINE bool search_all(SoftBlock *block, const Spectrum *spectrum) {
    const Code *code = block->code;
    const size_t size = spectrum->size;
    double *scores = spectrum->scores;
    memset(scores, 0, size * sizeof *scores);
    for (size_t w = 0; w < code->words; w++) {
        block->change[w] = block->hard[w] ^ code->encode_map[w]; /* which is the offset */
        uint64_t signs = block->change[w];
        for (size_t i = 64 * w; i < MIN(code->n, 64 * w + 64); i++) {
            uint64_t bits;
            double ratio;
            memcpy(&bits, block->reliability + i, sizeof bits);
            bits |= signs & top_bits(1);
            signs <<= 1;
            memcpy(&ratio, &bits, sizeof ratio);
            scores[spectrum->columns[i] & (size - 1)] += ratio;
        }
    }
    transform(scores, size);
    const double top = highest(spectrum);
    const double near = top - TIE * block->total;
    const double negated = spectrum->folded ? -near : -INFINITY;
    int64_t rivals = 0;
    int64_t best = 0;
    for (int64_t i = 0; i < (int64_t)size; i++) {
        const int64_t above = -(int64_t)(scores[i] >= near);
        const int64_t below = -(int64_t)(scores[i] <= negated);
        rivals -= above + below;
        best += (above & i) + (below & (i + (int64_t)size));
    }
    if (rivals > 1)
        for (best = 0;
             best < (int64_t)size ? scores[best] != top : -scores[best - (int64_t)size] != top;)
            best++;
    for (size_t w = 0; w < code->words; w++)
        block->change[w] ^= word_of(spectrum, (size_t)best, w);
    return rivals > 1;
}

#endif
