/* A stream's data records, for Python: a whole batch is written or read in one pass. */
#include "python/module.h"

/* Where a data record's fields start, as docs/formats.md has them. Zeros come before the first. */
enum {
    NUMBER_AT = 5,
    OFFSET_AT = 10,
    CONTENT_AT = 17,
    MORE = 0x80 /* the ending of every record but the last */
};

/* Writes bytes `start` up to `end` of a record, high one first. */
static void write_field(uint8_t *record, size_t start, size_t end, uint64_t value) {
    for (size_t at = end; at > start; value >>= 8)
        record[--at] = (uint8_t)value;
}

/* Reads up to eight bytes of a masked record, high one first. */
static uint64_t read_field(const uint8_t *record, const uint8_t *mask, size_t start, size_t end) {
    uint64_t value = 0;
    for (size_t at = start; at < end; at++)
        value = value << 8 | (record[at] ^ mask[at]);
    return value;
}

/* Masks `size` bytes, or unmasks them. */
static void apply_mask(uint8_t *restrict out, const uint8_t *in, const uint8_t *mask, size_t size) {
    for (size_t at = 0; at < size; at++)
        out[at] = in[at] ^ mask[at];
}

/* What Kernel.write_records is given. */
typedef struct {
    Py_buffer rows, numbers, contents, ending, mask;
    unsigned long long offset;
    size_t count, row_size, content_size;
} Writing;

/* Works out its sizes. False unless they fit each other. */
static bool measure_writing(Writing *writing) {
    const size_t count = writing->count = (size_t)writing->numbers.len / sizeof(uint64_t);
    if (!count)
        return false;
    writing->row_size = (size_t)writing->rows.len / count;
    writing->content_size = (size_t)writing->contents.len / count;
    const size_t used = CONTENT_AT + writing->content_size + (size_t)writing->ending.len;
    return used <= (size_t)writing->mask.len && (size_t)writing->mask.len <= writing->row_size;
}

/* Fills one row, and gives it. */
static const uint8_t *fill_row(const Writing *writing, size_t place) {
    const size_t size = writing->content_size;
    const size_t used = CONTENT_AT + size + (size_t)writing->ending.len;
    uint8_t *row = (uint8_t *)writing->rows.buf + place * writing->row_size;
    uint64_t number;
    memcpy(&number, (uint8_t *)writing->numbers.buf + place * sizeof number, sizeof number);
    memset(row, 0, NUMBER_AT);
    write_field(row, NUMBER_AT, OFFSET_AT, number);
    write_field(row, OFFSET_AT, CONTENT_AT, writing->offset + place * size);
    memcpy(row + CONTENT_AT, (uint8_t *)writing->contents.buf + place * size, size);
    memcpy(row + CONTENT_AT + size, writing->ending.buf, (size_t)writing->ending.len);
    memset(row + used, 0, writing->row_size - used);
    return row;
}

/* (rows, numbers, offset, contents, ending, mask) gives what Kernel.write_records describes. */
PyObject *py_write_records(PyObject *module, PyObject *args) {
    Writing writing;
    if (!PyArg_ParseTuple(args, "w*y*Ky*y*y*", &writing.rows, &writing.numbers, &writing.offset,
                          &writing.contents, &writing.ending, &writing.mask))
        return NULL;
    const size_t width = (size_t)writing.mask.len;
    PyObject *masked = measure_writing(&writing)
                           ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(writing.count * width))
                           : inconsistent();
    if (masked) {
        uint8_t *out = (uint8_t *)PyBytes_AsString(masked);
        Py_BEGIN_ALLOW_THREADS
        for (size_t place = 0; place < writing.count; place++)
            apply_mask(out + place * width, fill_row(&writing, place), writing.mask.buf, width);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&writing.rows);
    PyBuffer_Release(&writing.numbers);
    PyBuffer_Release(&writing.contents);
    PyBuffer_Release(&writing.ending);
    PyBuffer_Release(&writing.mask);
    return masked;
}

