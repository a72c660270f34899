/* What the kernel's files share. Nothing here knows about Python. */
#ifndef FECD_KERNEL_H
#define FECD_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define FECD_X86 1
#elif defined(__aarch64__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define FECD_ARM 1
#endif

#define INLINE static inline __attribute__((always_inline))
/* For a big function with several callers: a copy in each would only slow the compiler. */
#define OUT_OF_LINE static __attribute__((noinline, unused))
#ifndef UNROLLED /* a build for the sanitizers does without, as it would take minutes */
#define UNROLLED _Pragma("GCC unroll 16")
#endif
#define NOT_UNROLLED                                                                               \
    _Pragma("GCC unroll 1") /* so that the compiler makes vectors of it instead                    \
                             */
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
    MAX_BYTE_SUMS = 128, /* of a locator that has `powers` */
    MAX_RUN = 32768,     /* blocks in one call to a path, so that packed counters cannot overflow */
    SLACK = 128,         /* bytes that a path may read or write past the end of its data */
    POSITION_BITS = 10,  /* a leader entry is weight << POSITION_BITS | first position */
    POSITION_MASK = (1 << POSITION_BITS) - 1,
    HEADER_BYTES = 8,
    MAX_SHARDS = 256,
    BYTE_VALUES = 256,         /* rows for each byte of a map's input */
    MAX_TABLE_CHECKS = 24,     /* n - k, where there are leaders */
    MAX_DIRECT_CHECKS = 12,    /* n - k, where there are corrections */
    MAX_SEARCH_DIMENSION = 16, /* k, where there is a codebook */
};

/* GF(2^degree). `order` counts its nonzero elements, and halves[u] is a y with y^2 + y = u, if
 * there is one. */
typedef struct {
    uint32_t degree, order;
    const uint32_t *log;
    const uint16_t *exp, *halves;
} Field;

enum {
    NO_SOLVER,
    ALGEBRAIC,
    MAJORITY,
    LISTED,
    PRODUCT
};

/* Decodes the rows or the columns of a product; see LineDecoder in locators.py. */
typedef struct {
    size_t length, distance;
    const uint32_t *syndromes, *firsts;
} Line;

/* How a syndrome leads to the errors; see solvers/locator.h. */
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

    /* For Reed-Solomon over bytes, or NULL. Row j has each symbol's locator to the power -j. */
    const uint8_t *powers;

    size_t order; /* MAJORITY */

    size_t patterns; /* LISTED */
    const uint64_t *column_keys, *keys;
    const uint16_t *firsts;

    Line rows, columns;    /* PRODUCT */
    const uint32_t *cells; /* each one's position in the word */
} Locator;

typedef struct Path Path;
typedef union Summary Summary; /* see solvers/locator.h */
typedef struct Flips Flips;
typedef struct Shortcuts Shortcuts; /* see blocks/shortcuts.h */
typedef struct Plan Plan;           /* see vector/plan.h */
typedef struct ColumnMap ColumnMap; /* see blocks/columns.h */

/* A code as data; tables.py describes each table. Sizes are in bits, and words are left-aligned in
 * 64-bit pieces. */
