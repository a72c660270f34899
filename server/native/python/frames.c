/* Frames, for Python: checks sizes, releases the GIL, and runs a batch. */
#include "python/calls.h"

enum {
    MAX_DEPTH = 65535,
    MAX_BITS = 1 << 30,
    MIN_UNLOCKED_BYTES = 1024, /* for less, giving up the GIL would cost as much as the work */
};

/* See python/calls.h. */
bool open_call(PyObject *const *args, Call *call) {
    const Py_ssize_t depth = PyLong_AsSsize_t(args[DEPTH_ARGUMENT]);
    const Py_ssize_t bits = PyLong_AsSsize_t(args[BITS_ARGUMENT]);
    const Py_ssize_t radius = PyLong_AsSsize_t(args[RADIUS_ARGUMENT]);
    const bool checked = args[CHECKED_ARGUMENT] == Py_True;
    if (PyErr_Occurred() || depth < 1 || depth > MAX_DEPTH || bits > MAX_BITS || radius < 0)
        return inconsistent();
    call->framing = (Framing){checked, (size_t)depth, checked ? -1 : bits};
    call->path = open_code(args[CAPSULE_ARGUMENT], (size_t)radius, &call->code);
    return call->path;
}

/* Plans a job whose input is set. One that is as long as the job `before` it has the same plan. */
static void plan_job(const Call *call, Job *job, const Job *before, bool decoding) {
    if (before && before->in_size == job->in_size) {
        job->blocks = before->blocks;
        job->out_size = before->out_size;
    } else if (decoding)
        plan_decode(&call->code, &call->framing, job);
    else
        plan_encode(&call->code, &call->framing, job);
}

/* The bytes that a planned job's `out` then points into. */
static PyObject *make_output(Job *job) {
    PyObject *output = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)job->out_size);
    if (output)
        job->out = (uint8_t *)PyBytes_AsString(output);
    return output;
}

/* False, with an exception, if it is out of memory. */
static bool run_jobs(const Call *call, Job *jobs, size_t count, bool decoding) {
    const bool small = count == 1 && jobs->in_size + jobs->out_size < MIN_UNLOCKED_BYTES;
    const bool by_table = !jobs->soft && !jobs->mask && (!decoding || call->code.leaders);
    const bool brief = small && by_table;
    PyThreadState *state = brief ? NULL : PyEval_SaveThread();
    const bool done = run_frames(call->path, &call->code, &call->framing, jobs, count, decoding);
    if (state)
        PyEval_RestoreThread(state);
    return done || PyErr_NoMemory();
}

/* The named tuple that decoding gives. Until it is set, that is a plain tuple. */
static PyTypeObject *result_type;

/* (FrameResult) */
PyObject *py_set_result_type(PyObject *module, PyObject *type) {
    if (!PyType_Check(type) || !PyType_IsSubtype((PyTypeObject *)type, &PyTuple_Type))
        return inconsistent();
    result_type = (PyTypeObject *)Py_NewRef(type);
    return Py_NewRef(Py_None);
}

/* The job's payload, which may be shorter than the buffer that was made for it. */
static PyObject *payload_of(PyObject *buffer, const Job *job) {
    const Py_ssize_t size = (Py_ssize_t)job->out_size;
    if (size == PyBytes_Size(buffer))
        return Py_NewRef(buffer);
    return PyBytes_FromStringAndSize((char *)job->out, size);
}

/* A FrameResult. It is filled in place, since calling its class would cost more than a short frame
 * does. */
static PyObject *frame_result(PyObject *buffer, const Job *job) {
    PyObject *fields[] = {
        payload_of(buffer, job),
        PyLong_FromLong(job->outcome),
        PyLong_FromSize_t(job->blocks),
        PyLong_FromSize_t(job->counts.detected),
        PyLong_FromSize_t(job->counts.uncorrectable),
        PyLong_FromSize_t(job->counts.bits_corrected),
    };
    const Py_ssize_t count = sizeof fields / sizeof *fields;
    PyObject *result = PyType_GenericAlloc(result_type ? result_type : &PyTuple_Type, count);
    for (Py_ssize_t i = 0; i < count; i++) {
        if (!result)
            Py_XDECREF(fields[i]);
        else if (!fields[i] || PyTuple_SetItem(result, i, fields[i]))
            Py_CLEAR(result);
    }
    return result;
}

/* See python/calls.h. */
PyObject *run_one(const Call *call, PyObject *input, Job *job, bool decoding) {
    Py_buffer view;
    if (PyObject_GetBuffer(input, &view, PyBUF_SIMPLE))
        return NULL;
    job->in = view.buf;
    job->in_size = (size_t)view.len;
    plan_job(call, job, NULL, decoding);
    PyObject *output = make_output(job);
    PyObject *answer = NULL;
    if (output && run_jobs(call, job, 1, decoding))
        answer = decoding ? frame_result(output, job) : Py_NewRef(output);
    Py_XDECREF(output);
    PyBuffer_Release(&view);
    return answer;
}

