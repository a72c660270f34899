/* Runs the portable path on requests from standard input, for a processor that has no Python here.
 * A request is five numbers, the tables and one frame; each block of bytes follows its length. */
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
        CHECKED,
        DEPTH,
        BITS,
        RADIUS,
        FIELDS
    };
    crc_init();
    for (int64_t f[FIELDS]; fread(f, sizeof f, 1, stdin) == 1;) {
        Bytes blocks[TABLE_COUNT + 1];
        for (int i = 0; i <= TABLE_COUNT; i++)
            blocks[i].data = read_block(&blocks[i].size);
        Code code;
        if (!attach_tables(&code, blocks))
            return 1;
        code.radius = f[RADIUS];
        code.work = malloc(algebraic_work_size(&code.locator));
        Framing framing = {f[CHECKED], f[DEPTH], f[BITS]};
        Job job = {.in = blocks[TABLE_COUNT].data, .in_size = blocks[TABLE_COUNT].size};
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
        for (int i = 0; i <= TABLE_COUNT; i++)
            free((void *)blocks[i].data);
        free(code.work);
    }
    return 0;
}
