/* The ScalarLoops, compiled for the instruction set that TARGET names. */
#ifndef FECD_SCALAR_LOOPS_H
#define FECD_SCALAR_LOOPS_H

#include "blocks/erasures.h"
#include "blocks/scalar.h"
#include "soft/soft.h"

/* Messages end to end give codewords end to end. */
TARGET static void encode_each(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks) {
    encode_scalar(code, in, out, blocks);
}

/* Received words end to end give messages end to end. */
TARGET static void decode_each(const Code *code, const uint8_t *in, uint8_t *out, size_t blocks,
                               Counts *counts) {
    decode_scalar(code, in, out, blocks, counts);
}

/* Received words and their mask, end to end, give messages end to end. */
TARGET static bool decode_each_erased(const Path *path, const Code *code, const uint8_t *in,
                                      const uint8_t *mask, uint8_t *out, size_t blocks,
                                      Counts *counts) {
    return decode_erased_scalar(path, code, in, mask, out, blocks, counts);
}

/* Ratios and their signs, end to end, give words end to end. */
TARGET static bool choose_each_soft(const Path *path, const Code *code, const Soft *soft,
                                    const uint8_t *in, uint8_t *out, size_t blocks,
                                    Counts *counts) {
    return choose_soft_scalar(path, code, soft, in, out, blocks, counts);
}

/* See ScalarLoops in kernel.h. */
TARGET static size_t find_marker(const uint8_t *bits, size_t start, size_t count, uint32_t marker,
                                 unsigned errors) {
    uint32_t window = 0;
    for (size_t at = start; at < count; at++) {
        window = 2 * window + bits[at];
        const unsigned wrong = (unsigned)__builtin_popcount(window ^ marker);
        const bool is_near = wrong <= errors || wrong >= 32 - errors;
        if (is_near && at + 1 >= start + 32)
            return at + 1 - 32;
    }
    return count;
}

#define SCALAR_LOOPS {encode_each, decode_each, decode_each_erased, choose_each_soft, find_marker}

#endif
