/* Interleaving on a vector path. A matrix's longer side is its `length`, and the other its `width`.
 */
#ifndef FECD_VECTOR_INTERLEAVE_H
#define FECD_VECTOR_INTERLEAVE_H

#include "blocks/tiles.h"
#include "vector/planes.h"

enum {
    MIN_JOINED_LENGTH = 48,
    MAX_SLICED_LENGTH = 160
}; /* where the methods' speeds cross */

/* Takes whole matrices as fields. Once they are columns, transposing only renames the columns. */
TARGET static bool transpose_many(const uint8_t *in, uint8_t *out, size_t rows, size_t columns,
                                  size_t steps) {
    const size_t bits = rows * columns;
    const size_t room = bits + SPARE;
    Vector *from = allocate_aligned(sizeof *from, 2 * room * sizeof *from);
    if (!from)
        return false;
    Vector *to = from + room;
    for (size_t at = 0; at < steps * LANES * bits; at += LANES * bits) {
        read_planes(in + at, bits, (Plane *)from, to);
        flip_planes((Plane *)from, bits);
        for (size_t row = 0; row < rows; row++)
            for (size_t column = 0; column < columns; column++)
                to[column * rows + row] = from[row * columns + column];
        memset(to + bits, 0, sizeof(Plane));
        flip_planes((Plane *)to, bits);
        write_planes((Plane *)to, bits, out + at, from);
    }
    free_aligned(from);
    return true;
}

/* For `length` fields, a multiple of 8 and at least a step, beside their `width` columns, which
 * start `stride` bytes apart. The last step overlaps. */
TARGET static void transpose_long(const uint8_t *in, uint8_t *out, size_t length, size_t width,
                                  size_t stride, bool to_columns) {
    Vector columns[WIDEST + 8], scratch[WIDEST + SPARE];
    for (size_t next = 0; next < length / 8; next += LANES) {
        const size_t at = MIN(next, length / 8 - LANES);
        if (to_columns) {
            read_planes(in + at * width, width, (Plane *)columns, scratch);
            flip_planes((Plane *)columns, width);
            for (size_t c = 0; c < width; c++)
                store(out + c * stride + at, columns[c]);
        } else {
            for (size_t c = 0; c < width; c++)
                columns[c] = load(in + c * stride + at);
            for (size_t c = width; c % 8; c++)
                columns[c] = splat(0);
            flip_planes((Plane *)columns, width);
            write_planes((Plane *)columns, width, out + at * width, scratch);
        }
    }
}

/* Copies `count` bits between any two bit offsets. Keeps the bits before `to_bit`, and may write
 * LANES bytes too many.
 */
VECTOR void append_bits(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit,
                        size_t count) {
    const size_t kept = to_bit % 8;
    const size_t start = from_bit - kept;
    const unsigned mask = top_of_byte(kept);
    to += to_bit / 8;
    from += start / 8;
    const uint8_t first = *to;
    for (size_t at = 0; 8 * at < kept + count; at += LANES)
        store(to + at, straddle(load(from + at), load(from + at + 1), start % 8));
    *to = (uint8_t)((first & mask) | (*to & ~mask));
}

/* For any `length`: several matrices make one long one, whose columns are cut up or joined. */
TARGET static void transpose_joined(const uint8_t *in, uint8_t *out, size_t length, size_t width,
                                    bool to_columns, size_t count, uint8_t *joined, size_t stride) {
    const size_t fields = CEIL_DIV(count * length, 8) * 8, bits = count * length * width;
    if (to_columns)
        transpose_long(in, joined, fields, width, stride, true);
    for (size_t m = 0; m < count; m++)
        for (size_t c = 0; c < width; c++) {
            const size_t packed = (m * width + c) * length;
            if (to_columns)
                append_bits(out, packed, joined, 8 * c * stride + m * length, length);
            else
                append_bits(joined, 8 * c * stride + m * length, in, packed, length);
        }
    if (!to_columns)
        transpose_long(joined, out, fields, width, stride, false);
    out[bits / 8] &= top_of_byte(bits % 8);
}

/* transpose_tile, compiled for this path. */
TARGET static void flip(Tile tile) {
    transpose_tile(tile);
}

/* Each method takes what it is best at, in whole bytes, and leaves the rest to the next. */
TARGET static bool transpose(const uint8_t *in, uint8_t *out, size_t rows, size_t columns,
                             size_t count) {
    const size_t bits = rows * columns;
    const size_t width = MIN(rows, columns);
    const size_t length = rows + columns - width;
    const bool to_columns = rows == length;
    size_t done = 0;
    if (length <= MAX_SLICED_LENGTH && count >= PLANE_STEP) {
        if (!transpose_many(in, out, rows, columns, count / PLANE_STEP))
            return false;
        done = count / PLANE_STEP * PLANE_STEP;
    }
    if (width <= WIDEST && length >= PLANE_STEP && length % 8 == 0) {
        for (; done < count; done++)
            transpose_long(in + done * bits / 8, out + done * bits / 8, length, width, length / 8,
                           to_columns);
    } else if (width <= WIDEST && length >= MIN_JOINED_LENGTH &&
               (count - done) * length >= PLANE_STEP) {
        const size_t most = MIN(count, 8 * CEIL_DIV(2 * PLANE_STEP, length));
        const size_t stride = most * length / 8 + 2 * LANES;
        uint8_t *joined = calloc(width, stride);
        if (!joined)
            return false;
        for (size_t taken; (taken = MIN(count - done, most)) * length >= PLANE_STEP; done += taken)
            transpose_joined(in + done * bits / 8, out + done * bits / 8, length, width, to_columns,
                             taken, joined, stride);
        free(joined);
    }
    return done == count || transpose_tiled(in + done * bits / 8, out + done * bits / 8, rows,
                                            columns, count - done, flip);
}

#endif
