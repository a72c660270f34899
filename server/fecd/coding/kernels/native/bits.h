/* Reading and writing bit fields, most significant bit first. Both touch 8 bytes at a time. */
#ifndef FECD_BITS_H
#define FECD_BITS_H

#include <string.h>

#include "kernel.h"

enum {
    FIELD_BITS = 56, /* the widest field that fits one word at any bit offset */
    FIELD_BYTES = FIELD_BITS / 8,
    TOP_BYTE = 56, /* the shift that leaves a word's first byte */
};

/* Swaps between a word and its bytes in wire order. */
INLINE uint64_t big_endian(uint64_t value) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    return __builtin_bswap64(value);
#else
    return value;
#endif
}

/* A mask of the top `count` bits, for 1 <= count <= 64. */
INLINE uint64_t top_bits(size_t count) {
    return ~UINT64_C(0) << (64 - count);
}

/* A mask of a byte's top `count` bits, for 0 <= count <= 8. */
INLINE uint8_t top_of_byte(size_t count) {
    return (uint8_t)(0xff00u >> count);
}

/* At least FIELD_BITS bits from `position` on, left-aligned. */
INLINE uint64_t peek(const uint8_t *data, size_t position) {
    uint64_t value;
    memcpy(&value, data + position / 8, 8);
    return big_endian(value) << position % 8;
}

/* `pending` holds, left-aligned, the `filled` < 8 bits of the byte at `next`. */
typedef struct {
    uint8_t *next;
    uint64_t pending;
    size_t filled;
} Writer;

/* `field` is left-aligned, and zero beyond its `count` <= FIELD_BITS bits. */
INLINE void put(Writer *writer, uint64_t field, size_t count) {
    writer->pending |= field >> writer->filled;
    uint64_t bytes = big_endian(writer->pending);
    memcpy(writer->next, &bytes, 8);
    writer->filled += count;
    writer->next += writer->filled / 8;
    writer->pending <<= writer->filled / 8 * 8;
    writer->filled %= 8;
}

/* Writes the first `count` bits of `words`, whatever follows them. */
INLINE void put_words(Writer *writer, const uint64_t *words, size_t word_count, size_t count) {
    for (size_t w = 0; w < word_count && count; w++) {
        size_t width = MIN(count, 64);
        uint64_t word = words[w] & top_bits(width);
        if (width > FIELD_BITS) {
            put(writer, word & top_bits(32), 32);
            put(writer, word << 32, width - 32);
        } else {
            put(writer, word, width);
        }
        count -= width;
    }
}

#endif
