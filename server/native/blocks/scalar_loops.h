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

#define SCALAR_LOOPS {encode_each, decode_each, decode_each_erased, choose_each_soft}

#endif
