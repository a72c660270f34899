/* Products in GF(256) on a vector path: each is a linear map of a byte. */
#ifndef FECD_VECTOR_SHARDS_H
#define FECD_VECTOR_SHARDS_H

#include "vector/vector.h"

enum {
    PRODUCT_ROWS = 4,
    PRODUCT_VECTORS = 2,
    PRODUCT_BYTES = PRODUCT_VECTORS * LANES,
    LONE_ROW_VECTORS = 4
}; /* as much as the registers hold */

/* A processor fetches ahead by itself along only a few shards at once. A file's groups have more,
 * and have left the cache by the time that their parity is due. */
enum {
    MOST_FOLLOWED_SHARDS = 64,
    CACHE_LINE = 64,
    FETCH_AHEAD = 256
};

/* The map of each factor in `rows` rows of the matrix, by column. */
TARGET OUT_OF_LINE void gather_maps(const Product *product, size_t first, size_t rows,
                                    ByteMap maps[][PRODUCT_ROWS][PIECES]) {
    const size_t columns = product->columns;
    for (size_t row = 0; row < rows; row++)
        for (size_t column = 0; column < columns; column++)
            memcpy(maps[column][row],
                   product_maps[MAP_FORM][product->matrix[(first + row) * columns + column]],
                   sizeof maps[0][0]);
}

/* Outputs `first` up to `first + rows`, for at least one step of so many `vectors`. The last step
 * overlaps the one before. */
VECTOR void multiply_rows(const Product *product, size_t first, size_t rows, size_t vectors,
                          size_t start, size_t end) {
    const size_t columns = product->columns;
    const size_t step = vectors * LANES;
    ByteMap maps[MAX_SHARDS][PRODUCT_ROWS][PIECES];
    const bool fetches_ahead = !first && columns > MOST_FOLLOWED_SHARDS;
    gather_maps(product, first, rows, maps);
    for (size_t next = start; next < end; next += step) {
        const size_t at = MIN(next, end - step);
        Vector sums[PRODUCT_ROWS][LONE_ROW_VECTORS] = {0};
        for (size_t column = 0; column < columns; column++) {
            Vector pieces[PIECES][LONE_ROW_VECTORS];
            if (fetches_ahead && next + FETCH_AHEAD + step <= end)
                for (size_t line = 0; line < step; line += CACHE_LINE)
                    __builtin_prefetch(product->in[column] + next + FETCH_AHEAD + line, 0, 2);
            UNROLLED
            for (size_t v = 0; v < vectors; v++)
                for (size_t piece = 0; piece < PIECES; piece++)
                    pieces[piece][v] = piece_of(load(product->in[column] + at + v * LANES), piece);
            UNROLLED
            for (size_t row = 0; row < rows; row++) {
                UNROLLED
                for (size_t piece = 0; piece < PIECES; piece++) {
                    UNROLLED
                    for (size_t v = 0; v < vectors; v++) {
                        sums[row][v] ^= apply(&maps[column][row][piece], pieces[piece][v]);
                        KEEP_ORDER(sums[row][v]);
                    }
                }
            }
        }
        UNROLLED
        for (size_t row = 0; row < rows; row++)
            UNROLLED
        for (size_t v = 0; v < vectors; v++)
            store(product->out[first + row] + at + v * LANES, sums[row][v]);
    }
}

/* Bytes `start` up to `end` of each output. A constant number of rows keeps the sums in registers.
 */
TARGET static void multiply_shards(const Product *product, size_t start, size_t end) {
    if (end - start < PRODUCT_BYTES) {
        NARROWER_PATH.multiply(product, start, end);
        return;
    }
    for (size_t first = 0; first < product->rows; first += PRODUCT_ROWS) {
        const size_t rows = product->rows - first;
        if (rows == 1 && end - start >= LONE_ROW_VECTORS * LANES)
            multiply_rows(product, first, 1, LONE_ROW_VECTORS, start, end);
        else if (rows == 1)
            multiply_rows(product, first, 1, PRODUCT_VECTORS, start, end);
        else if (rows == 2)
            multiply_rows(product, first, 2, PRODUCT_VECTORS, start, end);
        else if (rows == 3)
            multiply_rows(product, first, 3, PRODUCT_VECTORS, start, end);
        else
            multiply_rows(product, first, PRODUCT_ROWS, PRODUCT_VECTORS, start, end);
    }
}

#endif
