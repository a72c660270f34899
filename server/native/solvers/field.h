/* Arithmetic in GF(2^m), and the roots of polynomials over it. A polynomial's coefficient of x^i is
 * at index i. */
#ifndef FECD_FIELD_H
#define FECD_FIELD_H

#include "kernel.h"

typedef uint32_t Element;
/* Zero's is twice the order. Any sum of two leads to the right place in `exp`, so products need no
 * test. */
typedef uint32_t Log;

/* a times b. */
INLINE Element multiply(const Field *field, Element a, Element b) {
    return field->exp[field->log[a] + field->log[b]];
}

/* A nonzero element's logarithm, from a number under twice the order. */
INLINE Log reduced(const Field *field, Log log) {
    return log >= field->order ? log - field->order : log;
}

/* a divided by b, which is not zero. */
INLINE Element divide(const Field *field, Element a, Element b) {
    return field->exp[field->log[a] + field->order - field->log[b]];
}

/* Adds `count` elements, given by their logarithms, each times the element whose logarithm is
 * `factor`. */
INLINE void add_multiple(const Field *field, Element *restrict sum, const Log *restrict logs,
                         size_t count, Log factor) {
    const uint16_t *scaled = field->exp + factor;
    for (size_t i = 0; i < count; i++)
        sum[i] ^= scaled[logs[i]];
}

/* The logarithm of each of `count` elements. */
INLINE void take_logs(const Field *field, Log *restrict logs, const Element *restrict elements,
                      size_t count) {
    for (size_t i = 0; i < count; i++)
        logs[i] = field->log[elements[i]];
}

/* The numbers that find_roots needs as scratch space. */
INLINE size_t root_work_size(size_t degree) {
    return (degree / 2 + MAX_SYMBOL_BITS + 10) * (degree + 1);
}

/* `poly` has the `degree` lower coefficients of a monic polynomial, and gets its roots in their
 * place. False unless they are all different, and all in the field. */
bool find_roots(const Field *, Element *poly, size_t degree, uint32_t *work);

#endif
