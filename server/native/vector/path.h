/* Every loop of a vector path. The includer has defined what vector/vector.h asks for, and also
 * LOOPS, its ScalarLoops, and NARROWER_PATH, for what is too short for its vectors. */
#ifndef FECD_VECTOR_PATH_H
#define FECD_VECTOR_PATH_H

#include "soft/viterbi.h"
#include "vector/blocks.h"
#include "vector/columns.h"
#include "vector/interleave.h"
#include "vector/reed_solomon.h"
#include "vector/repack.h"
#include "vector/shards.h"

#define VECTOR_PATH(name, supported, crc)                                                          \
    {name, supported,       MAP_FORM, &LOOPS,  encode,      decode,      transpose,                \
     crc,  multiply_shards, mirror,   respace, solve_bytes, map_columns, find_paths}

#endif
