/* Raw and checked frames, as docs/formats.md defines them and frame_format.py mirrors them.
 *
 * Eight blocks, an "octet", are k bytes of message and n of codewords, so any run of octets starts
 * on a byte. Paths overrun their data by up to SLACK, so the ends of a frame go through a stage. */
#include <stdlib.h>

#include "blocks/columns.h"
#include "blocks/frames.h"

enum {
    STAGE_BYTES = 8192,
    FRAME_VERSION = 1
};
/* A checked frame's header, as one word: the version, the payload's length, and the CRC in the low
 * half. */
enum {
    VERSION_SHIFT = 56,
    LENGTH_SHIFT = 32,
    LENGTH_MASK = 0xffffff,
    CRC_BYTES = 4
};

/* The blocks, in whole groups, that hold this many message bits. */
static size_t blocks_for(const Code *code, const Framing *framing, size_t message_bits) {
    return CEIL_DIV(message_bits, code->k * framing->depth) * framing->depth;
}

/* The blocks in a frame. Where n < 8, the last byte's padding could pass for more of them. */
static size_t blocks_in(const Code *code, const Framing *framing, size_t frame_size) {
    size_t most = frame_size * 8 / (code->n * framing->depth) * framing->depth;
    size_t needed = blocks_for(code, framing, most * code->k / 8 * 8);
    return coded_size(code, needed) == frame_size ? needed : most;
}

/* `in` is a payload. Fills in the frame's blocks and bytes. */
void plan_encode(const Code *code, const Framing *framing, Job *job) {
    size_t bits =
        framing->bits < 0 ? 8 * (header_size(framing) + job->in_size) : (size_t)framing->bits;
    job->blocks = blocks_for(code, framing, bits);
    job->out_size = coded_size(code, job->blocks);
    if (framing->bits < 0 && (framing->checked || framing->depth > 1))
        job->blocks = blocks_in(code, framing, job->out_size);
}

/* `in` is a frame. Fills in its blocks, and the most payload bytes that it can give. */
void plan_decode(const Code *code, const Framing *framing, Job *job) {
    job->blocks = blocks_in(code, framing, job->in_size);
    size_t capacity = job->blocks * code->k / 8;
    job->out_size = capacity - MIN(capacity, header_size(framing));
    if (framing->bits >= 0) {
        size_t stated = blocks_for(code, framing, (size_t)framing->bits);
        if (coded_size(code, stated) == job->in_size)
            job->blocks = stated;
        job->out_size = CEIL_DIV(MIN((size_t)framing->bits, job->blocks * code->k), 8);
    }
}

/* See blocks/frames.h. */
void write_header(const Path *path, const uint8_t *payload, size_t size, uint8_t *header) {
    uint64_t fields = (uint64_t)FRAME_VERSION << VERSION_SHIFT | (uint64_t)(size & LENGTH_MASK)
                                                                     << LENGTH_SHIFT;
    uint64_t bytes = big_endian(fields);
    uint32_t crc =
        ~path->crc(crc_portable(~0u, (uint8_t *)&bytes, HEADER_BYTES - CRC_BYTES), payload, size);
    bytes = big_endian(fields | crc);
    memcpy(header, &bytes, HEADER_BYTES);
}

/* How many octets from `done` on are far enough from both buffers' ends to skip the stage. */
static size_t direct_octets(const Code *code, size_t done, size_t blocks, size_t head,
                            size_t payload) {
    size_t coded = coded_size(code, blocks);
    if (done * code->k < head || payload < SLACK || coded < SLACK)
        return 0;
    size_t end = MIN((head + payload - SLACK) / code->k, (coded - SLACK) / code->n);
    return end > done ? MIN(end - done, MAX_RUN / 8) / (code->step / 8) * (code->step / 8) : 0;
}

/* Room for the message, the codewords and any hints of as many blocks as are staged at once. */
typedef struct {
    size_t blocks;
    uint8_t *message, *coded, *hints;
    uint8_t usual[3 * (STAGE_BYTES + SLACK)];
} Stage;

/* Whole steps where one fits, and at least an octet. False means out of memory. */
static bool open_stage(const Code *code, Stage *stage) {
    const size_t room = MAX(code->n, STAGE_BYTES) + SLACK;
    const size_t most = MIN(MAX(STAGE_BYTES / code->n, 1) * 8, MAX_RUN);
    stage->blocks = most < code->step ? most : most - most % code->step;
    stage->message = code->n <= STAGE_BYTES ? stage->usual : malloc(3 * room);
    if (!stage->message)
        return false;
    stage->coded = stage->message + room;
    stage->hints = stage->coded + room;
    return true;
}

/* Frees what a long code's stage took. */
static void close_stage(Stage *stage) {
    if (stage->message != stage->usual)
        free(stage->message);
}

/* The blocks to stage after `done` octets. In a long frame, the header's are staged alone. */
static size_t blocks_to_stage(const Code *code, const Stage *stage, size_t done, size_t blocks,
                              size_t head) {
    if (blocks - 8 * done <= stage->blocks)
        return blocks - 8 * done;
    return done * code->k < head ? 8 * CEIL_DIV(head, code->k) : stage->blocks;
}

