/* What a code's maps show of its shape, where that lets a loop do less. */
#ifndef FECD_SHORTCUTS_H
#define FECD_SHORTCUTS_H

#include "bits.h"

enum {
    NOT_CARRIED = 0xffff
};

struct Shortcuts {
    bool even;                    /* any two codewords are an even distance apart */
    bool systematic;              /* no received bit has a share in more than one message bit */
    uint16_t carried[MAX_LENGTH]; /* if so, that bit or NOT_CARRIED */
    size_t start;  /* where the message stands in a word, if it is there in one piece; else n */
    bool inverted; /* whether an offset lies over it; `inversion` is its bits there */
    uint8_t inversion[MAX_LENGTH / 8 + 16];

    size_t guess_count; /* for a codebook: what one error can do to the message as read */
    uint16_t guesses[MAX_LENGTH];

    /* Where n - k <= MAX_TABLE_CHECKS: the syndrome of each position, and of each value of each
     * byte. */
    uint32_t columns[MAX_LENGTH];
    uint32_t syndromes[][BYTE_VALUES];
};

/* NULL means out of memory. */
Shortcuts *find_shortcuts(const Code *);

/* Changes the output of a map of `words` words as flipping one bit of its input would. */
INLINE void flip_input(const uint64_t *map, uint64_t *word, size_t words, size_t position) {
    const uint64_t *zero = map + position / 8 * BYTE_VALUES * words;
    const uint64_t *unit = zero + (128 >> position % 8) * words;
    for (size_t w = 0; w < words; w++)
        word[w] ^= unit[w] ^ zero[w];
}

/* The syndrome of the n bits from `position` on. */
INLINE uint32_t syndrome_at(const Shortcuts *shortcuts, const uint8_t *in, size_t position,
                            size_t n) {
    const uint32_t(*table)[BYTE_VALUES] = shortcuts->syndromes;
    uint32_t syndrome = 0;
    if (n <= 32) {
        for (size_t b = 0; b < 4; b++)
            syndrome ^= table[b][peek(in, position) << 8 * b >> TOP_BYTE];
        return syndrome;
    }
    for (size_t done = 0; done < n; done += 64) {
        const uint64_t word = peek_word(in, position + done);
        UNROLLED
        for (size_t b = 0; b < 8; b++)
            syndrome ^= table[done / 8 + b][word << 8 * b >> TOP_BYTE];
    }
    return syndrome;
}

#endif
