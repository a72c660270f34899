/* Table-driven block loops for any code. Each path compiles them for its own instruction set. */
#ifndef FECD_SCALAR_H
#define FECD_SCALAR_H

#include "bits.h"
#include "blocks/shortcuts.h"
#include "solvers/register.h"

/* Adds the table row for input byte `b`. `field` holds the input bytes that were read last. */
INLINE void add_row(const uint64_t *map, const uint8_t *in, size_t position, size_t b, size_t words,
                    uint64_t *field, uint64_t *result) {
    if (b % FIELD_BYTES == 0)
        *field = peek(in + b, position);
    const uint64_t *row =
        map + (b * BYTE_VALUES + (*field << b % FIELD_BYTES * 8 >> TOP_BYTE)) * words;
    for (size_t w = 0; w < words; w++)
        result[w] ^= row[w];
}

/* Sums one table row for each input byte. Constant `bytes` and `words` unroll it. */
INLINE void apply_map(const uint64_t *map, const uint8_t *in, size_t position, size_t bytes,
                      size_t words, uint64_t *result) {
    uint64_t field = 0;
    for (size_t w = 0; w < words; w++)
        result[w] = 0;
    if (__builtin_constant_p(bytes) || (__builtin_constant_p(words) && words == 1)) {
#pragma GCC unroll 9
        for (size_t b = 0; b < bytes; b++)
            add_row(map, in, position, b, words, &field, result);
    } else { /* unrolled, this would be most of the kernel's size, and no quicker */
        for (size_t b = 0; b < bytes; b++)
            add_row(map, in, position, b, words, &field, result);
    }
}

/* A message takes `bytes` table rows and gives `words` words. With `one_field`, n <= FIELD_BITS. */
INLINE void encode_shaped(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                          size_t bytes, size_t words, bool one_field) {
    const size_t n = code->n, k = code->k;
    const uint64_t *map = code->encode_map;
    Writer writer = {out, 0, 0};
    for (size_t position = 0; position < blocks * k; position += k) {
        uint64_t word[MAX_WORDS];
        apply_map(map, in, position, bytes, words, word);
        if (one_field)
            put(&writer, word[0], n);
        else
            put_words(&writer, word, words, n);
    }
}

/* Messages end to end give codewords end to end. The usual shapes get loops of their own. */
INLINE void encode_scalar(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    size_t bytes = CEIL_DIV(code->k, 8);
    bool one_field = code->n <= FIELD_BITS;
    if (!code->decode_map)
        encode_by_register(code, in, out, blocks);
    else if (one_field && bytes == 1)
        encode_shaped(code, in, out, blocks, 1, 1, true);
    else if (one_field && bytes == 2)
        encode_shaped(code, in, out, blocks, 2, 1, true);
    else if (one_field && bytes == 3)
        encode_shaped(code, in, out, blocks, 3, 1, true);
    else if (one_field && bytes == 4)
        encode_shaped(code, in, out, blocks, 4, 1, true);
    else if (code->words == 1)
        encode_shaped(code, in, out, blocks, bytes, 1, false);
    else if (code->words == 2 && bytes == 8)
        encode_shaped(code, in, out, blocks, 8, 2, false);
    else if (code->words == 2)
        encode_shaped(code, in, out, blocks, bytes, 2, false);
    else
        encode_shaped(code, in, out, blocks, bytes, code->words, false);
}

/* A tally is the three counts in one word, so that one addition keeps them all. Detected blocks are
 * lowest. */
enum {
    TALLY_FAILED = 21,
    TALLY_BITS = 2 * TALLY_FAILED,
    TALLY_MASK = (1 << TALLY_FAILED) - 1
};

/* Unpacks a tally into `counts`. */
INLINE void add_tally(Counts *counts, uint64_t tally) {
    counts->detected += tally & TALLY_MASK;
    counts->uncorrectable += tally >> TALLY_FAILED & TALLY_MASK;
    counts->bits_corrected += tally >> TALLY_BITS;
}

