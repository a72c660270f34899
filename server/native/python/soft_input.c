/* Decoding with ratios or with erasures, for Python. */
#include "python/calls.h"

/* Points `soft` at float32 ratios for `blocks`, and at uint16 columns if there are any. False if
 * they do not fit. */
static bool take_soft(const Code *code, size_t blocks, const Py_buffer *ratios,
                      const Py_buffer *columns, Soft *soft) {
    *soft = (Soft){ratios->buf, columns->len ? columns->buf : NULL, NULL};
    const bool searchable =
        (size_t)columns->len == code->n * sizeof(uint16_t) && code->k <= MAX_SEARCH_DIMENSION;
    return code->decode_map && (size_t)ratios->len >= blocks * code->n * sizeof(float) &&
           (searchable || !columns->len);
}

/* Gives each job its share of the ratios, and then runs them all. */
static PyObject *run_soft(const Call *call, Batch *batch, const Py_buffer *ratios,
                          const Py_buffer *columns) {
    size_t blocks = 0;
    for (Py_ssize_t i = 0; i < batch->count; i++)
        blocks += batch->jobs[i].blocks;
    Soft next;
    if (!take_soft(&call->code, blocks, ratios, columns, &next))
        return inconsistent();
    Soft *shares = PyMem_Malloc(((size_t)batch->count + 1) * sizeof *shares);
    if (!shares)
        return PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < batch->count; i++) {
        shares[i] = next;
        batch->jobs[i].soft = &shares[i];
        next.ratios += batch->jobs[i].blocks * call->code.n;
    }
    PyObject *results = run_batch(call, batch, true);
    PyMem_Free(shares);
    return results;
}

/* The usual arguments; frames of the ratios' signs, as a list or a Batch; the ratios of all their
 * blocks, end to end; and the columns for those. Gives a result for each frame. */
PyObject *py_decode_soft(PyObject *module, PyObject *args) {
    PyObject *usual[INPUT_ARGUMENT];
    PyObject *signs;
    PyObject *results = NULL;
    Py_buffer ratios, columns;
    Call call;
    if (!PyArg_ParseTuple(args, "OOOOOOy*y*", usual, usual + 1, usual + 2, usual + 3, usual + 4,
                          &signs, &ratios, &columns))
        return NULL;
    if (open_call(usual, &call)) {
        Batch batch;
        if (open_batch(&call, signs, true, &batch))
            results = run_soft(&call, &batch, &ratios, &columns);
        close_batch(&batch);
        PyMem_Free(call.code.work);
    }
    PyBuffer_Release(&ratios);
    PyBuffer_Release(&columns);
    return results;
}

/* (capsule, radius, the ratios' signs and then SLACK bytes, the ratios, their columns, a flag to
 * fill for each block) Gives the words end to end, and then SLACK bytes of no meaning. */
PyObject *py_choose_soft(PyObject *module, PyObject *args) {
    PyObject *capsule;
    PyObject *words = NULL;
    Py_buffer signs, ratios, columns, failed;
    unsigned radius;
    Code code;
    if (!PyArg_ParseTuple(args, "OIy*y*y*w*", &capsule, &radius, &signs, &ratios, &columns,
                          &failed))
        return NULL;
    const Path *path = open_code(capsule, radius, &code);
    if (path) {
        const size_t blocks = (size_t)failed.len;
        Soft soft;
        const bool valid = take_soft(&code, blocks, &ratios, &columns, &soft) &&
                           (size_t)signs.len >= CEIL_DIV(blocks * code.n, 8) + SLACK;
        soft.failed = failed.buf;
        words = valid ? PyBytes_FromStringAndSize(NULL, signs.len) : inconsistent();
        if (words) {
            uint8_t *out = (uint8_t *)PyBytes_AsString(words);
            PyThreadState *state = PyEval_SaveThread();
            const bool done =
                path->scalar->choose_soft(path, &code, &soft, signs.buf, out, blocks, &(Counts){0});
            PyEval_RestoreThread(state);
            if (!done) {
                Py_DECREF(words);
                words = PyErr_NoMemory();
            }
        }
        PyMem_Free(code.work);
    }
    PyBuffer_Release(&signs);
    PyBuffer_Release(&ratios);
    PyBuffer_Release(&columns);
    PyBuffer_Release(&failed);
    return words;
}

/* The usual arguments, a frame as bytes, and its mask. Gives a result. */
PyObject *py_decode_masked(PyObject *module, PyObject *args) {
    PyObject *usual[INPUT_ARGUMENT];
    PyObject *frame;
    PyObject *result = NULL;
    Py_buffer mask;
    Call call;
    if (!PyArg_ParseTuple(args, "OOOOOSy*", usual, usual + 1, usual + 2, usual + 3, usual + 4,
                          &frame, &mask))
        return NULL;
    if (open_call(usual, &call)) {
        const bool valid = mask.len == PyBytes_Size(frame) && call.code.symbol_bits == 1;
        result = valid ? run_one(&call, frame, &(Job){.mask = mask.buf}, true) : inconsistent();
        PyMem_Free(call.code.work);
    }
    PyBuffer_Release(&mask);
    return result;
}

/* (capsule of a Reed-Solomon code, words end to end and then SLACK bytes, a flag for each symbol)
 * Gives the messages end to end, and then SLACK bytes of no meaning. */
PyObject *py_decode_erased(PyObject *module, PyObject *args) {
    PyObject *capsule;
    const char *words, *flags;
    Py_ssize_t size, symbols;
    Code code;
    if (!PyArg_ParseTuple(args, "Oy#y#", &capsule, &words, &size, &flags, &symbols))
        return NULL;
    const Path *path = open_code(capsule, MAX_BLOCK_BITS, &code);
    if (!path)
        return NULL;
    const size_t blocks = (size_t)symbols * code.symbol_bits / code.n;
    const bool valid = code.symbol_bits > 1 && (size_t)size >= CEIL_DIV(blocks * code.n, 8) + SLACK;
    PyObject *messages =
        valid ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(CEIL_DIV(blocks * code.k, 8) + SLACK))
              : inconsistent();
    if (messages) {
        uint8_t *out = (uint8_t *)PyBytes_AsString(messages);
        Counts counts = {0};
        code.erased = (const uint8_t *)flags;
        Py_BEGIN_ALLOW_THREADS
        path->decode(&code, (const uint8_t *)words, out, blocks, &counts);
        Py_END_ALLOW_THREADS
    }
    PyMem_Free(code.work);
    return messages;
}
