/* The steps of a call on frames, which frames.c shares with soft_input.c. */
#ifndef FECD_CALLS_H
#define FECD_CALLS_H

#include "python/module.h"

/* What every call on frames starts with: (capsule, checked, depth, bits or -1, radius). */
enum {
    CAPSULE_ARGUMENT,
    CHECKED_ARGUMENT,
    DEPTH_ARGUMENT,
    BITS_ARGUMENT,
    RADIUS_ARGUMENT,
    INPUT_ARGUMENT
};

typedef struct {
    const Path *path;
    Code code;
    Framing framing;
} Call;

/* The planned jobs of many inputs. `held` or `view` keeps their memory alive while the GIL is
 * released. */
typedef struct {
    Py_ssize_t count;
    Job *jobs;
    PyObject *held;
    Py_buffer view;
} Batch;

/* False, with an exception, if it cannot. Otherwise the caller frees the code's `work`. */
bool open_call(PyObject *const *args, Call *call);
/* A buffer gives a frame, or when decoding, a result. `job` is empty but for any hints. */
PyObject *run_one(const Call *call, PyObject *input, Job *job, bool decoding);
/* False, with an exception, if it cannot. The caller closes it either way. */
bool open_batch(const Call *call, PyObject *inputs, bool decoding, Batch *batch);
/* Lets go of its jobs and its inputs. */
void close_batch(Batch *batch);
/* Gives a list of frames, or when decoding, of results. */
PyObject *run_batch(const Call *call, const Batch *batch, bool decoding);

#endif
