/* The walk over sound tape blocks and records. native.pyi describes the functions.
 *
 * The rules are stated in Python, in tape/containers and tape/records/deblocking.py. This takes a part of what they
 * find sound and declines the rest. No length from an image is used before it is compared with the room that is left.
 */
#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <unistd.h>

typedef unsigned char byte;
typedef long long offset;

enum { MAX_BLOCK = 16 << 20, MAX_DATA = 1 << 30, WINDOW = 1 << 16 };
enum { BEGINS = 0x80, MARK = 0x40, ENDS = 0x20, COMPRESSED = 0x8003 }; /* AWS flags */
enum { WHOLE, FIRST, LAST, MIDDLE };                                   /* segments */
enum { BLANKS = 0x4040, SHORTEST_BLOCK = 18 };

static uint32_t little16(const byte *p) { return p[0] | (uint32_t)p[1] << 8; }
static uint32_t big16(const byte *p) { return p[1] | (uint32_t)p[0] << 8; }
static uint32_t get(const void *table, size_t index) {
    uint32_t value;
    memcpy(&value, (const byte *)table + 4 * index, 4);
    return value;
}
static void set(void *table, size_t index, size_t value) { memcpy((byte *)table + 4 * index, &(uint32_t){value}, 4); }

/* A bytearray is made as long as its content can become, and cut when that is known. Both pass a failure on. */
static PyObject *room(size_t size) { return PyErr_Occurred() ? NULL : PyByteArray_FromStringAndSize(NULL, size); }
static byte *bytes_of(PyObject *array) { return (byte *)PyByteArray_AsString(array); }
static PyObject *cut(PyObject *array, size_t size) {
    if (array && (PyErr_Occurred() || PyByteArray_Resize(array, size) < 0)) Py_CLEAR(array);
    return array;
}
static bool require(bool condition) {
    if (!condition) PyErr_SetString(PyExc_ValueError, "an argument is out of range");
    return condition;
}

typedef struct { uint32_t largest, unit, previous; } Sizes;

static void note_size(Sizes *sizes, uint32_t size) {
    if (size == sizes->previous) return;
    sizes->previous = size;
    if (size > sizes->largest) sizes->largest = size;
    while (size && sizes->unit != 1) { /* Euclid */
        uint32_t rest = sizes->unit % size;
        sizes->unit = size, size = rest;
    }
}

/* Frames */

/* `filled` bytes of the image from `start` on. With a descriptor, other parts are fetched as they are needed. */
typedef struct { int descriptor; byte *data; offset start, filled; } Window;
typedef struct { offset end; uint32_t size, packing; } Frame;

static const byte *peek(Window *window, offset position, int size) {
    offset at = position - window->start;
    if (at >= 0 && at + size <= window->filled) return window->data + at;
    if (window->descriptor < 0) return NULL;
    bool near = at >= 0 && at < window->filled + 2048; /* only short blocks repay reading what lies between */
    size_t wanted = !near ? 32 : window->filled < WINDOW / 8 ? (size_t)window->filled * 4 + 4096 : WINDOW;
    ssize_t done = pread(window->descriptor, window->data, wanted, position);
    window->start = position, window->filled = done < 0 ? 0 : done;
    return done >= size ? window->data : NULL;
}

static bool aws_flags(uint32_t flags, uint32_t place) {
    uint32_t method = flags & COMPRESSED;
    return (flags & ~(uint32_t)(COMPRESSED | ENDS)) == place && !(method & (method - 1));
}

static bool aws_frame(Window *window, offset at, Frame *frame) {
    const byte *header = peek(window, at, 6);
    if (!header || !aws_flags(little16(header + 4), BEGINS)) return false;
    *frame = (Frame){0, 0, little16(header + 4) & COMPRESSED};
    for (;;) {
        uint32_t length = little16(header), flags = little16(header + 4);
        frame->end = at += 6 + length;
        if ((frame->size += length) > MAX_BLOCK || !(header = peek(window, at, 6))) return false;
        uint32_t next = little16(header + 4);
        bool confirmed = little16(header + 2) == length;
        if (flags & ENDS) return confirmed || aws_flags(next, BEGINS) || (next == MARK && !little16(header));
        if (!confirmed || !aws_flags(next, 0) || !little16(header)) return false;
    }
}

