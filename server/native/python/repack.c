/* Other people's packing of bits, for Python. */
#include "python/module.h"

/* (path, data) gives the data with each byte's bits reversed. */
PyObject *py_mirror(PyObject *module, PyObject *args) {
    PyObject *name;
    Py_buffer in;
    if (!PyArg_ParseTuple(args, "Oy*", &name, &in))
        return NULL;
    const Path *path = find_path(name);
    PyObject *out = path ? PyBytes_FromStringAndSize(NULL, in.len) : NULL;
    if (out)
        path->mirror(in.buf, (uint8_t *)PyBytes_AsString(out), (size_t)in.len);
    PyBuffer_Release(&in);
    return out;
}

/* Path.respace between buffers that have no slack: the last fields go through a stage. False means
 * out of memory. */
static bool respace_exactly(const Path *path, const uint8_t *in, uint8_t *out, size_t count,
                            size_t from, size_t to) {
    const size_t kept = MIN(from, to);
    const size_t last = CEIL_DIV(8 * SLACK, kept);
    const size_t direct = count > last ? (count - last) / 8 * 8 : 0;
    const size_t rest = count - direct;
    const size_t in_size = CEIL_DIV(rest * from, 8);
    const size_t out_size = CEIL_DIV(rest * to, 8);
    uint8_t *stage = calloc(in_size + out_size + 2 * SLACK, 1);
    if (!stage)
        return false;
    memcpy(stage, in + direct * from / 8, in_size);
    path->respace(in, out, direct, kept, from, to);
    path->respace(stage, stage + in_size + SLACK, rest, kept, from, to);
    memcpy(out + direct * to / 8, stage + in_size + SLACK, out_size);
    free(stage);
    return true;
}

/* (path, data, count, from, to) gives that many fields, respaced. One width is the other, rounded
 * up to whole bytes. */
PyObject *py_respace(PyObject *module, PyObject *args) {
    PyObject *name;
    Py_buffer in;
    unsigned count, from, to;
    if (!PyArg_ParseTuple(args, "Oy*III", &name, &in, &count, &from, &to))
        return NULL;
    const Path *path = find_path(name);
    const bool valid = path && from && to && MAX(from, to) == CEIL_DIV(MIN(from, to), 8) * 8 &&
                       (size_t)count * from <= 8 * (size_t)in.len;
    PyObject *out =
        valid ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)CEIL_DIV((size_t)count * to, 8))
              : inconsistent();
    if (out && !respace_exactly(path, in.buf, (uint8_t *)PyBytes_AsString(out), count, from, to)) {
        Py_CLEAR(out);
        PyErr_NoMemory();
    }
    PyBuffer_Release(&in);
    return out;
}
