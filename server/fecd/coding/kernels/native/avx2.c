/* The AVX2 path. Codes of up to 128 bits go 256 blocks at a time, and each matrix is treated as dense,
 * so all codes of one size run at one speed. The rest goes through the scalar loops. */
#include "kernel.h"

#ifdef FECD_X86
#include "planes.h"
#include "repack.h"
#include "scalar.h"
#include "vector_interleave.h"
#include "vector_shards.h"

enum {
    PLANES = WIDEST / 8
};

/* One byte of a map's output, as a 16-entry table for each nibble of its input. */
typedef uint8_t Nibbles[2 * PLANES][16];

/* Takes the bits `mask` of the byte that is `byte` bytes from the left of each output. */
static void tabulate(const uint64_t *map, size_t words, size_t in_bits, size_t byte, unsigned mask, Nibbles tables) {
    const uint8_t *first = (const uint8_t *)map + (byte ^ 7);
    for (size_t nibble = 0; 4 * nibble < in_bits; nibble++) {
        const uint8_t *zero = first + nibble / 2 * BYTE_VALUES * 8 * words;
        const size_t step = (nibble % 2 ? 8 : 128) * words;
        for (size_t value = 0; value < 16; value++)
            tables[nibble][value] = (uint8_t)((zero[value * step] ^ (nibble % 2 ? *zero : 0)) & mask);
    }
}

/* Reads 256 fields, and maps them to `count` planes. */
VECTOR void map_step(const uint8_t *in, size_t in_bits, Nibbles *tables, size_t count, Plane *planes, Vector *scratch) {
    Plane nibbles[2 * PLANES];
    read_planes(in, in_bits, planes, scratch);
    for (size_t j = 0; 8 * j < in_bits; j++)
        UNROLLED
    for (int i = 0; i < 8; i++) {
        nibbles[2 * j][i] = high_nibbles(planes[j][i]);
        nibbles[2 * j + 1][i] = planes[j][i] & splat(15);
    }
    for (size_t j = 0; j < count; j++) {
        Plane sum = {0};
        for (size_t nibble = 0; 4 * nibble < in_bits; nibble++)
            UNROLLED
        for (int i = 0; i < 8; i++)
            sum[i] ^= look_up(tables[j][nibble], nibbles[nibble][i]);
        UNROLLED
        for (int i = 0; i < 8; i++)
            planes[j][i] = sum[i];
    }
}

/* Fields of 4 and 8 bits are planes already, which makes that shape several times as fast. */
VECTOR void encode_nibbles(const uint8_t table[16], const uint8_t *in, uint8_t *out) {
    for (size_t i = 0; i < STEP / LANES; i++) {
        Vector pairs = _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)in + i));
        Vector messages = high_nibbles(pairs) | _mm256_slli_epi16(pairs & splat(15), 8);
        _mm256_storeu_si256((Vector *)out + i, look_up(table, messages));
    }
}

/* Messages end to end give codewords end to end, a step at a time and then one by one. */
TARGET static void encode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    const size_t n = code->n, k = code->k, count = CEIL_DIV(n, 8);
    if (code->decode_map && n <= WIDEST && blocks >= STEP) {
        Nibbles tables[PLANES];
        Plane planes[PLANES];
        Vector scratch[WIDEST + SPARE];
        for (size_t j = 0; j < count; j++)
            tabulate(code->encode_map, code->words, k, j, 255, tables[j]);
        for (; blocks >= STEP; blocks -= STEP) {
            if (n == 8 && k == 4) {
                encode_nibbles(tables[0][0], in, out);
            } else {
                map_step(in, k, tables, count, planes, scratch);
                write_planes(planes, n, out, scratch);
            }
            in += LANES * k;
            out += LANES * n;
        }
    }
    encode_scalar(code, in, out, blocks);
}

enum {
    BEYOND = 0x80
}; /* the verdict past the radius; as a signed byte it is negative */

/* Where a syndrome fits a nibble, correcting is one more look-up. */
typedef struct {
    uint8_t verdicts[16]; /* the leader's weight, or BEYOND */
    uint8_t fixes[8][16];
} SmallTable;

