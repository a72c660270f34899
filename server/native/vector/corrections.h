/* The ways to correct one step. Each takes one block of every group: its `field`. */
#ifndef FECD_VECTOR_CORRECTIONS_H
#define FECD_VECTOR_CORRECTIONS_H

#include "blocks/scalar.h"
#include "vector/vector.h"

enum {
    ROW_VECTORS = STEP_GROUPS / LANES,
    MAX_SHORT_FIX_BITS = 25 /* the longest message that always fits four bytes */
};

typedef Vector Row[ROW_VECTORS];

/* The row of byte j of a block's side. */
VECTOR Vector *side_row(const Plan *plan, Row *rows, size_t field, size_t j) {
    return rows[plan->places[plan->out_bytes + field * plan->side_bytes + j]];
}

/* Counts that are still spread over a vector. */
typedef struct {
    Totals detected, failed, bits;
} Tally;

/* Takes counts of under 256 for each lane. */
VECTOR void add_lanes(Tally *tally, Vector detected, Vector failed, Vector bits) {
    tally->detected += sum_lanes(detected);
    tally->failed += sum_lanes(failed);
    tally->bits += sum_lanes(bits);
}

/* Sums a tally into `counts`. */
VECTOR void add_tallied(Counts *counts, const Tally *tally) {
    for (size_t i = 0; i < LANES / 8; i++)
        add_counts(counts, (Counts){tally->detected[i], tally->failed[i], tally->bits[i]});
}

/* For a radius of 0: every block with anything at its side has failed. */
VECTOR void count_only(const Plan *plan, Row *rows, size_t field, Tally *tally) {
    Vector damaged = {0};
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        Vector any = {0};
        for (size_t j = 0; j < plan->side_bytes; j++)
            any |= side_row(plan, rows, field, j)[v];
        damaged -= (Vector)(any != 0);
    }
    add_lanes(tally, damaged, damaged, splat(0));
}

/* The entry of a table for each syndrome, of which there are `size`. */
VECTOR Vector by_syndrome(const uint8_t *table, Vector syndromes, size_t size) {
    return size <= 16 ? look_up(table, syndromes) : look_up_wide(table, syndromes, size);
}

/* Each syndrome, one of `size`, looks up its whole correction. */
VECTOR void correct_by_fixes(const Code *code, Row *rows, size_t field, Tally *tally, size_t size) {
    const Plan *plan = code->decoding;
    const size_t first = field * code->k / 8;
    const size_t end = CEIL_DIV((field + 1) * code->k, 8);
    const Vector *syndromes = side_row(plan, rows, field, 0);
    const Vector radius = splat(MIN(code->radius, 8));
    Vector detected = {0};
    Vector failed = {0};
    Vector bits = {0};
    Row kept;
    UNROLLED
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        const Vector weights = by_syndrome(plan->weights, syndromes[v], size);
        const Vector beyond = (Vector)((Signed)weights > (Signed)radius);
        kept[v] = syndromes[v] & ~beyond;
        detected -= (Vector)((Signed)weights > 0);
        failed -= beyond;
        bits += weights & ~beyond;
    }
    for (size_t j = first; j < end; j++) {
        Vector *row = rows[plan->places[j]];
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++)
            row[v] ^= by_syndrome(plan->fixes[field][j - first], kept[v], size);
    }
    add_lanes(tally, detected, failed, bits);
}

