/* ---- Sending ---- */

/* Makes a message's content as it is needed, which spares a buffer. */
typedef struct {
    uint32_t crc;
    const uint8_t *payload;
    uint16_t bit; /* the next to be read */
    uint8_t fields[FIELD_BYTES];
    uint8_t size;
    uint8_t whitening;
    uint8_t byte; /* the one that is being read */
} content_source;

/* After the content come zeros. */
static uint8_t next_byte(content_source *content) {
    uint16_t index = content->bit / 8;
    uint8_t byte;
    if (index >= CONTENT_BYTES(content->size))
        return 0;
    if (index < (uint16_t)(FIELD_BYTES + content->size)) {
        byte = index < FIELD_BYTES ? content->fields[index] : *content->payload++;
        content->crc = add_to_crc(content->crc, byte);
    } else {
        byte = (uint8_t)~content->crc;
        content->crc >>= 8;
    }
    byte ^= content->whitening;
    content->whitening = next_whitening(content->whitening);
    return byte;
}

/* Fills whole bytes with the next `count` bits, and then zeros. */
OWN_FRAME static void read_content(content_source *content, uint8_t *to, uint16_t count) {
    for (uint8_t mask = 0; count; count--, content->bit++) {
        if (content->bit % 8 == 0)
            content->byte = next_byte(content);
        if (!mask) {
            mask = 0x80;
            *to++ = 0;
        }
        if (content->byte & 0x80)
            to[-1] |= mask;
        content->byte = (uint8_t)(content->byte << 1);
        mask >>= 1;
    }
}

//if shortened
/* Codes the next of the content into the body, from symbol `first` on. */
static void send_word(content_source *content, uint8_t *body, uint16_t first, uint16_t length) {
    element checks[SUMS];
    uint16_t index = 0;
    clear((uint8_t *)checks, sizeof checks);
    for (; index + SUMS < length; index++) {
        uint8_t bits[sizeof(element)];
        read_content(content, bits, SYMBOL_BITS);
        shift_in(checks, get_symbol(bits, 0));
        write_symbol(body, first, FEC_INTERLEAVE, length, index, get_symbol(bits, 0));
    }
    //if gap
    shift_in_gap(checks);
    //end
    for (uint16_t i = 0; i < SUMS; i++)
        write_symbol(body, first, FEC_INTERLEAVE, length, index++, to_wire(checks[i]));
}
//else
/* Codes the next of the content into the body, from bit `first` on. */
static void send_word(content_source *content, uint8_t *body, uint16_t first, uint16_t length) {
    uint8_t message[FEC_MESSAGE_BYTES];
    uint8_t codeword[FEC_CODEWORD_BYTES];
    read_content(content, message, FEC_MESSAGE_BITS);
    fec_encode(message, codeword);
    //if interleaved
    for (uint16_t bit = 0; bit < length; bit++)
        copy_bits(body, (uint16_t)(first + bit * FEC_INTERLEAVE), codeword, bit, 1);
    //else
    copy_bits(body, first, codeword, 0, length);
    //end
}
//end

/* Writes the marker and the head, and readies the content. */
OWN_FRAME static void write_start(fec_sender *sender, content_source *content, uint8_t *wire) {
    for (uint8_t i = 0; i < MARKER_BYTES; i++)
        *wire++ = from_flash(MARKER + i);
    *wire++ = content->size;
    *wire++ = head_byte(content->size, 0);
    *wire++ = head_byte(content->size, 1);

    content->fields[0] = sender->address;
    content->fields[1] = (uint8_t)(sender->number >> 8);
    content->fields[2] = (uint8_t)sender->number;
    content->bit = 0;
    content->byte = 0;
    content->whitening = FIRST_WHITENING;
    content->crc = add_to_crc(UINT32_MAX, content->size);

    /* Numbers do not wrap to 0, so the far end can tell that a low one is a restart. */
    sender->number = sender->number == UINT16_MAX ? FIRST_NUMBERS : (uint16_t)(sender->number + 1);
}

void fec_sender_init(fec_sender *sender, uint8_t address) {
    sender->number = 0;
    sender->address = address;
}

size_t fec_send(fec_sender *sender, const uint8_t *payload, size_t size,
                uint8_t wire[FEC_MAX_WIRE_BYTES]) {
    if (size > FEC_MAX_PAYLOAD)
        return 0;
    content_source content;
    content.payload = payload;
    content.size = (uint8_t)size;
    write_start(sender, &content, wire);

    //if shortened
    const uint16_t length = word_length(content.size);
    //else
    const uint16_t length = FEC_CODEWORD_BITS;
    //end
    uint8_t *body = wire + START_BYTES;
    uint16_t symbols = (uint16_t)(count_words(content.size) * length);
    body[(symbols * SYMBOL_BITS - 1) / 8] = 0; /* for its spare bits */
    for (uint16_t group = 0; group < symbols; group += FEC_INTERLEAVE * length) {
        for (uint16_t word = 0; word < FEC_INTERLEAVE; word++)
            send_word(&content, body, (uint16_t)(group + word), length);
    }
    return START_BYTES + (size_t)divide_up((uint16_t)(symbols * SYMBOL_BITS), 8);
}
