/* Encoding and decoding by a plan, a step at a time. */
#ifndef FECD_VECTOR_BLOCKS_H
#define FECD_VECTOR_BLOCKS_H

#include <stdlib.h>

#include "vector/corrections.h"
#include "vector/nibbles.h"
#include "vector/rows.h"

enum {
    MIN_PADDED_GROUPS =
        STEP_GROUPS / 6, /* fewer go faster one by one than in a step of their own */
    STACK_ROWS = 128
};

/* Reads a step's groups, and works out all their sums. */
TARGET static void map_step(const Plan *plan, const uint8_t *in, Row *rows) {
    for (size_t v = 0; v < ROW_VECTORS; v++)
        read_rows(in + v * LANES * plan->in_bytes, plan->in_bytes, &rows[0][v], ROW_VECTORS);
    Row *to = rows + plan->first_piece;
    for (Row *from = rows, *end = rows + plan->in_bytes; PIECES > 1 && from < end; from++) {
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            const Vector bytes = (*from)[v];
            for (size_t piece = 0; piece < PIECES; piece++)
                to[piece][v] = piece_of(bytes, piece);
        }
        to += PIECES;
    }
    const Term *term = plan->terms;
    to = rows + plan->first_sum;
    for (const Sum *sum = plan->sums, *last = sum + (plan->row_count - plan->first_sum); sum < last;
         sum++) {
        Row total;
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++)
            total[v] = splat(sum->constant);
        for (const Term *end = term + sum->terms; term < end; term++) {
            UNROLLED
            for (size_t v = 0; v < ROW_VECTORS; v++)
                total[v] ^= apply(&term->map, rows[term->row][v]);
        }
        UNROLLED
        for (size_t v = 0; v < ROW_VECTORS; v++)
            (*to)[v] = total[v];
        to++;
    }
}

/* Writes a step's outputs as groups, end to end. */
TARGET static void write_step(const Plan *plan, Row *rows, uint8_t *out) {
    const size_t width = plan->out_bytes;
    for (size_t v = 0; v < ROW_VECTORS; v++)
        write_rows(&rows[0][v], plan->places, ROW_VECTORS, out + v * LANES * width, width);
}

/* Whole steps of messages give codewords. */
TARGET static void encode_steps(const Code *code, const uint8_t *in, uint8_t *out, size_t steps,
                                Row *rows) {
    const Plan *plan = code->encoding;
    for (size_t step = 0; step < steps; step++) {
        map_step(plan, in + step * STEP_GROUPS * plan->in_bytes, rows);
        write_step(plan, rows, out + step * STEP_GROUPS * plan->out_bytes);
    }
}

/* Whole steps of received words give messages. Rows are corrected before they are written, and
 * single blocks after. */
TARGET static void decode_steps(const Code *code, const uint8_t *in, uint8_t *out, size_t steps,
                                Row *rows, Counts *counts) {
    const Plan *plan = code->decoding;
    const bool corrects = code->radius && (code->leaders || code->codebook);
    const bool short_fixes = code->corrections && code->k <= MAX_SHORT_FIX_BITS;
    const bool singles = plan->has_singles && code->radius == 1;
    const bool by_rows = !corrects || plan->has_fixes || singles || short_fixes;
    const size_t checks = code->n - code->k;
    Tally tally = {{0}, {0}, {0}};
    for (; steps; steps--) {
        map_step(plan, in, rows);
        for (size_t field = 0; by_rows && field < plan->fields; field++)
            if (!corrects)
                count_only(plan, rows, field, &tally);
            else if (plan->has_fixes && checks <= NIBBLE_CHECKS)
                correct_by_fixes(code, rows, field, &tally, 16);
            else if (singles)
                correct_singles(code, rows, field, &tally);
            else if (MAP_FORM == BY_MATRIX && plan->has_fixes)
                correct_by_fixes(code, rows, field, &tally, (size_t)1 << checks);
            else if (field * code->k % 8 + code->k <= 16)
                correct_short(code, rows, field, &tally, 2);
            else
                correct_short(code, rows, field, &tally, 4);
        write_step(plan, rows, out);
        for (size_t field = 0; !by_rows && field < plan->fields; field++)
            if (code->codebook)
                correct_by_search(code, rows, field, in, out, &tally, counts);
            else if (code->corrections)
                correct_each(code, rows, field, out, counts, true);
            else
                correct_each(code, rows, field, out, counts, false);
        in += STEP_GROUPS * plan->in_bytes;
        out += STEP_GROUPS * plan->out_bytes;
    }
    add_tallied(counts, &tally);
}

