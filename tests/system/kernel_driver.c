/* Runs a path on requests from standard input, for a processor that has no Python here. The
 * argument is its name. A request is five numbers and then its blocks of bytes; each block follows
 * its length. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum {
    ENCODE,
    DECODE,
    MULTIPLY,
    MIRROR,
    RESPACE,
    FIND_PATHS
};

/* The blocks of a request, after the tables. */
enum {
    DATA = TABLE_COUNT,
    MASK,
    RATIOS,
    COLUMNS,
    BLOCK_COUNT
};

typedef struct {
    int64_t verb, first, second, third, fourth;
} Request;

/* A length, then that many bytes, with slack after them. */
static Bytes read_block(void) {
    size_t size;
    if (fread(&size, sizeof size, 1, stdin) != 1)
        exit(1);
    void *data = calloc(1, size + SLACK);
    if (size && fread(data, size, 1, stdin) != 1)
        exit(1);
    return (Bytes){data, size};
}

/* The numbers are checked, depth, bits and radius. */
static void run_frame(const Path *path, Request request, const Bytes *blocks, Job *job) {
    Code code;
    if (!attach_tables(&code, blocks) || !prepare_code(&code, path))
        exit(1);
    code.radius = request.fourth;
    code.work = malloc(algebraic_work_size(&code.locator));
    const Framing framing = {request.first, request.second, request.third};
    const Soft soft = {blocks[RATIOS].data, blocks[COLUMNS].size ? blocks[COLUMNS].data : NULL,
                       NULL};
    job->mask = blocks[MASK].size ? blocks[MASK].data : NULL;
    job->soft = blocks[RATIOS].size ? &soft : NULL;
    (request.verb == DECODE ? plan_decode : plan_encode)(&code, &framing, job);
    job->out = malloc(job->out_size + 1);
    if (!(request.verb == DECODE ? decode_frame : encode_frame)(path, &code, &framing, job))
        exit(1);
    job->soft = NULL;
    free(code.work);
    release_code(&code);
}

/* The data is `columns` shards end to end, and the mask is the matrix. */
static void run_product(const Path *path, size_t columns, const Bytes *blocks, Job *job) {
    Product product = {
        .matrix = blocks[MASK].data, .rows = blocks[MASK].size / columns, .columns = columns};
    const size_t size = job->in_size / columns;
    job->out_size = product.rows * size;
    job->out = malloc(job->out_size + 1);
    for (size_t i = 0; i < columns; i++)
        product.in[i] = job->in + i * size;
    for (size_t i = 0; i < product.rows; i++)
        product.out[i] = job->out + i * size;
    path->multiply(&product, 0, size);
}

/* For RESPACE, the numbers are the fields, and their width before and after. */
static void run_repack(const Path *path, Request request, Job *job) {
    job->out_size =
        request.verb == MIRROR ? job->in_size : (size_t)CEIL_DIV(request.first * request.third, 8);
    job->out = calloc(1, job->out_size + SLACK);
    if (request.verb == MIRROR)
        path->mirror(job->in, job->out, job->in_size);
    else
        path->respace(job->in, job->out, request.first, MIN(request.second, request.third),
                      request.second, request.third);
}

/* The numbers are the width, the steps and the stride. The data is the values, the mask the
 * outputs, and the columns the starts. It gives the metrics, and then the inputs. */
static void run_viterbi(const Path *path, Request request, const Bytes *blocks, Job *job) {
    PathSearch search = {.states = blocks[MASK].size / 2,
                         .width = request.first,
                         .outputs = blocks[MASK].data,
                         .blocks = blocks[COLUMNS].size / sizeof(int16_t),
                         .steps = request.second,
                         .values = blocks[DATA].data,
                         .stride = request.third,
                         .starts = blocks[COLUMNS].data};
    const size_t metric_bytes = search.blocks * search.states * sizeof(int32_t);
    job->out_size = metric_bytes + search.blocks * search.steps;
    job->out = malloc(job->out_size);
    search.metrics = (int32_t *)job->out;
    search.inputs = job->out + metric_bytes;
    if (!path->find_paths(&search))
        exit(1);
}

#define ADDRESS(name) &name##_path,

int main(int count, char **arguments) {
    static const Path *const paths[] = {EACH_PATH(ADDRESS)};
    const Path *path = paths[!!strcmp(arguments[1], paths[0]->name)];
    if (strcmp(arguments[1], path->name))
        return 1;
    crc_init();
    plans_init();
    shards_init();
    for (Request request; fread(&request, sizeof request, 1, stdin) == 1;) {
        Bytes blocks[BLOCK_COUNT];
        for (int i = 0; i < BLOCK_COUNT; i++)
            blocks[i] = read_block();
        Job job = {.in = blocks[DATA].data, .in_size = blocks[DATA].size};
        if (request.verb <= DECODE)
            run_frame(path, request, blocks, &job);
        else if (request.verb == MULTIPLY)
            run_product(path, request.first, blocks, &job);
        else if (request.verb == FIND_PATHS)
            run_viterbi(path, request, blocks, &job);
        else
            run_repack(path, request, &job);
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
        for (int i = 0; i < BLOCK_COUNT; i++)
            free((void *)blocks[i].data);
    }
    return 0;
}
