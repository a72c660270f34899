/* What the files of this folder share. */
#ifndef FECD_UDP_MODULE_H
#define FECD_UDP_MODULE_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <string.h>
#include <time.h>

PyObject *read_socket(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *serve_readers(PyObject *module, PyObject *args);

/* As time.monotonic gives it. */
static inline double monotonic_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
