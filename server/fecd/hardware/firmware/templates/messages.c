/* ---- Messages ----
 * A message is a marker, a head with the payload's size, and a body. The body is the content,
 * whitened and coded: the address, a number, the payload and a CRC-32. */

#define MARKER_BYTES 4
#define START_BYTES 7  /* the marker and the head */
#define FIELD_BYTES 3  /* the address and the number */
#define CONTENT_BYTES(size) ((uint16_t)(FIELD_BYTES + (size) + 4))
#define FIRST_WHITENING 0xFF

static uint16_t divide_up(uint16_t dividend, uint16_t divisor) {
    return (uint16_t)((dividend - 1u) / divisor + 1);
}

static uint16_t content_symbols(uint8_t size) {
    return divide_up((uint16_t)(8 * CONTENT_BYTES(size)), SYMBOL_BITS);
}

/* The codewords in the body for a payload of this size. */
static uint16_t count_words(uint8_t size) {
    uint16_t words = divide_up(content_symbols(size), MESSAGE_SYMBOLS);
    return (uint16_t)(divide_up(words, FEC_INTERLEAVE) * FEC_INTERLEAVE);
}
//if shortened

/* The symbols in each of them. The code is shortened, so that they just hold the content. */
static uint16_t word_length(uint8_t size) {
    return (uint16_t)(divide_up(content_symbols(size), count_words(size)) + SUMS);
}
//end

/* A head is a Golay word, whose first byte is the size. This gives byte 0 or 1 of the rest. */
static uint8_t head_byte(uint8_t size, uint8_t which) {
    const uint8_t *row = HEAD_ROWS + which;
    uint8_t sum = from_flash(row);
    for (; size; size >>= 1) {
        row += 2;
        if (size & 1)
            sum ^= from_flash(row);
    }
    return sum;
}

OWN_FRAME static uint32_t add_to_crc(uint32_t crc, uint8_t byte) {
    crc ^= byte;
    for (uint8_t bit = 0; bit < 8; bit++) {
        bool feeds_back = crc & 1;
        crc >>= 1;
        if (feeds_back)
            crc ^= UINT32_C(0xEDB88320);
    }
    return crc;
}

static uint8_t next_whitening(uint8_t state) {
    return (uint8_t)(state & 0x80 ? state << 1 ^ 0x1D : state << 1);
}
