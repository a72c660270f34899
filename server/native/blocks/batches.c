/* Many frames in one call.
 *
 * A short frame has too few blocks to fill the vectors, and by itself it runs on the scalar loops
 * at a tenth of the speed. So short frames are staged end to end, each from the start of an octet,
 * and the path takes them all at once.
 *
 * The path counts only totals. To share them out, the decoded messages are encoded again: where
 * that differs from what came, a frame's bits were corrected. That says nothing of a block that
 * failed, so if any did, each damaged frame of that stage is decoded again by itself. */
#include <stdlib.h>

#include "blocks/frames.h"

enum {
    STAGE_BYTES = 24 << 10,
    SHORT_BYTES = 1024, /* of a coded frame */
    LEAST_FRAMES = 4,
    ROOM = STAGE_BYTES + SLACK
};

typedef struct {
    uint8_t messages[ROOM], coded[ROOM], again[ROOM];
    uint8_t filler[MAX_LENGTH + SLACK]; /* an octet of the zero message's codeword */
} Stage;

/* The octets that a job takes in a stage. */
static size_t octets_of(const Job *job) {
    return CEIL_DIV(job->blocks, 8);
}

/* Whether the frame is short, and holds whole codewords and nothing more. */
static bool can_stage(const Code *code, const Job *job, bool decoding) {
    const size_t size = decoding ? job->in_size : job->out_size;
    return size && size <= SHORT_BYTES && size == coded_size(code, job->blocks);
}

/* How many jobs, from the first, go in one stage. */
static size_t count_to_stage(const Code *code, const Job *jobs, size_t count, bool decoding) {
    size_t room = MIN(STAGE_BYTES / code->n, MAX_RUN / 8);
    size_t taken = 0;
    for (; taken < count && can_stage(code, &jobs[taken], decoding); taken++) {
        if (octets_of(&jobs[taken]) > room)
            break;
        room -= octets_of(&jobs[taken]);
    }
    return taken;
}

/* Zeroes the bits of a frame's last byte that follow its codewords. */
static void clear_padding(const Code *code, const Job *job, uint8_t *frame) {
    const size_t bits = job->blocks * code->n;
    if (bits % 8)
        frame[bits / 8] &= top_of_byte(bits % 8);
}

static void encode_staged(const Path *path, const Code *code, const Framing *framing, Job *jobs,
                          size_t count, Stage *stage) {
    const size_t head = header_size(framing);
    size_t octets = 0;
    for (Job *job = jobs; job < jobs + count; octets += octets_of(job++)) {
        uint8_t *message = stage->messages + octets * code->k;
        if (framing->checked)
            write_header(path, job->in, job->in_size, message);
        memcpy(message + head, job->in, job->in_size);
        const size_t size = head + job->in_size;
        if (size < octets_of(job) * code->k)
            memset(message + size, 0, octets_of(job) * code->k - size);
    }
    memset(stage->messages + octets * code->k, 0, SLACK);

    path->encode(code, stage->messages, stage->coded, 8 * octets);

    octets = 0;
    for (Job *job = jobs; job < jobs + count; octets += octets_of(job++)) {
        memcpy(job->out, stage->coded + octets * code->n, job->out_size);
        clear_padding(code, job, job->out);
    }
}

/* The counts of a frame whose blocks all came right, from the bits that changed. */
static Counts count_changes(const Code *code, const uint8_t *before, const uint8_t *after,
                            size_t size) {
    Counts counts = {0};
    size_t next_block_at = 0;
    for (size_t at = 0; at < size; at += 8) {
        uint64_t changed = peek(before, 8 * at) ^ peek(after, 8 * at);
        if (size - at < 8)
            changed &= top_bits(8 * (size - at));
        for (; changed; counts.bits_corrected++) {
            const unsigned bit = (unsigned)__builtin_clzll(changed);
            const uint32_t position = (uint32_t)(8 * at + bit);
            changed ^= UINT64_C(1) << (63 - bit);
            if (position >= next_block_at) {
                counts.detected++;
                next_block_at = position - position % (uint32_t)code->n + code->n;
            }
        }
    }
    return counts;
}

/* Fills the rest of a staged frame's last octet with codewords, so that it adds to no count. */
static void fill_last_octet(const Code *code, const Job *job, const Stage *stage, uint8_t *coded) {
    uint8_t *octet = coded + job->blocks / 8 * code->n;
    const size_t bits = job->blocks % 8 * code->n;
    const size_t bytes = CEIL_DIV(bits, 8);
    if (bits % 8) {
        const uint8_t own = top_of_byte(bits % 8);
        octet[bits / 8] = (octet[bits / 8] & own) | (stage->filler[bits / 8] & (uint8_t)~own);
    }
    memcpy(octet + bytes, stage->filler + bytes, code->n - bytes);
}

/* False means out of memory. */
static bool decode_staged(const Path *path, const Code *code, const Framing *framing, Job *jobs,
                          size_t count, Stage *stage) {
    size_t octets = 0;
    for (Job *job = jobs; job < jobs + count; octets += octets_of(job++)) {
        uint8_t *coded = stage->coded + octets * code->n;
        memcpy(coded, job->in, job->in_size);
        if (job->blocks % 8)
            fill_last_octet(code, job, stage, coded);
    }
    memset(stage->coded + octets * code->n, 0, SLACK);

    Counts totals = {0};
    path->decode(code, stage->coded, stage->messages, 8 * octets, &totals);
    if (totals.detected)
        path->encode(code, stage->messages, stage->again, 8 * octets);

    const size_t head = header_size(framing);
    octets = 0;
    for (Job *job = jobs; job < jobs + count;) {
        const uint8_t *message = stage->messages + octets * code->k;
        const size_t at = octets * code->n;
        octets += octets_of(job);
        job->counts = totals.detected
                          ? count_changes(code, stage->coded + at, stage->again + at, job->in_size)
                          : (Counts){0};

        const size_t message_bits = job->blocks * code->k;
        if ((totals.uncorrectable && job->counts.detected) || message_bits < 8 * head) {
            if (!decode_frame(path, code, framing, job++))
                return false;
            continue;
        }
        memcpy(job->out, message + head, job->out_size);
        const uint8_t spill = message_bits % 8 ? message[message_bits / 8] : 0;
        judge_frame(path, code, framing, job++, message, spill);
    }
    return true;
}

/* See kernel.h. */
bool run_frames(const Path *path, const Code *code, const Framing *framing, Job *jobs, size_t count,
                bool decoding) {
    const bool has_plans = code->encoding && (!decoding || code->decoding);
    const bool may_stage = has_plans && count >= LEAST_FRAMES && !jobs->soft &&
                           framing->depth == 1 && framing->bits < 0;
    Stage *stage = may_stage ? malloc(sizeof *stage) : NULL;

    if (stage && decoding) {
        memset(stage->messages, 0, code->k + SLACK);
        path->encode(code, stage->messages, stage->filler, 8);
    }

    bool going = true;
    for (size_t done = 0, taken; going && done < count; done += taken) {
        taken = stage ? count_to_stage(code, jobs + done, count - done, decoding) : 0;
        if (taken < LEAST_FRAMES) {
            going = (decoding ? decode_frame : encode_frame)(path, code, framing, jobs + done);
            taken = 1;
        } else if (decoding)
            going = decode_staged(path, code, framing, jobs + done, taken, stage);
        else
            encode_staged(path, code, framing, jobs + done, taken, stage);
    }
    free(stage);
    return going;
}
