/* Sums of columns on a vector path; see blocks/columns.h. */
#ifndef FECD_VECTOR_COLUMNS_H
#define FECD_VECTOR_COLUMNS_H

#include "blocks/columns.h"
#include "vector/vector.h"

enum {
    STRETCH_BYTES = 192, /* of a column, that are summed at one look at a term */
    STRETCH_VECTORS = STRETCH_BYTES / LANES
};

typedef Vector Stretch[STRETCH_VECTORS];

/* One sum, of a stretch of each column. */
VECTOR void sum_stretches(const ColumnSum *sum, Stretch *inputs, Stretch total) {
    UNROLLED
    for (size_t v = 0; v < STRETCH_VECTORS; v++)
        total[v] = splat(sum->constant);
    for (size_t term = 0; term < sum->terms; term++) {
        UNROLLED
        for (size_t v = 0; v < STRETCH_VECTORS; v++)
            total[v] ^= inputs[sum->sources[term]][v];
    }
}

/* Whether one sum has any bit set. */
VECTOR bool is_set(const ColumnSum *sum, Stretch *inputs) {
    Stretch total;
    sum_stretches(sum, inputs, total);
    Vector any = {0};
    for (size_t v = 0; v < STRETCH_VECTORS; v++)
        any |= total[v];
    return nonzero_lanes(any);
}

/* See Path in kernel.h. A column's last vectors overlap those before them. */
TARGET static bool map_columns(const ColumnMap *map, const uint8_t *in, uint8_t *out, size_t size) {
    const size_t first_check = map->first_check; /* a copy, as `out` could alias anything */
    for (size_t next = 0; next < size; next += STRETCH_BYTES) {
        size_t places[STRETCH_VECTORS];
        for (size_t v = 0; v < STRETCH_VECTORS; v++)
            places[v] = MIN(next + v * LANES, size - LANES);

        Stretch aligned[MAX_COLUMNS]; /* each is read many times */
        for (size_t column = 0; column < map->inputs; column++)
            for (size_t v = 0; v < STRETCH_VECTORS; v++)
                aligned[column][v] = load(in + column * size + places[v]);

        for (size_t column = first_check; column < map->outputs; column++)
            if (is_set(&map->sums[column], aligned))
                return false;

        for (size_t column = 0; column < first_check; column++) {
            Stretch total;
            sum_stretches(&map->sums[column], aligned, total);
            for (size_t v = 0; v < STRETCH_VECTORS; v++)
                store(out + column * size + places[v], total[v]);
        }
    }
    return true;
}

#endif