/* 's' is little-endian and 'b' big-endian. In upper case, blocks of odd length are taken too. */
static bool simh_frame(Window *window, int framing, offset at, Frame *frame) {
    const byte *p = peek(window, at, 4);
    if (!p) return false;
    uint32_t word = get(p, 0);
    uint32_t size = (framing | 32) == 'b' ? big16(p) << 16 | big16(p + 2) : little16(p + 2) << 16 | little16(p);
    if (!size || size > MAX_BLOCK || (size & 1 && framing & 32)) return false;
    for (int pad = size & 1; pad >= 0; pad--) {
        *frame = (Frame){at + 8 + size + pad, size, 0};
        if (!peek(window, at + 4 + size, 4 + pad)) return false; /* one fetch serves both tries */
        if ((p = peek(window, frame->end - 4, 4)) && get(p, 0) == word) return true;
    }
    return false;
}

static bool tpc_frame(Window *window, offset at, Frame *frame) {
    const byte *p = peek(window, at, 2);
    uint32_t size = p ? little16(p) : 0;
    *frame = (Frame){at + 2 + size + (size & 1), size, 0};
    return size && size != 0xFFFF && peek(window, frame->end - 1, 1);
}

static bool sound_frame(Window *window, int framing, offset at, Frame *frame) {
    if (framing == 'A') return aws_frame(window, at, frame);
    return framing == 'T' ? tpc_frame(window, at, frame) : simh_frame(window, framing, at, frame);
}

static bool is_position(offset position) { return require(position >= 0 && position < 1LL << 62); }

static PyObject *survey(PyObject *Py_UNUSED(module), PyObject *arguments) {
    int descriptor, framing;
    offset at, stop, blocks = 0, size = 0, last = 0;
    if (!PyArg_ParseTuple(arguments, "iCLL", &descriptor, &framing, &at, &stop) || !is_position(at)) return NULL;
    Window window = {descriptor, PyMem_Malloc(WINDOW), 0, 0};
    if (!window.data) return PyErr_NoMemory();
    Sizes sizes = {0, 0, 0};
    uint32_t packing = 0;
    Py_BEGIN_ALLOW_THREADS
    for (Frame frame; at < stop && sound_frame(&window, framing, at, &frame); at = frame.end) {
        blocks++, size += frame.size, last = at, packing |= frame.packing;
        note_size(&sizes, frame.size);
    }
    Py_END_ALLOW_THREADS
    PyMem_Free(window.data);
    return Py_BuildValue("LLLIILI", at, blocks, size, sizes.largest, sizes.unit, last, packing);
}

static PyObject *load(PyObject *Py_UNUSED(module), PyObject *arguments) {
    int descriptor, framing;
    offset at, stop;
    Py_ssize_t size, most, count = 0, used = 0;
    if (!PyArg_ParseTuple(arguments, "iCLLnn", &descriptor, &framing, &at, &stop, &size, &most)) return NULL;
    if (!is_position(at) || !require(size >= 0 && size <= MAX_DATA && most >= 0 && most <= MAX_DATA / 4)) return NULL;
    PyObject *data = room(size), *sizes = room(4 * most), *packings = room(4 * most);
    if (packings) {
        byte *out = bytes_of(data), *size_table = bytes_of(sizes), *packing_table = bytes_of(packings);
        Py_BEGIN_ALLOW_THREADS
        Window window = {-1, out, at, pread(descriptor, out, size, at)}; /* the plain path reports a failure */
        for (Frame frame; count < most && at < stop && sound_frame(&window, framing, at, &frame); at = frame.end) {
            const byte *from = out + (at - window.start), *end = out + (frame.end - window.start);
            if (framing != 'A') memmove(out + used, from + (framing == 'T' ? 2 : 4), frame.size), used += frame.size;
            else for (uint32_t length; from < end; from += 6 + length, used += length) {
                length = little16(from);
                memmove(out + used, from + 6, length);
            }
            set(size_table, count, frame.size), set(packing_table, count++, frame.packing);
        }
        Py_END_ALLOW_THREADS
    }
    data = cut(data, used), sizes = cut(sizes, 4 * count), packings = cut(packings, 4 * count);
    return Py_BuildValue("LNNN", at, data, sizes, packings);
}

/* Blocks into records */

/* Records are moved down to `out`, which never overtakes the walk. `length` is that of an unfinished one. */
typedef struct { byte *out, *lengths; size_t count, length, longest; bool inside, opened_inside; } Records;

static bool take(Records *records, const byte *data, size_t size, int segment) {
    bool continues = segment == MIDDLE || segment == LAST;
    if (continues && !records->count && !records->inside) records->opened_inside = true;
    else if (continues != records->inside) return false;
    if (records->out != data) memmove(records->out, data, size);
    records->out += size, records->length += size;
    if ((records->inside = segment == FIRST || segment == MIDDLE)) return true;
    if (records->length > records->longest && (records->count || !records->opened_inside))
        records->longest = records->length;
    set(records->lengths, records->count++, records->length);
    records->length = 0;
    return true;
}

