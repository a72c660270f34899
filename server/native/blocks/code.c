/* A code from its tables, in the order of Tables.arrays in tables.py. */
#include <stdlib.h>

#include "blocks/columns.h"
#include "blocks/shortcuts.h"

/* The numbers in the first table. */
enum {
    N,
    K,
    SYMBOL_BITS,
    EXTENDED,
    GAP,
    DISTANCE,
    SOLVER,
    SPARE_BIT,
    SURE,
    FIELD_DEGREE,
    SUMS,
    NARROW,
    ORDER,
    SETTING_COUNT
};

/* A table's data if it has this size. Otherwise NULL, and unless it may be absent and is empty, not
 * `valid`. */
static const void *sized(Bytes table, size_t size, bool optional, bool *valid) {
    *valid &= table.size ? table.size == size : optional;
    return table.size ? table.data : NULL;
}

/* The solver's table is the field's `log`, then as 16-bit numbers its `exp` and `halves`, and the
 * locator's own. Its `powers` may follow. */
static bool attach_algebra(Code *code, const uint64_t *settings, Bytes table) {
    Locator *locator = &code->locator;
    if (settings[FIELD_DEGREE] > MAX_SYMBOL_BITS ||
        settings[SUMS] > MIN(4 * locator->summary_words, code->n - code->k))
        return false;
    const size_t elements = (size_t)1 << settings[FIELD_DEGREE];
    const size_t symbols = code->n / code->symbol_bits;
    const size_t size = 4 * elements + 2 * (7 * elements + 2 * symbols);
    const bool has_powers = elements == BYTE_VALUES && code->symbol_bits == 8 &&
                            settings[SUMS] <= MAX_BYTE_SUMS &&
                            table.size == size + BYTE_VALUES * (settings[SUMS] / 2 + 1);
    locator->powers = has_powers ? (const uint8_t *)table.data + size : NULL;
    if (table.size != size && !has_powers)
        return false;
    const uint32_t *log = table.data;
    const uint16_t *exp = (const uint16_t *)(log + elements);
    locator->field = (Field){(uint32_t)settings[FIELD_DEGREE], (uint32_t)elements - 1, log, exp,
                             exp + 4 * elements};
    locator->places = exp + 5 * elements;
    locator->symbols = exp + 6 * elements;
    locator->locators = exp + 7 * elements;
    locator->scales = locator->locators + symbols;
    locator->sums = settings[SUMS];
    locator->narrow = settings[NARROW];
    return true;
}

/* The solver's table is a key for each position, the patterns' keys, and their first positions as
 * 16-bit numbers. */
static bool attach_patterns(Code *code, Bytes table) {
    Locator *locator = &code->locator;
    if (table.size <= 8 * code->n || (table.size - 8 * code->n) % (8 + 2))
        return false;
    locator->patterns = (table.size - 8 * code->n) / (8 + 2);
    locator->column_keys = table.data;
    locator->keys = locator->column_keys + code->n;
    locator->firsts = (const uint16_t *)(locator->keys + locator->patterns);
    return true;
}

/* The solver's table is in 32-bit numbers: the length, the number of syndromes and the distance of
 * the rows and of the columns, then the two tables of each, and then the cells. */
static bool attach_grid(Code *code, Bytes table) {
    enum {
        LENGTH,
        SYNDROMES,
        LINE_DISTANCE,
        SIZES
    };
    const uint32_t *rows = table.data;
    if (table.size < 2 * SIZES * sizeof *rows)
        return false;
    const uint32_t *columns = rows + SIZES;
    const size_t cells = (size_t)rows[LENGTH] * columns[LENGTH];
    const size_t of_rows = (size_t)rows[LENGTH] + rows[SYNDROMES];
    const size_t of_columns = (size_t)columns[LENGTH] + columns[SYNDROMES];
    if (!cells || cells > code->n ||
        table.size != (2 * SIZES + of_rows + of_columns + cells) * sizeof *rows)
        return false;

    Locator *locator = &code->locator;
    const uint32_t *next = columns + SIZES;
    locator->rows = (Line){rows[LENGTH], rows[LINE_DISTANCE], next, next + rows[LENGTH]};
    next += of_rows;
    locator->columns =
        (Line){columns[LENGTH], columns[LINE_DISTANCE], next, next + columns[LENGTH]};
    locator->cells = next + of_columns;
    return true;
}

