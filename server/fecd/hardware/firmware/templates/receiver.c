/* ---- Receiving ----
 * The buffer has the content that is decoded, and behind it the words that are arriving. The
 * search for a start never pauses, so a message that was cut short cannot swallow the next. */

#define SURE_ERRORS 3 /* in a start that breaks into a message, which a body must not pass for */
#define CRC_RESIDUE UINT32_C(0xDEBB20E3) /* what is left after bytes and their own CRC */

/* The payload's size, if the recent bytes are a marker and a head, and otherwise -1. */
static int find_start(const uint8_t recent[START_BYTES], bool must_be_sure) {
    uint8_t errors = 0;
    for (uint8_t i = 0; i < MARKER_BYTES; i++) {
        errors += ones(*recent++ ^ from_flash(MARKER + i));
        if (errors > (must_be_sure ? SURE_ERRORS : MARKER_ERRORS))
            return -1;
    }
    uint8_t allowed = must_be_sure ? (uint8_t)(SURE_ERRORS - errors) : HEAD_ERRORS;
    uint8_t change = 0;
    do {
        uint8_t size = recent[0] ^ change;
        errors = ones(change);
        if (errors <= allowed)
            errors += ones(recent[1] ^ head_byte(size, 0));
        if (errors <= allowed && errors + ones(recent[2] ^ head_byte(size, 1)) <= allowed)
            return size;
    } while (++change);
    return -1;
}

/* On a chip of 8 bits, a call takes less flash than the sum does. */
OWN_FRAME static void add_to_count(uint32_t *count, uint16_t more) { *count += more; }

static void give_up(fec_receiver *receiver) {
    receiver->words_left = 0;
    receiver->bit = 0;
    add_to_count(&receiver->counts.uncorrectable, 1);
}

/* Returns whether this byte ends a head, and then gets ready for the body. */
OWN_FRAME static bool starts_a_body(fec_receiver *receiver, uint8_t byte) {
    for (uint8_t i = 1; i < START_BYTES; i++)
        receiver->recent[i - 1] = receiver->recent[i];
    receiver->recent[START_BYTES - 1] = byte;
    bool is_echo = !receiver->words_left && receiver->bit;
    if (is_echo)
        receiver->bit--;
    int size = find_start(receiver->recent, receiver->words_left != 0);
    if (size < 0)
        return false;

    if (receiver->words_left)
        give_up(receiver);
    /* By its start and not by its length, since a UART that overruns cuts an echo short. */
    if (is_echo) {
        if (!--receiver->size)
            receiver->bit = 0;
        return true;
    }
    if (size > FEC_MAX_PAYLOAD) {
        add_to_count(&receiver->counts.too_long, 1);
        return true;
    }
    receiver->size = (uint8_t)size;
    receiver->words_left = count_words(receiver->size);
    //if interleaved
    receiver->word = 0;
    //end
    //if shortened
    receiver->word_bits = (uint16_t)(word_length(receiver->size) * SYMBOL_BITS);
    //end
    receiver->content_bits = 0;
    receiver->bits_corrected = 0;
    return true;
}

static uint16_t word_bits(const fec_receiver *receiver) {
    //if shortened
    return receiver->word_bits;
    //else
    (void)receiver;
    return FEC_CODEWORD_BITS;
    //end
}

/* Where the words that are arriving start. */
static uint8_t *arriving(fec_receiver *receiver) {
    return receiver->buffer + (receiver->content_bits + 7) / 8;
}

/* Stores what it can of a byte, from bit `used` on, and returns how many bits that is. */
OWN_FRAME static uint8_t store_bits(fec_receiver *receiver, uint8_t byte, uint8_t used) {
    uint8_t *word = arriving(receiver);
    //if interleaved
    uint16_t room = SYMBOL_BITS - receiver->bit % SYMBOL_BITS;
    word += receiver->word * ((word_bits(receiver) + 7u) / 8);
    //else
    uint16_t room = (uint16_t)(word_bits(receiver) - receiver->bit);
    //end
    uint8_t count = (uint8_t)(8 - used);
    if (room < count)
        count = (uint8_t)room;
    copy_bits(word, receiver->bit, &byte, used, count);
    receiver->bit += count;
    //if interleaved

    /* The words of a group take turns, a symbol each. */
    if (count == room) {
        if (++receiver->word < FEC_INTERLEAVE)
            receiver->bit -= SYMBOL_BITS;
        else
            receiver->word = 0;
    }
    //end
    return count;
}