/* fixes[j][s] is what syndrome s changes in byte j of the message. */
static void tabulate_small(const Code *code, SmallTable *table) {
    *table = (SmallTable){{0}, {{0}}};
    for (size_t s = 0; s >> (code->n - code->k) == 0; s++) {
        unsigned weight = code->leaders[s] >> POSITION_BITS;
        table->verdicts[s] = weight <= code->radius ? (uint8_t)weight : BEYOND;
        for (size_t j = 0; weight <= code->radius && j < 8; j++)
            table->fixes[j][s] = (uint8_t)(code->corrections[s] >> (TOP_BYTE - 8 * j));
    }
}

/* Mends `count` message planes by the plane of syndromes that follows them. */
VECTOR void correct_small(const SmallTable *table, Plane *planes, size_t count, Counts *counts) {
    const Vector *syndromes = planes[count];
    Vector detected = splat(0), failed = splat(0), bits = splat(0);
    UNROLLED
    for (int i = 0; i < 8; i++) {
        Vector verdict = look_up(table->verdicts, syndromes[i]);
        detected = _mm256_sub_epi8(detected, _mm256_cmpgt_epi8(syndromes[i], splat(0)));
        failed = _mm256_sub_epi8(failed, _mm256_cmpgt_epi8(splat(0), verdict));
        bits = _mm256_add_epi8(bits, _mm256_max_epi8(verdict, splat(0)));
    }
    for (size_t j = 0; j < count; j++)
        UNROLLED
    for (int i = 0; i < 8; i++)
        planes[j][i] ^= look_up(table->fixes[j], syndromes[i]);
    Vector sums = _mm256_sad_epu8(detected, splat(0)) | _mm256_sad_epu8(failed, splat(0)) << TALLY_FAILED |
                  _mm256_sad_epu8(bits, splat(0)) << TALLY_BITS;
    add_tally(counts, (uint64_t)(sums[0] + sums[1] + sums[2] + sums[3]));
}

/* One step of an (8, 4) code: a byte for each word in, and a nibble for each message out. */
VECTOR void decode_nibbles(Nibbles *tables, const SmallTable *table, const uint8_t *in, uint8_t *out, Counts *counts) {
    Plane planes[2];
    UNROLLED
    for (int i = 0; i < 8; i++) {
        Vector words = load(in + LANES * i);
        UNROLLED
        for (int j = 0; j < 2; j++)
            planes[j][i] = look_up(tables[j][0], high_nibbles(words)) ^ look_up(tables[j][1], words & splat(15));
    }
    correct_small(table, planes, 1, counts);
    UNROLLED
    for (int i = 0; i < 4; i++) {
        const Vector first = planes[0][2 * i], second = planes[0][2 * i + 1], low = _mm256_set1_epi16(255);
        Vector bytes = _mm256_packus_epi16((first | _mm256_srli_epi16(first, 12)) & low,
                                           (second | _mm256_srli_epi16(second, 12)) & low);
        _mm256_storeu_si256((Vector *)out + i, _mm256_permute4x64_epi64(bytes, 0xd8));
    }
}

/* Mends, in the output, only the blocks whose syndrome is not zero. Its three planes are lowest byte first. */
VECTOR void correct_each(const Code *shared, Plane *syndromes, uint8_t *out, Counts *counts, bool direct) {
    const Code code = *shared; /* copies, since a store to `out` could alias anything */
    uint64_t detected = 0, failed = 0, bits = 0;
    for (size_t i = 0; i < 8; i++) {
        const uint8_t *bytes = (const uint8_t *)&syndromes[0][i];
        const size_t shift = i * code.k % 8;
        Vector any = syndromes[0][i] | syndromes[1][i] | syndromes[2][i];
        for (uint32_t hit = ~(uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(any, splat(0))); hit; hit &= hit - 1) {
            const size_t lane = _tzcnt_u32(hit);
            uint64_t syndrome = bytes[lane] | (uint64_t)bytes[sizeof(Plane) + lane] << 8;
            uint64_t word[2] = {0}, old;
            unsigned weight;
            if (direct) {
                weight = code.leaders[syndrome] >> POSITION_BITS;
                word[0] = code.corrections[syndrome];
            } else {
                word[code.words - 1] = syndrome | (uint64_t)bytes[2 * sizeof(Plane) + lane] << 16;
                weight = follow_leader(&code, word, code.words > 1 ? 2 : 1);
            }
            const uint64_t accept = -(uint64_t)(weight <= code.radius), fix = word[0] & accept;
            detected++;
            failed += 1 + accept;
            bits += weight & accept;
            uint8_t *place = out + lane * code.k + i * code.k / 8;
            memcpy(&old, place, 8);
            old ^= big_endian(fix >> shift);
            memcpy(place, &old, 8);
            if (shift + code.k > 64)
                place[8] ^= (uint8_t)(fix << (8 - shift));
        }
    }
    counts->detected += detected;
    counts->uncorrectable += failed;
    counts->bits_corrected += bits;
}

