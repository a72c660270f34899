/* A code's encoder or decoder as a vector path runs it.
 *
 * A group is the fewest blocks that fill whole bytes on both sides. A step takes STEP_GROUPS of
 * them, and a row holds one byte of each. Every byte that comes out is then a sum of linear maps of
 * bytes that went in, with any shifts folded into the maps. Maps that are zero are left out, so a
 * systematic code costs less than a dense one. */
#ifndef FECD_PLAN_H
#define FECD_PLAN_H

#include "kernel.h"

enum {
    STEP_GROUPS = 256,
    MAX_GROUP_BYTES = 256,
    MAX_FIELDS = 8,    /* blocks in a group */
    CHUNK_BYTES = 16,  /* of a group, that are turned into rows at once */
    MAX_FIX_BYTES = 9, /* that a message of 64 bits can touch */
    NIBBLE_CHECKS = 4, /* n - k, where a syndrome fits a nibble */
    WIDEST_SPAN = 64,
};

/* An entry of `singles`: 0 for a clean block, 1 + the message bit that is wrong, or one of these.
 */
enum {
    WRONG_CHECK = 128,
    NOT_SINGLE = 255
};

typedef struct {
    ByteMap map;
    uint32_t row;
} Term;

/* A row that is its constant plus the next `terms` terms. */
typedef struct {
    uint16_t terms;
    uint8_t constant;
} Sum;

/* The rows are the input's, then any nibbles of those, low and high for each, then the sums. */
struct Plan {
    size_t fields, in_bytes, out_bytes;
    /* In decoding, each block also has rows at the side: its syndrome, low byte first; or for a
     * codebook, the bits in which it differs from the codeword of its message as read. */
    size_t side_bytes;
    size_t first_piece, first_sum, row_count;
    uint16_t places[2 * MAX_GROUP_BYTES + MAX_FIELDS +
                    CHUNK_BYTES]; /* the row of each output byte, then of the sides' */
    Sum sums[2 * MAX_GROUP_BYTES + MAX_FIELDS];
    uint8_t blank[MAX_GROUP_BYTES]; /* a group with no errors, to fill a step */

    /* Where a look-up of any syndrome is cheap: its leader's weight, and what that does to each
     * byte of a message. */
    bool has_fixes;
    uint8_t weights[BYTE_VALUES], fixes[MAX_FIELDS][MAX_FIX_BYTES][BYTE_VALUES];
    /* Where it fits a byte, and the code is systematic. */
    bool has_singles;
    uint8_t singles[BYTE_VALUES];

    Term terms[];
};

/* For each width up to CHUNK_BYTES: byte orders within a span, that take some groups to their
 * columns, and back. */
typedef struct {
    uint8_t to_columns[WIDEST_SPAN], to_groups[WIDEST_SPAN];
} Orders;

/* [whether the span is WIDEST_SPAN, and not CHUNK_BYTES][width] */
extern Orders span_orders[2][CHUNK_BYTES + 1];

#endif
