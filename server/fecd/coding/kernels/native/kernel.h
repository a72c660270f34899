/* What the kernel's files share. Nothing here knows about Python. */
#ifndef FECD_KERNEL_H
#define FECD_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define FECD_X86 1
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define CEIL_DIV(a, b) (((a) + (b) - 1) / (b))

enum {
    MAX_LENGTH = 1024,
    MAX_BLOCK_BITS = 65535, /* of a code that a polynomial gives; MAX_LENGTH is that of a matrix */
    MAX_CHECK_BITS = 4096,
    MAX_SYMBOL_BITS = 16,
    MAX_SUMMARY_WORDS = MAX_CHECK_BITS / 4,
    SUMMARY_STEP = 4, /* a summary's words are a multiple of this */
    MAX_WORDS = MAX_LENGTH / 64,
    MAX_RUN = 32768,    /* blocks in one call to a path, so that packed counters cannot overflow */
    STEP = 256,         /* blocks that a vector path takes at once */
    SLACK = 128,        /* bytes that a path may read or write past the end of its data */
    POSITION_BITS = 10, /* a leader entry is weight << POSITION_BITS | first position */
    POSITION_MASK = (1 << POSITION_BITS) - 1,
    HEADER_BYTES = 8,
    MAX_SHARDS = 256,
    BYTE_VALUES = 256,         /* rows for each byte of a map's input */
    MAX_TABLE_CHECKS = 24,     /* n - k, where there are leaders */
    MAX_DIRECT_CHECKS = 12,    /* n - k, where there are corrections */
    MAX_SEARCH_DIMENSION = 16, /* k, where there is a codebook */
};

/* GF(2^degree). `order` counts its nonzero elements, and halves[u] is a y with y^2 + y = u, if there is one. */
typedef struct {
    uint32_t degree, order;
    const uint32_t *log;
    const uint16_t *exp, *halves;
} Field;

enum {
    NO_SOLVER,
    ALGEBRAIC,
    MAJORITY,
    LISTED
};

/* How a syndrome leads to the errors; see locator.h. */
typedef struct {
    int solver;
    const uint64_t *summary_map;
    size_t summary_words;
    size_t spare; /* a parity bit that the solver does not cover, or n */
    bool sure;    /* whatever the solver finds is a codeword */

    Field field; /* ALGEBRAIC */
    size_t sums;
    bool narrow;                       /* S_2j is the square of S_j, counting from 1 */
    const uint16_t *places;            /* by element: 1 + the symbol that it locates, or 0 */
    const uint16_t *symbols;           /* by element: its bits on the wire */
    const uint16_t *locators, *scales; /* by symbol, as logarithms */

    size_t order; /* MAJORITY */

    size_t patterns; /* LISTED */
    const uint64_t *column_keys, *keys;
    const uint16_t *firsts;
} Locator;

/* A code as data; tables.py describes each table. Sizes are in bits, and words are left-aligned in 64-bit pieces. */
typedef struct {
    size_t n, k, words, symbol_bits;
    bool extended;
    const uint64_t *encode_map;
    const uint64_t *decode_map; /* NULL where a polynomial gives the code */
    const uint16_t *leaders;    /* this and the next three may be NULL */
    const uint64_t *corrections;
    const uint64_t *codebook;
    const uint8_t *offset;
    Locator locator;

    /* These are set for each call. */
    unsigned radius;
    uint32_t *work;        /* algebraic_work_size bytes */
    const uint8_t *erased; /* a flag for each symbol of each block, or NULL */
} Code;

typedef struct {
    const void *data;
    size_t size;
} Bytes;

enum {
    SETTINGS,
    ENCODE_MAP,
    DECODE_MAP,
    LEADERS,
    CORRECTIONS,
    CODEBOOK,
    OFFSET,
    SUMMARY_MAP,
    SOLVER_TABLE,
    TABLE_COUNT
};

/* Points `code` at its TABLE_COUNT tables, if each has the size that the settings call for. An empty one is absent. */
bool attach_tables(Code *code, const Bytes *tables);
/* The scratch space that decoding needs, in bytes. */
size_t algebraic_work_size(const Locator *);

typedef struct {
    uint64_t detected, uncorrectable, bits_corrected;
} Counts;

/* Byte by byte, out[i] is the sum over j of matrix[i * columns + j] times in[j], in GF(256). */
typedef struct {
    const uint8_t *matrix;
    size_t rows, columns;
    const uint8_t *in[MAX_SHARDS];
    uint8_t *out[MAX_SHARDS];
} Mix;

/* One implementation of the hot loops. Unused bits of the last byte written are zero. */
typedef struct {
    const char *name;
    bool (*supported)(void);
    void (*encode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks);
    void (*decode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks, Counts *);
    /* Transposes `count` consecutive bit matrices. False means out of memory. */
    bool (*transpose)(const uint8_t *in, uint8_t *out, size_t rows, size_t columns, size_t count);
    uint32_t (*crc)(uint32_t state, const uint8_t *data, size_t size);
    void (*mix)(const Mix *, size_t start, size_t end);
    /* Reverses the bits of each byte. */
    void (*mirror)(const uint8_t *in, uint8_t *out, size_t size);
    /* Copies the first `kept` bits of `count` fields that are `from` bits apart, to be `to` apart with zeros between.
     */
    void (*respace)(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from, size_t to);
} Path;

/* One row for each path, fastest first. NAME.c defines NAME_path. */
#ifdef FECD_X86
#define EACH_PATH(ROW) ROW(avx2) ROW(portable)
#else
#define EACH_PATH(ROW) ROW(portable)
#endif

#define DECLARE_PATH(name) extern const Path name##_path;
EACH_PATH(DECLARE_PATH)

void crc_init(void);
uint32_t crc_portable(uint32_t state, const uint8_t *data, size_t size);

/* One factor's products with each value of a byte's low nibble, and of its high one. */
typedef struct {
    uint8_t low[16], high[16];
} NibbleProducts;

extern NibbleProducts nibble_products[BYTE_VALUES];
void shards_init(void);
void mix_portable(const Mix *, size_t start, size_t end);

bool build_leaders(const uint32_t *columns, size_t n, unsigned checks, uint16_t *leaders);

typedef struct {
    bool checked;
    size_t depth;
    int64_t bits; /* a raw payload's length, or -1 for all of its bytes */
} Framing;

enum {
    CLEAN = 1,
    CORRECTED,
    UNCORRECTABLE,
    MISCORRECTED
};

/* One frame's work. plan_* fills in the sizes, and the caller then provides `out`. */
typedef struct {
    const uint8_t *in;
    size_t in_size;
    uint8_t *out;
    size_t out_size; /* decoding shrinks it to the length in a sound header */
    size_t blocks;
    Counts counts;
    int outcome;
} Job;

void plan_encode(const Code *, const Framing *, Job *);
void plan_decode(const Code *, const Framing *, Job *);
/* False means out of memory. */
bool encode_frame(const Path *, const Code *, const Framing *, Job *);
bool decode_frame(const Path *, const Code *, const Framing *, Job *);

#endif
