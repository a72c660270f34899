/* Frames, for Python: checks sizes, releases the GIL, and runs a batch. */
#include "module.h"

enum {
    MAX_DEPTH = 65535,
    MAX_BITS = 1 << 30
};
enum {
    ENCODE_MAP,
    DECODE_MAP,
    LEADERS,
    CORRECTIONS,
    CODEBOOK,
    TABLE_COUNT
};

/* Points `code` at the tables, if each has the size that n and k call for. An empty one is absent. */
static bool attach_tables(Code *code, const Py_buffer *tables) {
    const size_t n = code->n, k = code->k;
    if (k < 1 || k >= n || n > MAX_LENGTH)
        return false;
    code->words = CEIL_DIV(n, 64);
    const size_t row = 8 * code->words;
    const size_t expected[TABLE_COUNT] = {
        [ENCODE_MAP] = CEIL_DIV(k, 8) * BYTE_VALUES * row,
        [DECODE_MAP] = CEIL_DIV(n, 8) * BYTE_VALUES * row,
        [LEADERS] = n - k <= MAX_TABLE_CHECKS ? (size_t)2 << (n - k) : 0,
        [CORRECTIONS] = n - k <= MAX_DIRECT_CHECKS && k <= 64 && tables[LEADERS].len ? (size_t)8 << (n - k) : 0,
        [CODEBOOK] = k <= MAX_SEARCH_DIMENSION ? row << k : 0,
    };
    const void *data[TABLE_COUNT];
    for (int i = 0; i < TABLE_COUNT; i++) {
        if ((size_t)tables[i].len != expected[i] && (tables[i].len || i <= DECODE_MAP))
            return false;
        data[i] = tables[i].len ? tables[i].buf : NULL;
    }
    code->encode_map = data[ENCODE_MAP];
    code->decode_map = data[DECODE_MAP];
    code->leaders = data[LEADERS];
    code->corrections = data[CORRECTIONS];
    code->codebook = data[CODEBOOK];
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

/* (path, n, k, each table, inputs, checked, depth, bits or -1, and when decoding, radius) */
static PyObject *parse_and_run(PyObject *args, bool decoding) {
    PyObject *name;
    Py_ssize_t n, k, depth, bits;
    Py_buffer tables[TABLE_COUNT];
    PyObject *inputs, *outputs = NULL;
    int checked;
    unsigned radius = 0;
    if (!PyArg_ParseTuple(args, "Onny*y*y*y*y*O!pnn|I", &name, &n, &k, &tables[0], &tables[1], &tables[2], &tables[3],
                          &tables[4], &PyList_Type, &inputs, &checked, &depth, &bits, &radius))
        return NULL;
    const Path *path = find_path(name);
    Code code = {.n = (size_t)n, .k = (size_t)k, .radius = MIN(radius, (unsigned)MAX_LENGTH)};
    Framing framing = {checked, (size_t)depth, checked ? -1 : bits};
    if (path && attach_tables(&code, tables) && depth >= 1 && depth <= MAX_DEPTH && bits <= MAX_BITS)
        outputs = run_batch(path, &code, &framing, inputs, decoding);
    else
        inconsistent();
    for (int i = 0; i < TABLE_COUNT; i++)
        PyBuffer_Release(&tables[i]);
    return outputs;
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
