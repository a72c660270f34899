/* Block loops for codes that a polynomial gives. Each path compiles them for its own instruction
 * set.
 *
 * A block is its message and then its checks, which a shift register makes from the message a chunk
 * at a time. The syndrome is the checks of the received message plus the received checks. */
#ifndef FECD_REGISTER_H
#define FECD_REGISTER_H

#include "bits.h"
#include "solvers/locator.h"

enum {
    MAX_CHECK_WORDS = MAX_CHECK_BITS / 64,
    TOGETHER = 2, /* blocks whose look-ups can overlap in time */
    QUAD_WORDS = 4
};

/* A block's checks, left-aligned, with one more word so that a shift can read past the last. */
typedef uint64_t Checks[MAX_CHECK_WORDS + 1];
/* Four words in one vector. */
typedef uint64_t Quad __attribute__((vector_size(32), aligned(8), may_alias));

/* One step of the register, which takes in `chunk` left-aligned `bits`:
 *
 *     state   [ word 0 | word 1 | word 2 ]
 *             the chunk is added to word 0, whose eight bytes each pick a row of the table
 *     becomes [ word 1 | word 2 |   0    ] plus those eight rows
 *
 * The table has rows of zeros for any bits beyond the chunk. */
INLINE void shift_in(const uint64_t *table, uint64_t *restrict state, uint64_t bits, size_t words,
                     size_t chunk) {
    const uint64_t *rows[8];
    bits ^= state[0];
    UNROLLED
    for (size_t b = 0; b < 8; b++) {
        const size_t byte = (bits << (8 * b)) >> TOP_BYTE;
        rows[b] = table + (b * BYTE_VALUES + byte) * words;
    }
    if (words == QUAD_WORDS && chunk == 64) {
        Quad sum = {state[1], state[2], state[3], 0};
        UNROLLED
        for (size_t b = 0; b < 8; b++)
            sum ^= *(const Quad *)rows[b];
        *(Quad *)state = sum;
        return;
    }
    for (size_t w = 0; w < words; w++) {
        const uint64_t below = w + 1 < words ? state[w + 1] : 0;
        uint64_t sum = chunk == 64 ? below : (state[w] << chunk) | (below >> (64 - chunk));
        UNROLLED
        for (size_t b = 0; b < 8; b++)
            sum ^= rows[b][w];
        state[w] = sum;
    }
}

/* The remainders of `count` messages that lie end to end from bit `at`. Constant sizes keep the
 * states in registers. */
INLINE void find_remainders(const Code *code, const uint8_t *in, size_t at, size_t count,
                            Checks *checks, size_t words, size_t chunk) {
    const size_t k = code->k;
    const size_t first = (k - 1) % chunk + 1; /* the message's bits in its first chunk */
    Checks states[TOGETHER];
    /* Zeros before the message change nothing, so they fill the first chunk. */
    for (size_t i = 0; i < count; i++) {
        for (size_t w = 0; w < words; w++)
            states[i][w] = 0;
        const uint64_t first_chunk = peek_word(in, at + i * k) >> (chunk - first);
        shift_in(code->encode_map, states[i], first_chunk, words, chunk);
    }
    for (size_t done = first; done < k; done += chunk) {
        UNROLLED
        for (size_t i = 0; i < count; i++)
            shift_in(code->encode_map, states[i], peek_word(in, at + i * k + done), words, chunk);
    }
    for (size_t i = 0; i < count; i++)
        for (size_t w = 0; w < words; w++)
            checks[i][w] = states[i][w];
}

/* The remainder of the message at bit `at`, in a code whose gap of zeros follows it. */
TARGET OUT_OF_LINE void find_remainder_over_gap(const Code *code, const uint8_t *in, size_t at,
                                                uint64_t *checks) {
    const size_t chunk = 64 / code->symbol_bits * code->symbol_bits;
    const size_t total = code->k + code->gap;
    size_t size = (total - 1) % chunk + 1; /* only the first chunk is not full */
    memset(checks, 0, code->words * sizeof *checks);
    for (size_t done = 0; done < total; done += size, size = chunk) {
        uint64_t bits = 0;
        if (done < code->k)
            bits = peek_word(in, at + done) & top_bits(MIN(code->k - done, 64));
        shift_in(code->encode_map, checks, bits >> (chunk - size), code->words, chunk);
    }
}

/* Sets the last check so that the whole block has even weight. */
INLINE void add_parity(const Code *code, const uint8_t *in, size_t at, uint64_t *checks) {
    uint64_t sum = 0;
    for (size_t done = 0; done < code->k; done += 64)
        sum ^= peek_word(in, at + done) & top_bits(MIN(code->k - done, 64));
    for (size_t w = 0; w < code->words; w++)
        sum ^= checks[w];
    if (__builtin_parityll(sum))
        flip_word_bit(checks, code->n - code->k - 1);
}

/* The checks of `count` <= TOGETHER messages that lie end to end from bit `at`. Each usual
 * shape gets its own copy of the loop, in which the sizes are constants. */
INLINE void make_checks(const Code *code, const uint8_t *in, size_t at, size_t count,
                        Checks *checks) {
    const size_t words = code->words;
    const size_t chunk = 64 / code->symbol_bits * code->symbol_bits;
    if (chunk == 64 && words == 1)
        find_remainders(code, in, at, count, checks, 1, 64);
    else if (chunk == 64 && words == 2)
        find_remainders(code, in, at, count, checks, 2, 64);
    else if (chunk == 64 && words == 3)
        find_remainders(code, in, at, count, checks, 3, 64);
    else if (chunk == 64 && words == 4)
        find_remainders(code, in, at, count, checks, 4, 64);
    else if (chunk == 64)
        find_remainders(code, in, at, count, checks, words, 64);
    else
        find_remainders(code, in, at, count, checks, words, chunk);
    for (size_t i = 0; code->extended && i < count; i++)
        add_parity(code, in, at + i * code->k, checks[i]);
}

