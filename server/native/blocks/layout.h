/* Where the header, the payload and the codewords lie in a frame. */
#ifndef FECD_LAYOUT_H
#define FECD_LAYOUT_H

#include "bits.h"

/* The bytes of a frame: codewords end to end, and zeros to fill the last byte. */
INLINE size_t coded_size(const Code *code, size_t blocks) {
    return CEIL_DIV(blocks * code->n, 8);
}

/* The message bytes that come before the payload. */
INLINE size_t header_size(const Framing *framing) {
    return framing->checked ? HEADER_BYTES : 0;
}

/* Copies what two stretches of one stream have in common; `*_at` is where each starts. */
INLINE void copy_overlap(uint8_t *to, size_t to_at, size_t to_size, const uint8_t *from,
                         size_t from_at, size_t from_size) {
    size_t start = to_at > from_at ? to_at : from_at,
           end = MIN(to_at + to_size, from_at + from_size);
    if (start < end)
        memcpy(to + (start - to_at), from + (start - from_at), end - start);
}

/* Shares out `size` bytes of a decoded message, from byte `at` of it on: to the `head` bytes of the
 * header, to the payload, and to `spill`, which is the byte after that. */
INLINE void spread_message(Job *job, uint8_t *header, size_t head, uint8_t *spill,
                           const uint8_t *message, size_t at, size_t size) {
    copy_overlap(header, 0, head, message, at, size);
    copy_overlap(job->out, head, job->out_size, message, at, size);
    copy_overlap(spill, head + job->out_size, 1, message, at, size);
}

#endif