/* Received words end to end give messages end to end. The message's planes come first, then the syndrome's. */
TARGET static void decode(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks, Counts *counts) {
    const size_t n = code->n, k = code->k, checks = n - k, count = CEIL_DIV(k, 8);
    if (code->leaders && k <= 64 && blocks >= STEP) {
        const bool small = checks <= 4 && code->corrections;
        Nibbles tables[PLANES];
        Plane planes[PLANES];
        Vector scratch[WIDEST + SPARE];
        SmallTable table;
        for (size_t j = 0; j < count; j++)
            tabulate(code->decode_map, code->words, n, j, top_of_byte(MIN(k - 8 * j, 8)), tables[j]);
        for (size_t j = 0; 8 * j < checks; j++)
            tabulate(code->decode_map, code->words, n, 8 * code->words - 1 - j, ((1u << checks) - 1) >> 8 * j,
                     tables[count + j]);
        if (small)
            tabulate_small(code, &table);
        memset(planes[count], 0, 3 * sizeof(Plane));
        for (; blocks >= STEP; blocks -= STEP) {
            if (small && n == 8 && k == 4) {
                decode_nibbles(tables, &table, in, out, counts);
            } else {
                map_step(in, n, tables, count + CEIL_DIV(checks, 8), planes, scratch);
                if (small)
                    correct_small(&table, planes, count, counts);
                write_planes(planes, k, out, scratch);
                if (!small && code->corrections)
                    correct_each(code, planes + count, out, counts, true);
                else if (!small)
                    correct_each(code, planes + count, out, counts, false);
            }
            in += LANES * n;
            out += LANES * k;
        }
    }
    decode_scalar(code, in, out, blocks, counts);
}

/* Carries 16 bytes forward onto `next`, by the distance whose two powers of x are in `ahead`. */
VECTOR __m128i fold(__m128i bytes, __m128i ahead, __m128i next) {
    return _mm_clmulepi64_si128(bytes, ahead, 0) ^ _mm_clmulepi64_si128(bytes, ahead, 0x11) ^ next;
}

/* Folds the data down to 16 bytes with the same CRC, and leaves those to the tables. */
TARGET static uint32_t crc(uint32_t state, const uint8_t *data, size_t size) {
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
    __m128i last = fold(fold(fold(folded[0], by_16, folded[1]), by_16, folded[2]), by_16, folded[3]);
    for (; at + 16 <= size; at += 16)
        last = fold(last, by_16, _mm_loadu_si128((const __m128i *)(data + at)));
    return crc_portable(crc_portable(0, (const uint8_t *)&last, 16), data + at, size - at);
}

/* Bit 7 of each byte becomes bit 0, and so on: each nibble is looked up, and they change places. */
TARGET static void mirror(const uint8_t *in, uint8_t *out, size_t size) {
    static const uint8_t mirrored[16] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
    const size_t whole = size / LANES * LANES;
    for (size_t at = 0; at < whole; at += LANES) {
        const Vector bytes = load(in + at);
        store(out + at,
              _mm256_slli_epi16(look_up(mirrored, bytes & splat(15)), 4) | look_up(mirrored, high_nibbles(bytes)));
    }
    mirror_scalar(in + whole, out + whole, size - whole);
}

/* Fields end to end, before and after. Either width makes the same planes. */
TARGET static void respace(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from, size_t to) {
    for (; kept <= WIDEST && count >= STEP; count -= STEP) {
        Plane planes[PLANES];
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

/* Whether the processor has all that TARGET names. */
static bool supported(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul");
}

const Path avx2_path = {"avx2", supported, encode, decode, transpose, crc, mix_shards, mirror, respace};
#endif
