/* The wait of net/udp/event_loop.py, which calls each socket's reader and goes on waiting. */
#include "udp/module.h"

#include <errno.h>
#include <sys/epoll.h>

enum {
    MOST_EVENTS = 32, /* for each wait; the system gives the rest their turn in the next */
    LONGEST_WAIT_MS = 60000
};

/* Rounded up, as asyncio does, so that no timer is found not quite due. */
static int milliseconds_in(double seconds) {
    const double exact = 1000 * seconds;
    if (exact >= LONGEST_WAIT_MS)
        return LONGEST_WAIT_MS;
    return exact > 0 ? (int)exact + ((int)exact < exact) : 0;
}

/* Calls the descriptor's reader. Gives 1 if it has one, 0 if not, and -1 with an exception. */
static int call_reader(PyObject *readers, int descriptor) {
    PyObject *key = PyLong_FromLong(descriptor);
    PyObject *reader = key ? Py_XNewRef(PyDict_GetItemWithError(readers, key)) : NULL;
    Py_XDECREF(key);
    if (!reader)
        return PyErr_Occurred() ? -1 : 0;
    PyObject *result = PyObject_CallNoArgs(reader);
    Py_DECREF(reader);
    Py_XDECREF(result);
    return result ? 1 : -1;
}

/* (an epoll's descriptor, the readers by descriptor, seconds, a set) serves the readers until the
 * time is up, the set is not empty, or a descriptor with no reader is ready. Gives whether one is.
 */
PyObject *serve_readers(PyObject *module, PyObject *args) {
    int epoll;
    PyObject *readers, *reasons_to_stop;
    double seconds;
    if (!PyArg_ParseTuple(args, "iO!dO!", &epoll, &PyDict_Type, &readers, &seconds, &PySet_Type,
                          &reasons_to_stop))
        return NULL;
    const double end = monotonic_seconds() + seconds;
    bool is_other_ready = false;
    do {
        struct epoll_event events[MOST_EVENTS];
        int count;
        Py_BEGIN_ALLOW_THREADS
        count = epoll_wait(epoll, events, MOST_EVENTS, milliseconds_in(seconds));
        Py_END_ALLOW_THREADS
        if (count < 0 && errno != EINTR)
            return PyErr_SetFromErrno(PyExc_OSError);
        if (PyErr_CheckSignals())
            return NULL;
        for (int i = 0; i < count; i++) {
            const int called = call_reader(readers, events[i].data.fd);
            if (called < 0)
                return NULL;
            is_other_ready |= !called;
        }
        seconds = end - monotonic_seconds();
    } while (seconds > 0 && !is_other_ready && !PySet_Size(reasons_to_stop));
    return PyBool_FromLong(is_other_ready);
}
