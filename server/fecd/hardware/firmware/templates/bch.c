/* BCH decoding: finds the wrong information bits as the roots of the locator. What then differs in
 * the checks is the rest of the errors. Returns them all, or -1. */
static int correct(uint8_t *information, uint8_t syndrome[CHECK_BYTES]) {
    element sums[SUMS];
    element root = FIRST_ROOT;
    for (uint16_t i = 0; i < SUMS; i++, root = multiply(root, ROOT_STEP)) {
        sums[i] = 0;
        for (place bit = 0; bit < REMAINDER_BITS; bit++)
            sums[i] = (element)(multiply(sums[i], root) ^ is_set(syndrome, bit));
    }
    element locator[RADIUS + 1];
    uint16_t degree = find_locator(sums, locator);
    if (degree > RADIUS)
        return -1;

    add_checks(syndrome, information); /* which leaves the checks as they were received */
    place errors = 0;
    element x = power(ROOT_STEP_BACK, REMAINDER_BITS);
    for (place bit = FEC_MESSAGE_BITS; bit--; x = multiply(x, ROOT_STEP_BACK)) {
        if (evaluate(locator, degree, x) == 0) {
            flip(information, bit);
            errors++;
        }
    }
    add_checks(syndrome, information);
    errors += weight(syndrome);
    return errors <= RADIUS ? (int)errors : -1;
}
