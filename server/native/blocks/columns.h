/* Deeply interleaved frames, coded as they lie.
 *
 * A group of `depth` blocks is sent as n columns, where column c has bit c of each block. A bit of
 * a codeword is a sum of message bits, so its column is the sum of their columns: one XOR serves a
 * whole vector of blocks. Only the k columns of the message are ever transposed. Syndromes are sums
 * of columns too, and only a group in which one is not zero is taken apart into its words. */
#ifndef FECD_COLUMNS_H
#define FECD_COLUMNS_H

#include "kernel.h"

enum {
    MAX_COLUMNS = 128,
    MIN_COLUMN_BYTES = 64 /* the widest path's vector */
};

/* A column that is `constant` in every byte, plus the input's columns that `sources` lists. */
typedef struct {
    uint8_t constant, terms;
    uint8_t sources[MAX_COLUMNS];
} ColumnSum;

/* An encoder takes the k columns of the message to the n of the codeword. A decoder takes those to
 * the k of the message as it is read, and from `first_check` on, the n - k of the syndrome. */
struct ColumnMap {
    size_t inputs, outputs, first_check;
    ColumnSum sums[];
};

/* Sets the code's two column maps, if it is narrow enough. False means out of memory. */
bool make_column_maps(Code *);

/* Whether the next two take a job with no hints. */
bool goes_by_columns(const Code *, const Framing *);
/* The message is the header, the payload and then zeros. False means out of memory. */
bool encode_by_columns(const Path *, const Code *, const Framing *, const Job *,
                       const uint8_t *header);
/* Fills the header, the payload, the counts, and `spill` with the byte after the payload. */
bool decode_by_columns(const Path *, const Code *, const Framing *, Job *, uint8_t *header,
                       uint8_t *spill);

#endif
