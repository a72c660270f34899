/* Bit-matrix transposition, which is all that interleaving is. Compiled once for each path. */
#ifndef FECD_TILES_H
#define FECD_TILES_H

#include <stdlib.h>

#include "bits.h"

typedef uint64_t Tile[64];

/* Exchanges the off-diagonal `size` by `size` squares all along the diagonal. */
INLINE void swap_squares(Tile tile, size_t size, uint64_t low_mask) {
    for (size_t base = 0; base < 64; base += 2 * size)
        for (size_t row = base; row < base + size; row++) {
            uint64_t change = (tile[row] ^ tile[row + size] >> size) & low_mask;
            tile[row] ^= change;
            tile[row + size] ^= change << size;
        }
}

/* A tile is 64 rows of one word, with column 0 in the top bit. */
INLINE void transpose_tile(Tile tile) {
    swap_squares(tile, 32, 0x00000000ffffffff);
    swap_squares(tile, 16, 0x0000ffff0000ffff);
    swap_squares(tile, 8, 0x00ff00ff00ff00ff);
    swap_squares(tile, 4, 0x0f0f0f0f0f0f0f0f);
    swap_squares(tile, 2, 0x3333333333333333);
    swap_squares(tile, 1, 0x5555555555555555);
}

/* Small matrices share a tile: stacked when they are flat, side by side when they are tall. */
INLINE void transpose_small(const uint8_t *in, Writer *writer, size_t rows, size_t columns,
                            size_t count, void (*flip)(Tile)) {
    const bool stacked = rows <= columns;
    const size_t down = stacked ? rows : 0;
    const size_t across = stacked ? 0 : columns;
    const size_t share = 64 / MIN(rows, columns);
    for (size_t position = 0; count;) {
        size_t taken = MIN(count, share);
        Tile tile = {0};
        for (size_t m = 0; m < taken; m++)
            for (size_t row = 0; row < rows; row++) {
                tile[m * down + row] |= (peek(in, position) & top_bits(columns)) >> m * across;
                position += columns;
            }
        flip(tile);
        for (size_t m = 0; m < taken; m++)
            for (size_t column = 0; column < columns; column++)
                put(writer, tile[m * across + column] << m * down & top_bits(rows), rows);
        count -= taken;
    }
}

/* Matrices are packed row after row. Each goes as strips of FIELD_BITS columns, a tile for each
 * FIELD_BITS rows. */
INLINE bool transpose_tiled(const uint8_t *in, uint8_t *out, size_t rows, size_t columns,
                            size_t count, void (*flip)(Tile)) {
    Writer writer = {out, 0, 0};
    if (rows <= FIELD_BITS && columns <= FIELD_BITS) {
        transpose_small(in, &writer, rows, columns, count, flip);
        return true;
    }
    const size_t tiles = CEIL_DIV(rows, FIELD_BITS);
    Tile *strip = malloc(tiles * sizeof(Tile));
    if (!strip)
        return false;
    for (size_t start = 0; start < count * rows * columns; start += rows * columns)
        for (size_t left = 0; left < columns; left += FIELD_BITS) {
            memset(strip, 0, tiles * sizeof(Tile));
            for (size_t t = 0; t < tiles; t++) {
                for (size_t row = 0; row < MIN(rows - t * FIELD_BITS, FIELD_BITS); row++)
                    strip[t][row] = peek(in, start + left + (t * FIELD_BITS + row) * columns);
                flip(strip[t]);
            }
            for (size_t column = 0; column < MIN(columns - left, FIELD_BITS); column++)
                for (size_t t = 0; t < tiles; t++)
                    put(&writer, strip[t][column], MIN(rows - t * FIELD_BITS, FIELD_BITS));
        }
    free(strip);
    return true;
}

#endif
