/* Frames, for Python: checks sizes, releases the GIL, and runs a batch. */
#include "module.h"

enum {
    MAX_DEPTH = 65535,
    MAX_BITS = 1 << 30
};
static const char CAPSULE[] = "fecd code";

/* A code, and the buffers that it points into. */
typedef struct {
    Code code;
    Py_buffer views[TABLE_COUNT];
} Prepared;

/* Lets go of the buffers. One that was never taken is all zeros, which is harmless. */
static void release(Prepared *prepared) {
    for (int i = 0; i < TABLE_COUNT; i++)
        PyBuffer_Release(&prepared->views[i]);
    PyMem_Free(prepared);
}

/* The capsule's destructor. */
static void release_capsule(PyObject *capsule) {
    release(PyCapsule_GetPointer(capsule, CAPSULE));
}

/* A tuple of the tables gives a capsule, so that they are checked once and not on every call. */
PyObject *py_prepare(PyObject *module, PyObject *arrays) {
    Prepared *prepared = PyMem_Calloc(1, sizeof *prepared);
    if (!prepared)
        return PyErr_NoMemory();
    Bytes tables[TABLE_COUNT];
    bool valid = PyTuple_Size(arrays) == TABLE_COUNT;
    for (int i = 0; valid && i < TABLE_COUNT; i++) {
        valid = !PyObject_GetBuffer(PyTuple_GetItem(arrays, i), &prepared->views[i], PyBUF_SIMPLE);
        tables[i] = (Bytes){prepared->views[i].buf, (size_t)prepared->views[i].len};
    }
    PyObject *capsule = valid && attach_tables(&prepared->code, tables)
                            ? PyCapsule_New(prepared, CAPSULE, release_capsule)
                            : inconsistent();
    if (!capsule)
        release(prepared);
    return capsule;
}

/* Copies a capsule's code, ready for one call. The caller frees its `work`. False, with an exception, if it cannot. */
static bool open_code(PyObject *capsule, unsigned radius, Code *code) {
    const Prepared *prepared = PyCapsule_GetPointer(capsule, CAPSULE);
    if (!prepared)
        return false;
    *code = prepared->code;
    code->radius = MIN(radius, (unsigned)MAX_BLOCK_BITS);
    if (code->locator.solver == ALGEBRAIC && !(code->work = PyMem_Malloc(algebraic_work_size(&code->locator))))
        return PyErr_NoMemory();
    return true;
}

/* (payload, outcome, blocks, detected, uncorrectable, bits corrected) */
static PyObject *decoded_row(PyObject *buffer, const Job *job) {
    Py_ssize_t size = (Py_ssize_t)job->out_size;
    PyObject *payload =
        size == PyBytes_Size(buffer) ? Py_NewRef(buffer) : PyBytes_FromStringAndSize((char *)job->out, size);
    return Py_BuildValue("Ninnnn", payload, job->outcome, (Py_ssize_t)job->blocks, (Py_ssize_t)job->counts.detected,
                         (Py_ssize_t)job->counts.uncorrectable, (Py_ssize_t)job->counts.bits_corrected);
}

