/* A table of some error patterns, sorted by a key that is linear in the syndrome. */
#include "solvers/locator.h"

/* The summary is the key. An entry gives its pattern's first position; without that, what is left
 * has an entry too. */
bool solve_listed(const Code *code, const Summary *summary, Flips *flips) {
    const Locator *table = &code->locator;
    for (uint64_t key = summary->words[0]; key;) {
        size_t at = 0;
        for (size_t size = table->patterns; size > 1; size -= size / 2)
            at += table->keys[at + size / 2] <= key ? size / 2 : 0;
        if (table->keys[at] != key || flips->count == MAX_CHECK_BITS)
            return false;
        flips->positions[flips->count++] = table->firsts[at];
        key ^= table->column_keys[table->firsts[at]];
    }
    flips->weight = flips->count;
    return true;
}
