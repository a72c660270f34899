/* Other people's packing of bits, for any processor. Each path compiles these for its own
 * instruction set. */
#ifndef FECD_REPACK_H
#define FECD_REPACK_H

#include "bits.h"

/* Reverses the bits of each byte, by swapping ever smaller halves. Compilers vectorise it. */
INLINE void mirror_scalar(const uint8_t *restrict in, uint8_t *restrict out, size_t size) {
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = (uint8_t)(in[i] << 4 | in[i] >> 4);
        byte = (uint8_t)((byte & 0x33) << 2 | (byte >> 2 & 0x33));
        out[i] = (uint8_t)((byte & 0x55) << 1 | (byte >> 1 & 0x55));
    }
}

/* Path.respace, a field at a time. Fewer than 8 zeros follow each. */
INLINE void respace_scalar(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from,
                           size_t to) {
    Writer writer = {out, 0, 0};
    for (size_t i = 0; i < count; i++) {
        if (to <= FIELD_BITS)
            put(&writer, peek(in, i * from) & top_bits(kept), to);
        else
            append_field(out, i * to, in, i * from, kept);
    }
}

#endif