/* A list of buffers gives a list of frames, or when decoding, of rows. */
static PyObject *run_batch(const Path *path, const Code *code, const Framing *framing, PyObject *inputs,
                           bool decoding) {
    const Py_ssize_t count = PyList_Size(inputs);
    Py_ssize_t held = 0;
    Py_buffer *views = PyMem_Calloc((size_t)count + 1, sizeof *views);
    Job *jobs = PyMem_Calloc((size_t)count + 1, sizeof *jobs);
    PyObject *outputs = views && jobs ? PyList_New(count) : PyErr_NoMemory();
    for (Py_ssize_t i = 0; outputs && i < count; i++) {
        PyObject *input = PyList_GetItem(inputs, i);
        PyObject *output = NULL;
        if (input && !PyObject_GetBuffer(input, &views[i], PyBUF_SIMPLE)) {
            held++;
            jobs[i].in = views[i].buf;
            jobs[i].in_size = (size_t)views[i].len;
            (decoding ? plan_decode : plan_encode)(code, framing, &jobs[i]);
            output = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)jobs[i].out_size);
        }
        if (output)
            jobs[i].out = (uint8_t *)PyBytes_AsString(output);
        if (!output || PyList_SetItem(outputs, i, output))
            Py_CLEAR(outputs);
    }
    if (outputs) {
        bool done = true;
        Py_BEGIN_ALLOW_THREADS
        for (Py_ssize_t i = 0; done && i < count; i++)
            done = (decoding ? decode_frame : encode_frame)(path, code, framing, &jobs[i]);
        Py_END_ALLOW_THREADS
        if (!done) {
            Py_CLEAR(outputs);
            PyErr_NoMemory();
        }
    }
    for (Py_ssize_t i = 0; decoding && outputs && i < count; i++) {
        PyObject *row = decoded_row(PyList_GetItem(outputs, i), &jobs[i]);
        if (!row || PyList_SetItem(outputs, i, row))
            Py_CLEAR(outputs);
    }
    while (held)
        PyBuffer_Release(&views[--held]);
    PyMem_Free(views);
    PyMem_Free(jobs);
    return outputs;
}

/* (path, capsule, inputs, checked, depth, bits or -1, and when decoding, radius) */
static PyObject *parse_and_run(PyObject *args, bool decoding) {
    PyObject *name, *capsule, *inputs;
    Py_ssize_t depth, bits;
    int checked;
    unsigned radius = 0;
    if (!PyArg_ParseTuple(args, "OOO!pnn|I", &name, &capsule, &PyList_Type, &inputs, &checked, &depth, &bits, &radius))
        return NULL;
    const Path *path = find_path(name);
    if (!path || depth < 1 || depth > MAX_DEPTH || bits > MAX_BITS)
        return inconsistent();
    Code code;
    if (!open_code(capsule, radius, &code))
        return NULL;
    const Framing framing = {checked, (size_t)depth, checked ? -1 : bits};
    PyObject *outputs = run_batch(path, &code, &framing, inputs, decoding);
    PyMem_Free(code.work);
    return outputs;
}

/* (path, capsule of a Reed-Solomon code, words end to end and then SLACK bytes, a flag for each symbol)
 * Gives the messages end to end, and then SLACK bytes of no meaning. */
PyObject *py_decode_erased(PyObject *module, PyObject *args) {
    PyObject *name, *capsule;
    const char *words, *flags;
    Py_ssize_t size, symbols;
    Code code;
    if (!PyArg_ParseTuple(args, "OOy#y#", &name, &capsule, &words, &size, &flags, &symbols) ||
        !open_code(capsule, MAX_BLOCK_BITS, &code))
        return NULL;
    const Path *path = find_path(name);
    const size_t blocks = (size_t)symbols * code.symbol_bits / code.n;
    const bool valid = path && code.symbol_bits > 1 && (size_t)size >= CEIL_DIV(blocks * code.n, 8) + SLACK;
    PyObject *messages =
        valid ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(CEIL_DIV(blocks * code.k, 8) + SLACK)) : inconsistent();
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

/* Takes what parse_and_run does, and gives a list of bytes. */
PyObject *py_encode(PyObject *module, PyObject *args) {
    return parse_and_run(args, false);
}
/* Takes what parse_and_run does, and gives a list of rows. */
PyObject *py_decode(PyObject *module, PyObject *args) {
    return parse_and_run(args, true);
}

/* (a uint32 for each column of H, n - k, a uint16 to fill for each syndrome) */
PyObject *py_fill_leaders(PyObject *module, PyObject *args) {
    Py_buffer columns, leaders;
    unsigned checks;
    if (!PyArg_ParseTuple(args, "y*Iw*", &columns, &checks, &leaders))
        return NULL;
    bool valid = checks <= MAX_TABLE_CHECKS && leaders.len == (Py_ssize_t)2 << checks && columns.len <= 4 * MAX_LENGTH;
    bool done;
    Py_BEGIN_ALLOW_THREADS
    done = valid && build_leaders(columns.buf, (size_t)columns.len / 4, checks, leaders.buf);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&columns);
    PyBuffer_Release(&leaders);
    if (!valid)
        return inconsistent();
    return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}
