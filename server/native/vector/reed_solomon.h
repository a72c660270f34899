/* The errors in a Reed-Solomon word of bytes. It takes the steps of solvers/algebraic.c, but each
 * as sums of a byte times a vector, which is several times faster than logarithms are.
 *
 * 1. Berlekamp and Massey's method carries the locator's product with the sums beside the locator.
 *    Each step's discrepancy is then read off, and at the end that product is the error evaluator.
 * 2. The locator and the evaluator are worked out at all the positions at once, a lane each.
 * 3. Where the locator is zero, Forney's formula gives the error.
 *
 * The field is that of the product maps. Python has translated any other into it. */
#ifndef FECD_VECTOR_REED_SOLOMON_H
#define FECD_VECTOR_REED_SOLOMON_H

#include <stddef.h>

#include "solvers/field.h"
#include "solvers/locator.h"
#include "vector/vector.h"

/* A locator, and its product with the sums. Zeros stand before each, so that reading from further
 * back multiplies it by a power of x. */
typedef struct {
    uint8_t before_locator[MAX_BYTE_SUMS], locator[MAX_BYTE_SUMS];
    uint8_t before_product[MAX_BYTE_SUMS], product[MAX_BYTE_SUMS];
} Recurrence;

enum {
    LOCATOR_AT = offsetof(Recurrence, locator),
    PRODUCT_AT = offsetof(Recurrence, product)
};

/* Each lane times one byte. */
VECTOR Vector scaled(Vector bytes, size_t factor) {
    Vector sum = {0};
    for (size_t piece = 0; piece < PIECES; piece++)
        sum ^= apply(&product_maps[MAP_FORM][factor][piece], piece_of(bytes, piece));
    return sum;
}

/* Adds a multiple of `from` to `to`. If `keeps`, `kept` gets what `to` was. It goes from the top
 * down, since `from` may lie in `kept`, further back. */
VECTOR void add_scaled(uint8_t *to, const uint8_t *from, size_t factor, size_t size, uint8_t *kept,
                       bool keeps) {
    for (size_t at = CEIL_DIV(size, LANES) * LANES; at;) {
        at -= LANES;
        const Vector old = load(to + at);
        store(to + at, old ^ scaled(load(from + at), factor));
        if (keeps)
            store(kept + at, old);
    }
}

/* Turns `now`, which starts as 1 and the sums, into the shortest recurrence. Returns its length, or
 * more than half of the sums if it is longer than that. */
VECTOR size_t find_recurrence(const Field *field, size_t sums, Recurrence *now) {
    Recurrence earlier = *now;
    const uint8_t *const earlier_bytes = (const uint8_t *)&earlier;
    Log earlier_miss = 0;
    size_t length = 0;
    for (size_t j = 0, shift = 1; j < sums && 2 * length <= sums; j++, shift++) {
        const Element miss = now->product[j];
        if (!miss)
            continue;
        const size_t factor = field->exp[field->log[miss] + field->order - earlier_miss];
        const bool grows = 2 * length <= j;
        add_scaled(now->product, earlier_bytes + PRODUCT_AT - shift, factor, sums, earlier.product,
                   grows);
        add_scaled(now->locator, earlier_bytes + LOCATOR_AT - shift, factor, sums / 2 + 1,
                   earlier.locator, grows);
        if (grows) {
            earlier_miss = field->log[miss];
            length = j + 1 - length;
            shift = 0;
        }
    }
    return length;
}

/* See Path in kernel.h. */
TARGET static bool solve_bytes(const Locator *locator, const Summary *summary, Flips *flips) {
    const Field *field = &locator->field;
    Recurrence found = {.locator = {1}};
    for (size_t j = 0; j < locator->sums; j++)
        found.product[j] = (uint8_t)summary->sums[j];
    const size_t errors = find_recurrence(field, locator->sums, &found);
    if (2 * errors > locator->sums)
        return false;

    uint8_t odd_terms[BYTE_VALUES], evaluator[BYTE_VALUES];
    uint64_t is_root[BYTE_VALUES / 64] = {0};
    for (size_t at = 0; at < BYTE_VALUES; at += LANES) {
        Vector even = {0}, odd = {0}, value = {0};
        for (size_t j = 0; j <= errors; j += 2) {
            const Vector power = load(locator->powers + j * BYTE_VALUES + at);
            even ^= scaled(power, found.locator[j]);
            if (j == errors)
                break;
            const Vector next = load(locator->powers + (j + 1) * BYTE_VALUES + at);
            odd ^= scaled(next, found.locator[j + 1]);
            value ^= scaled(power, found.product[j]) ^ scaled(next, found.product[j + 1]);
        }
        store(odd_terms + at, odd);
        store(evaluator + at, value);
        is_root[at / 64] |= nonzero_lanes((Vector)(even == odd)) << at % 64;
    }

    flips->weight = 0;
    size_t count = 0;
    for (size_t word = 0; word < BYTE_VALUES / 64; word++)
        for (uint64_t roots = is_root[word]; roots; roots &= roots - 1) {
            const size_t symbol = 64 * word + (size_t)__builtin_ctzll(roots);
            if (!odd_terms[symbol])
                return false;
            const Log divisor =
                reduced(field, field->log[odd_terms[symbol]] + locator->scales[symbol]);
            const Element error =
                field->exp[field->log[evaluator[symbol]] + field->order - divisor];

            /* With no branch, since an error's bits cannot be foreseen. */
            const unsigned bits = locator->symbols[error];
            UNROLLED
            for (unsigned bit = 0; bit < 8; bit++) {
                flips->positions[count] = (uint16_t)(8 * symbol + 7 - bit);
                count += bits >> bit & 1;
            }
            flips->weight++;
        }
    flips->count = count;
    return flips->weight == errors;
}

#endif
