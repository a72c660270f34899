/* CRC-32 as in zlib, eight bytes a step. The caller inverts the state before and after. */
#include "kernel.h"

static const uint32_t POLYNOMIAL = 0xedb88320; /* reflected: x^0 is the top bit */
static uint32_t table[8][256];

/* table[i][b] is the state that byte b and then i zero bytes leave. */
void crc_init(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t state = byte;
        for (int slice = 0; slice < 8; slice++) {
            for (int bit = 0; bit < 8; bit++)
                state = state >> 1 ^ (state & 1 ? POLYNOMIAL : 0);
            table[slice][byte] = state;
        }
    }
}

/* The state's low byte meets the first byte of the data. */
uint32_t crc_portable(uint32_t state, const uint8_t *data, size_t size) {
    for (; size >= 8; size -= 8) {
        uint32_t next = 0;
        for (int i = 0; i < 8; i++)
            next ^= table[7 - i][data[i] ^ (i < 4 ? state >> 8 * i & 255 : 0)];
        state = next;
        data += 8;
    }
    for (; size; size--)
        state = state >> 8 ^ table[0][(state ^ *data++) & 255];
    return state;
}
