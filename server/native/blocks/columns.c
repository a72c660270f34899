/* See blocks/columns.h. */
#include <stdlib.h>

#include "blocks/columns.h"
#include "blocks/layout.h"
#include "blocks/shortcuts.h"

enum {
    COLUMN_WORDS = MAX_COLUMNS / 64
};

/* Whether this bit of left-aligned words is set. */
static bool has_bit(const uint64_t *words, size_t position) {
    return words[position / 64] & top_bits(1) >> position % 64;
}

/* The sum that gives one bit of a map's output, from its `inputs` bits. */
static ColumnSum sum_for(const Code *code, const uint64_t *map, size_t inputs, size_t output) {
    ColumnSum sum = {.constant = has_bit(map, output) ? 255 : 0};
    for (size_t input = 0; input < inputs; input++) {
        uint64_t share[COLUMN_WORDS] = {0};
        flip_input(map, share, code->words, input);
        if (has_bit(share, output))
            sum.sources[sum.terms++] = (uint8_t)input;
    }
    return sum;
}

/* The code's own map of words as one of columns, or NULL if it is out of memory. */
static ColumnMap *column_map(const Code *code, bool decoding) {
    ColumnMap *made = malloc(sizeof *made + code->n * sizeof(ColumnSum));
    if (!made)
        return NULL;
    *made = (ColumnMap){.inputs = decoding ? code->n : code->k,
                        .outputs = code->n,
                        .first_check = decoding ? code->k : code->n};
    const uint64_t *map = decoding ? code->decode_map : code->encode_map;
    const size_t unused_bits = 64 * code->words - code->n; /* which come before a syndrome */
    for (size_t column = 0; column < code->n; column++) {
        const size_t bit = column < made->first_check ? column : column + unused_bits;
        made->sums[column] = sum_for(code, map, made->inputs, bit);
    }
    return made;
}

/* See blocks/columns.h. */
bool make_column_maps(Code *code) {
    if (code->n > MAX_COLUMNS || code->symbol_bits != 1)
        return true;
    code->column_encoder = column_map(code, false);
    code->column_decoder = column_map(code, true);
    return code->column_encoder && code->column_decoder;
}

/* See blocks/columns.h. */
bool goes_by_columns(const Code *code, const Framing *framing) {
    const size_t depth = framing->depth;
    const bool fills_vectors = depth % 8 == 0 && depth / 8 >= MIN_COLUMN_BYTES;
    return code->column_encoder && fills_vectors && depth <= MAX_RUN;
}

/* One group's sizes in bytes, and room for it in each of its forms. */
typedef struct {
    size_t depth, column_size, message_size, coded_size;
    uint8_t *message, *columns, *words;
} Group;

/* False means out of memory. Otherwise the caller frees `message`. */
static bool open_group(const Code *code, const Framing *framing, Group *group) {
    const size_t column_size = framing->depth / 8;
    *group = (Group){.depth = framing->depth,
                     .column_size = column_size,
                     .message_size = code->k * column_size,
                     .coded_size = code->n * column_size};
    group->message = malloc(group->message_size + 2 * group->coded_size + 3 * SLACK);
    if (!group->message)
        return false;
    group->columns = group->message + group->message_size + SLACK;
    group->words = group->columns + group->coded_size + SLACK;
    return true;
}

/* See blocks/columns.h. */
bool encode_by_columns(const Path *path, const Code *code, const Framing *framing, const Job *job,
                       const uint8_t *header) {
    Group group;
    if (!open_group(code, framing, &group))
        return false;
    const size_t head = header_size(framing);
    const size_t size = group.message_size;
    bool going = true;
    for (size_t done = 0; going && done < job->blocks / group.depth; done++) {
        const size_t at = done * size;
        const size_t filled = MIN(head + job->in_size - MIN(at, head + job->in_size), size);
        copy_overlap(group.message, at, size, header, 0, head);
        copy_overlap(group.message, at, size, job->in, head, job->in_size);
        memset(group.message + filled, 0, size - filled + SLACK);
        going = path->transpose(group.message, group.columns, group.depth, code->k, 1);
        path->map_columns(code->column_encoder, group.columns, job->out + done * group.coded_size,
                          group.column_size);
    }
    free(group.message);
    return going;
}

/* Gives the group its message, from the columns that came. False means out of memory. */
static bool decode_group(const Path *path, const Code *code, Group *group, const uint8_t *in,
                         Counts *counts) {
    if (path->map_columns(code->column_decoder, in, group->columns, group->column_size))
        return path->transpose(group->columns, group->message, code->k, group->depth, 1);
    memcpy(group->columns, in, group->coded_size); /* which has no slack after it */
    if (!path->transpose(group->columns, group->words, code->n, group->depth, 1))
        return false;
    path->decode(code, group->words, group->message, group->depth, counts);
    return true;
}

/* See blocks/columns.h. */
bool decode_by_columns(const Path *path, const Code *code, const Framing *framing, Job *job,
                       uint8_t *header, uint8_t *spill) {
    Group group;
    if (!open_group(code, framing, &group))
        return false;
    const size_t head = header_size(framing);
    const size_t size = group.message_size;
    bool going = true;
    for (size_t done = 0; going && done < job->blocks / group.depth; done++) {
        going = decode_group(path, code, &group, job->in + done * group.coded_size, &job->counts);
        spread_message(job, header, head, spill, group.message, done * size, size);
    }
    free(group.message);
    return going;
}