/* Adds a word's message to the content. Returns false if it is beyond repair. */
static bool take_word(fec_receiver *receiver, uint8_t *word) {
    //if shortened
    uint8_t *message = word;
    uint16_t message_bits = (uint16_t)(receiver->word_bits - SUMS * SYMBOL_BITS);
    int corrected = decode_word(word, receiver->word_bits / SYMBOL_BITS, message);
    //else
    uint8_t message[FEC_MESSAGE_BYTES];
    uint16_t message_bits = FEC_MESSAGE_BITS;
    int corrected = fec_decode(word, message);
    //end
    if (corrected < 0)
        return false;
    receiver->bits_corrected += (uint16_t)corrected;
    copy_bits(receiver->buffer, receiver->content_bits, message, 0, message_bits);
    receiver->content_bits += message_bits;
    receiver->words_left--;
    return true;
}

//if interleaved
static bool take_words(fec_receiver *receiver) {
    uint8_t *word = arriving(receiver);
    for (uint16_t i = 0; i < FEC_INTERLEAVE; i++, word += (word_bits(receiver) + 7u) / 8) {
        if (!take_word(receiver, word))
            return false;
    }
    return true;
}
//else
static bool take_words(fec_receiver *receiver) { return take_word(receiver, arriving(receiver)); }
//end

/* Zeros follow the content. If they do not, a word was corrected wrongly, and the count is false. */
OWN_FRAME static bool has_zero_padding(const fec_receiver *receiver) {
    uint16_t bit = (uint16_t)(8 * CONTENT_BYTES(receiver->size));
    for (; bit < receiver->content_bits; bit++) {
        if ((uint8_t)(receiver->buffer[bit / 8] << bit % 8) & 0x80)
            return false;
    }
    return true;
}

/* Takes the whitening off the content, and returns whether its CRC is right. */
OWN_FRAME static bool unpack(uint8_t *content, uint8_t size) {
    uint32_t crc = add_to_crc(UINT32_MAX, size);
    uint8_t whitening = FIRST_WHITENING;
    for (uint16_t left = CONTENT_BYTES(size); left; left--, content++) {
        *content ^= whitening;
        whitening = next_whitening(whitening);
        crc = add_to_crc(crc, *content);
    }
    return crc == CRC_RESIDUE;
}

OWN_FRAME static void deliver(fec_receiver *receiver, fec_message *message) {
    const uint8_t *content = receiver->buffer;
    message->address = content[0];
    message->number = (uint16_t)((uint16_t)content[1] << 8 | content[2]);
    message->payload = content + FIELD_BYTES;
    message->size = receiver->size;
    message->bits_corrected = receiver->bits_corrected;
    add_to_count(&receiver->counts.delivered, 1);
    add_to_count(&receiver->counts.bits_corrected, receiver->bits_corrected);
}

void fec_receiver_init(fec_receiver *receiver) { clear((uint8_t *)receiver, sizeof *receiver); }

void fec_ignore_echo(fec_receiver *receiver, size_t size) {
    if (receiver->words_left)
        give_up(receiver); /* on a message that ours will collide with */
    if (!receiver->bit)
        receiver->size = 0;
    receiver->bit = (uint16_t)(receiver->bit + size);
    receiver->size++;
}

bool fec_receive(fec_receiver *receiver, uint8_t byte, fec_message *message) {
    if (starts_a_body(receiver, byte) || !receiver->words_left)
        return false;

    for (uint8_t used = 0; receiver->words_left;) {
        if (used == 8)
            return false;
        used += store_bits(receiver, byte, used);
        if (receiver->bit < word_bits(receiver))
            continue;
        receiver->bit = 0;
        if (!take_words(receiver)) {
            give_up(receiver);
            return false;
        }
    }
    if (!has_zero_padding(receiver) || !unpack(receiver->buffer, receiver->size)) {
        give_up(receiver);
        return false;
    }
    deliver(receiver, message);
    return true;
}
