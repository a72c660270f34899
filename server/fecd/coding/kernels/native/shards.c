/* Products in GF(256) for the packet erasure code: the tables, and the loop for any processor. */
#include "kernel.h"

enum {
    FIELD_POLYNOMIAL = 0x11d
};

static uint8_t byte_products[BYTE_VALUES][BYTE_VALUES];
NibbleProducts nibble_products[BYTE_VALUES];

/* byte_products[a][b] is a times b. */
void shards_init(void) {
    for (unsigned a = 0; a < BYTE_VALUES; a++) {
        for (unsigned b = 1; b < BYTE_VALUES; b++) {
            unsigned doubled = (unsigned)byte_products[a][b / 2] << 1;
            byte_products[a][b] = (uint8_t)(doubled ^ (doubled >> 8 ? FIELD_POLYNOMIAL : 0) ^ (b & 1 ? a : 0));
        }
        for (unsigned nibble = 0; nibble < 16; nibble++) {
            nibble_products[a].low[nibble] = byte_products[a][nibble];
            nibble_products[a].high[nibble] = byte_products[a][nibble << 4];
        }
    }
}

/* Bytes `start` up to `end` of each output, two inputs at a time to halve the stores. */
void mix_portable(const Mix *mix, size_t start, size_t end) {
    for (size_t row = 0; row < mix->rows; row++) {
        const uint8_t *factors = mix->matrix + row * mix->columns;
        uint8_t *restrict out = mix->out[row];
        size_t column = mix->columns % 2;
        const uint8_t *first = byte_products[column ? factors[0] : 0];
        for (size_t i = start; i < end; i++)
            out[i] = first[mix->in[0][i]];
        for (; column < mix->columns; column += 2) {
            const uint8_t *left = byte_products[factors[column]], *right = byte_products[factors[column + 1]];
            const uint8_t *a = mix->in[column], *b = mix->in[column + 1];
            for (size_t i = start; i < end; i++)
                out[i] ^= left[a[i]] ^ right[b[i]];
        }
    }
}
