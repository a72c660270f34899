/* Datagrams, for Python. These run once a packet or a batch, so they take their arguments the
 * quickest way. */
#include "python/module.h"

/* Where a datagram's fields start, as docs/formats.md has them. */
enum {
    SIZE_AT = 7, /* the packets that parity covers, less 1 */
    ROWS_AT = 8,
    STEP_AT = 9, /* between those packets, less 1 */
    STAMP_BYTES = 10,
    ROW_AT = STAMP_BYTES,
    NUMBER_AT = ROW_AT + 1,
    BODY_AT = NUMBER_AT + 4,
    CRC_BYTES = 4,
    ROWS = 256
};

/* A datagram whose CRC holds. It points into the datagram's own bytes. */
typedef struct {
    const uint8_t *stamp;
    unsigned row;
    uint64_t number;
    const char *body;
    Py_ssize_t body_size;
} Fields;

/* Four bytes, high one first. */
static void write_number(uint8_t *out, uint32_t value) {
    for (int i = 0; i < 4; i++)
        out[i] = (uint8_t)(value >> 8 * (3 - i));
}

/* Four bytes, high one first. */
static uint32_t read_number(const uint8_t *in) {
    return (uint32_t)in[0] << 24 | (uint32_t)in[1] << 16 | (uint32_t)in[2] << 8 | in[3];
}

/* The bytes of a stamp, or NULL if it is not one. */
static const uint8_t *stamp_of(PyObject *stamp) {
    if (!PyBytes_Check(stamp) || PyBytes_Size(stamp) != STAMP_BYTES)
        return NULL;
    return (const uint8_t *)PyBytes_AsString(stamp);
}

/* A new datagram: these fields, and their CRC. */
static PyObject *seal(const Path *path, const uint8_t *stamp, size_t row, uint64_t number,
                      PyObject *body) {
    char *content;
    Py_ssize_t content_size;
    if (row >= ROWS || number > UINT32_MAX ||
        PyBytes_AsStringAndSize(body, &content, &content_size))
        return inconsistent();
    const size_t size = BODY_AT + (size_t)content_size;
    PyObject *datagram = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size + CRC_BYTES);
    if (!datagram)
        return NULL;
    uint8_t *out = (uint8_t *)PyBytes_AsString(datagram);
    memcpy(out, stamp, STAMP_BYTES);
    out[ROW_AT] = (uint8_t)row;
    write_number(out + NUMBER_AT, (uint32_t)number);
    memcpy(out + BODY_AT, content, (size_t)content_size);
    write_number(out + size, ~path->crc(~0u, out, size));
    return datagram;
}

/* Fills in the fields. False unless the datagram is bytes, and its CRC holds. */
static bool unseal(const Path *path, PyObject *datagram, Fields *fields) {
    if (!PyBytes_Check(datagram))
        return false;
    const uint8_t *bytes = (const uint8_t *)PyBytes_AsString(datagram);
    const Py_ssize_t size = PyBytes_Size(datagram) - CRC_BYTES;
    if (size < BODY_AT || read_number(bytes + size) != ~path->crc(~0u, bytes, (size_t)size))
        return false;
    *fields = (Fields){
        .stamp = bytes,
        .row = bytes[ROW_AT],
        .number = read_number(bytes + NUMBER_AT),
        .body = (const char *)bytes + BODY_AT,
        .body_size = size - BODY_AT,
    };
    return true;
}

/* Appends a new reference, and lets go of it. False, with an exception, if either step failed. */
static bool append_new(PyObject *list, PyObject *item) {
    const bool appended = item && !PyList_Append(list, item);
    Py_XDECREF(item);
    return appended;
}

/* (path, stamp, row, the first number, a list of bodies) gives a list of datagrams. */
PyObject *py_seal(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    const Path *path = count == 5 ? find_path(args[0]) : NULL;
    const uint8_t *stamp = path ? stamp_of(args[1]) : NULL;
    if (!stamp || !PyList_Check(args[4]))
        return inconsistent();
    const size_t row = PyLong_AsSize_t(args[2]);
    const uint64_t first = PyLong_AsUnsignedLongLong(args[3]);
    const Py_ssize_t bodies = PyList_Size(args[4]);
    PyObject *datagrams = PyErr_Occurred() ? NULL : PyList_New(bodies);
    for (Py_ssize_t i = 0; datagrams && i < bodies; i++) {
        PyObject *body = PyList_GetItem(args[4], i);
        PyObject *datagram = seal(path, stamp, row, first + (uint64_t)i, body);
        if (!datagram || PyList_SetItem(datagrams, i, datagram))
            Py_CLEAR(datagrams);
    }
    return datagrams;
}

/* What a receiver waits for, as Kernel.unseal describes it. */
typedef struct {
    const uint8_t *stamp; /* NULL until it has heard anything */
    uint64_t next, whole_from;
} Expected;

/* The number after the last packet that a parity datagram covers. */
static uint64_t end_of_parity(const Fields *fields) {
    return fields->number + fields->stamp[SIZE_AT] * (fields->stamp[STEP_AT] + 1u) + 1;
}

/* Whether it is the next packet, or parity of packets that have all come. */
static bool is_in_sequence(const Fields *fields, const Expected *expected) {
    if (!expected->stamp || memcmp(fields->stamp, expected->stamp, STAMP_BYTES))
        return false;
    if (fields->row == 0)
        return fields->number == expected->next;
    return fields->row <= fields->stamp[ROWS_AT] && fields->number >= expected->whole_from &&
           end_of_parity(fields) <= expected->next;
}

/* (stamp, row, number, body) */
static PyObject *as_tuple(const Fields *fields) {
    return Py_BuildValue("y#IKy#", (const char *)fields->stamp, (Py_ssize_t)STAMP_BYTES,
                         fields->row, (unsigned long long)fields->number, fields->body,
                         fields->body_size);
}

/* (path, a list of datagrams, start, stamp, expected, whole_from) gives what Kernel.unseal
 * describes. */
PyObject *py_unseal(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    const Path *path = count == 6 ? find_path(args[0]) : NULL;
    if (!path || !PyList_Check(args[1]))
        return inconsistent();
    PyObject *datagrams = args[1];
    Py_ssize_t place = PyLong_AsSsize_t(args[2]);
    Expected expected = {stamp_of(args[3]), PyLong_AsUnsignedLongLong(args[4]),
                         PyLong_AsUnsignedLongLong(args[5])};
    if (PyErr_Occurred() || place < 0)
        return inconsistent();

    PyObject *packets = PyList_New(0);
    PyObject *parity_names = PyList_New(0);
    PyObject *other = NULL;
    Py_ssize_t packet_bytes = 0;
    bool going = packets && parity_names;
    for (; going && place < PyList_Size(datagrams); place++) {
        Fields fields;
        if (!unseal(path, PyList_GetItem(datagrams, place), &fields))
            break;
        if (!is_in_sequence(&fields, &expected)) {
            other = as_tuple(&fields);
            going = other;
            break;
        }
        if (fields.row) {
            const uint64_t name = end_of_parity(&fields) * ROWS + fields.row;
            going = append_new(parity_names, PyLong_FromUnsignedLongLong(name));
            continue;
        }
        expected.next++;
        packet_bytes += fields.body_size;
        going = append_new(packets, PyBytes_FromStringAndSize(fields.body, fields.body_size));
    }
    PyObject *answer = going ? Py_BuildValue("nOOnO", place, packets, parity_names, packet_bytes,
                                             other ? other : Py_None)
                             : NULL;
    Py_XDECREF(packets);
    Py_XDECREF(parity_names);
    Py_XDECREF(other);
    return answer;
}