/* Either of those. There are `counts` only in decoding. */
VECTOR void run_steps(const Code *code, const uint8_t *in, uint8_t *out, size_t steps, Row *rows,
                      Counts *counts) {
    if (code->n == 8 && code->k == 4 && !counts)
        encode_nibbles(code, in, out, steps * STEP_GROUPS);
    else if (code->n == 8 && code->k == 4 && code->decoding->has_fixes)
        decode_nibbles(code, in, out, steps * STEP_GROUPS, counts);
    else if (counts)
        decode_steps(code, in, out, steps, rows, counts);
    else
        encode_steps(code, in, out, steps, rows);
}

/* Does whole steps, and one more with blank groups to fill it if that is worth it. Gives the groups
 * that it did. */
TARGET static size_t run_groups(const Code *code, const Plan *plan, const uint8_t *in, uint8_t *out,
                                size_t groups, Counts *counts) {
    const size_t in_bytes = plan->in_bytes;
    const size_t out_bytes = plan->out_bytes;
    const size_t rest = groups % STEP_GROUPS;
    const size_t needed = plan->row_count + in_bytes + out_bytes + 2 * CEIL_DIV(SLACK, sizeof(Row));
    Row usual[STACK_ROWS];
    Row *rows = needed <= STACK_ROWS ? usual : allocate_aligned(sizeof(Row), needed * sizeof(Row));
    if (!rows)
        return 0;
    size_t done = groups - rest;
    run_steps(code, in, out, groups / STEP_GROUPS, rows, counts);
    if (rest >= MIN_PADDED_GROUPS) {
        uint8_t *padded = (uint8_t *)(rows + plan->row_count);
        uint8_t *result = padded + STEP_GROUPS * in_bytes + SLACK;
        uint8_t *blanks = padded + rest * in_bytes;
        const size_t room = (STEP_GROUPS - rest) * in_bytes;
        memcpy(padded, in + done * in_bytes, rest * in_bytes);
        memcpy(blanks, plan->blank, in_bytes);
        for (size_t filled = in_bytes; filled < room; filled *= 2)
            memcpy(blanks + filled, blanks, MIN(filled, room - filled));
        run_steps(code, padded, result, 1, rows, counts);
        memcpy(out + done * out_bytes, result, rest * out_bytes);
        done = groups;
    }
    if (rows != usual)
        free_aligned(rows);
    return done;
}

/* The blocks that a plan does, if there is one and they are enough. They fill whole bytes. */
VECTOR size_t run_plan(const Code *code, const Plan *plan, const uint8_t *in, uint8_t *out,
                       size_t blocks, Counts *counts) {
    if (!plan || blocks < MIN_PADDED_GROUPS * plan->fields)
        return 0;
    return run_groups(code, plan, in, out, blocks / plan->fields, counts) * plan->fields;
}

/* Messages end to end give codewords end to end. */
TARGET static void encode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    const size_t done = run_plan(code, code->encoding, in, out, blocks, NULL);
    if (done < blocks)
        LOOPS.encode(code, in + done * code->k / 8, out + done * code->n / 8, blocks - done);
}

/* Received words end to end give messages end to end. */
TARGET static void decode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                          Counts *counts) {
    const size_t done = run_plan(code, code->decoding, in, out, blocks, counts);
    if (done < blocks)
        LOOPS.decode(code, in + done * code->n / 8, out + done * code->k / 8, blocks - done,
                     counts);
}

#endif
