/* The tags of a key, for Python: the start of each datagram's HMAC-SHA-256 (RFC 2104).
 *
 * The hash is OpenSSL's. Python has loaded it already, and gives us its functions' addresses. */
#include "python/module.h"

enum {
    DIGEST_BYTES = 32,
    TAG_BYTES = 16
};

static const char CAPSULE[] = "fecd key";

/* Room for a SHA256_CTX, which has 112 bytes and no pointers, and so may be copied. */
typedef struct {
    uint64_t words[16];
} State;

typedef int (*Start)(void *state);
typedef int (*Update)(void *state, const void *data, size_t size);
typedef int (*Finish)(unsigned char *digest, void *state);

/* The states that the key's two pads leave. */
typedef struct {
    Update update;
    Finish finish;
    State inner, outer;
} Key;

/* The capsule's destructor. */
static void release_key(PyObject *capsule) {
    PyMem_Free(PyCapsule_GetPointer(capsule, CAPSULE));
}

/* ((SHA256_Init, SHA256_Update, SHA256_Final), the inner pad, the outer pad) gives a capsule. */
PyObject *py_prepare_key(PyObject *module, PyObject *args) {
    unsigned long long start, update, finish;
    const char *inner, *outer;
    Py_ssize_t inner_size, outer_size;
    if (!PyArg_ParseTuple(args, "(KKK)y#y#", &start, &update, &finish, &inner, &inner_size, &outer,
                          &outer_size))
        return NULL;
    Key *key = PyMem_Calloc(1, sizeof *key);
    if (!key)
        return PyErr_NoMemory();
    key->update = (Update)(uintptr_t)update;
    key->finish = (Finish)(uintptr_t)finish;
    ((Start)(uintptr_t)start)(&key->inner);
    key->outer = key->inner;
    key->update(&key->inner, inner, (size_t)inner_size);
    key->update(&key->outer, outer, (size_t)outer_size);
    PyObject *capsule = PyCapsule_New(key, CAPSULE, release_key);
    if (!capsule)
        PyMem_Free(key);
    return capsule;
}

static void compute_hmac(const Key *key, const char *data, size_t size, uint8_t *digest) {
    State state = key->inner;
    key->update(&state, data, size);
    key->finish(digest, &state);
    state = key->outer;
    key->update(&state, digest, DIGEST_BYTES);
    key->finish(digest, &state);
}

/* Takes the same time wherever they differ, so that no forger learns how near a guess was. */
static bool is_same_tag(const uint8_t *tag, const char *other) {
    volatile uint8_t difference = 0;
    for (size_t i = 0; i < TAG_BYTES; i++)
        difference |= tag[i] ^ (uint8_t)other[i];
    return !difference;
}

/* New bytes: these, and then their tag. */
static PyObject *with_tag(const Key *key, const char *content, Py_ssize_t size) {
    PyObject *datagram = PyBytes_FromStringAndSize(NULL, size + TAG_BYTES);
    if (!datagram)
        return NULL;
    uint8_t digest[DIGEST_BYTES];
    compute_hmac(key, content, (size_t)size, digest);
    char *out = PyBytes_AsString(datagram);
    memcpy(out, content, (size_t)size);
    memcpy(out + size, digest, TAG_BYTES);
    return datagram;
}

/* New bytes: these without their tag, or none if that is wrong. */
static PyObject *without_tag(const Key *key, const char *datagram, Py_ssize_t size) {
    const Py_ssize_t content_size = size - TAG_BYTES;
    if (content_size < 0)
        return PyBytes_FromStringAndSize(NULL, 0);
    uint8_t digest[DIGEST_BYTES];
    compute_hmac(key, datagram, (size_t)content_size, digest);
    const bool is_sound = is_same_tag(digest, datagram + content_size);
    return PyBytes_FromStringAndSize(datagram, is_sound ? content_size : 0);
}

/* (capsule, a list of bytes) gives a list of what `change` makes of each. */
static PyObject *change_each(PyObject *const *args, Py_ssize_t count,
                             PyObject *(*change)(const Key *, const char *, Py_ssize_t)) {
    if (count != 2 || !PyList_Check(args[1]))
        return inconsistent();
    const Key *key = PyCapsule_GetPointer(args[0], CAPSULE);
    const Py_ssize_t items = PyList_Size(args[1]);
    PyObject *changed = key ? PyList_New(items) : NULL;
    for (Py_ssize_t i = 0; changed && i < items; i++) {
        char *data;
        Py_ssize_t size;
        PyObject *item = PyList_GetItem(args[1], i);
        const bool is_bytes = item && !PyBytes_AsStringAndSize(item, &data, &size);
        PyObject *result = is_bytes ? change(key, data, size) : NULL;
        if (!result || PyList_SetItem(changed, i, result))
            Py_CLEAR(changed);
    }
    return changed;
}

/* Takes what change_each does, and gives each with its tag. */
PyObject *py_add_tags(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return change_each(args, count, with_tag);
}

/* Takes what change_each does, and gives each without its tag, or empty if that is wrong. */
PyObject *py_strip_tags(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return change_each(args, count, without_tag);
}
