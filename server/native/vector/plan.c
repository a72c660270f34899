/* Makes plans from a code's tables, once. */
#include <stdlib.h>

#include "blocks/shortcuts.h"
#include "vector/plan.h"

enum {
    MAX_OUTPUTS = 2 * MAX_GROUP_BYTES + MAX_FIELDS,
    MAX_TERMS = 8192
};

Orders span_orders[2][CHUNK_BYTES + 1];

/* A span holds as many groups as it would if their width were the next power of two. */
void plans_init(void) {
    for (size_t wide = 0; wide < 2; wide++)
        for (size_t width = 1, padded = 1; width <= CHUNK_BYTES; width++) {
            padded *= padded < width ? 2 : 1;
            const size_t groups = (wide ? WIDEST_SPAN : CHUNK_BYTES) / padded;
            for (size_t at = 0; at < groups * width; at++) {
                span_orders[wide][width].to_columns[at % width * groups + at / width] = (uint8_t)at;
                span_orders[wide][width].to_groups[at] =
                    (uint8_t)(at % width * groups + at / width);
            }
        }
}

/* See kernel.h. Byte 7 - i of a matrix has the input bits that sum to bit i. */
void make_byte_maps(MapForm form, const uint8_t images[8], ByteMap maps[MAX_PIECES]) {
    memset(maps, 0, MAX_PIECES * sizeof *maps);
    for (unsigned bit = 0; bit < 8; bit++)
        for (unsigned i = 0; i < (form == BY_MATRIX ? 8 : 16); i++)
            if (form == BY_MATRIX)
                maps[0].bytes[7 - i] |= (uint8_t)((images[bit] >> i & 1) << bit);
            else if (i >> bit % 4 & 1)
                maps[bit / 4].bytes[i] ^= images[bit];
}

/* The bytes that a group gives: its outputs, then each block's side. With room for add_field. */
typedef uint8_t Image[MAX_OUTPUTS + 8];

/* Adds `count` bits of left-aligned words to an image. */
static void add_words(Image image, size_t at, const uint64_t *words, size_t count) {
    uint64_t bytes[MAX_WORDS + 1] = {0};
    for (size_t w = 0; 64 * w < count; w++)
        bytes[w] = big_endian(words[w]);
    add_field(image, at, (const uint8_t *)bytes, count);
}

/* Adds what one block gives, when its input is the one bit at `position`, or for SIZE_MAX, all
 * zeros. */
static void add_block(const Code *code, const Plan *plan, size_t field, size_t position,
                      Image image) {
    const bool decoding = plan->side_bytes;
    const uint64_t *map = decoding ? code->decode_map : code->encode_map;
    const size_t words = code->words;
    const size_t bits = decoding ? code->k : code->n;
    const size_t side = plan->out_bytes + field * plan->side_bytes;
    uint64_t mapped[MAX_WORDS];
    uint64_t difference[MAX_WORDS] = {0};
    memcpy(mapped, map, words * sizeof *mapped);
    if (position != SIZE_MAX) {
        flip_input(map, mapped, words, position);
        flip_word_bit(difference, position);
    }
    add_words(image, field * bits, mapped, bits);
    if (decoding && code->codebook) {
        for (size_t w = 0; w < words; w++)
            difference[w] ^= code->codebook[(mapped[0] >> (64 - code->k)) * words + w];
        add_words(image, 8 * side, difference, code->n);
    } else {
        for (size_t j = 0; j < plan->side_bytes; j++)
            image[side + j] ^=
                (uint8_t)((mapped[words - 1] & ~top_bits(64 - (code->n - code->k))) >> 8 * j);
    }
}

/* Sets the row of output j, and gives the terms that it adds to those at `terms`. A plain copy
 * needs none. */
