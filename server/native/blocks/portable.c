/* The path for any processor. */
#define TARGET
#define LANES 16 /* for Viterbi; a compiler makes plain loops of these if it must */

#include "blocks/repack.h"
#include "blocks/scalar_loops.h"
#include "blocks/tiles.h"
#include "soft/viterbi.h"

/* Plain C runs anywhere. */
static bool supported(void) {
    return true;
}

/* Matrices are packed row after row, with no padding anywhere. */
static bool transpose(const uint8_t *in, uint8_t *out, size_t rows, size_t columns, size_t count) {
    return transpose_tiled(in, out, rows, columns, count, transpose_tile);
}

/* Bit 7 of each byte becomes bit 0, and so on. */
static void mirror(const uint8_t *in, uint8_t *out, size_t size) {
    mirror_scalar(in, out, size);
}

/* Fields end to end, before and after. */
static void respace(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from,
                    size_t to) {
    respace_scalar(in, out, count, kept, from, to);
}

const ScalarLoops portable_loops = SCALAR_LOOPS;
const Path portable_path = {"portable",  supported, NO_VECTORS,   &portable_loops,   encode_each,
                            decode_each, transpose, crc_portable, multiply_portable, mirror,
                            respace,     NULL,      NULL,         find_paths};