/* For a radius of 1, a syndrome of a byte looks up the one bit to flip. */
VECTOR void correct_singles(const Code *code, Row *rows, size_t field, Tally *tally) {
    static const uint8_t masks[16] = {128, 64, 32, 16, 8, 4, 2, 1};
    const Plan *plan = code->decoding;
    const size_t first = field * code->k / 8;
    const size_t end = CEIL_DIV((field + 1) * code->k, 8);
    const Vector *syndromes = side_row(plan, rows, field, 0);
    Vector detected = {0};
    Vector failed = {0};
    Row bytes, flips;
    UNROLLED
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        const Vector entry =
            look_up_wide(plan->singles, syndromes[v], (size_t)1 << (code->n - code->k));
        detected -= (Vector)(entry != 0);
        failed -= (Vector)(entry == NOT_SINGLE);
        /* Any entry but a message bit's ends past the last byte that a message has. */
        const Vector bit = entry - 1;
        const Vector place = (bit & 127) + splat(field * code->k % 8);
        bytes[v] = place & ~7;
        flips[v] = look_up(masks, place & 7);
    }
    for (size_t j = first; j < end; j++) {
        Vector *row = rows[plan->places[j]];
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++)
            row[v] ^= flips[v] & (Vector)(bytes[v] == splat(8 * (j - first)));
    }
    add_lanes(tally, detected, failed, detected - failed);
}

/* Bit i is set if lane `base` + i of any of three rows is not zero. */
VECTOR uint64_t hits_among(const uint8_t *low, const uint8_t *middle, const uint8_t *high,
                           size_t base) {
    uint64_t hits = 0;
    UNROLLED
    for (size_t lane = 0; lane < 64; lane += LANES)
        hits |= nonzero_lanes(load(low + base + lane) | load(middle + base + lane) |
                              load(high + base + lane))
                << lane;
    return hits;
}

/* For a message that touches no more than `span` bytes. The damaged blocks look up their
 * corrections one by one, into rows of their own: changing the output instead would make each wait
 * for its neighbour's store. */
VECTOR void correct_short(const Code *code, Row *rows, size_t field, Tally *tally, size_t span) {
    const Plan *plan = code->decoding;
    const size_t first = field * code->k / 8;
    const size_t end = CEIL_DIV((field + 1) * code->k, 8);
    const size_t shift = field * code->k % 8;
    const uint8_t *low = (const uint8_t *)side_row(plan, rows, field, 0);
    const uint8_t *high = (const uint8_t *)side_row(plan, rows, field, plan->side_bytes - 1);
    const uint32_t mask = (UINT32_C(1) << (code->n - code->k)) - 1;
    const uint16_t *leaders = code->leaders;
    const uint64_t *corrections = code->corrections;
    Row fixes[4], weights;
    UNROLLED
    for (size_t v = 0; v < ROW_VECTORS; v++)
        weights[v] = splat(0);
    for (size_t base = 0; base < STEP_GROUPS; base += 64)
        for (uint64_t hits = hits_among(low, high, high, base); hits; hits &= hits - 1) {
            const size_t lane = base + (size_t)__builtin_ctzll(hits);
            const size_t syndrome = (low[lane] | (uint32_t)high[lane] << 8) & mask;
            const uint64_t fix = corrections[syndrome] >> (64 - 8 * span + shift);
            ((uint8_t *)weights)[lane] = (uint8_t)(leaders[syndrome] >> POSITION_BITS);
            for (size_t j = 0; j < span; j++)
                ((uint8_t *)fixes[j])[lane] = (uint8_t)(fix >> 8 * (span - 1 - j));
        }
    Vector detected = {0};
    Vector failed = {0};
    Vector bits = {0};
    UNROLLED
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        const Vector hit = (Vector)(weights[v] != 0);
        const Vector beyond = (Vector)(weights[v] > splat(MIN(code->radius, MAX_DIRECT_CHECKS)));
        detected -= hit;
        failed -= beyond;
        bits += weights[v] & ~beyond;
        weights[v] = hit & ~beyond;
    }
    for (size_t j = first; j < end; j++) {
        Vector *row = rows[plan->places[j]];
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++)
            row[v] ^= fixes[j - first][v] & weights[v];
    }
    add_lanes(tally, detected, failed, bits);
}

/* Adds a left-aligned word, which is zero after `count` bits, to the bits from `at` on. */
VECTOR void add_word(uint8_t *out, size_t at, uint64_t word, size_t count) {
    uint64_t old;
    memcpy(&old, out + at / 8, 8);
    old ^= big_endian(word >> at % 8);
    memcpy(out + at / 8, &old, 8);
    if (count > FIELD_BITS)
        out[at / 8 + 8] ^= (uint8_t)(word << (8 - at % 8));
}