/* Points a job at one of the inputs. Bytes cannot change, so they need no view to hold them. Any
 * other buffer is replaced by a copy. */
static bool take_input(PyObject *inputs, Py_ssize_t place, Job *job) {
    PyObject *input = PyList_GetItem(inputs, place);
    if (!PyBytes_CheckExact(input)) {
        input = PyObject_CheckBuffer(input) ? PyBytes_FromObject(input) : inconsistent();
        if (!input || PyList_SetItem(inputs, place, input))
            return false;
    }
    char *data;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(input, &data, &size))
        return false;
    *job = (Job){.in = (const uint8_t *)data, .in_size = (size_t)size};
    return true;
}

/* False, with an exception, if it is out of memory. */
static bool make_jobs(Batch *batch, Py_ssize_t count) {
    batch->count = count;
    batch->jobs = PyMem_Malloc(((size_t)count + 1) * sizeof *batch->jobs);
    return batch->jobs || PyErr_NoMemory();
}

/* A job for each buffer of a list. */
static bool take_list(PyObject *inputs, Batch *batch) {
    batch->held = PyList_GetSlice(inputs, 0, PY_SSIZE_T_MAX);
    bool taken = batch->held && make_jobs(batch, PyList_Size(batch->held));
    for (Py_ssize_t i = 0; taken && i < batch->count; i++)
        taken = take_input(batch->held, i, &batch->jobs[i]);
    return taken;
}

/* A job for each item of (a buffer, the items' starts, their sizes), which are 32-bit numbers. */
static bool take_items(PyObject *inputs, Batch *batch) {
    Py_buffer starts, sizes;
    if (!PyArg_ParseTuple(inputs, "y*y*y*", &batch->view, &starts, &sizes))
        return false;
    bool taken = starts.len == sizes.len || inconsistent();
    taken = taken && make_jobs(batch, starts.len / (Py_ssize_t)sizeof(uint32_t));
    for (Py_ssize_t i = 0; taken && i < batch->count; i++) {
        uint32_t start, size;
        memcpy(&start, (char *)starts.buf + (size_t)i * sizeof start, sizeof start);
        memcpy(&size, (char *)sizes.buf + (size_t)i * sizeof size, sizeof size);
        taken = (uint64_t)start + size <= (uint64_t)batch->view.len || inconsistent();
        if (taken)
            batch->jobs[i] = (Job){.in = (uint8_t *)batch->view.buf + start, .in_size = size};
    }
    PyBuffer_Release(&starts);
    PyBuffer_Release(&sizes);
    return taken;
}

/* See python/calls.h. */
bool open_batch(const Call *call, PyObject *inputs, bool decoding, Batch *batch) {
    *batch = (Batch){0};
    if (!(PyList_CheckExact(inputs) ? take_list : take_items)(inputs, batch))
        return false;
    for (Py_ssize_t i = 0; i < batch->count; i++)
        plan_job(call, &batch->jobs[i], i ? &batch->jobs[i - 1] : NULL, decoding);
    return true;
}

/* See python/calls.h. */
void close_batch(Batch *batch) {
    PyMem_Free(batch->jobs);
    Py_XDECREF(batch->held);
    PyBuffer_Release(&batch->view);
}

/* See python/calls.h. */
PyObject *run_batch(const Call *call, const Batch *batch, bool decoding) {
    PyObject *outputs = PyList_New(batch->count);
    for (Py_ssize_t i = 0; outputs && i < batch->count; i++) {
        PyObject *output = make_output(&batch->jobs[i]);
        if (!output || PyList_SetItem(outputs, i, output))
            Py_CLEAR(outputs);
    }
    if (outputs && !run_jobs(call, batch->jobs, (size_t)batch->count, decoding))
        Py_CLEAR(outputs);
    for (Py_ssize_t i = 0; decoding && outputs && i < batch->count; i++) {
        PyObject *result = frame_result(PyList_GetItem(outputs, i), &batch->jobs[i]);
        if (!result || PyList_SetItem(outputs, i, result))
            Py_CLEAR(outputs);
    }
    return outputs;
}

/* The same, for a list of buffers. */
static PyObject *run_list(const Call *call, PyObject *inputs, bool decoding) {
    Batch batch;
    const bool opened = open_batch(call, inputs, decoding, &batch);
    PyObject *outputs = opened ? run_batch(call, &batch, decoding) : NULL;
    close_batch(&batch);
    return outputs;
}

/* The fields of a FrameResult for all the jobs, a column after a column, as 32-bit numbers. Sizes
 * stand in for the payloads. */
