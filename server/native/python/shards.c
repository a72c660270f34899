/* Shards, for Python. These run once a packet, so they take their arguments the
 * quickest way. */
#include "python/module.h"

/* Below this much work, giving up the GIL costs more than it frees. */
enum {
    MIN_UNLOCKED_PRODUCTS = 1 << 17,
    LENGTH_BYTES = 2
};

/* Copies the inputs, padded with zeros to `size` bytes each, with its length before each of the
 * first `packets`. Gives the copies, to be freed. */
static uint8_t *pad_inputs(Product *product, const Py_buffer *views, size_t packets, size_t size) {
    uint8_t *copies = PyMem_Malloc(product->columns * size);
    for (size_t i = 0; copies && i < product->columns; i++) {
        uint8_t *shard = copies + i * size;
        product->in[i] = shard;
        if (i < packets) {
            *shard++ = (uint8_t)(views[i].len >> 8);
            *shard++ = (uint8_t)views[i].len;
        }
        memcpy(shard, views[i].buf, (size_t)views[i].len);
        shard += views[i].len;
        memset(shard, 0, (size_t)(product->in[i] + size - shard));
    }
    return copies;
}

/* Writes the product of the lengths of packets that all have `size` bytes, and moves each output
 * past it. The packets themselves then need no copy. */
static void multiply_lengths(const Path *path, Product *product, size_t size) {
    const uint8_t length[LENGTH_BYTES] = {(uint8_t)(size >> 8), (uint8_t)size};
    for (size_t row = 0; row < product->rows; row++) {
        uint8_t factor = 0;
        for (size_t column = 0; column < product->columns; column++)
            factor ^= product->matrix[row * product->columns + column];
        Product of_length;
        of_length.matrix = &factor;
        of_length.rows = of_length.columns = 1;
        of_length.in[0] = length;
        of_length.out[0] = product->out[row];
        path->multiply(&of_length, 0, LENGTH_BYTES);
        product->out[row] += LENGTH_BYTES;
    }
}

/* A list of `product->rows` new shards of `size` bytes. With `bare_packets`, the inputs are packets
 * of one size, which lack the lengths before them. */
static PyObject *run_product(const Path *path, Product *product, size_t size, bool bare_packets) {
    PyObject *outputs = PyList_New((Py_ssize_t)product->rows);
    for (size_t row = 0; outputs && row < product->rows; row++) {
        PyObject *shard = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
        if (shard)
            product->out[row] = (uint8_t *)PyBytes_AsString(shard);
        if (!shard || PyList_SetItem(outputs, (Py_ssize_t)row, shard))
            Py_CLEAR(outputs);
    }
    if (!outputs)
        return NULL;
    if (bare_packets) {
        size -= LENGTH_BYTES;
        multiply_lengths(path, product, size);
    }
    PyThreadState *state = product->rows * product->columns * size < MIN_UNLOCKED_PRODUCTS
                               ? NULL
                               : PyEval_SaveThread();
    path->multiply(product, 0, size);
    if (state)
        PyEval_RestoreThread(state);
    return outputs;
}

/* (path, the matrix's bytes row by row, its columns, a list of shards, how many of them are
 * packets) A None among the shards is passed over, and so are those past the last column. A packet
 * stands for its length, itself, and zeros up to the longest shard. With no packets, all must have
 * one length. */
PyObject *py_multiply(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    char *matrix;
    Py_ssize_t entries;
    if (count != 5 || !PyList_Check(args[3]) || PyBytes_AsStringAndSize(args[1], &matrix, &entries))
        return inconsistent();
    const Path *path = find_path(args[0]);
    if (!path)
        return NULL;
    Product product;
    product.matrix = (uint8_t *)matrix;
    product.columns = PyLong_AsSize_t(args[2]);
    if (product.columns < 1 || product.columns > MAX_SHARDS ||
        (size_t)entries > product.columns * MAX_SHARDS)
        return inconsistent();
    product.rows = (size_t)entries / product.columns;

    Py_buffer views[MAX_SHARDS];
    size_t held = 0;
    size_t shortest = SIZE_MAX;
    size_t longest = 0;
    const size_t packets = PyLong_AsSize_t(args[4]);
    const Py_ssize_t listed = PyList_Size(args[3]);
    bool readable = packets <= product.columns;
    if (!readable)
        inconsistent();
    for (Py_ssize_t i = 0; readable && i < listed; i++) {
        PyObject *shard = PyList_GetItem(args[3], i);
        Py_buffer spare;
        Py_buffer *view = held < product.columns ? &views[held] : &spare;
        if (shard == Py_None || !(readable = !PyObject_GetBuffer(shard, view, PyBUF_SIMPLE)))
            continue;
        shortest = MIN(shortest, (size_t)view->len);
        longest = MAX(longest, (size_t)view->len + (held < packets ? LENGTH_BYTES : 0));
        if (view == &spare)
            PyBuffer_Release(view);
        else
            product.in[held++] = view->buf;
    }
    PyObject *outputs = NULL;
    uint8_t *copies = NULL;
    const bool are_alike = packets == product.columns && shortest + LENGTH_BYTES == longest;
    if (readable && (held < product.columns || (shortest < longest && !packets)))
        inconsistent();
    else if (readable && packets && !are_alike &&
             !(copies = pad_inputs(&product, views, packets, longest)))
        PyErr_NoMemory();
    else if (readable)
        outputs = run_product(path, &product, longest, are_alike);
    PyMem_Free(copies);
    while (held)
        PyBuffer_Release(&views[--held]);
    return outputs;
}

/* A byte for each entry of a list: 1 for None, and 0 for bytes. Raises for anything else. */
static PyObject *mark_lost(PyObject *shards) {
    char marks[MAX_SHARDS];
    const Py_ssize_t count = PyList_Size(shards);
    if (count < 0 || count > MAX_SHARDS)
        return inconsistent();
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *shard = PyList_GetItem(shards, i);
        marks[i] = shard == Py_None;
        if (!marks[i] && !PyBytes_CheckExact(shard))
            return inconsistent();
    }
    return PyBytes_FromStringAndSize(marks, count);
}

/* (path, a function from mark_lost's bytes to a matrix, its columns, a list of shards)
 * Gives the first `columns` shards, with the matrix's products in the places of those that are
 * None. */
PyObject *py_restore(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    PyObject *marks = count == 4 ? mark_lost(args[3]) : inconsistent();
    PyObject *matrix = marks ? PyObject_CallFunctionObjArgs(args[1], marks, NULL) : NULL;
    PyObject *rebuilt =
        matrix ? py_multiply(module, (PyObject *[]){args[0], matrix, args[2], args[3], Py_False}, 5)
               : NULL;
    PyObject *whole = rebuilt ? PyList_GetSlice(args[3], 0, PyLong_AsSsize_t(args[2])) : NULL;
    const Py_ssize_t columns = whole ? PyList_Size(whole) : 0;
    const char *lost = whole ? PyBytes_AsString(marks) : NULL;
    for (Py_ssize_t i = 0, taken = 0; whole && i < columns; i++) {
        if (!lost[i])
            continue;
        PyObject *shard = PyList_GetItem(rebuilt, taken++);
        if (!shard || PyList_SetItem(whole, i, Py_NewRef(shard)))
            Py_CLEAR(whole);
    }
    Py_XDECREF(marks);
    Py_XDECREF(matrix);
    Py_XDECREF(rebuilt);
    return whole;
}
