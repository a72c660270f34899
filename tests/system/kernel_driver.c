/* Runs the portable path on requests from standard input, for a processor that has no Python here.
 * A request is seven numbers, the five tables and one frame; each block of bytes follows its length. */
#include <stdio.h>
#include <stdlib.h>

#include "kernel.h"

/* A length, then that many bytes. NULL for none. */
static void *read_block(size_t *size) {
    if (fread(size, sizeof *size, 1, stdin) != 1)
        exit(1);
    void *data = *size ? malloc(*size) : NULL;
    if (*size && fread(data, *size, 1, stdin) != 1)
        exit(1);
    return data;
}

int main(void) {
    enum {
        DECODING,
        N,
        K,
        CHECKED,
        DEPTH,
        BITS,
        RADIUS,
        FIELDS
    };
    crc_init();
    for (int64_t f[FIELDS]; fread(f, sizeof f, 1, stdin) == 1;) {
        void *blocks[6];
        size_t size;
        for (int i = 0; i < 6; i++)
            blocks[i] = read_block(&size);
        Code code = {f[N], f[K], CEIL_DIV(f[N], 64), blocks[0], blocks[1], blocks[2], blocks[3], blocks[4], f[RADIUS]};
        Framing framing = {f[CHECKED], f[DEPTH], f[BITS]};
        Job job = {.in = blocks[5], .in_size = size};
        (f[DECODING] ? plan_decode : plan_encode)(&code, &framing, &job);
        job.out = malloc(job.out_size + 1);
        if (!(f[DECODING] ? decode_frame : encode_frame)(&portable_path, &code, &framing, &job))
            return 1;
        uint64_t row[] = {job.out_size,
                          job.outcome,
                          job.blocks,
                          job.counts.detected,
                          job.counts.uncorrectable,
                          job.counts.bits_corrected};
        fwrite(row, sizeof row, 1, stdout);
        fwrite(job.out, 1, job.out_size, stdout);
        fflush(stdout);
        free(job.out);
        for (int i = 0; i < 6; i++)
            free(blocks[i]);
    }
    return 0;
}