/* The message is `head` bytes of `header`, the payload, then zeros. `out` gets codewords end to
 * end. */
static bool encode_blocks(const Path *path, const Code *code, const Job *job, const uint8_t *header,
                          size_t head, uint8_t *out) {
    Stage stage;
    if (!open_stage(code, &stage))
        return false;
    for (size_t done = 0, octets; 8 * done < job->blocks; done += octets) {
        size_t at = done * code->k;
        if ((octets = direct_octets(code, done, job->blocks, head, job->in_size))) {
            path->encode(code, job->in + (at - head), out + done * code->n, 8 * octets);
            continue;
        }
        uint8_t *message = stage.message;
        uint8_t *coded = stage.coded;
        size_t blocks = blocks_to_stage(code, &stage, done, job->blocks, head);
        octets = CEIL_DIV(blocks, 8);
        memset(message, 0, octets * code->k + SLACK);
        copy_overlap(message, at, octets * code->k, header, 0, head);
        copy_overlap(message, at, octets * code->k, job->in, head, job->in_size);
        path->encode(code, message, coded, blocks);
        memcpy(out + done * code->n, coded, coded_size(code, blocks));
    }
    close_stage(&stage);
    return true;
}

/* Copies the codewords of some blocks, or their mask, from `done` octets on, and adds slack. */
static void stage_words(const Code *code, uint8_t *to, const uint8_t *words, size_t done,
                        size_t blocks) {
    memcpy(to, words + done * code->n, coded_size(code, blocks));
    memset(to + coded_size(code, blocks), 0, SLACK);
}

/* Decodes the staged words, which are those from `done` octets on, to the staged message. */
static bool decode_staged(const Path *path, const Code *code, Job *job, const uint8_t *mask,
                          Stage *stage, size_t done, size_t blocks) {
    if (mask) {
        stage_words(code, stage->hints, mask, done, blocks);
        return path->scalar->decode_erased(path, code, stage->coded, stage->hints, stage->message,
                                           blocks, &job->counts);
    }
    if (!job->soft) {
        path->decode(code, stage->coded, stage->message, blocks, &job->counts);
        return true;
    }
    const Soft soft = {job->soft->ratios + 8 * done * code->n, job->soft->columns, NULL};
    if (!path->scalar->choose_soft(path, code, &soft, stage->coded, stage->hints, blocks,
                                   &job->counts))
        return false;
    Code reading = *code;
    reading.radius = 0;
    path->decode(&reading, stage->hints, stage->message, blocks, &(Counts){0});
    return true;
}

/* `in` and `mask` have no interleaving. `spill` gets the byte after the payload, where a last
 * partial byte of padding falls. */
static bool decode_blocks(const Path *path, const Code *code, Job *job, const uint8_t *in,
                          const uint8_t *mask, uint8_t *header, size_t head, uint8_t *spill) {
    Stage stage;
    if (!open_stage(code, &stage))
        return false;
    bool going = true;
    for (size_t done = 0, octets; going && 8 * done < job->blocks; done += octets) {
        size_t at = done * code->k;
        if (!mask && !job->soft &&
            (octets = direct_octets(code, done, job->blocks, head, job->out_size))) {
            path->decode(code, in + done * code->n, job->out + (at - head), 8 * octets,
                         &job->counts);
            continue;
        }
        const size_t blocks = blocks_to_stage(code, &stage, done, job->blocks, head);
        const size_t size = CEIL_DIV(blocks * code->k, 8);
        octets = CEIL_DIV(blocks, 8);
        stage_words(code, stage.coded, in, done, blocks);
        going = decode_staged(path, code, job, mask, &stage, done, blocks);
        spread_message(job, header, head, spill, stage.message, at, size);
    }
    close_stage(&stage);
    return going;
}

/* Transposes `count` matrices of symbols of `width` bits, each packed row after row. */
static bool transpose(const Path *path, size_t width, const uint8_t *in, uint8_t *out, size_t rows,
                      size_t columns, size_t count) {
    if (width == 1)
        return path->transpose(in, out, rows, columns, count);
    Writer writer = {out, 0, 0};
    for (size_t start = 0; start < count * rows * columns; start += rows * columns)
        for (size_t column = 0; column < columns; column++)
            if (width == 8)
                for (size_t row = 0; row < rows; row++)
                    out[start + column * rows + row] = in[start + row * columns + column];
            else
                for (size_t row = 0; row < rows; row++)
                    put(&writer,
                        peek(in, (start + row * columns + column) * width) & top_bits(width),
                        width);
    return true;
}

