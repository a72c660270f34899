/* ---- The field, and the error locator ---- */

//if wide_field
typedef uint16_t element;
//else
typedef uint8_t element;
//end

//if logarithms
static element multiply(element left, element right) {
    if (!left || !right)
        return 0;
    return from_flash(POWERS + from_flash(LOGARITHMS + left) + from_flash(LOGARITHMS + right));
}
//else
/* Quickest with the smaller one on the right. */
static element multiply(element left, element right) {
    element product = 0;
    for (; right; right >>= 1) {
        if (right & 1)
            product ^= left;
        if (left & FIELD_TOP_BIT)
            left = (element)((left ^ FIELD_TOP_BIT) << 1 ^ FIELD_FEEDBACK);
        else
            left = (element)(left << 1);
    }
    return product;
}
//end

static element power(element base, uint16_t exponent) {
    element result = 1;
    for (; exponent; exponent >>= 1) {
        if (exponent & 1)
            result = multiply(base, result);
        base = multiply(base, base);
    }
    return result;
}

static element divide(element dividend, element divisor) {
    return multiply(dividend, power(divisor, FIELD_ORDER - 1));
}

/* The value at x of a polynomial whose lowest coefficient comes first. */
static element evaluate(const element *polynomial, uint16_t degree, element x) {
    element value = polynomial[degree];
    while (degree--)
        value = (element)(multiply(value, x) ^ polynomial[degree]);
    return value;
}

/* The coefficient of x^place in the product of the locator and the sums. */
static element convolve(const element *locator, uint16_t degree, const element *sums,
                        uint16_t place) {
    element total = 0;
    for (uint16_t i = 0; i <= degree && i <= place; i++)
        total ^= multiply(sums[place - i], locator[i]);
    return total;
}

/* Berlekamp-Massey: the polynomial whose roots give the places of the errors. Returns its degree,
 * which is over RADIUS if there are too many. */
OWN_FRAME static uint16_t find_locator(const element sums[SUMS], element locator[RADIUS + 1]) {
    element earlier[RADIUS + 1]; /* the locator before it last grew */
    element earlier_miss = 1;
    uint16_t shift = 1;
    uint16_t degree = 0;
    for (uint16_t i = 0; i <= RADIUS; i++)
        locator[i] = earlier[i] = i == 0;

    for (uint16_t step = 0; step < SUMS; step++, shift++) {
        element miss = convolve(locator, degree, sums, step);
        if (!miss)
            continue;
        bool grows = 2 * degree <= step;
        if (grows)
            degree = (uint16_t)(step + 1 - degree);
        if (degree > RADIUS)
            break;

        /* From the top down, so that each of `earlier` is used before it is replaced. */
        element scale = divide(miss, earlier_miss);
        for (uint16_t i = RADIUS + 1; i--;) {
            element before = locator[i];
            if (i >= shift)
                locator[i] ^= multiply(scale, earlier[i - shift]);
            if (grows)
                earlier[i] = before;
        }
        if (grows) {
            earlier_miss = miss;
            shift = 0;
        }
    }
    return degree;
}
