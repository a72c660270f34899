/* Product codes, by generalised minimum distance decoding.
 *
 * 1. Decode each row, and note how many bits that flipped. More flips mean less trust.
 * 2. Erase the rows that failed, and decode each column. With erasures, a binary column is decoded
 *    twice, with zeros and with ones in their place, and the result that changed less is kept.
 * 3. If that gives a codeword within the radius, it is the only one. If not, also erase the rows
 *    with the most flips, and go back to 2.
 *
 * With fewer errors than half the product of the distances, one of these rounds must succeed. */
#include "solvers/locator.h"

/* Cells are one to a byte. Those of a line are `stride` apart. */
static uint32_t line_syndrome(const Line *line, const uint8_t *cells, size_t stride) {
    uint32_t syndrome = 0;
    for (size_t i = 0; i < line->length; i++)
        syndrome ^= line->syndromes[i] & -(uint32_t)cells[i * stride];
    return syndrome;
}

/* Corrects a line in place. Returns the flips, or the distance if it is beyond reach. */
static size_t mend_line(const Line *line, uint8_t *cells) {
    uint32_t syndrome = line_syndrome(line, cells, 1);
    size_t flips = 0;
    for (; line->firsts[syndrome]; flips++) {
        const size_t position = line->firsts[syndrome] - 1;
        cells[position] ^= 1;
        syndrome ^= line->syndromes[position];
    }
    return syndrome ? line->distance : flips;
}

/* Decodes one column of `from` into the same column of `to`. False if neither filling gives a word.
 */
static bool mend_column(const Line *line, const uint8_t *from, uint8_t *to, size_t stride,
                        const bool *erased, bool any_erased) {
    size_t least_changed = SIZE_MAX;
    for (uint8_t fill = 0; fill <= any_erased; fill++) {
        uint8_t cells[MAX_LENGTH];
        for (size_t i = 0; i < line->length; i++)
            cells[i] = erased[i] ? fill : from[i * stride];
        if (mend_line(line, cells) == line->distance)
            continue;

        size_t changed = 0;
        for (size_t i = 0; i < line->length; i++)
            changed += !erased[i] && cells[i] != from[i * stride];
        if (changed < least_changed) {
            least_changed = changed;
            for (size_t i = 0; i < line->length; i++)
                to[i * stride] = cells[i];
        }
    }
    return least_changed != SIZE_MAX;
}

/* One round. True if `array` is then a codeword. */
static bool mend_array(const Locator *grid, const uint8_t *by_rows, const uint16_t *row_flips,
                       size_t most_flips, uint8_t *array) {
    const size_t width = grid->rows.length;
    const size_t height = grid->columns.length;
    bool erased[MAX_LENGTH];
    bool any_erased = false;
    for (size_t row = 0; row < height; row++) {
        erased[row] = row_flips[row] > most_flips;
        any_erased |= erased[row];
    }

    for (size_t column = 0; column < width; column++)
        if (!mend_column(&grid->columns, by_rows + column, array + column, width, erased,
                         any_erased))
            return false;
    for (size_t row = 0; row < height; row++)
        if (line_syndrome(&grid->rows, array + row * width, 1))
            return false;
    return true;
}

/* The places at which the word differs from this array. */
static void list_flips(const Code *code, const Summary *word, const uint8_t *array, Flips *flips) {
    const Locator *grid = &code->locator;
    uint64_t errors[MAX_LENGTH / 64];
    memcpy(errors, word->words, 8 * code->words);
    for (size_t cell = 0; cell < grid->rows.length * grid->columns.length; cell++)
        errors[grid->cells[cell] / 64] ^= (uint64_t)array[cell] << grid->cells[cell] % 64;

    flips->count = 0;
    for (size_t w = 0; w < code->words; w++)
        for (uint64_t bits = errors[w]; bits; bits &= bits - 1)
            flips->positions[flips->count++] = (uint16_t)(64 * w + (size_t)__builtin_ctzll(bits));
    flips->weight = flips->count;
}

/* The summary is a word with the same syndrome. */
bool solve_product(const Code *code, const Summary *word, Flips *flips) {
    const Locator *grid = &code->locator;
    const size_t width = grid->rows.length;
    const size_t height = grid->columns.length;

    uint8_t by_rows[MAX_LENGTH];
    uint16_t row_flips[MAX_LENGTH];
    for (size_t cell = 0; cell < width * height; cell++)
        by_rows[cell] = word->words[grid->cells[cell] / 64] >> grid->cells[cell] % 64 & 1;
    for (size_t row = 0; row < height; row++)
        row_flips[row] = (uint16_t)mend_line(&grid->rows, by_rows + row * width);

    for (size_t most_flips = (grid->rows.distance + 1) / 2; most_flips--;) {
        uint8_t array[MAX_LENGTH];
        if (!mend_array(grid, by_rows, row_flips, most_flips, array))
            continue;
        list_flips(code, word, array, flips);
        if (2 * flips->weight < grid->rows.distance * grid->columns.distance)
            return true;
    }
    return false;
}
