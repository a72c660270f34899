/* Products in GF(256) for the packet erasure code: the tables, and the loop for any processor. */
#include "kernel.h"

enum {
    FIELD_POLYNOMIAL = 0x11d
};

static uint8_t byte_products[BYTE_VALUES][BYTE_VALUES];
ByteMap product_maps[BY_MATRIX + 1][BYTE_VALUES][MAX_PIECES];

/* byte_products[a][b] is a times b. */
void shards_init(void) {
    for (unsigned a = 0; a < BYTE_VALUES; a++) {
        for (unsigned b = 1; b < BYTE_VALUES; b++) {
            unsigned doubled = (unsigned)byte_products[a][b / 2] << 1;
            byte_products[a][b] =
                (uint8_t)(doubled ^ (doubled >> 8 ? FIELD_POLYNOMIAL : 0) ^ (b & 1 ? a : 0));
        }
        uint8_t images[8];
        for (unsigned bit = 0; bit < 8; bit++)
            images[bit] = byte_products[a][1 << bit];
        make_byte_maps(BY_NIBBLES, images, product_maps[BY_NIBBLES][a]);
        make_byte_maps(BY_MATRIX, images, product_maps[BY_MATRIX][a]);
    }
}

/* Bytes `start` up to `end` of each output, two inputs at a time to halve the stores. */
void multiply_portable(const Product *product, size_t start, size_t end) {
    for (size_t row = 0; row < product->rows; row++) {
        const uint8_t *factors = product->matrix + row * product->columns;
        uint8_t *restrict out = product->out[row];
        size_t column = product->columns % 2;
        const uint8_t *first = byte_products[column ? factors[0] : 0];
        for (size_t i = start; i < end; i++)
            out[i] = first[product->in[0][i]];
        for (; column < product->columns; column += 2) {
            const uint8_t *left = byte_products[factors[column]];
            const uint8_t *right = byte_products[factors[column + 1]];
            const uint8_t *a = product->in[column];
            const uint8_t *b = product->in[column + 1];
            for (size_t i = start; i < end; i++)
                out[i] ^= left[a[i]] ^ right[b[i]];
        }
    }
}
