/* The AVX-512 path, with GFNI and VBMI: its vector operations, as vector/vector.h describes them.
 *
 * With FECD_EMULATE_AVX512, SIMDe stands in for the instructions, so that any x86 processor can
 * test it. */
#include "kernel.h"

#ifdef FECD_X86
#ifdef FECD_EMULATE_AVX512
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>
#include <simde/x86/gfni.h>
#define TARGET
#else
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512bw,avx512vl,avx512vbmi,gfni,bmi,bmi2,popcnt")))
#endif

#define LANES 64
#define SPAN 64
#define MAP_FORM BY_MATRIX
#define LOOPS avx2_loops
#define NARROWER_PATH avx2_path

#include "vector/path.h"
#include "vector/x86.h"

typedef uint32_t Quads __attribute__((vector_size(LANES)));

/* 16 bytes from any address. */
VECTOR __m128i load_part(const uint8_t *bytes) {
    return _mm_loadu_si128((const __m128i *)bytes);
}

VECTOR Vector load_parts(const uint8_t *bytes, size_t stride) {
    __m512i all = _mm512_castsi128_si512(load_part(bytes));
    all = _mm512_inserti32x4(all, load_part(bytes + stride), 1);
    all = _mm512_inserti32x4(all, load_part(bytes + 2 * stride), 2);
    return (Vector)_mm512_inserti32x4(all, load_part(bytes + 3 * stride), 3);
}

VECTOR void store_part(uint8_t *bytes, Vector value, size_t part) {
    const __m512i all = (__m512i)value;
    _mm_storeu_si128((__m128i *)bytes, part == 0   ? _mm512_castsi512_si128(all)
                                       : part == 1 ? _mm512_extracti32x4_epi32(all, 1)
                                       : part == 2 ? _mm512_extracti32x4_epi32(all, 2)
                                                   : _mm512_extracti32x4_epi32(all, 3));
}

VECTOR Vector permute(Vector value, const uint8_t order[SPAN]) {
    return (Vector)_mm512_permutexvar_epi8((__m512i)load(order), (__m512i)value);
}

/* Elements are single bytes within a part, and four bytes or more across the whole vector. */
VECTOR Vector zip(Vector a, Vector b, size_t size, size_t span, bool second) {
    const __m512i x = (__m512i)a;
    const __m512i y = (__m512i)b;
    if (span == PART)
        return (Vector)(second ? _mm512_unpackhi_epi8(x, y) : _mm512_unpacklo_epi8(x, y));
    const uint32_t quads = (uint32_t)size / 4;
    const Quads place = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
                element = place / quads;
    const Quads source =
        element % 2 * 16 + (uint32_t)second * 8 + element / 2 * quads + place % quads;
    return (Vector)_mm512_permutex2var_epi32(x, (__m512i)source, y);
}

VECTOR Vector look_up(const uint8_t table[16], Vector nibbles) {
    return (Vector)_mm512_shuffle_epi8(_mm512_broadcast_i32x4(load_part(table)), (__m512i)nibbles);
}

VECTOR Vector look_up_wide(const uint8_t *table, Vector bytes, size_t size) {
    const __m512i index = (__m512i)bytes;
    if (size <= LANES)
        return (Vector)_mm512_permutexvar_epi8(index, (__m512i)load(table));
    const __m512i low =
        _mm512_permutex2var_epi8((__m512i)load(table), index, (__m512i)load(table + LANES));
    if (size <= 2 * LANES)
        return (Vector)low;
    const __m512i high = _mm512_permutex2var_epi8((__m512i)load(table + 2 * LANES), index,
                                                  (__m512i)load(table + 3 * LANES));
    return (Vector)_mm512_mask_blend_epi8(_mm512_movepi8_mask(index), low, high);
}

VECTOR Vector apply(const ByteMap *map, Vector piece) {
    int64_t matrix;
    memcpy(&matrix, map->bytes, sizeof matrix);
    return (Vector)_mm512_gf2p8affine_epi64_epi8((__m512i)piece, _mm512_set1_epi64(matrix), 0);
}

VECTOR uint64_t nonzero_lanes(Vector value) {
    return ~(uint64_t)_mm512_cmpeq_epi8_mask((__m512i)value, _mm512_setzero_si512());
}

VECTOR Totals sum_lanes(Vector value) {
    return (Totals)_mm512_sad_epu8((__m512i)value, _mm512_setzero_si512());
}

/* Whether the processor has all that TARGET names. */
static bool supported(void) {
#ifdef FECD_EMULATE_AVX512
    return x86_level() >= X86_AVX2;
#else
    return x86_level() >= X86_AVX512;
#endif
}

const Path avx512_path = VECTOR_PATH("avx512", supported, crc_folded);
#endif
