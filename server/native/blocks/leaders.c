/* The syndrome table: a breadth-first search from syndrome zero, 64 syndromes a step. */
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

/* Moves bit i of `set` to bit i ^ `by`. */
INLINE uint64_t xor_indices(uint64_t set, unsigned by) {
    static const uint64_t low[6] = {0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
                                    0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff};
    for (unsigned level = 0; level < 6; level++)
        if (by >> level & 1)
            set = (set & low[level]) << (1u << level) | (set >> (1u << level) & low[level]);
    return set;
}

/* Fills an entry for each syndrome. Positions are tried in order, so of equally light patterns the
 * leftmost leads. */
bool build_leaders(const uint32_t *columns, size_t n, unsigned checks, uint16_t *leaders) {
    const size_t syndromes = (size_t)1 << checks;
    const size_t words = CEIL_DIV(syndromes, 64);
    uint64_t *reached = calloc(2 * words, sizeof *reached);
    if (!reached)
        return false;
    uint64_t *lighter = reached + words;
    memset(leaders, 0, syndromes * sizeof *leaders);
    reached[0] = 1;
    size_t missing = syndromes - 1;
    for (unsigned weight = 1; missing && weight <= checks; weight++) {
        memcpy(lighter, reached, words * sizeof *reached);
        for (size_t position = 0; missing && position < n; position++) {
            const size_t column = columns[position] & (syndromes - 1);
            for (size_t w = 0; w < words; w++) {
                uint64_t from = lighter[w ^ column / 64];
                if (!from || !~reached[w])
                    continue;
                uint64_t fresh = xor_indices(from, column % 64) & ~reached[w];
                reached[w] |= fresh;
                for (; fresh; fresh &= fresh - 1) {
                    missing--;
                    leaders[64 * w + (size_t)__builtin_ctzll(fresh)] =
                        (uint16_t)(weight << POSITION_BITS | position);
                }
            }
        }
    }
    free(reached);
    return true;
}