static PyObject *counts_of(const Batch *batch) {
    enum {
        COLUMNS = 6
    };
    const size_t count = (size_t)batch->count;
    PyObject *table =
        PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(COLUMNS * count * sizeof(uint32_t)));
    char *cells = table ? PyBytes_AsString(table) : NULL;
    for (size_t i = 0; cells && i < count; i++) {
        const Job *job = &batch->jobs[i];
        const size_t fields[COLUMNS] = {
            job->out_size,        (size_t)job->outcome,      job->blocks,
            job->counts.detected, job->counts.uncorrectable, job->counts.bits_corrected};
        for (size_t column = 0; column < COLUMNS; column++) {
            const uint32_t value = (uint32_t)fields[column];
            memcpy(cells + (column * count + i) * sizeof value, &value, sizeof value);
        }
    }
    return table;
}

/* Decodes a batch into one buffer, and gives the payloads end to end. */
static PyObject *decode_end_to_end(const Call *call, Batch *batch) {
    Job *const end = batch->jobs + batch->count;
    size_t room = 0;
    for (Job *job = batch->jobs; job < end; job++)
        room += job->out_size;
    PyObject *buffer = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)room);
    if (!buffer)
        return NULL;

    uint8_t *const start = (uint8_t *)PyBytes_AsString(buffer);
    uint8_t *next = start;
    for (Job *job = batch->jobs; job < end; next += job++->out_size)
        job->out = next;
    if (!run_jobs(call, batch->jobs, (size_t)batch->count, true)) {
        Py_DECREF(buffer);
        return NULL;
    }

    /* Payloads that came out shorter than their room leave gaps. */
    next = start;
    for (Job *job = batch->jobs; job < end; next += job++->out_size)
        if (job->out != next)
            memmove(next, job->out, job->out_size);
    PyObject *payloads =
        payload_of(buffer, &(Job){.out = start, .out_size = (size_t)(next - start)});
    Py_DECREF(buffer);
    return payloads;
}

/* The usual arguments, then frames, as a list or a Batch. Gives the payloads end to end, and their
 * counts. */
PyObject *py_decode_columns(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    Call call;
    if (count != INPUT_ARGUMENT + 1)
        return inconsistent();
    if (!open_call(args, &call))
        return NULL;

    Batch batch;
    const bool opened = open_batch(&call, args[INPUT_ARGUMENT], true, &batch);
    PyObject *payloads = opened ? decode_end_to_end(&call, &batch) : NULL;
    PyObject *counts = payloads ? counts_of(&batch) : NULL;
    PyObject *answer = counts ? PyTuple_Pack(2, payloads, counts) : NULL;
    Py_XDECREF(payloads);
    Py_XDECREF(counts);
    close_batch(&batch);
    PyMem_Free(call.code.work);
    return answer;
}

/* Encodes a batch into one buffer, with `lead` before each frame. */
static PyObject *encode_end_to_end(const Call *call, Batch *batch, const char *lead,
                                   size_t lead_size) {
    Job *const end = batch->jobs + batch->count;
    size_t room = 0;
    for (Job *job = batch->jobs; job < end; job++)
        room += lead_size + job->out_size;
    PyObject *buffer = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)room);
    if (!buffer)
        return NULL;

    uint8_t *next = (uint8_t *)PyBytes_AsString(buffer);
    for (Job *job = batch->jobs; job < end; job++) {
        memcpy(next, lead, lead_size);
        job->out = next + lead_size;
        next = job->out + job->out_size;
    }
    if (!run_jobs(call, batch->jobs, (size_t)batch->count, false))
        Py_CLEAR(buffer);
    return buffer;
}

/* The usual arguments, then payloads, as a list or a Batch, and the bytes to put before each
 * frame. Gives them all end to end. */
PyObject *py_encode_joined(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    Call call;
    char *lead;
    Py_ssize_t lead_size;
    if (count != INPUT_ARGUMENT + 2 ||
        PyBytes_AsStringAndSize(args[INPUT_ARGUMENT + 1], &lead, &lead_size))
        return inconsistent();
    if (!open_call(args, &call))
        return NULL;

    Batch batch;
    const bool opened = open_batch(&call, args[INPUT_ARGUMENT], false, &batch);
    PyObject *frames = opened ? encode_end_to_end(&call, &batch, lead, (size_t)lead_size) : NULL;
    close_batch(&batch);
    PyMem_Free(call.code.work);
    return frames;
}

/* The usual arguments, then one input or a list of them. */
static PyObject *parse_and_run(PyObject *const *args, Py_ssize_t count, bool decoding) {
    Call call;
    if (count != INPUT_ARGUMENT + 1)
        return inconsistent();
    if (!open_call(args, &call))
        return NULL;
    PyObject *input = args[INPUT_ARGUMENT];
    PyObject *answer = PyList_CheckExact(input) ? run_list(&call, input, decoding)
                                                : run_one(&call, input, &(Job){0}, decoding);
    PyMem_Free(call.code.work);
    return answer;
}

/* Takes what parse_and_run does, and gives bytes for each. */
PyObject *py_encode(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return parse_and_run(args, count, false);
}

/* Takes what parse_and_run does, and gives a result for each. */
PyObject *py_decode(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return parse_and_run(args, count, true);
}
