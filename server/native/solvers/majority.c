/* Reed's majority logic. A word is a function's values: bit b of word w is its value at the point
 * 64 w + b. */
#include "solvers/locator.h"

enum {
    WORD_VARIABLES = 6,
    WORD_POINTS = 1 << WORD_VARIABLES
};

/* The points of a word at which each of its own variables is 0. */
static const uint64_t CLEAR[WORD_VARIABLES] = {0x5555555555555555, 0x3333333333333333,
                                               0x0f0f0f0f0f0f0f0f, 0x00ff00ff00ff00ff,
                                               0x0000ffff0000ffff, 0x00000000ffffffff};

/* How many of the subcubes along `variables` have an odd sum. Each such sum is a vote on that
 * monomial. */
static size_t count_votes(const uint64_t *values, size_t words, size_t variables) {
    const size_t across = variables / WORD_POINTS;
    size_t votes = 0;
    for (size_t corner = 0; corner < words; corner = ((corner | across) + 1) & ~across) {
        uint64_t sums = values[corner];
        for (size_t part = across; part; part = (part - 1) & across)
            sums ^= values[corner | part];
        for (unsigned v = 0; v < WORD_VARIABLES; v++)
            if (variables >> v & 1)
                sums = (sums ^ sums >> (1u << v)) & CLEAR[v];
        votes += (size_t)__builtin_popcountll(sums);
    }
    return votes;
}

/* Adds the monomial of `variables`, which is 1 where they all are, to a function of `points`
 * values. */
static void add_monomial(uint64_t *values, size_t points, size_t variables) {
    uint64_t ones = points < WORD_POINTS ? (UINT64_C(1) << points) - 1 : ~UINT64_C(0);
    for (unsigned v = 0; v < WORD_VARIABLES; v++)
        if (variables >> v & 1)
            ones &= ~CLEAR[v];
    for (size_t w = 0; w * WORD_POINTS < points; w++)
        if (!(variables / WORD_POINTS & ~w))
            values[w] ^= ones;
}

/* The summary is a word with the same syndrome. Taking its monomials off, highest degree first,
 * leaves the errors. */
bool solve_majority(const Code *code, Summary *summary, Flips *flips) {
    const size_t order = code->locator.order;
    const size_t points = code->n;
    for (size_t degree = order + 1; degree--;)
        for (size_t variables = 0; variables < points; variables++)
            if ((size_t)__builtin_popcountll(variables) == degree &&
                2 * count_votes(summary->words, code->words, variables) > points >> degree)
                add_monomial(summary->words, points, variables);
    for (size_t w = 0; w < code->words; w++)
        for (uint64_t bits = summary->words[w]; bits; bits &= bits - 1)
            flips->positions[flips->count++] =
                (uint16_t)(WORD_POINTS * w + (size_t)__builtin_ctzll(bits));
    flips->weight = flips->count;
    return 2 * flips->weight < points >> order;
}