/* Mends, in the output, only the blocks whose syndrome is not zero. With `direct`, the code has
 * corrections. */
VECTOR void correct_each(const Code *shared, Row *rows, size_t field, uint8_t *out, Counts *counts,
                         bool direct) {
    const Code code = *shared; /* copies, since a store to `out` could alias anything */
    const Plan *plan = code.decoding;
    const size_t bytes = plan->side_bytes;
    const size_t stride = 8 * plan->out_bytes;
    const uint8_t *low = (const uint8_t *)side_row(plan, rows, field, 0);
    const uint8_t *middle = (const uint8_t *)side_row(plan, rows, field, MIN(1, bytes - 1));
    const uint8_t *high = (const uint8_t *)side_row(plan, rows, field, bytes - 1);
    const uint32_t mask = (UINT32_C(1) << (code.n - code.k)) - 1;
    Counts sums = {0};
    for (size_t base = 0; base < STEP_GROUPS; base += 64) {
        uint64_t hits = hits_among(low, middle, high, base);
        sums.detected += (uint64_t)__builtin_popcountll(hits);
        for (; hits; hits &= hits - 1) {
            const size_t lane = base + (size_t)__builtin_ctzll(hits);
            const size_t at = lane * stride + field * code.k;
            const uint32_t syndrome = (low[lane] | (uint32_t)middle[lane] << 8 |
                                       (direct ? 0 : (uint32_t)high[lane] << 16)) &
                                      mask;
            uint64_t weight = code.leaders[syndrome] >> POSITION_BITS;
            const uint64_t accept = -(uint64_t)(weight <= code.radius);
            sums.uncorrectable += 1 + accept;
            sums.bits_corrected += weight & accept;
            if (direct) {
                add_word(out, at, code.corrections[syndrome] & accept, code.k);
            } else if (code.shortcuts->systematic) {
                mend_in_place(&code, syndrome, out, at);
            } else if (accept) {
                uint64_t word[MAX_WORDS] = {0};
                word[code.words - 1] = syndrome;
                follow_leader(&code, word, code.words);
                for (size_t w = 0; 64 * w < code.k; w++)
                    add_word(out, at + 64 * w, word[w], 64);
            }
        }
    }
    add_counts(counts, sums);
}

/* For a codebook: a block within t of the codeword of its message as read has that message. Others
 * are searched. */
VECTOR void correct_by_search(const Code *code, Row *rows, size_t field, const uint8_t *in,
                              uint8_t *out, Tally *tally, Counts *counts) {
    static const uint8_t ones[16] = {0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4};
    const Plan *plan = code->decoding;
    const size_t sure = MIN((code->distance - 1) / 2, code->radius);
    for (size_t v = 0; v < ROW_VECTORS; v++) {
        Vector weights = {0};
        for (size_t j = 0; j < plan->side_bytes; j++) {
            const Vector differences = side_row(plan, rows, field, j)[v];
            weights += look_up(ones, differences & 15) + look_up(ones, high_nibbles(differences));
        }
        const Vector doubtful = (Vector)(weights > splat(sure));
        weights &= ~doubtful;
        add_lanes(tally, (Vector)(weights != 0) & 1, splat(0), weights);
        for (uint64_t hits = nonzero_lanes(doubtful); hits; hits &= hits - 1) {
            const size_t block = (v * LANES + (size_t)__builtin_ctzll(hits)) * plan->fields + field;
            const size_t at = block * code->n;
            const uint64_t as_read = peek(out, block * code->k) & top_bits(code->k);
            uint64_t message = as_read;
            const unsigned weight = code->words == 1 ? search_codebook(code, in, at, &message, 1)
                                    : code->words == 2
                                        ? search_codebook(code, in, at, &message, 2)
                                        : search_codebook(code, in, at, &message, code->words);
            count_damaged(code, weight, counts);
            add_word(out, block * code->k, message ^ as_read, code->k);
        }
    }
}

#endif
