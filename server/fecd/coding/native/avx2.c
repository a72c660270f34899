/* The AVX2 path: byte shuffles for codes of up to 16 bits, and the scalar loops built with BMI2. */
#include "kernel.h"

#ifdef FECD_X86
#include <immintrin.h>

#include "scalar.h"
#include "transpose.h"

#define TARGET __attribute__((target("avx2,bmi,bmi2,popcnt,pclmul")))
#define VECTOR INLINE TARGET

enum { STEP = 32, WORTHWHILE = 256 }; /* blocks a step, and blocks that repay the set-up */

typedef __m256i Vector;

/* The first and second bytes of 32 fields. */
typedef struct {
    Vector high, low;
} Planes;

VECTOR Vector both_halves(const void *bytes) { return _mm256_broadcastsi128_si256(_mm_loadu_si128(bytes)); }

/* How eight packed fields of one width lie in 16-bit lanes. Multiplying stands in for shifting. */
typedef struct {
    size_t width;
    Vector first_two, third, left, right, starts[2], tails;
} Packing;

VECTOR Packing packing_for(size_t width) {
    uint8_t first_two[16], third[16], starts[2][16], tails[16];
    uint16_t left[8], right[8];
    memset(third, 0x80, 16), memset(starts, 0x80, 32), memset(tails, 0x80, 16);
    for (size_t lane = 0; lane < 8; lane++) {
        size_t byte = lane * width / 8, shift = lane * width % 8;
        first_two[2 * lane + 1] = (uint8_t)byte;
        first_two[2 * lane] = (uint8_t)(byte + 1);
        left[lane] = (uint16_t)(1 << shift);
        right[lane] = (uint16_t)(256 >> shift);
        starts[lane % 2][byte] = (uint8_t)(2 * lane);
        if (shift + width > 8) tails[byte + 1] = (uint8_t)(2 * lane + 1);
        if (shift + width > 16) tails[byte + 2] = (uint8_t)(2 * lane), third[2 * lane + 1] = (uint8_t)(byte + 2);
    }
    return (Packing){width, both_halves(first_two), both_halves(third), both_halves(left), both_halves(right),
                     {both_halves(starts[0]), both_halves(starts[1])}, both_halves(tails)};
}

/* Fields 0-7 and 16-23 from `in`, which is the order that packus and unpack keep. */
VECTOR Vector read_lanes(const Packing *p, const uint8_t *in) {
    Vector bytes = _mm256_loadu2_m128i((const __m128i *)(in + 2 * p->width), (const __m128i *)in);
    return _mm256_mullo_epi16(_mm256_shuffle_epi8(bytes, p->first_two), p->left) |
           _mm256_mulhi_epu16(_mm256_shuffle_epi8(bytes, p->third), p->left);
}

VECTOR Planes read_planes(const Packing *p, const uint8_t *in) {
    if (p->width == 8) return (Planes){_mm256_loadu_si256((const __m256i *)in), _mm256_setzero_si256()};
    Vector a = read_lanes(p, in), b = read_lanes(p, in + p->width), byte = _mm256_set1_epi16(255);
    return (Planes){_mm256_packus_epi16(_mm256_srli_epi16(a, 8), _mm256_srli_epi16(b, 8)),
                    _mm256_packus_epi16(a & byte, b & byte)};
}

VECTOR Vector pack_lanes(const Packing *p, Vector lanes) {
    Vector starts = _mm256_mulhi_epu16(lanes, p->right);
    return _mm256_shuffle_epi8(starts, p->starts[0]) | _mm256_shuffle_epi8(starts, p->starts[1]) |
           _mm256_shuffle_epi8(_mm256_mullo_epi16(lanes, p->right), p->tails);
}

/* Needs a width of 4 or more, so that at most two fields start in any byte. */
VECTOR void write_planes(const Packing *p, Planes planes, uint8_t *out) {
    if (p->width == 8) {
        _mm256_storeu_si256((__m256i *)out, planes.high);
        return;
    }
    Vector a = pack_lanes(p, _mm256_unpacklo_epi8(planes.low, planes.high));
    Vector b = pack_lanes(p, _mm256_unpackhi_epi8(planes.low, planes.high));
    _mm_storeu_si128((__m128i *)out, _mm256_castsi256_si128(a));
    _mm_storeu_si128((__m128i *)(out + p->width), _mm256_castsi256_si128(b));
    _mm_storeu_si128((__m128i *)(out + 2 * p->width), _mm256_extracti128_si256(a, 1));
    _mm_storeu_si128((__m128i *)(out + 3 * p->width), _mm256_extracti128_si256(b, 1));
}

/* One output byte of a map, as a 16-entry table for each input nibble. */
typedef struct {
    Vector nibble[4];
} ByteMap;

VECTOR ByteMap byte_map(const uint64_t *map, size_t in_bits, unsigned shift) {
    uint8_t tables[4][16] = {{0}};
    for (size_t byte = 0; 8 * byte < in_bits; byte++, map += 256)
        for (size_t value = 0; value < 16; value++) {
            tables[2 * byte][value] = (uint8_t)(map[value << 4] >> shift);
            tables[2 * byte + 1][value] = (uint8_t)((map[value] ^ map[0]) >> shift);
        }
    return (ByteMap){{both_halves(tables[0]), both_halves(tables[1]), both_halves(tables[2]), both_halves(tables[3])}};
}

