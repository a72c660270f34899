/* The NEON path: its vector operations, as vector/vector.h describes them. */
#include "kernel.h"

#ifdef FECD_ARM
#include <arm_neon.h>

#define TARGET
#define LANES 16
#define SPAN 16
#define MAP_FORM BY_NIBBLES
#define LOOPS portable_loops
#define NARROWER_PATH portable_path

#include "vector/path.h"

VECTOR Vector load_parts(const uint8_t *bytes, size_t stride) {
    return load(bytes);
}

VECTOR void store_part(uint8_t *bytes, Vector value, size_t part) {
    store(bytes, value);
}

VECTOR Vector permute(Vector value, const uint8_t order[SPAN]) {
    return (Vector)vqtbl1q_u8((uint8x16_t)value, vld1q_u8(order));
}

VECTOR Vector zip(Vector a, Vector b, size_t size, size_t span, bool second) {
    if (size == 1)
        return (Vector)(second ? vzip2q_u8((uint8x16_t)a, (uint8x16_t)b)
                               : vzip1q_u8((uint8x16_t)a, (uint8x16_t)b));
    if (size == 2)
        return (Vector)(second ? vzip2q_u16((uint16x8_t)a, (uint16x8_t)b)
                               : vzip1q_u16((uint16x8_t)a, (uint16x8_t)b));
    if (size == 4)
        return (Vector)(second ? vzip2q_u32((uint32x4_t)a, (uint32x4_t)b)
                               : vzip1q_u32((uint32x4_t)a, (uint32x4_t)b));
    return (Vector)(second ? vzip2q_u64((uint64x2_t)a, (uint64x2_t)b)
                           : vzip1q_u64((uint64x2_t)a, (uint64x2_t)b));
}

VECTOR Vector look_up(const uint8_t table[16], Vector nibbles) {
    return (Vector)vqtbl1q_u8(vld1q_u8(table), (uint8x16_t)nibbles);
}

/* Sixty-four entries at a time. A lane that is past them looks up 0. */
VECTOR Vector look_up_wide(const uint8_t *table, Vector bytes, size_t size) {
    Vector found = {0};
    for (size_t at = 0; at < size; at += 64)
        found |= (Vector)vqtbl4q_u8(vld1q_u8_x4(table + at), (uint8x16_t)(bytes - splat(at)));
    return found;
}

VECTOR Vector apply(const ByteMap *map, Vector piece) {
    return look_up(map->bytes, piece);
}

VECTOR uint64_t nonzero_lanes(Vector value) {
    const Vector bits = {1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128};
    const Totals halves = sum_lanes(bits & (Vector)(value != 0));
    return halves[0] | halves[1] << 8;
}

VECTOR Totals sum_lanes(Vector value) {
    return (Totals)vpaddlq_u32(vpaddlq_u16(vpaddlq_u8((uint8x16_t)value)));
}

/* Every 64-bit ARM processor has it. */
static bool supported(void) {
    return true;
}

const Path neon_path = VECTOR_PATH("neon", supported, crc_portable);
#endif
