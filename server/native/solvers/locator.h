/* Finding a block's errors from its syndrome, where no table holds every syndrome.
 *
 * A linear map turns the syndrome into a summary, in whatever form the solver wants, and the solver
 * turns the summary into bits to flip. tables.py describes each solver's tables. */
#ifndef FECD_LOCATOR_H
#define FECD_LOCATOR_H

#include <string.h>

#include "kernel.h"

union Summary {
    uint64_t words[MAX_SUMMARY_WORDS];
    uint16_t sums[4 * MAX_SUMMARY_WORDS];
};

/* `weight` counts the symbols in error, erased ones aside. */
struct Flips {
    size_t count, weight;
    uint16_t positions[MAX_CHECK_BITS + 1];
};

/* Each gives false if no pattern within its reach has this summary. `erased` has a flag for each
 * symbol, or is NULL. */
bool solve_algebraic(const Code *, const Summary *, const uint8_t *erased, Flips *);
bool solve_majority(const Code *, Summary *, Flips *);
bool solve_listed(const Code *, const Summary *, Flips *);
bool solve_product(const Code *, const Summary *, Flips *);

/* Sums the map's rows for the set bits of `syndrome`. Row 64 w + b is for the bit of value 2^b in
 * word w. */
INLINE void summarize(const Locator *locator, const uint64_t *syndrome, size_t words,
                      Summary *summary) {
    const size_t width = locator->summary_words;
    for (size_t at = 0; at < width; at += SUMMARY_STEP) {
        uint64_t sum[SUMMARY_STEP] = {0};
        for (size_t w = 0; w < words; w++)
            for (uint64_t bits = syndrome[w]; bits; bits &= bits - 1) {
                const uint64_t *row =
                    locator->summary_map + (64 * w + (size_t)__builtin_ctzll(bits)) * width + at;
                for (size_t i = 0; i < SUMMARY_STEP; i++)
                    sum[i] ^= row[i];
            }
        memcpy(summary->words + at, sum, sizeof sum);
    }
}

/* The flips for a syndrome, if they are within the radius. Unless the locator is `sure`, the caller
 * must check them. */
INLINE bool locate(const Code *code, const uint64_t *syndrome, const uint8_t *erased,
                   Flips *flips) {
    Summary summary;
    const int solver = code->locator.solver;
    if (solver == NO_SOLVER || !(code->radius || erased))
        return false;
    summarize(&code->locator, syndrome, code->words, &summary);
    flips->count = 0;
    if (code->solve_bytes && !erased)
        return code->solve_bytes(&code->locator, &summary, flips) && flips->weight <= code->radius;
    const bool found = solver == ALGEBRAIC  ? solve_algebraic(code, &summary, erased, flips)
                       : solver == MAJORITY ? solve_majority(code, &summary, flips)
                       : solver == PRODUCT  ? solve_product(code, &summary, flips)
                                            : solve_listed(code, &summary, flips);
    return found && flips->weight <= code->radius;
}

#endif