/* For small tables: no branch depends on the noise, so the speed does not either. */
INLINE void decode_direct(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                          Counts *counts, size_t bytes, size_t words, bool one_field) {
    const size_t n = code->n, k = code->k;
    const uint64_t *map = code->decode_map;
    const uint64_t *corrections = code->corrections;
    const uint16_t *leaders = code->leaders;
    const uint64_t syndrome_mask = (UINT64_C(1) << (n - k)) - 1;
    const uint64_t message_mask = top_bits(k);

    /* By leader weight: the three counts packed into one sum, and whether to correct. */
    uint64_t tally[64];
    uint64_t accept[64];
    uint64_t sum = 0;
    for (uint64_t weight = 0; weight <= n - k; weight++) {
        bool within = weight <= code->radius;
        accept[weight] = within ? ~UINT64_C(0) : 0;
        tally[weight] =
            (weight > 0) | (within ? weight << TALLY_BITS : UINT64_C(1) << TALLY_FAILED);
    }
    Writer writer = {out, 0, 0};
    for (size_t position = 0; position < blocks * n; position += n) {
        uint64_t word[2];
        apply_map(map, in, position, bytes, words, word);
        uint64_t syndrome = word[words - 1] & syndrome_mask;
        unsigned weight = leaders[syndrome] >> POSITION_BITS;
        uint64_t message = (word[0] & message_mask) ^ (corrections[syndrome] & accept[weight]);
        sum += tally[weight];
        if (one_field)
            put(&writer, message, k);
        else
            put_words(&writer, &message, 1, k);
    }
    add_tally(counts, sum);
}

/* Copies a mapped word's syndrome, without its message. True if it is not zero. */
INLINE bool take_syndrome(const uint64_t *word, const uint64_t *mask, size_t words,
                          uint64_t *syndrome) {
    uint64_t any = 0;
    for (size_t w = 0; w < words; w++) {
        syndrome[w] = word[w] & mask[w];
        any |= syndrome[w];
    }
    return any;
}

/* Corrects a mapped word if the locator's flips leave no syndrome. Returns their number, or more
 * than the radius. */
static unsigned follow_locator(const Code *code, uint64_t *word, const uint64_t *mask) {
    const size_t words = code->words;
    uint64_t syndrome[MAX_WORDS], mended[MAX_WORDS];
    Flips flips;
    take_syndrome(word, mask, words, syndrome);
    if (!locate(code, syndrome, NULL, &flips))
        return code->radius + 1;
    memcpy(mended, word, words * sizeof *word);
    for (size_t i = 0; i < flips.count; i++)
        flip_input(code->decode_map, mended, words, flips.positions[i]);
    if (code->locator.spare < code->n && take_syndrome(mended, mask, words, syndrome)) {
        flip_input(code->decode_map, mended, words, code->locator.spare);
        flips.count++;
    }
    if (flips.count > code->radius || take_syndrome(mended, mask, words, syndrome))
        return code->radius + 1;
    memcpy(word, mended, words * sizeof *word);
    return (unsigned)flips.count;
}

/* Undoes the coset leader one position at a time. Returns its weight. */
INLINE unsigned follow_leader(const Code *code, uint64_t *word, size_t words) {
    const uint64_t syndrome_mask = (UINT64_C(1) << (code->n - code->k)) - 1;
    unsigned weight = code->leaders[word[words - 1] & syndrome_mask] >> POSITION_BITS;
    for (unsigned step = 0; weight <= code->radius && step < weight; step++) {
        flip_input(code->decode_map, word, words,
                   code->leaders[word[words - 1] & syndrome_mask] & POSITION_MASK);
    }
    return weight;
}

/* The distance from a word to a message's codeword. */
INLINE unsigned distance_to(const Code *code, const uint64_t *received, uint64_t message,
                            size_t words) {
    unsigned distance = 0;
    for (size_t w = 0; w < words; w++)
        distance +=
            (unsigned)__builtin_popcountll(received[w] ^ code->codebook[message * words + w]);
    return distance;
}

/* Finds the first nearest codeword, and returns its distance. If that is in reach, its message
 * replaces the one as read, on the left of `word`. Any codeword within t is the nearest, so the
 * likely ones are tried first. */
INLINE unsigned search_codebook(const Code *code, const uint8_t *in, size_t position,
                                uint64_t *word, size_t words) {
    const uint64_t as_read = word[0] >> (64 - code->k);
    const size_t t = (code->distance - 1) / 2;
    uint64_t received[MAX_WORDS];
    uint64_t nearest = as_read;
    peek_words(in, position, code->n, received, words);
    unsigned least = distance_to(code, received, nearest, words);
    for (size_t i = 0; least > t && i < code->shortcuts->guess_count; i++) {
        nearest = as_read ^ code->shortcuts->guesses[i];
        least = distance_to(code, received, nearest, words);
    }
    least = least > t ? MAX_LENGTH + 1 : least;
    for (uint64_t message = 0; least > t && message >> code->k == 0; message++) {
        const unsigned distance = distance_to(code, received, message, words);
        if (distance < least) {
            least = distance;
            nearest = message;
        }
    }
    if (least <= code->radius)
        word[0] = nearest << (64 - code->k);
    return least;
}

