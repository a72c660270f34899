/* fecd.net.udp._batches: many datagrams for each system call. Linux only.
 *
 * The sockets do not block, so these keep the GIL, which is also what guards the one buffer. */
#include "python_api.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>

/* Older headers lack these two. */
#ifndef UDP_SEGMENT
#define UDP_SEGMENT 103
#endif
#ifndef UDP_GRO
#define UDP_GRO 104
#endif

enum {
    BATCH = 64,
    SLOT_BYTES = (1 << 16) + 1280, /* not a power of two, so that slots do not share cache lines */
    CONTROL_BYTES = 128,
    MAX_SEGMENTS = 64,
    MAX_SEGMENT_BYTES = 1472, /* a segment may not be fragmented */
    MAX_SEGMENTED_BYTES = 65000,
    MAX_PIECES = 1024
};

/* Ancillary data, aligned as the system wants it. */
typedef struct {
    _Alignas(struct cmsghdr) char bytes[CONTROL_BYTES];
    size_t size;
} Control;

/* Who sent a datagram, and the ancillary data that makes a reply leave from the address that they
 * called. */
typedef struct {
    struct sockaddr_in6 name;
    size_t name_size;
    Control reply;
} Origin;

static char slots[BATCH][SLOT_BYTES];

/* Adds one item. The caller has left room. */
static void add_control(Control *control, int level, int type, const void *data, size_t size) {
    struct cmsghdr *item = (struct cmsghdr *)(control->bytes + control->size);
    memset(item, 0, CMSG_SPACE(size));
    item->cmsg_level = level;
    item->cmsg_type = type;
    item->cmsg_len = CMSG_LEN(size);
    memcpy(CMSG_DATA(item), data, size);
    control->size += CMSG_SPACE(size);
}

/* Fills in a message's origin. Gives the size of its segments, or 0 if it is one datagram. */
static int read_origin(struct msghdr *message, Origin *origin) {
    memset(origin, 0, sizeof *origin);
    origin->name_size = message->msg_namelen;
    memcpy(&origin->name, message->msg_name, origin->name_size);
    int segment_size = 0;
    for (struct cmsghdr *item = CMSG_FIRSTHDR(message); item; item = CMSG_NXTHDR(message, item)) {
        if (item->cmsg_level == IPPROTO_UDP && item->cmsg_type == UDP_GRO) {
            memcpy(&segment_size, CMSG_DATA(item), sizeof segment_size);
        } else if (item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
            struct in_pktinfo called;
            memcpy(&called, CMSG_DATA(item), sizeof called);
            const struct in_pktinfo source = {.ipi_spec_dst = called.ipi_spec_dst};
            add_control(&origin->reply, IPPROTO_IP, IP_PKTINFO, &source, sizeof source);
        } else if (item->cmsg_level == IPPROTO_IPV6 && item->cmsg_type == IPV6_PKTINFO) {
            struct in6_pktinfo called;
            memcpy(&called, CMSG_DATA(item), sizeof called);
            const struct in6_pktinfo source = {.ipi6_addr = called.ipi6_addr};
            /* IPv4 has the item above, and no reply can come from a group. */
            if (!IN6_IS_ADDR_V4MAPPED(&source.ipi6_addr) &&
                !IN6_IS_ADDR_MULTICAST(&source.ipi6_addr))
                add_control(&origin->reply, IPPROTO_IPV6, IPV6_PKTINFO, &source, sizeof source);
        }
    }
    return segment_size;
}

/* Appends ((name, control), []) to `runs`, and gives a borrowed reference to that empty list. */
static PyObject *start_run(PyObject *runs, const Origin *origin) {
    PyObject *run =
        Py_BuildValue("(y#y#)[]", (const char *)&origin->name, (Py_ssize_t)origin->name_size,
                      origin->reply.bytes, (Py_ssize_t)origin->reply.size);
    const bool appended = run && !PyList_Append(runs, run);
    PyObject *datagrams = appended ? PyTuple_GetItem(run, 1) : NULL;
    Py_XDECREF(run);
    return datagrams;
}

/* Appends each datagram of a message. An empty message is one datagram too. */
static bool append_segments(PyObject *datagrams, const char *data, size_t size,
                            size_t segment_size) {
    const size_t step = segment_size ? segment_size : size;
    size_t at = 0;
    do {
        const size_t length = size - at < step ? size - at : step;
        PyObject *datagram = PyBytes_FromStringAndSize(data + at, (Py_ssize_t)length);
        const bool appended = datagram && !PyList_Append(datagrams, datagram);
        Py_XDECREF(datagram);
        if (!appended)
            return false;
        at += length;
    } while (at < size);
    return true;
}

