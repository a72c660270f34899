static place first_failed(const uint8_t syndrome[CHECK_BYTES]) {
    place check = 0;
    while (!is_set(syndrome, check))
        check++;
    return check;
}

/* The first bit from `bit` on that is in this check. FEC_MESSAGE_BITS + check is its own bit. */
static place next_in_check(place check, place bit) {
    uint8_t mask = (uint8_t)(0x80 >> check % 8);
    while (bit < FEC_MESSAGE_BITS && !(from_flash(CHECKS_OF + bit * CHECK_BYTES + check / 8) & mask))
        bit++;
    return bit < FEC_MESSAGE_BITS ? bit : (place)(FEC_MESSAGE_BITS + check);
}

static void toggle_any(uint8_t syndrome[CHECK_BYTES], place bit) {
    if (bit < FEC_MESSAGE_BITS)
        toggle(syndrome, bit);
    else
        flip(syndrome, (place)(bit - FEC_MESSAGE_BITS));
}

/* A check that fails has a wrong bit, and each check has few bits. So this tries each of them, and
 * goes on to the next check that fails. Returns the errors in all, or -1. */
static int correct(uint8_t *information, uint8_t syndrome[CHECK_BYTES]) {
    place tried[RADIUS] = {0};
    for (uint8_t allowed = 1; allowed <= RADIUS; allowed++) {
        uint8_t count = 0;
        place next = 0;
        do {
            if (count + weight(syndrome) <= allowed) {
                while (count--) {
                    if (tried[count] < FEC_MESSAGE_BITS)
                        flip(information, tried[count]);
                }
                return allowed;
            }
            if (count < allowed && next <= FEC_MESSAGE_BITS) {
                tried[count] = next_in_check(first_failed(syndrome), next);
                toggle_any(syndrome, tried[count++]);
                next = 0;
            } else {
                toggle_any(syndrome, tried[--count]);
                next = (place)(tried[count] + 1);
            }
        } while (count || next <= FEC_MESSAGE_BITS);
    }
    return -1;
}
