/* Viterbi's algorithm, on as many blocks at once as a vector has lanes of 16 bits. The includer has
 * defined TARGET and LANES. kernels/numpy_viterbi.py has the same steps.
 *
 * 1. Turn the blocks on their side, so that one vector has the same value of each.
 * 2. At each step, keep the cheaper of the two paths into each state, and note which it was.
 * 3. Follow those notes back from the last state.
 *
 * No lane ever looks at another, so every path and every rate runs the same loop.
 *
 * A path's cost is the sum of the values at which it sends a 1. A metric is twice that, plus 1 if
 * another path to its state costs as little. Metrics are kept relative to state 0's, and any state
 * is at most 8 steps from any other, so they stay within 8 * MAX_POLYNOMIALS * 2 * 128 = 8192 of
 * it. */
#ifndef FECD_VITERBI_H
#define FECD_VITERBI_H

#include <stdlib.h>
#include <string.h>

#include "kernel.h"

enum {
    METRIC_LANES = LANES / 2,
    CHOICES_IN_A_WORD = 16,
    UNREACHED = 10000, /* a metric that no path from the right state can lose to */
};

/* With the alignment of its lanes, so that malloc's will do. */
typedef int16_t Metrics __attribute__((vector_size(LANES), aligned(2)));
typedef uint16_t Choices __attribute__((vector_size(LANES), aligned(2)));

/* The work on one vector of blocks. */
typedef struct {
    size_t first, count; /* of the blocks */
    Metrics *values;     /* [step][output] */
    Choices *choices;    /* [step][state / 16]: bit state % 16 is set for the higher path */
    Metrics (*metrics)[MAX_STATES]; /* two rows: those of even steps, and of odd ones */
    int32_t removed[METRIC_LANES];  /* what has been taken off all of a lane's metrics */
} Survivors;

/* Step 1. Lanes past the last block repeat it. */
INLINE TARGET void turn_values(const PathSearch *search, Survivors *lanes) {
    const int8_t *rows[METRIC_LANES];
    for (size_t lane = 0; lane < METRIC_LANES; lane++)
        rows[lane] = search->values + (lanes->first + MIN(lane, lanes->count - 1)) * search->stride;
    int16_t *turned = (int16_t *)lanes->values;
    const size_t length = search->steps * search->width;
    for (size_t at = 0; at < length; at++) {
        UNROLLED
        for (size_t lane = 0; lane < METRIC_LANES; lane++)
            turned[at * METRIC_LANES + lane] = rows[lane][at];
    }
}

/* Every state starts level, unless the block has a state to start in. */
INLINE TARGET void start_metrics(const PathSearch *search, Survivors *lanes) {
    for (size_t lane = 0; lane < METRIC_LANES; lane++) {
        const int start = lane < lanes->count ? search->starts[lanes->first + lane] : ANY_STATE;
        for (size_t state = 0; state < search->states; state++)
            lanes->metrics[0][state][lane] =
                start == ANY_STATE || state == (size_t)start ? 0 : UNREACHED;
        lanes->removed[lane] = 0;
    }
}

/* What sending each pattern of bits adds to a metric, less `removed`. The first output is the
 * pattern's lowest bit. */
INLINE TARGET void branch_metrics(const Metrics *values, size_t width, Metrics removed,
                                  Metrics *branches) {
    branches[0] = -removed;
    for (size_t output = 0; output < width; output++) {
        const size_t known = (size_t)1 << output;
        for (size_t pattern = 0; pattern < known; pattern++)
            branches[known + pattern] = branches[pattern] + values[output] + values[output];
    }
}

/* Adds, compares and selects, for `count` states from `first`. Gives their choices. */
INLINE TARGET Choices select_paths(const PathSearch *search, const Metrics *restrict branches,
                                   const Metrics *restrict before, Metrics *restrict after,
                                   size_t first, size_t count) {
    const uint8_t *restrict low_outputs = search->outputs + first;
    const uint8_t *restrict high_outputs = low_outputs + search->states;
    const Metrics *low_states = before + first / 2;
    const Metrics *high_states = low_states + search->states / 2;
    Choices choices = {0};
    UNROLLED
    for (size_t i = 0; i < count; i++) {
        const Metrics low = low_states[i / 2] + branches[low_outputs[i]];
        const Metrics high = high_states[i / 2] + branches[high_outputs[i]];
        const Metrics is_high = high < low;
        const Metrics lesser = (high & is_high) | (low & ~is_high);
        const Metrics is_tie = (low | 1) == (high | 1);
        after[first + i] = lesser | (is_tie & 1);
        choices |= (Choices)is_high & (uint16_t)(1u << i);
    }
    return choices;
}

