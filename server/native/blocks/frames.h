/* What frames.c shares with batches.c. */
#ifndef FECD_FRAMES_H
#define FECD_FRAMES_H

#include "blocks/layout.h"

/* Writes the HEADER_BYTES that go before this payload. */
void write_header(const Path *, const uint8_t *payload, size_t size, uint8_t *header);

/* Gives a decoded frame its outcome. `spill` is the message's byte after the payload, or 0. */
void judge_frame(const Path *, const Code *, const Framing *, Job *, const uint8_t *header,
                 uint8_t spill);

#endif
