/* Which vector paths an x86-64 processor, and the system on it, can run.
 *
 * This asks the processor itself. __builtin_cpu_supports needs a table from the compiler's runtime
 * library, and Zig's, which the wheels are built with, says no to everything. */
#ifndef FECD_X86_H
#define FECD_X86_H

#include <cpuid.h>
#include <stdbool.h>

/* Each level has all that the one before has. */
typedef enum {
    X86_NOT_ASKED,
    X86_PLAIN,
    X86_AVX2,
    X86_AVX512
} X86Level;

enum {
    BASIC_FEATURES = 1, /* CPUID's leaves */
    EXTENDED_FEATURES = 7,
    AVX_REGISTERS = 0x06,    /* XCR0's bits for XMM and YMM */
    AVX512_REGISTERS = 0xE0, /* and those for the masks and ZMM */
};

typedef struct {
    unsigned eax, ebx, ecx, edx;
} Leaf;

/* All zeros where the processor has no such leaf. */
static Leaf cpuid_leaf(unsigned number) {
    Leaf leaf = {0};
    __get_cpuid_count(number, 0, &leaf.eax, &leaf.ebx, &leaf.ecx, &leaf.edx);
    return leaf;
}

/* XCR0: the registers that the system saves when it switches threads. It needs OSXSAVE. */
static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

static bool has_all(unsigned bits, unsigned wanted) {
    return (bits & wanted) == wanted;
}

/* The features of each level are those that TARGET names in its path's file. */
static X86Level ask_processor(void) {
    Leaf basic = cpuid_leaf(BASIC_FEATURES);
    if (!has_all(basic.ecx, bit_OSXSAVE))
        return X86_PLAIN;
    Leaf extended = cpuid_leaf(EXTENDED_FEATURES);
    unsigned saved = saved_registers();

    bool has_avx2 = has_all(saved, AVX_REGISTERS) &&
                    has_all(basic.ecx, bit_AVX | bit_POPCNT | bit_PCLMUL) &&
                    has_all(extended.ebx, bit_AVX2 | bit_BMI | bit_BMI2);
    if (!has_avx2)
        return X86_PLAIN;

    bool has_avx512 = has_all(saved, AVX512_REGISTERS) &&
                      has_all(extended.ebx, bit_AVX512F | bit_AVX512BW | bit_AVX512VL) &&
                      has_all(extended.ecx, bit_AVX512VBMI | bit_GFNI);
    return has_avx512 ? X86_AVX512 : X86_AVX2;
}

/* The answer is kept, as CPUID takes microseconds in a virtual machine. */
static inline X86Level x86_level(void) {
    static _Atomic X86Level level = X86_NOT_ASKED;
    if (level == X86_NOT_ASKED)
        level = ask_processor();
    return level;
}

#endif