static size_t add_output(Plan *plan, MapForm form, Image *images, size_t j, uint8_t constant,
                         Term *terms) {
    static const uint8_t zeros[sizeof(ByteMap)];
    static const uint8_t identity[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    size_t count = 0;
    size_t sources = 0;
    size_t copied = SIZE_MAX;
    for (size_t byte = 0; byte < plan->in_bytes; byte++) {
        uint8_t own[8];
        ByteMap maps[MAX_PIECES];
        for (size_t bit = 0; bit < 8; bit++)
            own[bit] = images[8 * byte + 7 - bit][j];
        if (!memcmp(own, zeros, sizeof own))
            continue;
        sources++;
        copied = memcmp(own, identity, sizeof own) ? SIZE_MAX : byte;
        make_byte_maps(form, own, maps);
        for (size_t piece = 0; piece < MAX_PIECES; piece++)
            if (memcmp(&maps[piece], zeros, sizeof zeros))
                terms[count++] = (Term){
                    maps[piece],
                    (uint32_t)(form == BY_MATRIX ? byte
                                                 : plan->first_piece + MAX_PIECES * byte + piece)};
    }
    if (sources == 1 && copied != SIZE_MAX && !constant) {
        plan->places[j] = (uint16_t)copied;
        return 0;
    }
    plan->sums[plan->row_count - plan->first_sum] = (Sum){(uint16_t)count, constant};
    plan->places[j] = (uint16_t)plan->row_count++;
    return count;
}

/* Gives `made` a plan, unless it would have too many terms. `constants` gets what a group of zeros
 * gives. */
static bool make_plan(const Code *code, MapForm form, size_t fields, size_t side_bytes,
                      Image constants, Plan **made) {
    const size_t in_bits = side_bytes ? code->n : code->k;
    const size_t out_bits = code->n + code->k - in_bits;
    Plan *plan = malloc(sizeof *plan + (MAX_TERMS + MAX_PIECES * MAX_GROUP_BYTES) * sizeof(Term));
    Image *images = calloc(fields * in_bits, sizeof *images);
    if (!plan || !images) {
        free(plan);
        free(images);
        return false;
    }
    *plan = (Plan){.fields = fields,
                   .in_bytes = fields * in_bits / 8,
                   .out_bytes = fields * out_bits / 8,
                   .side_bytes = side_bytes};
    plan->first_piece = CEIL_DIV(plan->in_bytes, CHUNK_BYTES) * CHUNK_BYTES;
    plan->first_sum = plan->first_piece + (form == BY_NIBBLES ? MAX_PIECES * plan->in_bytes : 0);
    plan->row_count = plan->first_sum;
    for (size_t field = 0; field < fields; field++) {
        add_block(code, plan, field, SIZE_MAX, constants);
        for (size_t position = 0; position < in_bits; position++) {
            add_block(code, plan, field, SIZE_MAX, images[field * in_bits + position]);
            add_block(code, plan, field, position, images[field * in_bits + position]);
        }
    }
    size_t terms = 0;
    for (size_t j = 0; j < plan->out_bytes + fields * side_bytes && terms <= MAX_TERMS; j++)
        terms += add_output(plan, form, images, j, constants[j], plan->terms + terms);
    const size_t size = sizeof *plan + terms * sizeof(Term);
    *made = terms <= MAX_TERMS ? malloc(size) : NULL;
    if (*made)
        memcpy(*made, plan, size);
    free(plan);
    free(images);
    return *made || terms > MAX_TERMS;
}

/* Fills the tables that correct a whole row at once, where the syndromes are few enough. */
static void add_corrections(const Code *code, MapForm form, Plan *plan) {
    const size_t checks = code->n - code->k;
    plan->has_fixes = code->corrections && checks <= (form == BY_MATRIX ? 8 : NIBBLE_CHECKS);
    for (size_t s = 0; plan->has_fixes && s >> checks == 0; s++) {
        plan->weights[s] = (uint8_t)(code->leaders[s] >> POSITION_BITS);
        for (size_t field = 0; field < plan->fields; field++) {
            Image fix = {0};
            add_words(fix, field * code->k % 8, code->corrections + s, code->k);
            for (size_t j = 0; j < MAX_FIX_BYTES; j++)
                plan->fixes[field][j][s] = fix[j];
        }
    }
    plan->has_singles = code->leaders && checks <= 8 && code->k + 8 < WRONG_CHECK + 1 &&
                        code->shortcuts->systematic;
    for (size_t s = 1; plan->has_singles && s >> checks == 0; s++) {
        const unsigned bit = code->shortcuts->carried[code->leaders[s] & POSITION_MASK];
        plan->singles[s] = code->leaders[s] >> POSITION_BITS > 1 ? NOT_SINGLE
                           : bit == NOT_CARRIED                  ? WRONG_CHECK
                                                                 : (uint8_t)(bit + 1);
    }
}

/* See vector/plan.h. */
bool make_plans(Code *code, MapForm form) {
    size_t fields = 1;
    while (fields * code->n % 8 || fields * code->k % 8)
        fields *= 2;
    if (fields * code->n > 8 * MAX_GROUP_BYTES)
        return true;
    const size_t checks = code->n - code->k;
    /* A lane counts a codebook's differences in one byte. */
    const bool decodable = code->codebook
                               ? code->n < BYTE_VALUES
                               : checks <= MAX_TABLE_CHECKS && code->locator.solver == NO_SOLVER;
    Image blank = {0}, unused = {0};
    if (!make_plan(code, form, fields, 0, blank, &code->encoding) ||
        (decodable && !make_plan(code, form, fields, CEIL_DIV(code->codebook ? code->n : checks, 8),
                                 unused, &code->decoding)))
        return false;
    if (code->decoding) {
        memcpy(code->decoding->blank, blank, sizeof code->decoding->blank);
        add_corrections(code, form, code->decoding);
    }
    code->step = fields * STEP_GROUPS;
    return true;
}
