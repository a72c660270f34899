/* What the files of this folder share. They alone know about Python. */
#ifndef FECD_MODULE_H
#define FECD_MODULE_H

#include "python_api.h"
#include <stdlib.h>
#include <string.h>

#include "kernel.h"

/* The path with this name. Raises, and gives NULL, unless this processor runs it. */
const Path *find_path(PyObject *name);
/* Raises, and gives NULL. The Python side has checked the sizes, so this is a bug there. */
PyObject *inconsistent(void);

/* Copies the code of a capsule from py_prepare, ready for one call, and gives its path. The caller
 * frees its `work`. NULL, with an exception, if it cannot. */
const Path *open_code(PyObject *capsule, size_t radius, Code *);

PyObject *py_set_result_type(PyObject *module, PyObject *type);
PyObject *py_prepare(PyObject *module, PyObject *args);
PyObject *py_decode_erased(PyObject *module, PyObject *args);
PyObject *py_encode(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_encode_joined(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_decode(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_decode_columns(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_decode_masked(PyObject *module, PyObject *args);
PyObject *py_decode_soft(PyObject *module, PyObject *args);
PyObject *py_choose_soft(PyObject *module, PyObject *args);
PyObject *py_find_paths(PyObject *module, PyObject *args);
PyObject *py_find_marker(PyObject *module, PyObject *args);
PyObject *py_fill_leaders(PyObject *module, PyObject *args);
PyObject *py_mirror(PyObject *module, PyObject *args);
PyObject *py_respace(PyObject *module, PyObject *args);
PyObject *py_multiply(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_restore(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_write_records(PyObject *module, PyObject *args);
PyObject *py_read_records(PyObject *module, PyObject *args);
PyObject *py_seal(PyObject *module, PyObject *const *args, Py_ssize_t count);
PyObject *py_unseal(PyObject *module, PyObject *const *args, Py_ssize_t count);

#endif
