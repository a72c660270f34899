/* AVX2 layouts for 256 packed fields of any width, and the ways between them.
 *
 * Eight fields, an octet, fill `width` whole bytes, and each of a vector's 32 lanes takes one octet. So
 * field i of every octet starts at the same bit, and one shift aligns them all. */
#ifndef FECD_PLANES_H
#define FECD_PLANES_H

#include <immintrin.h>

#include "kernel.h"

#define TARGET __attribute__((target("avx2,bmi,bmi2,popcnt,pclmul")))
#define VECTOR INLINE TARGET
/* Stops the compiler from regrouping a sum, which would keep more values alive than there are registers. */
#define KEEP_ORDER(vector) __asm__("" : "+x"(vector))

enum {
    LANES = 32,
    WIDEST = 128,
    SPARE = 17
}; /* scratch space holds `width` + SPARE vectors */

typedef __m256i Vector;
/* One byte of every field: [i] has it for field i of each octet. */
typedef Vector Plane[8];

/* One byte in every lane. */
VECTOR Vector splat(unsigned byte) {
    return _mm256_set1_epi8((char)byte);
}

/* LANES bytes from any address. */
VECTOR Vector load(const uint8_t *bytes) {
    return _mm256_loadu_si256((const Vector *)bytes);
}

/* LANES bytes to any address. */
VECTOR void store(uint8_t *bytes, Vector value) {
    _mm256_storeu_si256((Vector *)bytes, value);
}

/* Each lane, a number under 16, becomes that entry of `table`. */
VECTOR Vector look_up(const uint8_t table[16], Vector nibbles) {
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)table)), nibbles);
}

/* The top four bits of each lane, as a number. */
VECTOR Vector high_nibbles(Vector bytes) {
    return _mm256_srli_epi16(bytes, 4) & splat(15);
}

/* Transposes 16 by 16 bytes in each half. Four perfect shuffles do it. */
VECTOR void transpose_bytes(Vector v[16]) {
    UNROLLED
    for (int round = 0; round < 4; round++) {
        Vector next[16];
        UNROLLED
        for (int i = 0; i < 8; i++) {
            next[2 * i] = _mm256_unpacklo_epi8(v[i], v[i + 8]);
            next[2 * i + 1] = _mm256_unpackhi_epi8(v[i], v[i + 8]);
        }
        UNROLLED
        for (int i = 0; i < 16; i++)
            v[i] = next[i];
    }
}

/* The byte that starts `shift` bits into `first` and runs on into `second`. */
VECTOR Vector straddle(Vector first, Vector second, int shift) {
    return (_mm256_slli_epi16(first, shift) & splat(255u << shift)) |
           _mm256_andnot_si256(splat(255u << shift), _mm256_srli_epi16(second, 8 - shift));
}

/* Splits STEP packed fields into a plane for each of their bytes. The last plane's spare bits are not cleared. */
TARGET static void read_planes(const uint8_t *in, size_t width, Plane *planes, Vector *bytes) {
    for (size_t at = 0; at < width; at += 16) {
        Vector v[16];
        UNROLLED
        for (size_t lane = 0; lane < 16; lane++) {
            const uint8_t *row = in + lane * width + at;
            v[lane] = _mm256_loadu2_m128i((const __m128i *)(row + 16 * width), (const __m128i *)row);
        }
        transpose_bytes(v);
        UNROLLED
        for (size_t i = 0; i < 16; i++)
            bytes[at + i] = v[i];
    }
    bytes[width] = splat(0);
    UNROLLED
    for (size_t i = 0; i < 8; i++) {
        const Vector *from = bytes + i * width / 8;
        const int shift = (int)(i * width % 8);
        for (size_t j = 0; 8 * j < width; j++)
            planes[j][i] = shift ? straddle(from[j], from[j + 1], shift) : from[j];
    }
}

/* Packs planes into STEP fields. The last plane's spare bits must be clear. */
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
    /* An octet's last bytes run over into the next octet, so they go first. */
    for (size_t at = CEIL_DIV(width, 16) * 16; at;) {
        Vector v[16];
        at -= 16;
        UNROLLED
        for (size_t i = 0; i < 16; i++)
            v[i] = bytes[at + i];
        transpose_bytes(v);
        UNROLLED
        for (size_t lane = 0; lane < 16; lane++)
            _mm_storeu_si128((__m128i *)(out + lane * width + at), _mm256_castsi256_si128(v[lane]));
        UNROLLED
        for (size_t lane = 0; lane < 16; lane++)
            _mm_storeu_si128((__m128i *)(out + (16 + lane) * width + at), _mm256_extracti128_si256(v[lane], 1));
    }
}

/* Turns planes into columns, and back. In column c, the 256 bits in a row are bit c of each field. */
TARGET static void flip_planes(Plane *planes, size_t width) {
    for (size_t j = 0; 8 * j < width; j++) {
        Plane v;
        UNROLLED
        for (int i = 0; i < 8; i++)
            v[i] = planes[j][i];
        UNROLLED
        for (int size = 4; size; size /= 2)
            UNROLLED
        for (int i = 0; i < 8; i++) {
            if (i & size)
                continue;
            Vector change = (v[i] ^ _mm256_srli_epi16(v[i + size], size)) & splat(255 / ((1u << size) + 1));
            v[i] ^= change;
            v[i + size] ^= _mm256_slli_epi16(change, size);
        }
        UNROLLED
        for (int i = 0; i < 8; i++)
            planes[j][i] = v[i];
    }
}

#endif