/* The same, with loops of their own for words of the usual lengths. */
TARGET OUT_OF_LINE unsigned search_any_codebook(const Code *code, const uint8_t *in,
                                                size_t position, uint64_t *word) {
    if (code->words == 1)
        return search_codebook(code, in, position, word, 1);
    if (code->words == 2)
        return search_codebook(code, in, position, word, 2);
    return search_codebook(code, in, position, word, code->words);
}

/* Counts a damaged block whose nearest codeword is at this distance. */
INLINE void count_damaged(const Code *code, unsigned weight, Counts *counts) {
    counts->detected++;
    counts->bits_corrected += weight <= code->radius ? weight : 0;
    counts->uncorrectable += weight > code->radius;
}

/* Undoes a systematic code's coset leader in the message at bit `at`, if it is in reach. Returns
 * its weight. */
INLINE unsigned mend_in_place(const Code *code, uint32_t syndrome, uint8_t *out, size_t at) {
    const unsigned weight =
        code->leaders ? code->leaders[syndrome] >> POSITION_BITS : code->radius + 1;
    while (weight <= code->radius && syndrome) {
        const size_t position = code->leaders[syndrome] & POSITION_MASK;
        syndrome ^= code->shortcuts->columns[position];
        if (code->shortcuts->carried[position] != NOT_CARRIED)
            flip_bit(out, at + code->shortcuts->carried[position]);
    }
    return weight;
}

/* For a long message that stands in one piece: it is copied, and only the syndrome is looked up. */
INLINE void decode_copied(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                          Counts *counts) {
    const Shortcuts *shortcuts = code->shortcuts;
    const size_t n = code->n;
    const size_t k = code->k;
    for (size_t block = 0; block < blocks; block++) {
        const uint32_t syndrome = syndrome_at(shortcuts, in, block * n, n);
        append_field(out, block * k, in, block * n + shortcuts->start, k);
        if (shortcuts->inverted)
            add_field(out, block * k, shortcuts->inversion, k);
        if (syndrome)
            count_damaged(code, mend_in_place(code, syndrome, out, block * k), counts);
    }
}

/* For any code. A mapped word has the message on its left, and all to the right of that is
 * syndrome. */
INLINE void decode_general(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                           Counts *counts, size_t words) {
    const size_t n = code->n, k = code->k, bytes = CEIL_DIV(n, 8);
    uint64_t syndrome_mask[MAX_WORDS];
    for (size_t w = 0; w < words; w++)
        syndrome_mask[w] = k <= 64 * w ? ~UINT64_C(0) : ~top_bits(MIN(k - 64 * w, 64));
    Writer writer = {out, 0, 0};
    for (size_t position = 0; position < blocks * n; position += n) {
        uint64_t word[MAX_WORDS];
        uint64_t syndrome = 0;
        apply_map(code->decode_map, in, position, bytes, words, word);
        for (size_t w = 0; w < words; w++)
            syndrome |= word[w] & syndrome_mask[w];
        if (syndrome) {
            unsigned weight = code->leaders    ? follow_leader(code, word, words)
                              : code->codebook ? search_any_codebook(code, in, position, word)
                                               : follow_locator(code, word, syndrome_mask);
            count_damaged(code, weight, counts);
        }
        put_words(&writer, word, words, k);
    }
}

/* Received words end to end give messages end to end. The usual shapes get loops of their own. */
INLINE void decode_scalar(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                          Counts *counts) {
    size_t bytes = CEIL_DIV(code->n, 8);
    if (!code->decode_map) {
        decode_by_register(code, in, out, blocks, counts);
    } else if (code->k > 64 && code->n - code->k <= MAX_TABLE_CHECKS &&
               code->shortcuts->start < code->n && code->locator.solver == NO_SOLVER) {
        decode_copied(code, in, out, blocks, counts);
    } else if (!code->corrections) {
        if (code->words == 1)
            decode_general(code, in, out, blocks, counts, 1);
        else if (code->words == 2)
            decode_general(code, in, out, blocks, counts, 2);
        else
            decode_general(code, in, out, blocks, counts, code->words);
    } else if (bytes == 1)
        decode_direct(code, in, out, blocks, counts, 1, 1, true);
    else if (bytes == 2)
        decode_direct(code, in, out, blocks, counts, 2, 1, true);
    else if (bytes == 3)
        decode_direct(code, in, out, blocks, counts, 3, 1, true);
    else if (bytes == 4)
        decode_direct(code, in, out, blocks, counts, 4, 1, true);
    else if (bytes == 5)
        decode_direct(code, in, out, blocks, counts, 5, 1, true);
    else if (bytes == 9)
        decode_direct(code, in, out, blocks, counts, 9, 2, false);
    else if (code->words == 1)
        decode_direct(code, in, out, blocks, counts, bytes, 1, false);
    else
        decode_direct(code, in, out, blocks, counts, bytes, 2, false);
}

#endif
