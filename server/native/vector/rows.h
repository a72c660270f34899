/* Between LANES groups of `width` bytes, end to end, and `width` vectors that each have one byte of
 * every group. */
#ifndef FECD_VECTOR_ROWS_H
#define FECD_VECTOR_ROWS_H

#include "vector/vector.h"

/* Transposes `count` by `count` elements in each span. Each round is a perfect shuffle. */
VECTOR void transpose_elements(Vector *v, size_t count, size_t span) {
    UNROLLED
    for (size_t round = 1; round < count; round *= 2) {
        Vector next[CHUNK_BYTES];
        UNROLLED
        for (size_t i = 0; i < count; i++)
            next[i] = zip(v[i / 2], v[i / 2 + count / 2], span / count, span, i % 2);
        UNROLLED
        for (size_t i = 0; i < count; i++)
            v[i] = next[i];
    }
}

/* Takes `count` bytes of each group. A span of SPAN takes all of several groups, and one of PART a
 * piece of one. Only the first `kept` rows are stored, which spares the work for the others. */
VECTOR void read_chunk(const uint8_t *in, size_t width, size_t count, size_t span, size_t kept,
                       Vector *rows, size_t stride) {
    Vector v[CHUNK_BYTES];
    UNROLLED
    for (size_t i = 0; i < count; i++) {
        const uint8_t *from = in + i * (span / count) * width;
        v[i] = span == LANES ? load(from) : load_parts(from, PART * width);
        if (span > count)
            v[i] = permute(v[i], span_orders[span == WIDEST_SPAN][width].to_columns);
    }
    transpose_elements(v, count, span);
    UNROLLED
    for (size_t i = 0; i < kept; i++)
        rows[i * stride] = v[i];
}

/* The reverse. A store runs over into the groups after it, so they go in order. */
VECTOR void write_chunk(const Vector *rows, const uint16_t *places, size_t stride, size_t count,
                        size_t span, uint8_t *out, size_t width) {
    Vector v[CHUNK_BYTES];
    UNROLLED
    for (size_t i = 0; i < count; i++)
        v[i] = rows[(places ? places[i] : i) * stride];
    transpose_elements(v, count, span);
    UNROLLED
    for (size_t i = 0; i < count; i++)
        v[i] =
            span > count ? permute(v[i], span_orders[span == WIDEST_SPAN][width].to_groups) : v[i];
    const size_t parts = LANES / span;
    UNROLLED
    for (size_t part = 0; part < parts; part++) {
        UNROLLED
        for (size_t i = 0; i < count; i++) {
            if (span == LANES)
                store(out, v[i]);
            else
                store_part(out, v[i], part);
            out += span / count * width;
        }
    }
}

/* Fills rows that are `stride` vectors apart, up to the next multiple of CHUNK_BYTES. */
VECTOR void read_rows(const uint8_t *in, size_t width, Vector *rows, size_t stride) {
    if (width == 1)
        rows[0] = load(in);
    else if (width == 2)
        read_chunk(in, width, 2, SPAN, 2, rows, stride);
    else if (width <= 4)
        read_chunk(in, width, 4, SPAN, 4, rows, stride);
    else if (width <= 8)
        read_chunk(in, width, 8, SPAN, 8, rows, stride);
    else if (width <= CHUNK_BYTES && SPAN > PART)
        read_chunk(in, width, CHUNK_BYTES, SPAN, CHUNK_BYTES, rows, stride);
    else
        for (size_t at = 0; at < width; at += CHUNK_BYTES)
            if (width - at <= CHUNK_BYTES / 2)
                read_chunk(in + at, width, CHUNK_BYTES, PART, CHUNK_BYTES / 2, rows + at * stride,
                           stride);
            else
                read_chunk(in + at, width, CHUNK_BYTES, PART, CHUNK_BYTES, rows + at * stride,
                           stride);
}

/* Byte j of each group is in row places[j], or with no places, row j. It reads on to a multiple of
 * CHUNK_BYTES. */
VECTOR void write_rows(const Vector *rows, const uint16_t *places, size_t stride, uint8_t *out,
                       size_t width) {
    if (width == 1)
        store(out, rows[places ? places[0] * stride : 0]);
    else if (width == 2)
        write_chunk(rows, places, stride, 2, SPAN, out, width);
    else if (width <= 4)
        write_chunk(rows, places, stride, 4, SPAN, out, width);
    else if (width <= 8)
        write_chunk(rows, places, stride, 8, SPAN, out, width);
    else if (width <= CHUNK_BYTES && SPAN > PART)
        write_chunk(rows, places, stride, CHUNK_BYTES, SPAN, out, width);
    else /* a group's last bytes run over into the next group, so they go first */
        for (size_t at = CEIL_DIV(width, CHUNK_BYTES) * CHUNK_BYTES; at;) {
            at -= CHUNK_BYTES;
            write_chunk(places ? rows : rows + at * stride, places ? places + at : NULL, stride,
                        CHUNK_BYTES, PART, out + at, width);
        }
}

#endif
