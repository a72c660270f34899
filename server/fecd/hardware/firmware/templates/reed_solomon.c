/* ---- Words ----
 * A codeword is its message's symbols, and then SUMS checks. A shortened one has fewer of the first. */

//if byte_symbols
static element get_symbol(const uint8_t *bytes, uint16_t index) { return bytes[index]; }

static void put_symbol(uint8_t *bytes, uint16_t index, element symbol) { bytes[index] = symbol; }
//else
static element get_symbol(const uint8_t *bytes, uint16_t index) {
    uint8_t pair[2] = {0, 0};
    copy_bits(pair, 16 - SYMBOL_BITS, bytes, (uint16_t)(index * SYMBOL_BITS), SYMBOL_BITS);
    return (element)((uint16_t)pair[0] << 8 | pair[1]);
}

static void put_symbol(uint8_t *bytes, uint16_t index, element symbol) {
    uint8_t pair[2] = {(uint8_t)(symbol >> 8), (uint8_t)symbol};
    copy_bits(bytes, (uint16_t)(index * SYMBOL_BITS), pair, 16 - SYMBOL_BITS, SYMBOL_BITS);
}
//end

static element read_element(const uint8_t *table, uint16_t index) {
    //if wide_field
    return (element)((element)from_flash(table + 2 * index) << 8 | from_flash(table + 2 * index + 1));
    //else
    return from_flash(table + index);
    //end
}

//if basis
/* On the wire, symbols are written in another basis than the one that the arithmetic uses. */
static element change_basis(element symbol, const uint8_t *rows) {
    element sum = 0;
    for (uint8_t bit = 0; symbol; bit++, symbol >>= 1) {
        if (symbol & 1)
            sum ^= read_element(rows, bit);
    }
    return sum;
}

static element to_field(element symbol) { return change_basis(symbol, FIELD_BASIS); }

static element to_wire(element value) { return change_basis(value, WIRE_BASIS); }
//else
/* A symbol on the wire is the field's element as it is. */
static element to_field(element symbol) { return symbol; }

static element to_wire(element value) { return value; }
//end

//if offset
/* What is added to every codeword, at a symbol that has so many after it. */
static element offset(uint16_t after) { return read_element(OFFSET, after); }

//end
/* Writes symbol `index` of a word of `length` symbols, whose symbols are `stride` apart. */
static void write_symbol(uint8_t *bytes, uint16_t first, uint16_t stride, uint16_t length,
                         uint16_t index, element symbol) {
    //if offset
    symbol ^= offset((uint16_t)(length - 1 - index));
    //else
    (void)length;
    //end
    put_symbol(bytes, (uint16_t)(first + index * stride), symbol);
}

/* One step of the division by the generator polynomial, whose remainder is the checks. */
static void shift_in(element checks[SUMS], element symbol) {
    element feedback = checks[0] ^ to_field(symbol);
    for (uint16_t i = 0; i < SUMS; i++) {
        element next = i + 1 < SUMS ? checks[i + 1] : 0;
        checks[i] = next ^ multiply(feedback, read_element(GENERATOR, i));
    }
}

//if gap
/* Takes in the GAP zeros that stand between the message and the checks, and are not sent. */
static void shift_in_gap(element checks[SUMS]) {
    for (uint16_t i = 0; i < GAP; i++)
        shift_in(checks, 0);
}

//end
/* The word's value at each root of the generator. Returns whether any is not zero. This also
 * copies the message's symbols, so `message` may be the word itself. */
OWN_FRAME static bool find_sums(const uint8_t *word, uint16_t length, uint8_t *message,
                                element sums[SUMS]) {
    clear((uint8_t *)sums, SUMS * sizeof(element));
    for (uint16_t index = 0; index < length; index++) {
        element symbol = get_symbol(word, index);
        //if offset
        symbol ^= offset((uint16_t)(length - 1 - index));
        //end
        if (index + SUMS < length)
            put_symbol(message, index, symbol);
        //if gap
        if (index + SUMS == length) {
            for (uint16_t i = 0; i < SUMS; i++)
                sums[i] = multiply(sums[i], power(read_element(ROOTS, i), GAP));
        }
        //end
        element value = to_field(symbol);
        for (uint16_t i = 0; i < SUMS; i++)
            sums[i] = multiply(sums[i], read_element(ROOTS, i)) ^ value;
    }
    element any = 0;
    for (uint16_t i = 0; i < SUMS; i++)
        any |= sums[i];
    return any != 0;
}

/* Forney's formula: the error at the locator's root x, which has so many symbols after it. */
OWN_FRAME static element error_at(const element *locator, uint16_t degree, const element *sums,
                                  element x, uint16_t after) {
    element evaluator = 0;
    element slope = 0; /* x times the locator's derivative, which is its odd terms */
    for (uint16_t i = degree; i; i--) {
        evaluator = multiply(evaluator, x) ^ convolve(locator, degree, sums, (uint16_t)(i - 1));
        slope = multiply(i % 2 ? slope ^ locator[i] : slope, x);
    }
    return divide(evaluator, multiply(slope, power(FIRST_ROOT, after)));
}

/* Writes the message of a word of `length` symbols. Returns the bits corrected, or -1. */
static int decode_word(const uint8_t *word, uint16_t length, uint8_t *message) {
    element sums[SUMS];
    element locator[RADIUS + 1];
    if (!find_sums(word, length, message, sums))
        return 0;
    uint16_t degree = find_locator(sums, locator);
    if (degree > RADIUS)
        return -1;

    int corrected = 0;
    uint16_t unfound = degree;
    element x = 1;
    for (uint16_t after = 0; unfound && after < length; after++, x = multiply(x, ROOT_STEP_BACK)) {
        //if gap
        if (after == SUMS)
            x = multiply(x, power(ROOT_STEP_BACK, GAP));
        //end
        if (evaluate(locator, degree, x) != 0)
            continue;
        //if gap
        uint16_t exponent = after < SUMS ? after : (uint16_t)(after + GAP);
        element error = to_wire(error_at(locator, degree, sums, x, exponent));
        //else
        element error = to_wire(error_at(locator, degree, sums, x, after));
        //end
        uint16_t index = (uint16_t)(length - 1 - after);
        if (after >= SUMS)
            put_symbol(message, index, get_symbol(message, index) ^ error);
        //if wide_field
        corrected += ones((uint8_t)(error >> 8));
        //end
        corrected += ones((uint8_t)error);
        unfound--;
    }
    return unfound ? -1 : corrected;
}

void fec_encode(const uint8_t message[FEC_MESSAGE_BYTES], uint8_t codeword[FEC_CODEWORD_BYTES]) {
    element checks[SUMS];
    clear((uint8_t *)checks, sizeof checks);
    codeword[FEC_CODEWORD_BYTES - 1] = 0;
    for (uint16_t i = 0; i < MESSAGE_SYMBOLS; i++) {
        element symbol = get_symbol(message, i);
        shift_in(checks, symbol);
        write_symbol(codeword, 0, 1, MESSAGE_SYMBOLS + SUMS, i, symbol);
    }
    //if gap
    shift_in_gap(checks);
    //end
    for (uint16_t i = 0; i < SUMS; i++)
        write_symbol(codeword, 0, 1, MESSAGE_SYMBOLS + SUMS, MESSAGE_SYMBOLS + i, to_wire(checks[i]));
}

int fec_decode(const uint8_t received[FEC_CODEWORD_BYTES], uint8_t message[FEC_MESSAGE_BYTES]) {
    message[FEC_MESSAGE_BYTES - 1] = 0;
    return decode_word(received, MESSAGE_SYMBOLS + SUMS, message);
}
