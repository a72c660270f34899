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

/* All 64 bits from `position` on. It reads a ninth byte. */
INLINE uint64_t peek_word(const uint8_t *data, size_t position) {
    return peek(data, position) | (uint64_t)data[position / 8 + 8] << position % 8 >> 8;
}

/* The `count` bits from `position` on as `words` left-aligned words, with zeros after them. */
INLINE void peek_words(const uint8_t *data, size_t position, size_t count, uint64_t *to,
                       size_t words) {
    for (size_t w = 0; w < words; w++)
        to[w] = peek_word(data, position + 64 * w);
    to[words - 1] &= top_bits(count - 64 * (words - 1));
}

/* Flips a bit of packed bytes. */
INLINE void flip_bit(uint8_t *data, size_t position) {
    data[position / 8] ^= (uint8_t)(128 >> position % 8);
}

/* How many of the `count` bits from `position` on are set. */
INLINE size_t count_ones(const uint8_t *data, size_t position, size_t count) {
    size_t ones = 0;
    size_t done = 0;
    for (; count - done > FIELD_BITS; done += FIELD_BITS)
        ones += (size_t)__builtin_popcountll(peek(data, position + done) >> (64 - FIELD_BITS));
    return ones +
           (size_t)__builtin_popcountll(peek(data, position + done) >> (64 - (count - done)));
}

/* Flips a bit of left-aligned words. */
INLINE void flip_word_bit(uint64_t *words, size_t position) {
    words[position / 64] ^= top_bits(1) >> position % 64;
}

/* Copies `count` bits between any two bit offsets. It keeps the bits before `to_bit`, and ends its
 * last byte with zeros. The 8 bytes after that are not kept. */
INLINE void append_field(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit,
                         size_t count) {
    const size_t end = to_bit + count;
    if (to_bit % 8) {
        to[to_bit / 8] = (uint8_t)((to[to_bit / 8] & top_of_byte(to_bit % 8)) |
                                   peek(from, from_bit) >> (TOP_BYTE + to_bit % 8));
        from_bit += 8 - to_bit % 8;
    }
    const size_t start = CEIL_DIV(to_bit, 8);
    const size_t size = CEIL_DIV(end, 8) - start;
    if (from_bit % 8 == 0)
        memcpy(to + start, from + from_bit / 8, size);
    else
        for (size_t done = 0; done < size; done += 8) {
            const uint64_t bytes = big_endian(peek_word(from, from_bit + 8 * done));
            memcpy(to + start + done, &bytes, 8);
        }
    if (end % 8)
        to[end / 8] &= top_of_byte(end % 8);
}

/* Adds the first `count` bits of `from` to those from `to_bit` on, and changes no others. */
INLINE void add_field(uint8_t *to, size_t to_bit, const uint8_t *from, size_t count) {
    for (size_t done = 0; done < count; done += FIELD_BITS) {
        uint64_t bytes;
        uint8_t *place = to + (to_bit + done) / 8;
        memcpy(&bytes, place, 8);
        bytes ^=
            big_endian((peek(from, done) & top_bits(MIN(count - done, FIELD_BITS))) >> to_bit % 8);
        memcpy(place, &bytes, 8);
    }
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