/* (descriptor) gives a list of (origin, datagrams), with one entry for each run from one origin. */
static PyObject *receive_batch(PyObject *module, PyObject *argument) {
    static struct mmsghdr messages[BATCH];
    static struct iovec pieces[BATCH];
    static struct sockaddr_in6 names[BATCH];
    static Control controls[BATCH];
    static int used = BATCH; /* the headers that are not ready, as the last call wrote to them */
    const int descriptor = (int)PyLong_AsLong(argument);
    if (PyErr_Occurred())
        return NULL;
    for (int i = 0; i < used; i++) {
        pieces[i] = (struct iovec){slots[i], SLOT_BYTES};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &names[i],
            .msg_namelen = sizeof names[i],
            .msg_iov = &pieces[i],
            .msg_iovlen = 1,
            .msg_control = controls[i].bytes,
            .msg_controllen = CONTROL_BYTES,
        };
    }
    const int count = recvmmsg(descriptor, messages, BATCH, MSG_DONTWAIT, NULL);
    used = count > 0 ? count : 0;
    if (count < 0 && errno != EAGAIN)
        return PyErr_SetFromErrno(PyExc_OSError);

    /* A collection could run any Python, and so let another thread in to reuse the buffer. */
    const bool was_collecting = PyGC_Disable();
    PyObject *runs = PyList_New(0);
    PyObject *datagrams = NULL;
    Origin last;
    for (int i = 0; runs && i < count; i++) {
        Origin origin;
        const int segment_size = read_origin(&messages[i].msg_hdr, &origin);
        if (!datagrams || memcmp(&origin, &last, sizeof origin)) {
            datagrams = start_run(runs, &origin);
            memcpy(&last, &origin, sizeof origin);
        }
        if (!datagrams ||
            !append_segments(datagrams, slots[i], messages[i].msg_len, (size_t)segment_size))
            Py_CLEAR(runs);
    }
    if (was_collecting)
        PyGC_Enable();
    return runs;
}

/* How many of these datagrams the system can cut out of one message: all have the size of the
 * first, but that the last may be shorter. */
static size_t count_segments(const struct iovec *pieces, size_t available) {
    const size_t size = pieces[0].iov_len;
    if (!size || size > MAX_SEGMENT_BYTES)
        return 1;
    size_t count = 1;
    while (count < available && count < MAX_SEGMENTS && (count + 1) * size <= MAX_SEGMENTED_BYTES) {
        const size_t next = pieces[count].iov_len;
        if (!next || next > size)
            break;
        count++;
        if (next < size)
            break;
    }
    return count;
}

/* Points `pieces` at the datagrams from `start` on, each without its first `skip` bytes. Gives how
 * many, or -1 with an exception. */
static Py_ssize_t gather(PyObject *datagrams, Py_ssize_t start, Py_ssize_t skip,
                         struct iovec *pieces) {
    Py_ssize_t count = 0;
    for (; count < MAX_PIECES && start + count < PyList_Size(datagrams); count++) {
        char *data;
        Py_ssize_t size;
        if (PyBytes_AsStringAndSize(PyList_GetItem(datagrams, start + count), &data, &size))
            return -1;
        const Py_ssize_t skipped = skip < size ? skip : size;
        pieces[count] = (struct iovec){data + skipped, (size_t)(size - skipped)};
    }
    return count;
}

/* (descriptor, datagrams, start, (name, control) or None, skip, segment) makes one system call.
 * Gives how many datagrams went, and whether an error that the system does not name stopped the
 * rest. Raises if none went. */
static PyObject *send_batch(PyObject *module, PyObject *args) {
    static struct mmsghdr messages[BATCH];
    static struct iovec pieces[MAX_PIECES];
    static Control controls[BATCH];
    int descriptor, segment;
    PyObject *datagrams;
    PyObject *origin;
    const char *name = "", *reply = "";
    Py_ssize_t start, skip, name_size = 0, reply_size = 0;
    if (!PyArg_ParseTuple(args, "iO!nOnp", &descriptor, &PyList_Type, &datagrams, &start, &origin,
                          &skip, &segment))
        return NULL;
    if (origin != Py_None &&
        !PyArg_ParseTuple(origin, "y#y#", &name, &name_size, &reply, &reply_size))
        return NULL;
    const size_t room = CONTROL_BYTES - CMSG_SPACE(sizeof(uint16_t));
    if (start < 0 || skip < 0 || (size_t)reply_size > room || reply_size % _Alignof(struct cmsghdr))
        return PyErr_Format(PyExc_ValueError, "the start, the skip or the origin is not valid");
    const Py_ssize_t available = gather(datagrams, start, skip, pieces);
    if (available < 0)
        return NULL;

    int count = 0;
    for (size_t at = 0; count < BATCH && at < (size_t)available; count++) {
        const size_t segments = segment ? count_segments(pieces + at, (size_t)available - at) : 1;
        Control *control = &controls[count];
        memcpy(control->bytes, reply, (size_t)reply_size);
        control->size = (size_t)reply_size;
        if (segments > 1) {
            const uint16_t size = (uint16_t)pieces[at].iov_len;
            add_control(control, IPPROTO_UDP, UDP_SEGMENT, &size, sizeof size);
        }
        messages[count].msg_hdr = (struct msghdr){
            .msg_name = name_size ? (void *)name : NULL,
            .msg_namelen = (socklen_t)name_size,
            .msg_iov = pieces + at,
            .msg_iovlen = segments,
            .msg_control = control->size ? control->bytes : NULL,
            .msg_controllen = control->size,
        };
        at += segments;
    }
    const int taken = sendmmsg(descriptor, messages, (unsigned)count, MSG_DONTWAIT);
    if (taken < 0)
        return PyErr_SetFromErrno(PyExc_OSError);
    size_t sent = 0;
    for (int i = 0; i < taken; i++)
        sent += messages[i].msg_hdr.msg_iovlen;
    return Py_BuildValue("nO", (Py_ssize_t)sent, taken < count ? Py_True : Py_False);
}

static PyMethodDef methods[] = {
    {"receive", receive_batch, METH_O, "Read the datagrams that are waiting."},
    {"send", send_batch, METH_VARARGS, "Send datagrams to one address."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_batches",
                                        .m_methods = methods};

/* There is nothing to set up. */
PyMODINIT_FUNC PyInit__batches(void) {
    return PyModule_Create(&definition);
}
