/* What frames.c shares with batches.c. */
#ifndef FECD_FRAMES_H
#define FECD_FRAMES_H

#include "bits.h"

/* The bytes of a frame: codewords end to end, and zeros to fill the last byte. */
INLINE size_t coded_size(const Code *code, size_t blocks) {
    return CEIL_DIV(blocks * code->n, 8);
}

/* The message bytes that come before the payload. */
INLINE size_t header_size(const Framing *framing) {
    return framing->checked ? HEADER_BYTES : 0;
}

/* Writes the HEADER_BYTES that go before this payload. */
void write_header(const Path *, const uint8_t *payload, size_t size, uint8_t *header);

/* Gives a decoded frame its outcome. `spill` is the message's byte after the payload, or 0. */
void judge_frame(const Path *, const Code *, const Framing *, Job *, const uint8_t *header,
                 uint8_t spill);

#endif
