#include "runtime/control/osc_packet.h"

#include "base/exchange/atom.h"

#include <lo/lo.h>
#include <math.h>
#include <string.h>

enum { BUNDLE_HEADER_BYTES = 16, DEEPEST_BUNDLE = 8 };

// Blobs, MIDI and time tags have no value in a score, and are left out.
static bool convert(char type, const void *argument, CollaAtom *atom)
{
    // Arguments of 8 bytes are only aligned to 4.
    union {
        int32_t i32;
        int64_t i64;
        float f32;
        double f64;
    } value = {0};
    if (strchr("ifchd", type)) {
        memcpy(&value, argument, type == LO_INT64 || type == LO_DOUBLE ? 8 : 4);
    }
    switch (type) {
    case LO_INT32:
    case LO_CHAR: *atom = (CollaAtom){COLLA_INTEGER, .integer = value.i32}; return true;
    case LO_INT64: *atom = (CollaAtom){COLLA_INTEGER, .integer = value.i64}; return true;
    case LO_FLOAT: *atom = (CollaAtom){COLLA_REAL, .real = value.f32}; return true;
    case LO_DOUBLE: *atom = (CollaAtom){COLLA_REAL, .real = value.f64}; return true;
    case LO_TRUE:
    case LO_FALSE: *atom = (CollaAtom){COLLA_INTEGER, .integer = type == LO_TRUE}; return true;
    case LO_STRING:
    case LO_SYMBOL: *atom = (CollaAtom){COLLA_TEXT, .text = argument}; return true;
    default: return false;
    }
}

static bool read_message(uint8_t *bytes, size_t size_bytes, uint64_t time_tag, OscHandler *handler,
                         void *context)
{
    const char *const address = lo_get_path(bytes, (ssize_t)size_bytes);
    lo_message message =
        address && address[0] ? lo_message_deserialise(bytes, size_bytes, NULL) : NULL;
    if (!message) {
        return false;
    }
    const int count = lo_message_get_argc(message);
    const char *const types = lo_message_get_types(message);
    lo_arg **const arguments = lo_message_get_argv(message);
    CollaAtom atoms[MAX_ATOMS];
    OscMessage whole = {address, atoms, 0, time_tag};
    bool valid = count <= MAX_ATOMS;
    for (int i = 0; valid && i < count; ++i) {
        CollaAtom *const atom = &atoms[whole.atom_count];
        if (convert(types[i], arguments[i], atom)) {
            ++whole.atom_count;
            valid = atom->kind != COLLA_REAL || isfinite(atom->real);
        }
    }
    if (valid && handler) {
        handler(context, &whole);
    }
    lo_message_free(message);
    return valid;
}

static uint64_t big_endian(const uint8_t *bytes, size_t length)
{
    uint64_t number = 0;
    for (size_t i = 0; i < length; ++i) {
        number = number << 8U | bytes[i];
    }
    return number;
}

static bool read_element(uint8_t *bytes, size_t size_bytes, uint64_t time_tag, uint32_t depth,
                         OscHandler *handler, void *context)
{
    if (size_bytes == 0 || size_bytes % 4 != 0) {
        return false;
    }
    if (bytes[0] != '#') {
        return read_message(bytes, size_bytes, time_tag, handler, context);
    }
    if (size_bytes < BUNDLE_HEADER_BYTES || memcmp(bytes, "#bundle", 8) != 0 ||
        depth == DEEPEST_BUNDLE) {
        return false;
    }
    const uint64_t own_tag = big_endian(bytes + 8, 8);
    if (own_tag > time_tag) {
        time_tag = own_tag;
    }
    for (size_t at = BUNDLE_HEADER_BYTES; at < size_bytes;) {
        const size_t length = big_endian(bytes + at, 4);
        at += 4;
        if (length > size_bytes - at ||
            !read_element(bytes + at, length, time_tag, depth + 1, handler, context)) {
            return false;
        }
        at += length;
    }
    return true;
}

bool osc_packet_read(uint8_t *bytes, size_t size_bytes, OscHandler *handler, void *context)
{
    return read_element(bytes, size_bytes, OSC_AT_ONCE, 0, NULL, NULL) &&
           read_element(bytes, size_bytes, OSC_AT_ONCE, 0, handler, context);
}
