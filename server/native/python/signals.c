/* Viterbi's algorithm and the search for a marker, for Python. */
#include "python/module.h"

/* Whether the tables and the states stay within the arrays that they index. */
static bool is_within_bounds(const PathSearch *search) {
    bool valid = search->states >= 2 && search->states <= MAX_STATES &&
                 !(search->states & (search->states - 1)) && search->width <= MAX_POLYNOMIALS;
    for (size_t i = 0; valid && i < 2 * search->states; i++)
        valid = !(search->outputs[i] >> search->width);
    for (size_t i = 0; valid && i < search->blocks; i++)
        valid = search->starts[i] >= ANY_STATE && search->starts[i] < (int)search->states;
    return valid;
}

/* (path, outputs, width, values, stride, starts, inputs, metrics) fills the last two. */
PyObject *py_find_paths(PyObject *module, PyObject *args) {
    PyObject *name;
    Py_buffer outputs, values, starts, inputs, metrics;
    unsigned width, stride;
    if (!PyArg_ParseTuple(args, "Oy*Iy*Iy*w*w*", &name, &outputs, &width, &values, &stride, &starts,
                          &inputs, &metrics))
        return NULL;
    const size_t blocks = (size_t)starts.len / sizeof(int16_t);
    const PathSearch search = {
        .states = (size_t)outputs.len / 2,
        .width = width,
        .outputs = outputs.buf,
        .blocks = blocks,
        .steps = blocks ? (size_t)inputs.len / blocks : 0,
        .values = values.buf,
        .stride = stride,
        .starts = starts.buf,
        .inputs = inputs.buf,
        .metrics = metrics.buf,
    };
    const size_t values_read = blocks ? (blocks - 1) * stride + search.steps * width : 0;
    const Path *path = find_path(name);
    const bool valid = path && is_within_bounds(&search) && values_read <= (size_t)values.len &&
                       (size_t)metrics.len == blocks * search.states * sizeof(int32_t);
    bool done = false;
    if (valid) {
        PyThreadState *thread = PyEval_SaveThread();
        done = path->find_paths(&search);
        PyEval_RestoreThread(thread);
    }
    PyBuffer_Release(&outputs);
    PyBuffer_Release(&values);
    PyBuffer_Release(&starts);
    PyBuffer_Release(&inputs);
    PyBuffer_Release(&metrics);
    return !valid ? inconsistent() : done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

/* (path, bits, start, marker, errors) gives a place, or the number of bits. */
PyObject *py_find_marker(PyObject *module, PyObject *args) {
    PyObject *name;
    Py_buffer bits;
    unsigned start, marker, errors;
    if (!PyArg_ParseTuple(args, "Oy*III", &name, &bits, &start, &marker, &errors))
        return NULL;
    const Path *path = find_path(name);
    PyObject *place = NULL;
    if (path)
        place = PyLong_FromSize_t(
            path->scalar->find_marker(bits.buf, start, (size_t)bits.len, marker, errors));
    PyBuffer_Release(&bits);
    return place;
}