typedef struct {
    size_t n, k, words, symbol_bits;
    size_t distance; /* in symbols, as far as the tables prove it */
    bool extended;
    size_t gap; /* zeros that a shift register takes in after the message, and that are not sent */
    const uint64_t *encode_map;
    const uint64_t *decode_map; /* NULL where a polynomial gives the code */
    const uint16_t *leaders;    /* this and the next three may be NULL */
    const uint64_t *corrections;
    const uint64_t *codebook;
    const uint8_t *offset;
    Locator locator;

    /* prepare_code works these out. Any may be NULL. */
    bool (*solve_bytes)(const Locator *, const Summary *, Flips *); /* as in Path */
    Shortcuts *shortcuts;
    Plan *encoding, *decoding;
    ColumnMap *column_encoder, *column_decoder;
    size_t step; /* a multiple of 8 blocks, that the path is best given */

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

/* Points `code` at its TABLE_COUNT tables, if each has the size that the settings call for. An
 * empty one is absent. */
bool attach_tables(Code *code, const Bytes *tables);
/* The scratch space that decoding needs, in bytes. */
size_t algebraic_work_size(const Locator *);

typedef struct {
    uint64_t detected, uncorrectable, bits_corrected;
} Counts;

/* Adds each count to its like. */
INLINE void add_counts(Counts *total, Counts more) {
    total->detected += more.detected;
    total->uncorrectable += more.uncorrectable;
    total->bits_corrected += more.bits_corrected;
}

/* Byte by byte, out[i] is the sum over j of matrix[i * columns + j] times in[j], in GF(256). */
typedef struct {
    const uint8_t *matrix;
    size_t rows, columns;
    const uint8_t *in[MAX_SHARDS];
    uint8_t *out[MAX_SHARDS];
} Product;

/* Soft input, for a code with a matrix. A radius of n or more asks for complete decoding. */
typedef struct {
    const float *ratios;     /* n for each block, end to end */
    const uint16_t *columns; /* of a generator matrix, to find the most likely codeword; NULL for
                                Chase's method */
    uint8_t *failed;         /* gets a flag for each block, unless it is NULL */
} Soft;

enum {
    MAX_STATES = 256,
    MAX_POLYNOMIALS = 4,
    ANY_STATE = -1,
};

/* Blocks for Viterbi's algorithm. Kernel.find_paths, in interface.py, says what goes in and out. */
typedef struct {
    size_t states, width;   /* `width` bits are sent at each step */
    const uint8_t *outputs; /* [2 * states], as Trellis has them */
    size_t blocks, steps;
    const int8_t *values; /* [block][step][width] */
    size_t stride;        /* from one block's values to the next's; they may overlap */
    const int16_t *starts;
    uint8_t *inputs;  /* [block][step] */
    int32_t *metrics; /* [block][state] */
} PathSearch;

/* The loops that go a block at a time. Those that give a bool give false if they are out of memory.
 */
typedef struct {
    void (*encode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks);
    void (*decode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks, Counts *);
    /* `mask` marks the erased bits of `in`. */
    bool (*decode_erased)(const Path *, const Code *, const uint8_t *in, const uint8_t *mask,
                          uint8_t *out, size_t blocks, Counts *);
    /* `in` has the ratios' signs. `out` gets whole words: the chosen codeword, or where it fails,
     * the word as it came.
     */
    bool (*choose_soft)(const Path *, const Code *, const Soft *, const uint8_t *in, uint8_t *out,
                        size_t blocks, Counts *);
    /* The first place from `start` at which 32 of `count` bits, one in each byte, are within
     * `errors` of the marker or of its inverse. `count` if there is none. */
    size_t (*find_marker)(const uint8_t *bits, size_t start, size_t count, uint32_t marker,
                          unsigned errors);
} ScalarLoops;

/* How a path applies a linear map to each byte of a vector. */
typedef enum {
    NO_VECTORS,
    BY_NIBBLES,
    BY_MATRIX
} MapForm;

/* One implementation of the hot loops. Unused bits of the last byte written are zero. */
struct Path {
    const char *name;
    bool (*supported)(void);
    MapForm form;
    const ScalarLoops *scalar;
    void (*encode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks);
    void (*decode)(const Code *, const uint8_t *in, uint8_t *out, size_t blocks, Counts *);
    /* Transposes `count` consecutive bit matrices. False means out of memory. */
    bool (*transpose)(const uint8_t *in, uint8_t *out, size_t rows, size_t columns, size_t count);
    uint32_t (*crc)(uint32_t state, const uint8_t *data, size_t size);
    void (*multiply)(const Product *, size_t start, size_t end);
    /* Reverses the bits of each byte. */
    void (*mirror)(const uint8_t *in, uint8_t *out, size_t size);
    /* Copies the first `kept` bits of `count` fields that are `from` bits apart, to be `to` apart
     * with zeros between.
     */
    void (*respace)(const uint8_t *in, uint8_t *out, size_t count, size_t kept, size_t from,
                    size_t to);
    /* Solves for the errors of a locator that has `powers`. NULL on a path with no vectors. */
    bool (*solve_bytes)(const Locator *, const Summary *, Flips *);
    /* Maps columns of `size` bytes, with no overrun. It writes no checks, and gives up with false
     * at the first that is not zero. NULL on a path with no vectors. */
    bool (*map_columns)(const ColumnMap *, const uint8_t *in, uint8_t *out, size_t size);
    /* False means out of memory. */
    bool (*find_paths)(const PathSearch *);
};

/* One row for each path, fastest first. NAME.c defines NAME_path. */
#if defined(FECD_X86)
#define EACH_PATH(ROW) ROW(avx512) ROW(avx2) ROW(portable)
#elif defined(FECD_ARM)
#define EACH_PATH(ROW) ROW(neon) ROW(portable)
#else
#define EACH_PATH(ROW) ROW(portable)
#endif

#define DECLARE_PATH(name) extern const Path name##_path;
EACH_PATH(DECLARE_PATH)

extern const ScalarLoops portable_loops, avx2_loops;

/* Works out what this path wants beside the tables, and frees it again. False means out of memory.
 */
bool prepare_code(Code *, const Path *);
void release_code(Code *);

/* Sets the code's plans, if it is narrow enough, and its step. False means out of memory. It is
 * declared here so that blocks/, on which vector/ builds, includes nothing from there. */
bool make_plans(Code *, MapForm);

/* Each fills some constant tables, and must be called once. */
void plans_init(void);
void crc_init(void);
uint32_t crc_portable(uint32_t state, const uint8_t *data, size_t size);
uint32_t crc_folded(uint32_t state, const uint8_t *data,
                    size_t size); /* needs the AVX2 path's processor */

/* A linear map of a byte, in one MapForm: an 8 by 8 bit matrix, or the 16 images of one nibble. */
typedef struct {
    uint8_t bytes[16];
} ByteMap;

enum {
    MAX_PIECES = 2 /* the ByteMaps that one map takes: the low nibble's and then the high one's, or
                      the matrix */
};

/* From the images of the bytes 1, 2, 4 and so on. */
void make_byte_maps(MapForm, const uint8_t images[8], ByteMap maps[MAX_PIECES]);

/* [MapForm][factor]: the product with it in GF(256). */
extern ByteMap product_maps[BY_MATRIX + 1][BYTE_VALUES][MAX_PIECES];
void shards_init(void);
void multiply_portable(const Product *, size_t start, size_t end);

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
    const uint8_t *mask; /* in decoding, its erased bits, or NULL */
    const Soft *soft;    /* or its ratios, with no interleaving; or NULL */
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
/* Either of those for each job, but faster for short frames. All have ratios or none does, and only
 * a lone job may have a mask. */
bool run_frames(const Path *, const Code *, const Framing *, Job *jobs, size_t count,
                bool decoding);

#endif