/* The summary map has a row for each bit of the code's `words`. */
static bool attach_locator(Code *code, const uint64_t *settings, const Bytes *tables) {
    const size_t width = tables[SUMMARY_MAP].size / (64 * code->words * 8);
    code->locator = (Locator){.solver = (int)settings[SOLVER],
                              .summary_map = tables[SUMMARY_MAP].data,
                              .summary_words = width,
                              .spare = settings[SPARE_BIT],
                              .sure = settings[SURE],
                              .order = settings[ORDER]};
    if (settings[SOLVER] == NO_SOLVER)
        return true;
    if (!width || width % SUMMARY_STEP || width > MAX_SUMMARY_WORDS)
        return false;
    if (settings[SOLVER] == PRODUCT)
        return code->decode_map && width >= code->words && attach_grid(code, tables[SOLVER_TABLE]);
    if (settings[SOLVER] == MAJORITY)
        return code->decode_map && width >= code->words && settings[ORDER] < 16;
    return settings[SOLVER] == ALGEBRAIC ? attach_algebra(code, settings, tables[SOLVER_TABLE])
                                         : attach_patterns(code, tables[SOLVER_TABLE]);
}

/* See kernel.h. */
bool attach_tables(Code *code, const Bytes *tables) {
    bool valid = true;
    const uint64_t *settings = sized(tables[SETTINGS], 8 * SETTING_COUNT, false, &valid);
    if (!valid)
        return false;
    const size_t n = settings[N];
    const size_t k = settings[K];
    const size_t checks = n - k;
    const size_t bits = settings[SYMBOL_BITS];
    const bool matrix = tables[DECODE_MAP].size;
    if (k < 1 || k >= n || n > (matrix ? MAX_LENGTH : MAX_BLOCK_BITS) || checks > MAX_CHECK_BITS ||
        bits < 1 || bits > MAX_SYMBOL_BITS || n % bits || settings[GAP] > MAX_BLOCK_BITS)
        return false;
    *code = (Code){.n = n,
                   .k = k,
                   .words = CEIL_DIV(matrix ? n : checks, 64),
                   .symbol_bits = bits,
                   .distance = settings[DISTANCE],
                   .step = 8,
                   .extended = settings[EXTENDED],
                   .gap = settings[GAP]};
    const size_t row = 8 * code->words;
    code->encode_map =
        sized(tables[ENCODE_MAP], (matrix ? CEIL_DIV(k, 8) : 8) * BYTE_VALUES * row, false, &valid);
    code->decode_map = sized(tables[DECODE_MAP], CEIL_DIV(n, 8) * BYTE_VALUES * row, true, &valid);
    code->leaders =
        sized(tables[LEADERS], checks <= MAX_TABLE_CHECKS ? (size_t)2 << checks : 0, true, &valid);
    const bool direct = code->leaders && checks <= MAX_DIRECT_CHECKS && k <= 64;
    code->corrections = sized(tables[CORRECTIONS], direct ? (size_t)8 << checks : 0, true, &valid);
    code->codebook =
        sized(tables[CODEBOOK], k <= MAX_SEARCH_DIMENSION ? row << k : 0, true, &valid);
    code->offset = sized(tables[OFFSET], CEIL_DIV(n, 8) + SLACK, true, &valid);
    return valid && attach_locator(code, settings, tables);
}

/* See kernel.h. */
bool prepare_code(Code *code, const Path *path) {
    code->solve_bytes = code->locator.powers ? path->solve_bytes : NULL;
    if (!code->decode_map)
        return true;
    code->shortcuts = find_shortcuts(code);
    if (!code->shortcuts)
        return false;
    return path->form == NO_VECTORS || (make_plans(code, path->form) && make_column_maps(code));
}

/* See kernel.h. */
void release_code(Code *code) {
    free(code->shortcuts);
    free(code->encoding);
    free(code->decoding);
    free(code->column_encoder);
    free(code->column_decoder);
}
