/* The roots of a polynomial f, by Berlekamp's trace method. Its cost does not grow with the length
 * of the block.
 *
 * 1. Square x again and again modulo f. This is the costly step. f has all its roots only if m
 * squarings give x back.
 * 2. Those squares add up to the trace of b x, which is 0 at about half of the roots. Its greatest
 * common divisor with a factor of f therefore splits that factor. Each b of a basis splits
 * differently.
 * 3. A factor of degree 1 or 2 is solved outright. */
#include <string.h>

#include "solvers/field.h"

/* Row j - ceil(degree / 2) of `rows` gets the logarithms of x^(2 j) modulo f, for the powers that
 * need reducing. */
static void tabulate_even_powers(const Field *field, const Element *f, size_t degree, Log *rows,
                                 Element *window, Log *f_logs) {
    /* Multiplying by x slides the window down by one. */
    Element *power = window + degree;
    take_logs(field, f_logs, f, degree);
    memset(window, 0, degree * sizeof *window);
    memcpy(power, f, degree * sizeof *f);
    for (size_t exponent = degree; exponent <= 2 * degree - 2; exponent++) {
        if (exponent % 2 == 0)
            take_logs(field, rows + (exponent / 2 - (degree + 1) / 2) * degree, power, degree);
        power--;
        add_multiple(field, power, f_logs, degree, field->log[power[degree]]);
    }
}

/* Row i of `squares` gets the logarithms of x^(2^i) modulo f, up to i = m. True if that last row is
 * x again. */
static bool square_repeatedly(const Field *field, size_t degree, const Log *rows, Log *squares,
                              Element *next) {
    const size_t low = (degree + 1) / 2;
    const Log zero = field->log[0];
    for (size_t j = 0; j < degree; j++)
        squares[j] = j == 1 ? 0 : zero;
    for (size_t i = 0; i < field->degree; i++) {
        const Log *last = squares + i * degree;
        for (size_t j = 0; j < degree; j++)
            next[j] = j % 2 ? 0 : field->exp[2 * last[j / 2]];
        for (size_t j = low; j < degree; j++)
            if (last[j] != zero)
                add_multiple(field, next, rows + (j - low) * degree, degree,
                             reduced(field, 2 * last[j]));
        take_logs(field, squares + (i + 1) * degree, next, degree);
    }
    return !memcmp(squares, squares + field->degree * degree, degree * sizeof *squares);
}

/* The trace of alpha^basis x, modulo f. */
static void add_up_trace(const Field *field, size_t degree, const Log *squares, Log basis,
                         Element *trace) {
    memset(trace, 0, degree * sizeof *trace);
    for (size_t i = 0; i < field->degree; i++) {
        add_multiple(field, trace, squares + i * degree, degree, basis);
        basis = reduced(field, 2 * basis);
    }
}

/* Divides in place. Sizes count coefficients, and b's last is not zero. The remainder is left in
 * a's first b_size - 1 places, with the quotient times b's last coefficient above it. Gives the
 * remainder's size. */
static size_t divide_polynomials(const Field *field, Element *a, size_t a_size, const Element *b,
                                 size_t b_size, Log *b_logs) {
    const size_t degree = b_size - 1;
    const Log inverse = field->order - field->log[b[degree]];
    take_logs(field, b_logs, b, degree);
    for (; a_size > degree; a_size--)
        if (a[a_size - 1])
            add_multiple(field, a + a_size - b_size, b_logs, degree,
                         reduced(field, field->log[a[a_size - 1]] + inverse));
    while (a_size && !a[a_size - 1])
        a_size--;
    return a_size;
}

/* Replaces a monic factor's lower coefficients by those of two monic factors of it, if `trace`
 * tells its roots apart. Gives the degree of the first, or 0. `work` holds three polynomials of the
 * trace's size and one more. */
static size_t split(const Field *field, Element *factor, size_t degree, const Element *trace,
                    size_t size, uint32_t *work) {
    Element *a = work, *b = a + size + 1;
    Log *logs = b + size + 1;
    size_t a_size = size;
    size_t b_size = degree + 1;
    memcpy(a, trace, size * sizeof *a);
    memcpy(b, factor, degree * sizeof *b);
    b[degree] = 1;
    while (b_size > 1 && (a_size = divide_polynomials(field, a, a_size, b, b_size, logs))) {
        Element *const remainder = a;
        const size_t remainder_size = a_size;
        a = b;
        a_size = b_size;
        b = remainder;
        b_size = remainder_size;
    }
    const size_t first = b_size - 1;
    if (first == 0 || first == degree)
        return 0;
    for (size_t i = 0; i <= first; i++)
        b[i] = divide(field, b[i], b[first]);
    memcpy(a, factor, degree * sizeof *a);
    a[degree] = 1;
    divide_polynomials(field, a, degree + 1, b, b_size, logs);
    memcpy(factor, b, first * sizeof *b);
    memcpy(factor + first, a + first, (degree - first) * sizeof *a);
    return first;
}

/* x^2 + poly[1] x + poly[0], which becomes y^2 + y = u when x = poly[1] y. Its roots replace those
 * coefficients. */
static bool solve_quadratic(const Field *field, Element *poly) {
    if (!poly[1])
        return false;
    const Element u = divide(field, poly[0], multiply(field, poly[1], poly[1]));
    const Element y = field->halves[u];
    poly[0] = multiply(field, poly[1], y);
    poly[1] ^= poly[0];
    return (multiply(field, y, y) ^ y) == u;
}

/* See solvers/field.h. The factors lie end to end in `poly`, and `degrees` has each one's degree at
 * its first place. */
bool find_roots(const Field *field, Element *poly, size_t degree, uint32_t *work) {
    if (degree <= 2)
        return degree < 2 || solve_quadratic(field, poly);
    uint32_t *degrees = work;
    uint32_t *trace = degrees + degree;
    uint32_t *spare = trace + degree;
    Log *squares = spare + 3 * (degree + 1);
    Log *rows = squares + (field->degree + 1) * degree;
    tabulate_even_powers(field, poly, degree, rows, spare, trace);
    if (!square_repeatedly(field, degree, rows, squares, spare))
        return false;
    degrees[0] = (uint32_t)degree;
    size_t largest = degree;
    for (Log basis = 0; largest > 2 && basis < field->degree; basis++) {
        add_up_trace(field, degree, squares, basis, trace);
        largest = 0;
        for (size_t at = 0, whole; at < degree; at += whole) {
            whole = degrees[at];
            const size_t first =
                whole > 2 ? split(field, poly + at, whole, trace, degree, spare) : 0;
            degrees[at] = (uint32_t)first;
            degrees[at + first] = (uint32_t)(whole - first);
            largest = MAX(largest, MAX(first, whole - first));
        }
    }
    for (size_t at = 0; at < degree; at += degrees[at])
        if (degrees[at] > 2 || (degrees[at] == 2 && !solve_quadratic(field, poly + at)))
            return false;
    return true;
}