/* What Kernel.read_records is given. */
typedef struct {
    Py_buffer records, mask, rows, index;
    unsigned long long offset;
    Py_ssize_t content_size;
    size_t available, row_count, row_size, shard_size;
} Reading;

/* What the index says of a row. */
typedef struct {
    uint64_t number, size;
} Entry;

/* Works out its sizes. False unless they fit each other. */
static bool measure_reading(Reading *reading) {
    reading->row_count = (size_t)reading->index.len / sizeof(Entry);
    if (!reading->row_count || reading->content_size < 0 ||
        reading->content_size >= reading->mask.len - CONTENT_AT)
        return false;
    reading->available = (size_t)(reading->records.len / reading->mask.len);
    reading->row_size = (size_t)reading->rows.len / reading->row_count;
    reading->shard_size = CONTENT_AT - OFFSET_AT + (size_t)reading->content_size + 1;
    return reading->shard_size <= reading->row_size;
}

static const uint8_t *record_at(const Reading *reading, size_t place) {
    return (uint8_t *)reading->records.buf + place * (size_t)reading->mask.len;
}

/* Whether this record is full, is not the last, and has the data that is due at its place. */
static bool is_next(const Reading *reading, size_t place) {
    const uint8_t *record = record_at(reading, place);
    const uint8_t *mask = reading->mask.buf;
    const uint64_t due = reading->offset + place * (size_t)reading->content_size;
    const size_t padding_at = OFFSET_AT + reading->shard_size;
    return read_field(record, mask, 0, NUMBER_AT) == 0 &&
           read_field(record, mask, OFFSET_AT, CONTENT_AT) == due &&
           read_field(record, mask, padding_at - 1, padding_at) == MORE &&
           !memcmp(record + padding_at, mask + padding_at, (size_t)reading->mask.len - padding_at);
}

/* Unmasks a record's shard into its row, and gives the data that is now there. */
static const uint8_t *keep_shard(const Reading *reading, size_t place) {
    const uint8_t *record = record_at(reading, place);
    const uint8_t *mask = reading->mask.buf;
    const Entry entry = {read_field(record, mask, NUMBER_AT, OFFSET_AT), reading->shard_size};
    const size_t row = entry.number % reading->row_count;
    uint8_t *shard = (uint8_t *)reading->rows.buf + row * reading->row_size;
    apply_mask(shard, record + OFFSET_AT, mask + OFFSET_AT, reading->shard_size);
    memcpy((uint8_t *)reading->index.buf + row * sizeof entry, &entry, sizeof entry);
    return shard + CONTENT_AT - OFFSET_AT;
}

/* Keeps the shards of the records that are in sequence, and gives their data. */
static PyObject *open_records(const Reading *reading) {
    size_t count = 0;
    while (count < reading->available && is_next(reading, count))
        count++;
    const size_t size = (size_t)reading->content_size;
    PyObject *data = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)(count * size));
    if (!data || !count)
        return data;
    char *out = PyBytes_AsString(data);
    Py_BEGIN_ALLOW_THREADS
    for (size_t place = 0; place < count; place++)
        memcpy(out + place * size, keep_shard(reading, place), size);
    Py_END_ALLOW_THREADS
    return data;
}

/* (records, mask, offset, size, rows, index) gives what Kernel.read_records describes. */
PyObject *py_read_records(PyObject *module, PyObject *args) {
    Reading reading;
    if (!PyArg_ParseTuple(args, "y*y*Knw*w*", &reading.records, &reading.mask, &reading.offset,
                          &reading.content_size, &reading.rows, &reading.index))
        return NULL;
    PyObject *data = measure_reading(&reading) ? open_records(&reading) : inconsistent();
    PyBuffer_Release(&reading.records);
    PyBuffer_Release(&reading.mask);
    PyBuffer_Release(&reading.rows);
    PyBuffer_Release(&reading.index);
    return data;
}
