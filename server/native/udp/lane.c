/* Passes on a tunnel's clean packets without waking the interpreter; see net/udp/lane.py.
 *
 * It decides nothing, and knows no format. It calls the same C functions that Python would, and
 * hands over any batch that is not wholly as Python foresaw. */
#include "udp/module.h"

enum {
    MOST_PASSED = 256 /* datagrams, which stay in memory until Python is told of them */
};

/* The fields of these tuples, in their order: Lane and Outlet in lane.py, Expectation in
 * timed_receiver.py, and Unsealed in kernels/interface.py. */
enum {
    ORIGIN,
    UNTIL,
    PREFIX,
    EXPECTATION,
    OUTLET,
    LANE_FIELDS
};
enum {
    SEND,
    DESTINATION,
    SEGMENT,
    RESUME,
    OUTLET_FIELDS
};
enum {
    STRIP_TAGS,
    UNSEAL,
    STAMP,
    FIRST,
    WHOLE_FROM,
    LEDGER,
    PASSED_PACKETS,
    PASSED_PARITY,
    EXPECTATION_FIELDS
};
enum {
    STOP,
    PACKETS,
    PARITY
};

/* A borrowed reference. */
static PyObject *field(PyObject *tuple, int place) {
    return PyTuple_GetItem(tuple, place);
}

/* Whether it and the tuples in it have all their fields. If not, it raises. */
static bool is_lane(PyObject *lane) {
    const bool is_whole = PyTuple_Size(lane) == LANE_FIELDS && PyBytes_Check(field(lane, PREFIX)) &&
                          PyTuple_Size(field(lane, EXPECTATION)) == EXPECTATION_FIELDS &&
                          PyTuple_Size(field(lane, OUTLET)) == OUTLET_FIELDS;
    if (!is_whole)
        PyErr_SetString(PyExc_TypeError, "the lane is not valid");
    return is_whole;
}

/* Clears the OSError that is being raised, and gives it. NULL if it is any other exception. */
static PyObject *catch_os_error(void) {
    if (!PyErr_ExceptionMatches(PyExc_OSError))
        return NULL;
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    Py_XDECREF(type);
    Py_XDECREF(traceback);
    return error;
}

/* The batch's datagrams, borrowed, if all come from the lane's origin and it has time and room. */
static PyObject *admit(PyObject *lane, PyObject *runs) {
    if (PyList_Size(runs) != 1)
        return NULL;
    PyObject *origin = field(PyList_GetItem(runs, 0), 0);
    PyObject *datagrams = field(PyList_GetItem(runs, 0), 1);
    PyObject *expectation = field(lane, EXPECTATION);
    const Py_ssize_t passed = PyList_Size(field(expectation, PASSED_PACKETS)) +
                              PyList_Size(field(expectation, PASSED_PARITY));
    const bool is_admitted = passed < MOST_PASSED &&
                             monotonic_seconds() < PyFloat_AsDouble(field(lane, UNTIL)) &&
                             PyObject_RichCompareBool(origin, field(lane, ORIGIN), Py_EQ) == 1;
    return is_admitted && !PyErr_Occurred() ? datagrams : NULL;
}

/* What the kernel's `unseal` makes of the datagrams, once their tags are checked. */
static PyObject *unseal(PyObject *expectation, PyObject *datagrams) {
    PyObject *strip_tags = field(expectation, STRIP_TAGS);
    PyObject *sealed = strip_tags == Py_None
                           ? Py_NewRef(datagrams)
                           : PyObject_CallFunctionObjArgs(strip_tags, datagrams, NULL);
    if (!sealed)
        return NULL;
    const long long next = PyLong_AsLongLong(field(expectation, FIRST)) +
                           PyList_Size(field(expectation, PASSED_PACKETS));
    PyObject *unsealed =
        PyObject_CallFunction(field(expectation, UNSEAL), "OiOLO", sealed, 0,
                              field(expectation, STAMP), next, field(expectation, WHOLE_FROM));
    Py_DECREF(sealed);
    return unsealed;
}

/* Whether every datagram was in sequence, and every packet starts with the lane's prefix. */
static bool is_as_foreseen(PyObject *lane, PyObject *datagrams, PyObject *unsealed) {
    if (PyLong_AsSsize_t(field(unsealed, STOP)) != PyList_Size(datagrams))
        return false;
    PyObject *packets = field(unsealed, PACKETS);
    const char *prefix = PyBytes_AsString(field(lane, PREFIX));
    const Py_ssize_t size = PyBytes_Size(field(lane, PREFIX));
    for (Py_ssize_t i = 0; i < PyList_Size(packets); i++) {
        PyObject *packet = PyList_GetItem(packets, i);
        if (PyBytes_Size(packet) < size || memcmp(PyBytes_AsString(packet), prefix, (size_t)size))
            return false;
    }
    return true;
}