/* Takes records behind descriptor words, and says how far it has come. */
static const byte *described(Records *records, const byte *p, const byte *end, bool segments) {
    while (end - p >= 4) {
        uint32_t length = big16(p), flags = big16(p + 2) == BLANKS ? 0 : big16(p + 2);
        if (length < 4 || length > end - p || flags & (segments ? 0xFCFF : 0xFFFF)) break;
        if (!take(records, p + 4, length - 4, flags >> 8)) break;
        p += length;
    }
    return p;
}

static bool variable(Records *records, const byte *block, size_t size, size_t prefix) {
    if (size < 4 || size < prefix) return false;
    size_t length = size;
    if (prefix <= 4) {
        uint32_t high = big16(block), low = big16(block + 2);
        length = (!low || low == BLANKS) && (high < 0x8000 || high == size) ? high : (high ^ 0x8000) << 16 | low;
        if (length < 4 || length > size) return false;
        for (size_t at = length + 2; size > SHORTEST_BLOCK && at < size; at++)
            if (block[at] != block[at - 1]) return false;
    }
    return described(records, block + (prefix > 4 ? prefix : 4), block + length, true) == block + length;
}

static int digit(byte c) { return ((c >> 4 == 3 || c >> 4 == 15) && (c & 15) < 10) ? c & 15 : -1; }

static bool decimal(Records *records, const byte *p, const byte *end, int width) {
    static const int segments[] = {WHOLE, FIRST, MIDDLE, LAST};
    while (end - p >= width && digit(*p) >= 0) {
        int number = 0;
        for (int at = 0; at < width; at++) {
            if (digit(p[at]) < 0) return false;
            number = 10 * number + digit(p[at]);
        }
        int length = number % 10000, kind = number / 10000;
        if (kind > 3 || length < width || length > end - p) return false;
        if (!take(records, p + width, length - width, segments[kind])) return false;
        p += length;
    }
    for (; p < end; p++)
        if (*p && *p != '^' && *p != 0x5F && *p != 0x6A && *p != 0xB0) return false;
    return true;
}

static bool fixed(Records *records, const byte *block, size_t size, size_t lrecl, bool padded) {
    size_t used = size;
    while (padded && used && block[used - 1] == '^') used--;
    if (used != lrecl) used = (used + lrecl - 1) / lrecl * lrecl;
    if (used > size) return false;
    if (records->out != block) memmove(records->out, block, used);
    records->out += used;
    return true;
}

static PyObject *deblock(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, table;
    int letter, padded;
    Py_ssize_t lrecl, prefix;
    if (!PyArg_ParseTuple(arguments, "w*y*Cnnp", &data, &table, &letter, &lrecl, &prefix, &padded)) return NULL;
    require(data.len <= MAX_DATA && table.len <= MAX_DATA && lrecl >= 0 && prefix >= 0);
    bool words = letter == 'V' || letter == 'D' || letter == 'S', sound = true;
    PyObject *lengths = room((words ? data.len : table.len) + 4); /* a length field has four bytes at least */
    Records records = {.out = data.buf, .lengths = lengths ? bytes_of(lengths) : NULL};
    Sizes sizes = {0, 0, 0};
    Py_BEGIN_ALLOW_THREADS
    const byte *block = data.buf, *end = block + data.len;
    for (Py_ssize_t index = 0; lengths && sound && index < table.len / 4; index++) {
        uint32_t size = get(table.buf, index);
        if (!(sound = size <= (size_t)(end - block) && size >= (size_t)prefix)) break;
        note_size(&sizes, size);
        if (letter == 'V') sound = variable(&records, block, size, prefix);
        else if (words) sound = decimal(&records, block + prefix, block + size, letter == 'D' ? 4 : 5);
        else if (letter == 'F' && lrecl) sound = fixed(&records, block + prefix, size - prefix, lrecl, padded);
        else take(&records, block + prefix, size - prefix, WHOLE);
        block += size;
    }
    if (records.inside) set(records.lengths, records.count++, records.length);
    Py_END_ALLOW_THREADS
    Py_ssize_t used = records.out - (byte *)data.buf;
    PyBuffer_Release(&data), PyBuffer_Release(&table);
    if (!(lengths = cut(lengths, 4 * records.count))) return NULL;
    if (!sound) {
        Py_DECREF(lengths);
        Py_RETURN_NONE;
    }
    return Py_BuildValue("nNnIINN", used, lengths, (Py_ssize_t)records.longest, sizes.largest, sizes.unit,
                         PyBool_FromLong(records.opened_inside), PyBool_FromLong(records.inside));
}

