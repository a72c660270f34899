/* Takes out the wrong information bits that the table names, until only wrong checks are left.
 * Returns the errors in all, or -1. */
static int correct(uint8_t *information, uint8_t syndrome[CHECK_BYTES]) {
    place errors = 0;
    for (; errors < RADIUS; errors++) {
        uint16_t index = 0;
        for (uint8_t i = 0; i < CHECK_BYTES; i++)
            index = (uint16_t)(index << 8 | syndrome[i]);
        place wrong = read_place(WRONG_BIT, index >> (8 * CHECK_BYTES - CHECK_BITS));
        if (wrong == FEC_MESSAGE_BITS)
            break;
        flip(information, wrong);
        toggle(syndrome, wrong);
    }
    errors += weight(syndrome);
    return errors <= RADIUS ? (int)errors : -1;
}
