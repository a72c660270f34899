/* Error trapping: tries each set of wrong information bits, smallest first. With the right set,
 * what is left of the syndrome is just the wrong checks. Returns the errors in all, or -1. */
static int correct(uint8_t *information, uint8_t syndrome[CHECK_BYTES]) {
    place tried[MOST_TRIED] = {0};
    if (weight(syndrome) <= RADIUS)
        return weight(syndrome);

    for (uint8_t wanted = 1; wanted <= MOST_TRIED; wanted++) {
        uint8_t count = 0;
        place next = 0;
        while (count || next < FEC_MESSAGE_BITS) {
            if (count < wanted && next < FEC_MESSAGE_BITS) {
                toggle(syndrome, next);
                tried[count++] = next++;
                continue;
            }
            place errors = (place)(count + weight(syndrome));
            if (errors <= RADIUS) {
                while (count)
                    flip(information, tried[--count]);
                return errors;
            }
            next = tried[--count];
            toggle(syndrome, next++);
        }
    }
    return -1;
}