VECTOR Vector look_up(const Vector *tables, Vector bytes) {
    Vector nibble = _mm256_set1_epi8(15);
    return _mm256_shuffle_epi8(tables[0], _mm256_srli_epi16(bytes, 4) & nibble) ^
           _mm256_shuffle_epi8(tables[1], bytes & nibble);
}

VECTOR Vector map_byte(const ByteMap *map, Planes in, size_t in_bits) {
    Vector result = look_up(map->nibble, in.high);
    if (in_bits > 8) result ^= look_up(map->nibble + 2, in.low);
    return result;
}

TARGET static void encode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    const size_t n = code->n, k = code->k;
    if (n >= 4 && n <= 16 && blocks >= WORTHWHILE) {
        const Packing from = packing_for(k), to = packing_for(n);
        const ByteMap high = byte_map(code->encode_map, k, 56), low = byte_map(code->encode_map, k, 48);
        for (; blocks >= STEP; blocks -= STEP, in += 4 * k, out += 4 * n) {
            Planes message = read_planes(&from, in);
            Planes word = {map_byte(&high, message, k), n > 8 ? map_byte(&low, message, k) : _mm256_setzero_si256()};
            write_planes(&to, word, out);
        }
    }
    encode_scalar(code, in, out, blocks);
}

VECTOR uint64_t sum_lanes(Vector v) { return (uint64_t)(v[0] + v[1] + v[2] + v[3]); }

TARGET static void decode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks, Counts *counts) {
    const size_t n = code->n, k = code->k;
    if (code->corrections && k >= 4 && n <= 16 && n - k <= 4 && blocks >= WORTHWHILE) {
        uint8_t by_syndrome[3][16] = {{0}};
        for (size_t s = 0; s >> (n - k) == 0; s++) {
            unsigned weight = code->leaders[s] >> POSITION_BITS;
            bool within = weight <= code->radius;
            by_syndrome[0][s] = within ? (uint8_t)(code->corrections[s] >> 56) : 0;
            by_syndrome[1][s] = within ? (uint8_t)(code->corrections[s] >> 48) : 0;
            by_syndrome[2][s] = within ? (uint8_t)weight : 0x80;
        }
        const Vector fix_high = both_halves(by_syndrome[0]), fix_low = both_halves(by_syndrome[1]);
        const Vector verdicts = both_halves(by_syndrome[2]), zero = _mm256_setzero_si256();
        const Packing from = packing_for(n), to = packing_for(k);
        const ByteMap high = byte_map(code->decode_map, n, 56), low = byte_map(code->decode_map, n, 48);
        const ByteMap check = byte_map(code->decode_map, n, 0);
        Vector bits = zero;
        uint64_t detected = 0, uncorrectable = 0;
        for (; blocks >= STEP; blocks -= STEP, in += 4 * n, out += 4 * k) {
            Planes word = read_planes(&from, in);
            Vector syndrome = map_byte(&check, word, n), verdict = _mm256_shuffle_epi8(verdicts, syndrome);
            Planes message = {map_byte(&high, word, n) ^ _mm256_shuffle_epi8(fix_high, syndrome), zero};
            if (k > 8) message.low = map_byte(&low, word, n) ^ _mm256_shuffle_epi8(fix_low, syndrome);
            write_planes(&to, message, out);
            detected += _mm_popcnt_u64((uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi8(syndrome, zero)));
            uncorrectable += _mm_popcnt_u64((uint32_t)_mm256_movemask_epi8(verdict));
            bits += _mm256_sad_epu8(_mm256_max_epi8(verdict, zero), zero);
        }
        counts->detected += detected;
        counts->uncorrectable += uncorrectable;
        counts->bits_corrected += sum_lanes(bits);
    }
    decode_scalar(code, in, out, blocks, counts);
}

TARGET static void flip(Tile tile) { transpose_tile(tile); }

TARGET static bool transpose(const uint8_t *in, uint8_t *out, size_t rows, size_t columns, size_t count) {
    return transpose_tiled(in, out, rows, columns, count, flip);
}

/* Folds the data down to 64 bytes with the same CRC, and leaves those to the tables. */
TARGET static uint32_t crc(uint32_t state, const uint8_t *data, size_t size) {
    if (size < 128) return crc_portable(state, data, size);
    const __m128i ahead = _mm_set_epi64x(0x1c6e41596, 0x154442bd4); /* x^480 and x^544, reflected */
    __m128i folded[4];
    memcpy(folded, data, 64);
    folded[0] ^= _mm_cvtsi32_si128((int)state);
    for (data += 64, size -= 64; size >= 64; data += 64, size -= 64)
        for (int i = 0; i < 4; i++)
            folded[i] = _mm_clmulepi64_si128(folded[i], ahead, 0) ^ _mm_clmulepi64_si128(folded[i], ahead, 0x11) ^
                        _mm_loadu_si128((const __m128i *)data + i);
    return crc_portable(crc_portable(0, (const uint8_t *)folded, 64), data, size);
}

static bool supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul");
}

const Path avx2_path = {"avx2", supported, encode, decode, transpose, crc};
#endif