/* Step 2. */
INLINE TARGET void go_forward(const PathSearch *search, Survivors *lanes) {
    const size_t states = search->states;
    Choices *choices = lanes->choices;
    for (size_t step = 0; step < search->steps; step++) {
        const Metrics *before = lanes->metrics[step % 2];
        Metrics *after = lanes->metrics[(step + 1) % 2];
        const Metrics removed = before[0] & ~1;
        for (size_t lane = 0; lane < METRIC_LANES; lane++)
            lanes->removed[lane] += removed[lane];
        _Alignas(LANES) Metrics branches[1 << MAX_POLYNOMIALS];
        branch_metrics(lanes->values + step * search->width, search->width, removed, branches);
        if (states < CHOICES_IN_A_WORD)
            *choices++ = select_paths(search, branches, before, after, 0, states);
        for (size_t first = 0; first + CHOICES_IN_A_WORD <= states; first += CHOICES_IN_A_WORD)
            *choices++ = select_paths(search, branches, before, after, first, CHOICES_IN_A_WORD);
    }
}

/* Gives out a block's last metrics, and the state that its path ends in. */
INLINE TARGET uint32_t finish_metrics(const PathSearch *search, const Survivors *lanes,
                                      size_t lane) {
    const size_t block = lanes->first + lane;
    int32_t *metrics = search->metrics + block * search->states;
    uint32_t best = 0;
    for (uint32_t state = 0; state < search->states; state++) {
        metrics[state] = lanes->metrics[search->steps % 2][state][lane] + lanes->removed[lane];
        best = metrics[state] < metrics[best] ? state : best;
    }
    return search->starts[block] == ANY_STATE ? best : (uint32_t)search->starts[block];
}

/* Step 3. A state's lowest bit is the input that led to it. All lanes take each step together,
 * since one alone would wait on its own last look-up. */
INLINE TARGET void trace_back(const PathSearch *search, const Survivors *lanes) {
    uint32_t states[METRIC_LANES];
    const size_t count = lanes->count;
    for (size_t lane = 0; lane < count; lane++)
        states[lane] = finish_metrics(search, lanes, lane);
    const size_t steps = search->steps;
    const size_t words = CEIL_DIV(search->states, CHOICES_IN_A_WORD);
    const int oldest_bit = __builtin_ctzll(search->states) - 1;
    uint8_t *restrict inputs = search->inputs + lanes->first * steps;
    for (size_t step = steps; step-- > 0;) {
        const uint16_t *choices = (const uint16_t *)(lanes->choices + step * words);
        for (size_t lane = 0; lane < count; lane++) {
            const uint32_t state = states[lane];
            const uint32_t word = choices[state / CHOICES_IN_A_WORD * METRIC_LANES + lane];
            const uint32_t is_high = word >> state % CHOICES_IN_A_WORD & 1;
            inputs[lane * steps + step] = state & 1;
            states[lane] = state >> 1 | is_high << oldest_bit;
        }
    }
}

/* See Path in kernel.h. */
TARGET static bool find_paths(const PathSearch *search) {
    const size_t words = CEIL_DIV(search->states, CHOICES_IN_A_WORD);
    const size_t vectors = 2 * MAX_STATES + search->steps * (search->width + words);
    uint8_t *memory = malloc((vectors + 1) * LANES);
    if (!memory)
        return false;
    Metrics *aligned = (Metrics *)(memory + -(uintptr_t)memory % LANES);
    Survivors lanes = {.metrics = (Metrics(*)[MAX_STATES])aligned,
                       .values = aligned + 2 * MAX_STATES};
    lanes.choices = (Choices *)(lanes.values + search->steps * search->width);
    for (; lanes.first < search->blocks; lanes.first += METRIC_LANES) {
        lanes.count = MIN((size_t)METRIC_LANES, search->blocks - lanes.first);
        turn_values(search, &lanes);
        start_metrics(search, &lanes);
        go_forward(search, &lanes);
        trace_back(search, &lanes);
    }
    free(memory);
    return true;
}

#endif
