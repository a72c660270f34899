/* The AVX2 path: its vector operations, as vector/vector.h describes them, and its CRC. */
#include "kernel.h"

#ifdef FECD_X86
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,bmi,bmi2,popcnt,pclmul")))
#define LANES 32
#define SPAN 16
#define MAP_FORM BY_NIBBLES
#define LOOPS avx2_loops
#define NARROWER_PATH portable_path

#include "blocks/scalar_loops.h"
#include "vector/path.h"
#include "vector/x86.h"

/* 16 bytes, in both parts. */
VECTOR __m256i repeated(const uint8_t bytes[16]) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)bytes));
}

VECTOR Vector load_parts(const uint8_t *bytes, size_t stride) {
    return (Vector)_mm256_loadu2_m128i((const __m128i *)(bytes + stride), (const __m128i *)bytes);
}

VECTOR void store_part(uint8_t *bytes, Vector value, size_t part) {
    const __m256i both = (__m256i)value;
    _mm_storeu_si128((__m128i *)bytes,
                     part ? _mm256_extracti128_si256(both, 1) : _mm256_castsi256_si128(both));
}

VECTOR Vector permute(Vector value, const uint8_t order[SPAN]) {
    return (Vector)_mm256_shuffle_epi8((__m256i)value, repeated(order));
}

VECTOR Vector zip(Vector a, Vector b, size_t size, size_t span, bool second) {
    const __m256i x = (__m256i)a;
    const __m256i y = (__m256i)b;
    if (size == 1)
        return (Vector)(second ? _mm256_unpackhi_epi8(x, y) : _mm256_unpacklo_epi8(x, y));
    if (size == 2)
        return (Vector)(second ? _mm256_unpackhi_epi16(x, y) : _mm256_unpacklo_epi16(x, y));
    if (size == 4)
        return (Vector)(second ? _mm256_unpackhi_epi32(x, y) : _mm256_unpacklo_epi32(x, y));
    return (Vector)(second ? _mm256_unpackhi_epi64(x, y) : _mm256_unpacklo_epi64(x, y));
}

VECTOR Vector look_up(const uint8_t table[16], Vector nibbles) {
    return (Vector)_mm256_shuffle_epi8(repeated(table), (__m256i)nibbles);
}

/* Sixteen entries at a time. The saturating sum gives every other lane a top bit, and those look up
 * 0. */
VECTOR Vector look_up_wide(const uint8_t *table, Vector bytes, size_t size) {
    Vector found = {0};
    for (size_t at = 0; at < size; at += 16) {
        found |=
            look_up(table + at, (Vector)_mm256_adds_epu8((__m256i)bytes, (__m256i)splat(0x70)));
        bytes -= 16;
    }
    return found;
}

VECTOR Vector apply(const ByteMap *map, Vector piece) {
    return look_up(map->bytes, piece);
}

VECTOR uint64_t nonzero_lanes(Vector value) {
    return ~(uint32_t)_mm256_movemask_epi8((__m256i)(value == 0));
}

VECTOR Totals sum_lanes(Vector value) {
    return (Totals)_mm256_sad_epu8((__m256i)value, _mm256_setzero_si256());
}

/* Carries 16 bytes forward onto `next`, by the distance whose two powers of x are in `ahead`. */
VECTOR __m128i fold(__m128i bytes, __m128i ahead, __m128i next) {
    return _mm_clmulepi64_si128(bytes, ahead, 0) ^ _mm_clmulepi64_si128(bytes, ahead, 0x11) ^ next;
}

/* Folds the data down to 16 bytes with the same CRC, and leaves those to the tables. */
TARGET uint32_t crc_folded(uint32_t state, const uint8_t *data, size_t size) {
    if (size < 64)
        return crc_portable(state, data, size);
    const __m128i by_64 = _mm_set_epi64x(0x1c6e41596, 0x154442bd4); /* x^480 and x^544, reflected */
    const __m128i by_16 = _mm_set_epi64x(0x0ccaa009e, 0x1751997d0); /* x^96 and x^160 */
    __m128i folded[4];
    memcpy(folded, data, 64);
    folded[0] ^= _mm_cvtsi32_si128((int)state);
    size_t at = 64;
    for (; at + 64 <= size; at += 64)
        for (int i = 0; i < 4; i++)
            folded[i] = fold(folded[i], by_64, _mm_loadu_si128((const __m128i *)(data + at) + i));
    __m128i last =
        fold(fold(fold(folded[0], by_16, folded[1]), by_16, folded[2]), by_16, folded[3]);
    for (; at + 16 <= size; at += 16)
        last = fold(last, by_16, _mm_loadu_si128((const __m128i *)(data + at)));
    return crc_portable(crc_portable(0, (const uint8_t *)&last, 16), data + at, size - at);
}

/* Whether the processor has all that TARGET names. */
static bool supported(void) {
    return x86_level() >= X86_AVX2;
}

const ScalarLoops avx2_loops = SCALAR_LOOPS;
const Path avx2_path = VECTOR_PATH("avx2", supported, crc_folded);
#endif
