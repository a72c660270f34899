/* Finds a code's shortcuts, once. */
#include <stdlib.h>

#include "blocks/shortcuts.h"

/* Notes what one received bit does. `effect` is the message on the left, and the syndrome on the
 * right. */
static void note_position(const Code *code, Shortcuts *found, size_t position,
                          const uint64_t *effect) {
    size_t shares = 0;
    found->carried[position] = NOT_CARRIED;
    for (size_t w = 0; 64 * w < code->k; w++) {
        const uint64_t bits = effect[w] & top_bits(MIN(code->k - 64 * w, 64));
        shares += (size_t)__builtin_popcountll(bits);
        if (bits)
            found->carried[position] = (uint16_t)(64 * w + (size_t)__builtin_clzll(bits));
    }
    found->systematic &= shares <= 1;
    if (code->codebook && shares)
        found->guesses[found->guess_count++] = (uint16_t)(effect[0] >> (64 - code->k));
}

/* Where positions `start` on carry the message in order, or n. Only k positions ever have a share
 * in it. */
static size_t message_start(const Code *code, const Shortcuts *found) {
    size_t start = 0;
    while (start < code->n && found->carried[start] == NOT_CARRIED)
        start++;
    for (size_t bit = 0; bit < code->k; bit++)
        if (!found->systematic || start + bit >= code->n || found->carried[start + bit] != bit)
            return code->n;
    return start;
}

/* See blocks/shortcuts.h. The tables of syndromes go on to a whole word, with zeros. */
Shortcuts *find_shortcuts(const Code *code) {
    const size_t n = code->n;
    const size_t words = code->words;
    const size_t checks = n - code->k;
    const bool tabled = checks <= MAX_TABLE_CHECKS;
    const uint32_t mask = tabled ? (UINT32_C(1) << checks) - 1 : 0;
    Shortcuts *found =
        calloc(1, sizeof *found + (tabled ? 8 * words * sizeof *found->syndromes : 0));
    if (!found)
        return NULL;
    found->systematic = true;
    for (size_t position = 0; position < n; position++) {
        uint64_t effect[MAX_WORDS] = {0};
        flip_input(code->decode_map, effect, words, position);
        note_position(code, found, position, effect);
        found->columns[position] = effect[words - 1] & mask;
    }
    found->even = true;
    for (size_t bit = 0; bit < code->k; bit++) {
        uint64_t row[MAX_WORDS] = {0};
        uint64_t sum = 0;
        flip_input(code->encode_map, row, words, bit);
        for (size_t w = 0; w < words; w++)
            sum ^= row[w];
        found->even &= !__builtin_parityll(sum);
    }
    found->start = message_start(code, found);
    for (size_t w = 0; 64 * w < code->k; w++) {
        const uint64_t bytes =
            big_endian(code->decode_map[w] & top_bits(MIN(code->k - 64 * w, 64)));
        memcpy(found->inversion + 8 * w, &bytes, 8);
        found->inverted |= bytes != 0;
    }
    for (size_t byte = 0; tabled && 8 * byte < n; byte++)
        for (size_t value = 0; value < BYTE_VALUES; value++)
            found->syndromes[byte][value] =
                code->decode_map[(byte * BYTE_VALUES + value + 1) * words - 1] & mask;
    return found;
}
