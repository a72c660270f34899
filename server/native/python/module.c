/* fecd.coding.kernels._native: its functions, and the choice of path. */
#include "python/module.h"

#define PATH_ADDRESS(name) &name##_path,
static const Path *const paths[] = {EACH_PATH(PATH_ADDRESS)};
enum {
    PATH_COUNT = sizeof paths / sizeof *paths
};

/* See python/module.h. */
PyObject *inconsistent(void) {
    PyErr_SetString(PyExc_ValueError, "the kernel was given an unknown path or inconsistent sizes");
    return NULL;
}

/* See python/module.h. */
const Path *find_path(PyObject *name) {
    const char *text = PyUnicode_AsUTF8AndSize(name, NULL);
    for (size_t i = 0; text && i < PATH_COUNT; i++)
        if (!strcmp(text, paths[i]->name) && paths[i]->supported())
            return paths[i];
    inconsistent();
    return NULL;
}

/* () gives a list of names. */
static PyObject *supported_paths(PyObject *module, PyObject *unused) {
    PyObject *names = PyList_New(0);
    for (size_t i = 0; names && i < PATH_COUNT; i++) {
        if (!paths[i]->supported())
            continue;
        PyObject *name = PyUnicode_FromString(paths[i]->name);
        if (!name || PyList_Append(names, name))
            Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

#define FAST(function) (PyCFunction)(void (*)(void)) function, METH_FASTCALL

static PyMethodDef methods[] = {
    {"supported_paths", supported_paths, METH_NOARGS,
     "The paths that this processor runs, fastest first."},
    {"set_result_type", py_set_result_type, METH_O, "Name the tuple that decoding gives."},
    {"prepare", py_prepare, METH_VARARGS, "Check a code's tables, and hold them for one path."},
    {"decode_erased", py_decode_erased, METH_VARARGS, "Decode words with erased symbols."},
    {"encode", FAST(py_encode), "Encode a payload, or a list of them."},
    {"encode_joined", FAST(py_encode_joined), "Encode many payloads into one buffer."},
    {"decode", FAST(py_decode), "Decode a frame, or a list of them."},
    {"decode_columns", FAST(py_decode_columns),
     "Decode a list of frames, with no object for each."},
    {"decode_masked", py_decode_masked, METH_VARARGS, "Decode a frame with its erasures."},
    {"decode_soft", py_decode_soft, METH_VARARGS, "Decode frames from their ratios."},
    {"choose_soft", py_choose_soft, METH_VARARGS, "Choose a codeword for each block of ratios."},
    {"find_paths", py_find_paths, METH_VARARGS, "Run Viterbi's algorithm on each block."},
    {"find_marker", py_find_marker, METH_VARARGS, "Find the next marker among bits."},
    {"fill_leaders", py_fill_leaders, METH_VARARGS, "Fill a syndrome table."},
    {"mirror", py_mirror, METH_VARARGS, "Reverse the bits of each byte."},
    {"respace", py_respace, METH_VARARGS, "Add or drop the padding after each field."},
    {"multiply", FAST(py_multiply), "Multiply shards by a matrix over GF(256)."},
    {"restore", FAST(py_restore), "Fill in the shards that are None."},
    {"write_records", py_write_records, METH_VARARGS, "Make a stream's data records."},
    {"read_records", py_read_records, METH_VARARGS, "Open those that are in sequence."},
    {"seal", FAST(py_seal), "Make datagrams."},
    {"unseal", FAST(py_unseal), "Open datagrams, up to the first that is out of sequence."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_native",
                                        .m_methods = methods};

/* Fills the constant tables. */
PyMODINIT_FUNC PyInit__native(void) {
    crc_init();
    plans_init();
    shards_init();
    return PyModule_Create(&definition);
}
