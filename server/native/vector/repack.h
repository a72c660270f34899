/* Other people's packing of bits, on a vector path. */
#ifndef FECD_VECTOR_REPACK_H
#define FECD_VECTOR_REPACK_H

#include "blocks/repack.h"
#include "vector/planes.h"

/* Bit 7 of each byte becomes bit 0, and so on: each nibble is looked up, and they change places. */
TARGET static void mirror(const uint8_t *in, uint8_t *out, size_t size) {
    static const uint8_t mirrored[16] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
    const size_t whole = size / LANES * LANES;
    for (size_t at = 0; at < whole; at += LANES) {
        const Vector bytes = load(in + at);
        store(out + at, (Vector)((Pairs)look_up(mirrored, bytes & 15) << 4) |
                            look_up(mirrored, high_nibbles(bytes)));
    }
    mirror_scalar(in + whole, out + whole, size - whole);
}

/* Fields end to end, before and after. Either width makes the same planes. */
TARGET static void respace(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from,
                           size_t to) {
    for (; kept <= WIDEST && count >= PLANE_STEP; count -= PLANE_STEP) {
        Plane planes[WIDEST / 8];
        Vector scratch[WIDEST + SPARE];
        read_planes(in, from, planes, scratch);
        UNROLLED
        for (int i = 0; i < 8; i++)
            planes[(kept - 1) / 8][i] &= splat(top_of_byte((kept - 1) % 8 + 1));
        write_planes(planes, to, out, scratch);
        in += LANES * from;
        out += LANES * to;
    }
    respace_scalar(in, out, count, kept, from, to);
}

#endif
