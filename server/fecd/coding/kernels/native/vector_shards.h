/* Products in GF(256) on a vector path: each is a linear map of a byte. */
#ifndef FECD_VECTOR_SHARDS_H
#define FECD_VECTOR_SHARDS_H

#include "vector.h"

enum {
    MIX_ROWS = 4,
    MIX_VECTORS = 2,
    MIX_BYTES = MIX_VECTORS * LANES
}; /* as much as the registers hold */

/* Outputs `first` up to `first + rows`, for at least MIX_BYTES. The last step overlaps the one before. */
VECTOR void mix_rows(const Mix *mix, size_t first, size_t rows, size_t start, size_t end) {
    const size_t columns = mix->columns;
    ByteMap maps[MAX_SHARDS][MIX_ROWS][PIECES];
    for (size_t column = 0; column < columns; column++)
        for (size_t row = 0; row < rows; row++)
            memcpy(maps[column][row], product_maps[MAP_FORM][mix->matrix[(first + row) * columns + column]],
                   sizeof maps[0][0]);
    for (size_t next = start; next < end; next += MIX_BYTES) {
        const size_t at = MIN(next, end - MIX_BYTES);
        Vector sums[MIX_ROWS][MIX_VECTORS] = {0};
        for (size_t column = 0; column < columns; column++) {
            Vector pieces[PIECES][MIX_VECTORS];
            UNROLLED
            for (size_t v = 0; v < MIX_VECTORS; v++)
                for (size_t piece = 0; piece < PIECES; piece++)
                    pieces[piece][v] = piece_of(load(mix->in[column] + at + v * LANES), piece);
            UNROLLED
            for (size_t row = 0; row < rows; row++) {
                UNROLLED
                for (size_t piece = 0; piece < PIECES; piece++) {
                    UNROLLED
                    for (size_t v = 0; v < MIX_VECTORS; v++) {
                        sums[row][v] ^= apply(&maps[column][row][piece], pieces[piece][v]);
                        KEEP_ORDER(sums[row][v]);
                    }
                }
            }
        }
        UNROLLED
        for (size_t row = 0; row < rows; row++)
            UNROLLED
        for (size_t v = 0; v < MIX_VECTORS; v++)
            store(mix->out[first + row] + at + v * LANES, sums[row][v]);
    }
}

/* Bytes `start` up to `end` of each output. A constant number of rows keeps the sums in registers. */
TARGET static void mix_shards(const Mix *mix, size_t start, size_t end) {
    if (end - start < MIX_BYTES) {
        NARROWER_PATH.mix(mix, start, end);
        return;
    }
    for (size_t first = 0; first < mix->rows; first += MIX_ROWS) {
        const size_t rows = mix->rows - first;
        if (rows == 1)
            mix_rows(mix, first, 1, start, end);
        else if (rows == 2)
            mix_rows(mix, first, 2, start, end);
        else if (rows == 3)
            mix_rows(mix, first, 3, start, end);
        else
            mix_rows(mix, first, MIX_ROWS, start, end);
    }
}

#endif
