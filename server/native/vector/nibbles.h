/* Codes of four bits in eight. Their words are bytes already, so they stay in registers, which is
 * twice as fast. */
#ifndef FECD_VECTOR_NIBBLES_H
#define FECD_VECTOR_NIBBLES_H

#include "vector/corrections.h"
#include "vector/rows.h"

/* `size` bytes, a multiple of LANES, give twice as many. */
TARGET static void encode_nibbles(const Code *code, const uint8_t *in, uint8_t *out, size_t size) {
    uint8_t codewords[16];
    for (size_t message = 0; message < 16; message++)
        codewords[message] = (uint8_t)(code->encode_map[message << 4] >> TOP_BYTE);
    for (size_t at = 0; at < size; at += LANES) {
        const Vector bytes = load(in + at);
        const Vector words[2] = {look_up(codewords, high_nibbles(bytes)),
                                 look_up(codewords, bytes & 15)};
        write_chunk(words, NULL, 1, 2, SPAN, out + 2 * at, 2);
    }
}

/* Twice `size` bytes give `size`, which is a multiple of STEP_GROUPS. */
TARGET static void decode_nibbles(const Code *code, const uint8_t *in, uint8_t *out, size_t size,
                                  Counts *counts) {
    const Plan *plan = code->decoding;
    uint8_t low[16], high[16]; /* each nibble's share: of the message in the top half, and of the
                                  syndrome below */
    uint8_t fixes[16], verdicts[16]; /* by syndrome: what clears it and mends the message, and the
                                        bits corrected */
    for (size_t i = 0; i < 16; i++) {
        const uint64_t first = code->decode_map[i << 4];
        const uint64_t second = code->decode_map[i] ^ code->decode_map[0];
        const bool accepted = plan->weights[i] <= code->radius;
        high[i] = (uint8_t)(first >> TOP_BYTE | (first & 15));
        low[i] = (uint8_t)(second >> TOP_BYTE | (second & 15));
        fixes[i] = (uint8_t)(i | (accepted ? plan->fixes[0][0][i] : 0));
        verdicts[i] = accepted ? plan->weights[i] : 0;
    }
    Tally tally = {{0}, {0}, {0}};
    for (size_t step = 0; step < size; step += STEP_GROUPS) {
        Vector clean = {0};
        Vector unchanged = {0};
        Vector bits = {0};
        UNROLLED
        for (size_t at = step; at < step + STEP_GROUPS; at += LANES) {
            Vector words[2];
            read_chunk(in + 2 * at, 2, 2, SPAN, 2, words, 1);
            for (size_t i = 0; i < 2; i++) {
                const Vector mapped =
                    look_up(high, high_nibbles(words[i])) ^ look_up(low, words[i] & 15);
                const Vector syndromes = mapped & 15;
                const Vector weights = look_up(verdicts, syndromes);
                words[i] = mapped ^ look_up(fixes, syndromes);
                clean -= (Vector)(syndromes == 0);
                unchanged -= (Vector)(weights == 0);
                bits += weights;
            }
            store(out + at, words[0] | (Vector)((Pairs)words[1] >> 4));
        }
        add_lanes(&tally, splat(2 * ROW_VECTORS) - clean, unchanged - clean, bits);
    }
    add_tallied(counts, &tally);
}

#endif
