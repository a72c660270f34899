/* What the vector loops are written in. Before this, a path defines TARGET, LANES, SPAN and
 * MAP_FORM; after it, the functions that are declared here. A part is 16 lanes, and a span is as
 * many as the processor can permute at will. */
#ifndef FECD_VECTOR_H
#define FECD_VECTOR_H

#include "vector/plan.h"

#define VECTOR INLINE TARGET

typedef uint8_t Vector __attribute__((vector_size(LANES)));
typedef int8_t Signed __attribute__((vector_size(LANES)));
typedef uint16_t Pairs __attribute__((vector_size(LANES)));
typedef uint64_t Totals __attribute__((vector_size(LANES)));

enum {
    PART = 16,
    PIECES = MAP_FORM == BY_NIBBLES ? 2 : 1
};

/* Memory for vectors. `size` is a multiple of `alignment`. Windows has no aligned_alloc. */
#ifdef _WIN32
#include <malloc.h>
#define allocate_aligned(alignment, size) _aligned_malloc(size, alignment)
#define free_aligned _aligned_free
#else
#define allocate_aligned aligned_alloc
#define free_aligned free
#endif

/* Part p comes from, or goes to, p * stride bytes on. */
VECTOR Vector load_parts(const uint8_t *bytes, size_t stride);
VECTOR void store_part(uint8_t *bytes, Vector value, size_t part);
/* Lane i of each span takes the lane order[i] of that span. */
VECTOR Vector permute(Vector value, const uint8_t order[SPAN]);
/* The elements of `size` bytes from the first or second half of each `span`, a part or SPAN, taken
 * from each in turn.
 */
VECTOR Vector zip(Vector a, Vector b, size_t size, size_t span, bool second);
/* Each lane, a number under 16, becomes that entry of `table`. */
VECTOR Vector look_up(const uint8_t table[16], Vector nibbles);
/* The same for numbers under `size`, which is a power of two. The table has 256 entries. */
VECTOR Vector look_up_wide(const uint8_t *table, Vector bytes, size_t size);
/* A map of one of a byte's pieces. */
VECTOR Vector apply(const ByteMap *map, Vector piece);
/* Bit i is set if lane i is not zero. */
VECTOR uint64_t nonzero_lanes(Vector value);
/* Each eight lanes, summed. */
VECTOR Totals sum_lanes(Vector value);

/* One byte in every lane. */
VECTOR Vector splat(size_t byte) {
    return (Vector){0} + (uint8_t)byte;
}

/* LANES bytes from any address. */
VECTOR Vector load(const uint8_t *bytes) {
    Vector value;
    memcpy(&value, bytes, LANES);
    return value;
}

/* LANES bytes to any address. */
VECTOR void store(uint8_t *bytes, Vector value) {
    memcpy(bytes, &value, LANES);
}

/* The top four bits of each lane, as a number. */
VECTOR Vector high_nibbles(Vector bytes) {
    return (Vector)((Pairs)bytes >> 4) & 15;
}

/* What `apply` takes: the low nibbles and then the high ones, or the bytes as they are. */
VECTOR Vector piece_of(Vector bytes, size_t piece) {
    return PIECES == 1 ? bytes : piece ? high_nibbles(bytes) : bytes & 15;
}

/* The byte that starts `shift` bits into `first` and runs on into `second`. */
VECTOR Vector straddle(Vector first, Vector second, int shift) {
    return ((Vector)((Pairs)first << shift) & splat(255u << shift)) |
           ((Vector)((Pairs)second >> (8 - shift)) & ~splat(255u << shift));
}

/* Stops the compiler from regrouping a sum, which would keep more values alive than AVX2 has
 * registers. */
#if LANES == 32
#define KEEP_ORDER(vector) __asm__("" : "+x"(vector))
#else
#define KEEP_ORDER(vector) (void)(vector)
#endif

#endif