/* make_checks as one function that all callers share, with the count made a constant. */
TARGET OUT_OF_LINE void make_checks_apart(const Code *code, const uint8_t *in, size_t at,
                                          size_t count, Checks *checks) {
    if (code->gap)
        for (size_t i = 0; i < count; i++)
            find_remainder_over_gap(code, in, at + i * code->k, checks[i]);
    else if (count == TOGETHER)
        make_checks(code, in, at, TOGETHER, checks);
    else
        make_checks(code, in, at, 1, checks);
}

/* make_checks for the main loops. Reed-Solomon with 32 check bytes is a tenth quicker with no call.
 */
INLINE void make_checks_quickly(const Code *code, const uint8_t *in, size_t at, size_t count,
                                Checks *checks) {
    if (count == TOGETHER && code->words == QUAD_WORDS && code->symbol_bits == 8 &&
        !code->extended && !code->gap)
        find_remainders(code, in, at, TOGETHER, checks, QUAD_WORDS, 64);
    else
        make_checks_apart(code, in, at, count, checks);
}

/* Messages end to end give codewords end to end. */
INLINE void encode_by_register(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    const size_t n = code->n;
    const size_t k = code->k;
    Checks checks[TOGETHER];
    for (size_t block = 0; block < blocks; block++) {
        uint64_t *own = checks[block % TOGETHER];
        if (block % TOGETHER == 0)
            make_checks_quickly(code, in, block * k, MIN(blocks - block, TOGETHER), checks);
        for (size_t w = 0; w < code->words; w++)
            own[w] = big_endian(own[w]);
        own[code->words] = 0;
        append_field(out, block * n, in, block * k, k);
        append_field(out, block * n + k, (const uint8_t *)own, 0, n - k);
        if (code->offset)
            add_field(out, block * n, code->offset, n);
    }
}

/* Adds the checks that the block at bit `at` arrived with, less their offset. True if the sum is
 * not zero. */
INLINE bool add_received_checks(const Code *code, const uint8_t *in, size_t at, uint64_t *checks) {
    uint64_t any = 0;
    for (size_t w = 0; w < code->words; w++) {
        const size_t from = code->k + 64 * w;
        const uint64_t offset = code->offset ? peek_word(code->offset, from) : 0;
        checks[w] ^= (peek_word(in, at + from) ^ offset) & top_bits(MIN(code->n - from, 64));
        any |= checks[w];
    }
    return any;
}

/* Flips those of the bits that are in the message, which starts at bit `at`. */
INLINE void flip_message(const Code *code, const Flips *flips, uint8_t *out, size_t at) {
    for (size_t i = 0; i < flips->count; i++)
        if (flips->positions[i] < code->k)
            flip_bit(out, at + flips->positions[i]);
}

/* Whether the flips, already made in the block's message, give a codeword. If only the parity bit
 * is then wrong, it is added to them. */
INLINE bool confirm(const Code *code, const uint8_t *in, const uint8_t *out, size_t block,
                    Flips *flips) {
    Checks left;
    make_checks_apart(code, out, block * code->k, 1, &left);
    add_received_checks(code, in, block * code->n, left);
    for (size_t i = 0; i < flips->count; i++)
        if (flips->positions[i] >= code->k)
            flip_word_bit(left, flips->positions[i] - code->k);
    const size_t last = code->n - code->k - 1;
    const bool has_parity_bit = code->locator.spare < code->n;
    const bool last_is_wrong = (left[last / 64] << (last % 64)) >> 63;
    if (has_parity_bit && last_is_wrong) {
        flip_word_bit(left, last);
        flips->positions[flips->count++] = (uint16_t)code->locator.spare;
        flips->weight++;
    }
    for (size_t w = 0; w < code->words; w++)
        if (left[w])
            return false;
    return flips->weight <= code->radius;
}

/* Corrects a damaged block's message in `out`, or leaves it as it came. */
INLINE void correct_block(const Code *code, const uint8_t *in, uint8_t *out, size_t block,
                          const uint64_t *syndrome, Counts *counts) {
    Flips flips;
    const size_t symbols = code->n / code->symbol_bits;
    const uint8_t *erased = code->erased ? code->erased + block * symbols : NULL;
    bool is_corrected = locate(code, syndrome, erased, &flips);
    if (is_corrected) {
        flip_message(code, &flips, out, block * code->k);
        is_corrected = code->locator.sure || confirm(code, in, out, block, &flips);
        if (!is_corrected)
            flip_message(code, &flips, out, block * code->k);
    }
    counts->detected++;
    if (is_corrected)
        counts->bits_corrected += flips.count;
    else
        counts->uncorrectable++;
}

/* Received words end to end give messages end to end. */
TARGET OUT_OF_LINE void decode_by_register(const Code *code, const uint8_t *in, uint8_t *out,
                                           size_t blocks, Counts *counts) {
    const size_t n = code->n;
    const size_t k = code->k;
    for (size_t first = 0; first < blocks; first += TOGETHER) {
        const size_t end = MIN(first + TOGETHER, blocks);
        Checks syndromes[TOGETHER];
        for (size_t block = first; block < end; block++) {
            append_field(out, block * k, in, block * n, k);
            if (code->offset)
                add_field(out, block * k, code->offset, k);
        }
        make_checks_quickly(code, out, first * k, end - first, syndromes);
        for (size_t block = first; block < end; block++)
            if (add_received_checks(code, in, block * n, syndromes[block - first]))
                correct_block(code, in, out, block, syndromes[block - first], counts);
    }
}

#endif
