/* Layouts for PLANE_STEP packed fields of any width, and the ways between them.
 *
 * Eight fields, an octet, fill `width` whole bytes, and each lane takes one octet. So field i of
 * every octet starts at the same bit, and one shift aligns them all. */
#ifndef FECD_VECTOR_PLANES_H
#define FECD_VECTOR_PLANES_H

#include "vector/rows.h"

enum {
    PLANE_STEP = 8 * LANES,
    WIDEST = 128,
    SPARE = CHUNK_BYTES + 1 /* scratch space holds `width` + SPARE vectors */
};

/* One byte of every field: [i] has it for field i of each octet. */
typedef Vector Plane[8];

/* Splits packed fields into a plane for each of their bytes. The last plane's spare bits are not
 * cleared. */
TARGET static void read_planes(const uint8_t *in, size_t width, Plane *planes, Vector *bytes) {
    read_rows(in, width, bytes, 1);
    bytes[width] = splat(0);
    UNROLLED
    for (size_t i = 0; i < 8; i++) {
        const Vector *from = bytes + i * width / 8;
        const int shift = (int)(i * width % 8);
        for (size_t j = 0; 8 * j < width; j++)
            planes[j][i] = shift ? straddle(from[j], from[j + 1], shift) : from[j];
    }
}

/* Packs planes into fields. The last plane's spare bits must be clear. */
TARGET static void write_planes(Plane *planes, size_t width, uint8_t *out, Vector *bytes) {
    UNROLLED
    for (size_t i = 0; i < 8; i++) {
        Vector *to = bytes + i * width / 8;
        const int shift = (int)(i * width % 8);
        const size_t count = CEIL_DIV(width, 8);
        if (!shift) {
            for (size_t j = 0; j < count; j++)
                to[j] = planes[j][i];
            continue;
        }
        to[0] |= straddle(splat(0), planes[0][i], 8 - shift);
        for (size_t j = 1; j < count; j++)
            to[j] = straddle(planes[j - 1][i], planes[j][i], 8 - shift);
        to[count] = straddle(planes[count - 1][i], splat(0), 8 - shift);
    }
    write_rows(bytes, NULL, 1, out, width);
}

/* Turns planes into columns, and back. In column c, the PLANE_STEP bits in a row are bit c of each
 * field. Each lane's 8 by 8 bits are transposed by swapping squares of 4, then 2, then 1. */
TARGET static void flip_planes(Plane *planes, size_t width) {
    for (size_t j = 0; 8 * j < width; j++) {
        Plane v;
        UNROLLED
        for (int i = 0; i < 8; i++)
            v[i] = planes[j][i];
        UNROLLED
        for (int size = 4; size; size /= 2) {
            UNROLLED
            for (int i = 0; i < 8; i++) {
                if (i & size)
                    continue;
                Vector change =
                    (v[i] ^ (Vector)((Pairs)v[i + size] >> size)) & splat(255 / ((1u << size) + 1));
                v[i] ^= change;
                v[i + size] ^= (Vector)((Pairs)change << size);
            }
        }
        UNROLLED
        for (int i = 0; i < 8; i++)
            planes[j][i] = v[i];
    }
}

#endif
