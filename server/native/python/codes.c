/* A code's tables, for Python. */
#include "python/module.h"

static const char CAPSULE[] = "fecd code";

/* A code as one path wants it, and the buffers that it points into. */
typedef struct {
    const Path *path;
    Code code;
    Py_buffer views[TABLE_COUNT];
} Prepared;

/* Lets go of the buffers. One that was never taken is all zeros, which is harmless. */
static void release(Prepared *prepared) {
    for (int i = 0; i < TABLE_COUNT; i++)
        PyBuffer_Release(&prepared->views[i]);
    release_code(&prepared->code);
    PyMem_Free(prepared);
}

/* The capsule's destructor. */
static void release_capsule(PyObject *capsule) {
    release(PyCapsule_GetPointer(capsule, CAPSULE));
}

/* (path, a tuple of the tables) gives a capsule, so that they are checked once and not on every
 * call. */
PyObject *py_prepare(PyObject *module, PyObject *args) {
    PyObject *name, *arrays;
    if (!PyArg_ParseTuple(args, "OO!", &name, &PyTuple_Type, &arrays))
        return NULL;
    Prepared *prepared = PyMem_Calloc(1, sizeof *prepared);
    if (!prepared)
        return PyErr_NoMemory();
    Bytes tables[TABLE_COUNT];
    prepared->path = find_path(name);
    bool valid = prepared->path && PyTuple_Size(arrays) == TABLE_COUNT;
    for (int i = 0; valid && i < TABLE_COUNT; i++) {
        valid = !PyObject_GetBuffer(PyTuple_GetItem(arrays, i), &prepared->views[i], PyBUF_SIMPLE);
        tables[i] = (Bytes){prepared->views[i].buf, (size_t)prepared->views[i].len};
    }
    PyObject *capsule = NULL;
    if (!valid || !attach_tables(&prepared->code, tables))
        inconsistent();
    else if (!prepare_code(&prepared->code, prepared->path))
        PyErr_NoMemory();
    else
        capsule = PyCapsule_New(prepared, CAPSULE, release_capsule);
    if (!capsule)
        release(prepared);
    return capsule;
}

/* See python/module.h. */
const Path *open_code(PyObject *capsule, size_t radius, Code *code) {
    const Prepared *prepared = PyCapsule_GetPointer(capsule, CAPSULE);
    if (!prepared)
        return NULL;
    *code = prepared->code;
    code->radius = (unsigned)MIN(radius, (size_t)MAX_BLOCK_BITS);
    if (code->locator.solver == ALGEBRAIC &&
        !(code->work = PyMem_Malloc(algebraic_work_size(&code->locator)))) {
        PyErr_NoMemory();
        return NULL;
    }
    return prepared->path;
}

/* (a uint32 for each column of H, n - k, a uint16 to fill for each syndrome) */
PyObject *py_fill_leaders(PyObject *module, PyObject *args) {
    Py_buffer columns, leaders;
    unsigned checks;
    if (!PyArg_ParseTuple(args, "y*Iw*", &columns, &checks, &leaders))
        return NULL;
    bool valid = checks <= MAX_TABLE_CHECKS && leaders.len == (Py_ssize_t)2 << checks &&
                 columns.len <= 4 * MAX_LENGTH;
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
