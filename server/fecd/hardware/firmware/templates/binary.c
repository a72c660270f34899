/* ---- Words ----
 * A codeword has FEC_MESSAGE_BITS information bits, which settle its CHECK_BITS checks. The
 * syndrome is the checks that were received, plus those of the information that was received. */

//if wide_places
typedef uint16_t place;
//else
typedef uint8_t place;
//end
//if finds_errors

static void flip(uint8_t *bytes, place bit) { bytes[bit / 8] ^= (uint8_t)(0x80 >> bit % 8); }
//end
//if tests_bits

static bool is_set(const uint8_t *bytes, place bit) { return bytes[bit / 8] & 0x80 >> bit % 8; }
//end

static place weight(const uint8_t checks[CHECK_BYTES]) {
    place total = 0;
    for (place i = 0; i < CHECK_BYTES; i++)
        total += ones(checks[i]);
    return total;
}

/* Adds `size` bytes of a table. */
static void add_row(uint8_t *sum, const uint8_t *row, place size) {
    while (size--)
        *sum++ ^= from_flash(row++);
}
//if multiplies

/* Adds the rows of a table that the first FEC_MESSAGE_BITS of `bits` pick. */
static void add_rows(uint8_t *sum, const uint8_t *row, place size, const uint8_t *bits) {
    uint8_t byte = 0;
    for (place i = 0; i < FEC_MESSAGE_BITS; i++, row += size) {
        byte = i % 8 ? (uint8_t)(byte << 1) : *bits++;
        if (byte & 0x80)
            add_row(sum, row, size);
    }
}
//end

//if bch
/* Adds the checks of this information, which are its remainder by the generator polynomial. */
static void add_checks(uint8_t checks[CHECK_BYTES], const uint8_t *information) {
    uint8_t remainder[CHECK_BYTES];
    //if extended
    bool is_odd = false;
    //end
    clear(remainder, CHECK_BYTES);
    for (place bit = 0; bit < FEC_MESSAGE_BITS; bit++) {
        bool feeds_back = is_set(information, bit) != is_set(remainder, 0);
        for (place i = 0; i < CHECK_BYTES; i++) {
            uint8_t next = i + 1 < CHECK_BYTES ? remainder[i + 1] : 0;
            remainder[i] = (uint8_t)(remainder[i] << 1 | next >> 7);
        }
        if (feeds_back)
            add_row(remainder, GENERATOR, CHECK_BYTES);
        //if extended
        is_odd ^= is_set(information, bit);
        //end
    }
    //if extended
    if (is_odd != (weight(remainder) % 2 == 1))
        flip(remainder, CHECK_BITS - 1);
    //end
    for (place i = 0; i < CHECK_BYTES; i++)
        checks[i] ^= remainder[i];
}
//else
static void add_checks(uint8_t checks[CHECK_BYTES], const uint8_t *information) {
    add_rows(checks, CHECKS_OF, CHECK_BYTES, information);
}
//end
//if tries_bits

/* What a flip of this information bit does to the syndrome. A second call undoes it. */
static void toggle(uint8_t syndrome[CHECK_BYTES], place bit) {
    add_row(syndrome, CHECKS_OF + bit * CHECK_BYTES, CHECK_BYTES);
}
//end
//if reads_places

static place read_place(const uint8_t *table, uint16_t index) {
    //if wide_places
    return (place)((place)from_flash(table + 2 * index) << 8 | from_flash(table + 2 * index + 1));
    //else
    return from_flash(table + index);
    //end
}
//end
//if finds_errors

//put finder
//end

void fec_encode(const uint8_t message[FEC_MESSAGE_BYTES], uint8_t codeword[FEC_CODEWORD_BYTES]) {
    uint8_t checks[CHECK_BYTES];
    //if mixed
    uint8_t information[FEC_MESSAGE_BYTES];
    clear(information, FEC_MESSAGE_BYTES);
    add_rows(information, INFORMATION_OF, FEC_MESSAGE_BYTES, message);
    //else
    const uint8_t *information = message;
    //end
    clear(checks, CHECK_BYTES);
    add_checks(checks, information);

    clear(codeword, FEC_CODEWORD_BYTES);
    //if reordered
    for (place i = 0; i < FEC_MESSAGE_BITS; i++)
        copy_bits(codeword, read_place(PLACES, i), information, i, 1);
    for (place i = 0; i < CHECK_BITS; i++)
        copy_bits(codeword, read_place(PLACES, FEC_MESSAGE_BITS + i), checks, i, 1);
    //else
    copy_bits(codeword, 0, information, 0, FEC_MESSAGE_BITS);
    copy_bits(codeword, FEC_MESSAGE_BITS, checks, 0, CHECK_BITS);
    //end
    //if offset
    add_row(codeword, OFFSET, FEC_CODEWORD_BYTES);
    //end
}

int fec_decode(const uint8_t received[FEC_CODEWORD_BYTES], uint8_t message[FEC_MESSAGE_BYTES]) {
    uint8_t syndrome[CHECK_BYTES];
    //if mixed
    uint8_t information[FEC_MESSAGE_BYTES];
    //else
    uint8_t *information = message;
    //end
    //if offset
    uint8_t word[FEC_CODEWORD_BYTES];
    for (place i = 0; i < FEC_CODEWORD_BYTES; i++)
        word[i] = received[i] ^ from_flash(OFFSET + i);
    //else
    const uint8_t *word = received;
    //end

    clear(information, FEC_MESSAGE_BYTES);
    clear(syndrome, CHECK_BYTES);
    //if reordered
    for (place i = 0; i < FEC_MESSAGE_BITS; i++)
        copy_bits(information, i, word, read_place(PLACES, i), 1);
    for (place i = 0; i < CHECK_BITS; i++)
        copy_bits(syndrome, i, word, read_place(PLACES, FEC_MESSAGE_BITS + i), 1);
    //else
    copy_bits(information, 0, word, 0, FEC_MESSAGE_BITS);
    copy_bits(syndrome, 0, word, FEC_MESSAGE_BITS, CHECK_BITS);
    //end
    add_checks(syndrome, information);

    //if finds_errors
    int corrected = weight(syndrome) ? correct(information, syndrome) : 0;
    //else
    int corrected = weight(syndrome) ? -1 : 0; /* this code only detects */
    //end
    //if mixed
    clear(message, FEC_MESSAGE_BYTES);
    add_rows(message, MESSAGE_OF, FEC_MESSAGE_BYTES, information);
    //end
    return corrected;
}