static PyObject *strip_rdws(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data;
    if (!PyArg_ParseTuple(arguments, "w*", &data)) return NULL;
    PyObject *lengths = room(data.len);
    Records records = {.out = data.buf, .lengths = lengths ? bytes_of(lengths) : NULL};
    const byte *start = data.buf, *end = start;
    Py_BEGIN_ALLOW_THREADS
    if (lengths) end = described(&records, start, start + data.len, false);
    Py_END_ALLOW_THREADS
    Py_ssize_t taken = end - start, used = records.out - start;
    PyBuffer_Release(&data);
    return Py_BuildValue("nnN", taken, used, cut(lengths, 4 * records.count));
}

/* Records into a file */

/* A chunk: records of `width` bytes, of which the last may be shorter, or else of the lengths in the table. */
typedef struct { Py_buffer data, table; Py_ssize_t width; } Chunk;

static size_t count_records(const Chunk *chunk) {
    if (!require(chunk->width >= 0 && (chunk->data.len | chunk->table.len) <= PY_SSIZE_T_MAX / 16)) return 0;
    return chunk->width ? chunk->data.len / chunk->width + (chunk->data.len % chunk->width > 0) : chunk->table.len / 4;
}

static size_t record_length(const Chunk *chunk, size_t index, const byte *record) {
    size_t length = chunk->width ? (size_t)chunk->width : get(chunk->table.buf, index);
    size_t left = (const byte *)chunk->data.buf + chunk->data.len - record;
    return length < left ? length : left;
}

static PyObject *lines(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Chunk chunk;
    const char *given;
    Py_ssize_t given_size;
    int trim;
    if (!PyArg_ParseTuple(arguments, "y*ny*y#p", &chunk.data, &chunk.width, &chunk.table, &given, &given_size, &trim))
        return NULL;
    byte characters[256][4] = {{0}};
    size_t count = count_records(&chunk), used = 0;
    if (require(given_size == sizeof characters)) memcpy(characters, given, sizeof characters);
    for (int code = 0; code < 256; code++) require(characters[code][3] <= 3);
    PyObject *text = room(3 * chunk.data.len + count + 4);
    if (text) {
        byte *start = bytes_of(text), *out = start;
        Py_BEGIN_ALLOW_THREADS
        const byte *record = chunk.data.buf;
        for (size_t index = 0; index < count; index++) {
            const byte *p = record, *end = record += record_length(&chunk, index, record);
            while (trim && end > p && characters[end[-1]][0] == ' ') end--;
            while (p < end) {
                byte character[4];
                memcpy(character, characters[*p++], 4), memcpy(out, character, 4);
                out += character[3];
            }
            *out++ = '\n';
        }
        Py_END_ALLOW_THREADS
        used = out - start;
    }
    PyBuffer_Release(&chunk.data), PyBuffer_Release(&chunk.table);
    return cut(text, used);
}

static PyObject *add_rdws(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Chunk chunk;
    if (!PyArg_ParseTuple(arguments, "y*ny*", &chunk.data, &chunk.width, &chunk.table)) return NULL;
    size_t count = count_records(&chunk), index = 0, used = 0;
    PyObject *file = room(chunk.data.len + 4 * count);
    if (file) {
        byte *out = bytes_of(file);
        Py_BEGIN_ALLOW_THREADS
        const byte *record = chunk.data.buf;
        for (size_t length; index < count && (length = record_length(&chunk, index, record)) <= 0xFFFF - 4; index++) {
            memcpy(out + used, (byte[]){(length + 4) >> 8, length + 4, 0, 0}, 4);
            memcpy(out + used + 4, record, length);
            record += length, used += length + 4;
        }
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&chunk.data), PyBuffer_Release(&chunk.table);
    if (!file || index == count) return cut(file, used);
    Py_DECREF(file);
    Py_RETURN_NONE;
}

#define FUNCTION(name) {#name, name, METH_VARARGS, NULL}
static PyMethodDef functions[] = {
    FUNCTION(survey), FUNCTION(load), FUNCTION(deblock), FUNCTION(strip_rdws), FUNCTION(lines), FUNCTION(add_rdws),
    {NULL, NULL, 0, NULL},
};
static PyModuleDef definition = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "native", .m_methods = functions};

PyMODINIT_FUNC PyInit_native(void) { return PyModuleDef_Init(&definition); }
