/* Python's C API, in a form that runs on 3.11 whichever Python's headers it is built with. */
#ifndef FECD_PYTHON_API_H
#define FECD_PYTHON_API_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

/* From 3.13 on the headers call these by their plain names, under which 3.11 and 3.12 refuse a
 * format with "#". The longer names are in the stable ABI, so every version has them. */
#if defined(Py_LIMITED_API) && PY_VERSION_HEX >= 0x030D0000
PyAPI_FUNC(int) _PyArg_ParseTuple_SizeT(PyObject *, const char *, ...);
PyAPI_FUNC(PyObject *) _Py_BuildValue_SizeT(const char *, ...);
#define PyArg_ParseTuple _PyArg_ParseTuple_SizeT
#define Py_BuildValue _Py_BuildValue_SizeT
#endif

#endif