/* Transposes the symbols of each group of a frame, between buffers that have no slack. */
static bool transpose_groups(const Path *path, const Code *code, const uint8_t *in, uint8_t *out,
                             size_t rows, size_t columns, size_t groups) {
    const size_t bits = rows * columns * code->symbol_bits, size = CEIL_DIV(groups * bits, 8);
    size_t direct = size > SLACK ? (size - SLACK) * 8 / bits : 0;
    while (direct * bits % 8)
        direct--;
    const size_t at = direct * bits / 8;
    const size_t rest = size - at;
    uint8_t *stage = malloc(2 * (rest + SLACK));
    if (!stage)
        return false;
    memcpy(stage, in + at, rest);
    memset(stage + rest, 0, SLACK);
    bool done = transpose(path, code->symbol_bits, in, out, rows, columns, direct) &&
                transpose(path, code->symbol_bits, stage, stage + rest + SLACK, rows, columns,
                          groups - direct);
    if (done)
        memcpy(out + at, stage + rest + SLACK, rest);
    free(stage);
    return done;
}

/* Payload to codewords, then each group of `depth` by n symbols transposed. */
bool encode_frame(const Path *path, const Code *code, const Framing *framing, Job *job) {
    uint8_t header[HEADER_BYTES] = {0};
    if (framing->checked)
        write_header(path, job->in, job->in_size, header);
    if (framing->depth == 1 || !job->blocks)
        return encode_blocks(path, code, job, header, header_size(framing), job->out);
    if (goes_by_columns(code, framing))
        return encode_by_columns(path, code, framing, job, header);
    uint8_t *plain = malloc(job->out_size);
    if (!plain)
        return false;
    bool done = encode_blocks(path, code, job, header, header_size(framing), plain) &&
                transpose_groups(path, code, plain, job->out, framing->depth,
                                 code->n / code->symbol_bits, job->blocks / framing->depth);
    free(plain);
    return done;
}

/* Whether every byte is `value`. */
static bool all_equal(const uint8_t *data, size_t size, uint8_t value) {
    for (size_t i = 0; i < size; i++)
        if (data[i] != value)
            return false;
    return true;
}

/* Whether a checked frame is sound. Trims the payload if the stated length fits the frame. */
static bool verify(const Path *path, const Code *code, const Framing *framing, Job *job,
                   const uint8_t *header, uint8_t spill) {
    size_t size = peek(header, 0) >> LENGTH_SHIFT & LENGTH_MASK;
    size_t room = job->out_size;
    if (size > room ||
        coded_size(code, blocks_for(code, framing, 8 * (HEADER_BYTES + size))) != job->in_size)
        return false;
    job->out_size = size;
    uint8_t expected[HEADER_BYTES];
    write_header(path, job->out, size, expected);
    return !memcmp(header, expected, HEADER_BYTES) && !spill &&
           all_equal(job->out + size, room - size, 0) && !all_equal(job->in, job->in_size, 0) &&
           !all_equal(job->in, job->in_size, 255);
}

/* See blocks/frames.h. */
void judge_frame(const Path *path, const Code *code, const Framing *framing, Job *job,
                 const uint8_t *header, uint8_t spill) {
    if (framing->bits > 0 && framing->bits % 8 && job->out_size)
        job->out[job->out_size - 1] &= top_of_byte((size_t)framing->bits % 8);

    /* Whole bytes left over are codewords that were cut short. */
    size_t leftover = 8 * job->in_size - job->blocks * code->n;
    size_t cut = leftover >= 8 ? CEIL_DIV(leftover, code->n) : 0;
    job->blocks += cut;
    job->counts.detected += cut;
    job->counts.uncorrectable += cut;

    bool sound = !framing->checked || verify(path, code, framing, job, header, spill);
    job->outcome = job->counts.uncorrectable ? UNCORRECTABLE
                   : !sound                  ? MISCORRECTED
                   : job->counts.detected    ? CORRECTED
                                             : CLEAN;
}

/* Each group of n by `depth` symbols transposed, then codewords to payload. */
static bool decode_by_words(const Path *path, const Code *code, const Framing *framing, Job *job,
                            uint8_t *header, uint8_t *spill) {
    uint8_t *plain = NULL;
    const uint8_t *in = job->in;
    const uint8_t *mask = job->mask;
    bool done = true;
    if (framing->depth > 1 && job->blocks) {
        const size_t symbols = code->n / code->symbol_bits;
        const size_t groups = job->blocks / framing->depth;
        plain = malloc((mask ? 2 : 1) * job->in_size);
        if (!plain)
            return false;
        done = transpose_groups(path, code, in, plain, symbols, framing->depth, groups) &&
               (!mask || transpose_groups(path, code, mask, plain + job->in_size, symbols,
                                          framing->depth, groups));
        in = plain;
        mask = mask ? plain + job->in_size : NULL;
    }
    done = done && decode_blocks(path, code, job, in, mask, header, header_size(framing), spill);
    free(plain);
    return done;
}

/* The frame's message, then the verdict. */
bool decode_frame(const Path *path, const Code *code, const Framing *framing, Job *job) {
    uint8_t header[HEADER_BYTES] = {0};
    uint8_t spill = 0;
    const bool by_columns = !job->mask && !job->soft && goes_by_columns(code, framing);
    job->counts = (Counts){0};
    if (!(by_columns ? decode_by_columns : decode_by_words)(path, code, framing, job, header,
                                                            &spill))
        return false;
    judge_frame(path, code, framing, job, header, spill);
    return true;
}
