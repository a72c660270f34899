/* Errors and erasures in BCH and Reed-Solomon codes.
 *
 * The summary is the power sums S_j = sum of Y X^j over the damaged symbols, where X locates a
 * symbol and Y is its error times a scale of its own.
 * 1. Berlekamp and Massey's method gives the polynomial whose roots are the X of the errors.
 * 2. solvers/roots.c finds them, which is the costly step.
 * 3. Forney's formula gives each Y. A binary code needs none. */
#include "solvers/field.h"
#include "solvers/locator.h"

enum {
    POLYNOMIALS = 8
}; /* in the scratch space, each as long as the sums and one more */

/* See kernel.h. */
size_t algebraic_work_size(const Locator *locator) {
    return (POLYNOMIALS * (locator->sums + 1) + root_work_size(locator->sums / 2)) *
           sizeof(uint32_t);
}

/* Coefficient j of the product of a polynomial of `size` coefficients and a series given by its
 * logarithms. */
INLINE Element product_term(const Field *field, const Element *poly, size_t size, const Log *series,
                            size_t j) {
    Element sum = 0;
    for (size_t i = 0; i < size && i <= j; i++)
        sum ^= field->exp[field->log[poly[i]] + series[j - i]];
    return sum;
}

/* Multiplies a polynomial of `size` coefficients by 1 + X x, in place. */
static void add_factor(const Field *field, Element *poly, size_t size, Log locator) {
    poly[size] = 0;
    for (size_t i = size; i; i--)
        poly[i] ^= field->exp[field->log[poly[i - 1]] + locator];
}

/* The shortest recurrence, 1 + c_1 x + ..., that gives the series. Returns its length, which may
 * stop short once it is over count / 2. With a `stride` of 2, every other term is known to follow.
 * `work` holds two such polynomials. */
static size_t shortest_recurrence(const Field *field, const Log *series, size_t count,
                                  size_t stride, Element *poly, Log *work) {
    Log *before = work, *current = work + count + 1, before_miss = 0;
    size_t length = 0;
    size_t before_length = 0;
    size_t shift = 1;
    memset(poly, 0, (count + 1) * sizeof *poly);
    poly[0] = 1;
    before[0] = 0;
    for (size_t j = 0; j < count && 2 * length <= count; j += stride) {
        const Element miss = product_term(field, poly, length + 1, series, j);
        const bool grows = miss && 2 * length <= j;
        if (grows)
            take_logs(field, current, poly, length + 1);
        if (miss)
            add_multiple(field, poly + shift, before, before_length + 1,
                         reduced(field, field->log[miss] + field->order - before_miss));
        if (grows) {
            Log *const spent = before;
            before = current;
            current = spent;
            before_length = length;
            before_miss = field->log[miss];
            length = j + 1 - length;
            shift = 0;
        }
        shift += stride;
    }
    return length;
}

/* The sum of every `stride`-th coefficient, the i-th of them times the element whose logarithm is i
 * * step. */
INLINE Element evaluate(const Field *field, const Log *logs, size_t size, size_t stride, Log step) {
    Element sum = 0;
    Log power = 0;
    for (size_t i = 0; i < size; i += stride) {
        sum ^= field->exp[logs[i] + power];
        power = reduced(field, power + step);
    }
    return sum;
}

/* Adds the bits of each damaged symbol's error to `flips`. `poly` is the product of 1 + X x over
 * those `count`. */
static bool find_values(const Code *code, const Log *sums, const Element *poly,
                        const uint32_t *damaged, size_t count, Log *work, Flips *flips) {
    const Locator *locator = &code->locator;
    const Field *field = &locator->field;
    Log *evaluator = work;
    Log *poly_logs = work + count;
    for (size_t j = 0; j < count; j++)
        evaluator[j] = field->log[product_term(field, poly, count, sums, j)];
    take_logs(field, poly_logs, poly, count + 1);
    for (size_t i = 0; i < count; i++) {
        const Log x = locator->locators[damaged[i]];
        const Log inverse = reduced(field, field->order - x);
        const Element slope = evaluate(field, poly_logs + 1, count, 2, reduced(field, 2 * inverse));
        if (!slope)
            return false;
        const Element y = divide(field, evaluate(field, evaluator, count, 1, inverse), slope);
        const Element error =
            field->exp[field->log[y] +
                       reduced(field, x + field->order - locator->scales[damaged[i]])];
        for (unsigned bits = locator->symbols[error]; bits; bits &= bits - 1)
            flips->positions[flips->count++] =
                (uint16_t)((damaged[i] + 1) * code->symbol_bits - 1 - (size_t)__builtin_ctz(bits));
    }
    return true;
}

/* See solvers/locator.h. */
bool solve_algebraic(const Code *code, const Summary *summary, const uint8_t *erased,
                     Flips *flips) {
    const Locator *locator = &code->locator;
    const Field *field = &locator->field;
    const size_t count = locator->sums;
    const size_t room = count + 1;
    Log *sums = code->work;
    Log *series = sums + room;
    Log *spare = series + room;
    Element *known = spare + 2 * room;
    Element *recurrence = known + room;
    Element *roots = recurrence + room;
    uint32_t *damaged = roots + room;
    uint32_t *root_work = damaged + room;
    for (size_t j = 0; j < count; j++)
        sums[j] = field->log[summary->sums[j]];

    /* Multiplying by the erasures' polynomial leaves a shorter series of the errors alone. */
    size_t erasures = 0;
    known[0] = 1;
    for (size_t symbol = 0; erased && symbol < code->n / code->symbol_bits; symbol++) {
        if (!erased[symbol])
            continue;
        if (erasures == count)
            return false;
        damaged[erasures++] = (uint32_t)symbol;
        add_factor(field, known, erasures, locator->locators[symbol]);
    }
    for (size_t j = erasures; erasures && j < count; j++)
        series[j - erasures] = field->log[product_term(field, known, erasures + 1, sums, j)];

    const size_t errors = shortest_recurrence(field, erasures ? series : sums, count - erasures,
                                              locator->narrow ? 2 : 1, recurrence, spare);
    if (2 * errors + erasures > count || errors > code->radius)
        return false;
    for (size_t i = 0; i < errors; i++)
        roots[i] = recurrence[errors - i];
    if (!find_roots(field, roots, errors, root_work))
        return false;
    for (size_t i = 0; i < errors; i++) {
        if (!locator->places[roots[i]])
            return false;
        damaged[erasures + i] = locator->places[roots[i]] - 1u;
    }
    flips->weight = errors;
    if (code->symbol_bits == 1) {
        for (; flips->count < errors; flips->count++)
            flips->positions[flips->count] = (uint16_t)damaged[flips->count];
        return true;
    }
    for (size_t i = 0; erasures && i < errors; i++)
        add_factor(field, known, erasures + i + 1, field->log[roots[i]]);
    return find_values(code, sums, erasures ? known : recurrence, damaged, erasures + errors, spare,
                       flips);
}