/* list += more. False, with an exception, if it cannot. */
static bool extend(PyObject *list, PyObject *more) {
    return !PyList_SetSlice(list, PY_SSIZE_T_MAX, PY_SSIZE_T_MAX, more);
}

/* ledger.clean += count, at once, so that no count is ever behind what has been delivered. */
static bool count_clean(PyObject *ledger, Py_ssize_t count) {
    static PyObject *name;
    if (!name && !(name = PyUnicode_InternFromString("clean")))
        return false;
    PyObject *before = PyObject_GetAttr(ledger, name);
    PyObject *after = before ? PyLong_FromLongLong(PyLong_AsLongLong(before) + count) : NULL;
    const bool is_counted = after && !PyObject_SetAttr(ledger, name, after);
    Py_XDECREF(before);
    Py_XDECREF(after);
    return is_counted;
}

/* Tries once to send the packets. If not all go, Python gets them, and what came of that try. */
static bool send_on(PyObject *lane, PyObject *packets) {
    PyObject *outlet = field(lane, OUTLET);
    PyObject *destination = field(outlet, DESTINATION);
    const Py_ssize_t skip = PyBytes_Size(field(lane, PREFIX));
    PyObject *outcome = PyObject_CallFunction(field(outlet, SEND), "OiOnO", packets, 0, destination,
                                              skip, field(outlet, SEGMENT));
    const bool all_went = outcome && PyLong_AsSsize_t(field(outcome, 0)) == PyList_Size(packets);
    if (!outcome && !(outcome = catch_os_error()))
        return false;
    PyObject *done = all_went ? Py_NewRef(Py_None)
                              : PyObject_CallFunction(field(outlet, RESUME), "OOnO", packets,
                                                      destination, skip, outcome);
    Py_DECREF(outcome);
    Py_XDECREF(done);
    return done;
}

/* Notes a batch down, and sends its packets. False, with an exception, if it cannot. */
static bool pass_on(PyObject *lane, PyObject *unsealed) {
    PyObject *expectation = field(lane, EXPECTATION);
    PyObject *packets = field(unsealed, PACKETS);
    if (!extend(field(expectation, PASSED_PARITY), field(unsealed, PARITY)))
        return false;
    if (!PyList_Size(packets))
        return true;
    return extend(field(expectation, PASSED_PACKETS), packets) &&
           count_clean(field(expectation, LEDGER), PyList_Size(packets)) && send_on(lane, packets);
}

/* Whether the lane took the batch. If it did not, there may be an exception. */
static bool offer(PyObject *lane, PyObject *runs) {
    PyObject *datagrams = is_lane(lane) ? admit(lane, runs) : NULL;
    PyObject *unsealed = datagrams ? unseal(field(lane, EXPECTATION), datagrams) : NULL;
    const bool is_taken =
        unsealed && is_as_foreseen(lane, datagrams, unsealed) && pass_on(lane, unsealed);
    Py_XDECREF(unsealed);
    return is_taken;
}

/* (receive, a list of the open lane if there is one, take, on_error) receives a batch. Unless the
 * lane takes it, `take` is given its runs. `on_error` is given what receiving raises. */
PyObject *read_socket(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    if (count != 4 || !PyList_Check(args[1]))
        return PyErr_Format(PyExc_TypeError, "the reader's arguments are not valid");
    PyObject *runs = PyObject_CallNoArgs(args[0]);
    if (!runs) {
        PyObject *error = catch_os_error();
        PyObject *done = error ? PyObject_CallFunctionObjArgs(args[3], error, NULL) : NULL;
        Py_XDECREF(error);
        return done;
    }
    PyObject *lane = PyList_Size(args[1]) ? Py_NewRef(PyList_GetItem(args[1], 0)) : NULL;
    PyObject *done = NULL;
    if (lane && offer(lane, runs))
        done = Py_NewRef(Py_None);
    else if (!PyErr_Occurred())
        done = PyObject_CallFunctionObjArgs(args[2], runs, NULL);
    Py_XDECREF(lane);
    Py_DECREF(runs);
    return done;
}
