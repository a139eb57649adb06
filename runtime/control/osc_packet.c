// liblo's reader refuses arrays and bare addresses, and stops at the first message that it refuses.
#include "runtime/control/osc_packet.h"

#include "base/exchange/atom.h"

#include <math.h>
#include <string.h>

enum { BUNDLE_HEADER_BYTES = 16, DEEPEST_BUNDLE = 8 };

typedef struct Reader {
    const uint8_t *bytes;
    size_t left; // a multiple of 4
    bool failed;
} Reader;

static void skip(Reader *reader, uint64_t size_bytes)
{
    const uint64_t padded = (size_bytes + 3) / 4 * 4;
    reader->failed |= padded > reader->left;
    if (!reader->failed) {
        reader->bytes += padded;
        reader->left -= padded;
    }
}

static uint64_t read_big_endian(Reader *reader, size_t size_bytes)
{
    const uint8_t *const bytes = reader->bytes;
    skip(reader, size_bytes);
    uint64_t number = 0;
    for (size_t i = 0; i < size_bytes && !reader->failed; ++i) {
        number = number << 8U | bytes[i];
    }
    return number;
}

static const char *read_text(Reader *reader)
{
    const char *const text = (const char *)reader->bytes;
    skip(reader, strnlen(text, reader->left) + 1);
    return reader->failed ? "" : text;
}

static CollaAtom read_real(Reader *reader, bool is_double)
{
    const union {
        uint64_t bits;
        double real;
    } wide = {read_big_endian(reader, is_double ? 8 : 4)};
    const union {
        uint32_t bits;
        float real;
    } narrow = {(uint32_t)wide.bits};
    const double real = is_double ? wide.real : narrow.real;
    reader->failed |= !isfinite(real);
    return (CollaAtom){COLLA_REAL, .real = real};
}

// False for what has no value in a score: blobs, colours, MIDI, time tags and an array's brackets.
static bool read_argument(Reader *reader, char type, CollaAtom *atom)
{
    *atom = (CollaAtom){COLLA_INTEGER, .integer = type == 'T'};
    switch (type) {
    case 'i':
    case 'c': atom->integer = (int32_t)read_big_endian(reader, 4); return true;
    case 'h': atom->integer = (int64_t)read_big_endian(reader, 8); return true;
    case 'f':
    case 'd': *atom = read_real(reader, type == 'd'); return true;
    case 'T':
    case 'F': return true;
    case 's':
    case 'S': *atom = (CollaAtom){COLLA_TEXT, .text = read_text(reader)}; return true;
    case 'b': skip(reader, read_big_endian(reader, 4)); return false;
    case 'r':
    case 'm': skip(reader, 4); return false;
    case 't': skip(reader, 8); return false;
    default: reader->failed |= !strchr("NI[]", type); return false;
    }
}

// Old senders leave the types out. That is harmless only if there is nothing to misread.
static bool read_message(Reader *reader, uint64_t time_tag, OscHandler *handler, void *context)
{
    CollaAtom atoms[MAX_ATOMS];
    OscMessage message = {read_text(reader), atoms, 0, time_tag};
    const char *const types = reader->left ? read_text(reader) : ",";
    if (!message.address[0] || types[0] != ',') {
        return false;
    }
    for (const char *type = types + 1; *type && !reader->failed; ++type) {
        CollaAtom atom;
        if (read_argument(reader, *type, &atom) &&
            !(reader->failed |= message.atom_count == MAX_ATOMS)) {
            atoms[message.atom_count++] = atom;
        }
    }
    if (reader->failed || reader->left) {
        return false;
    }
    handler(context, &message);
    return true;
}

static Reader next_element(Reader *bundle)
{
    const uint64_t size_bytes = read_big_endian(bundle, 4);
    const uint8_t *const bytes = bundle->bytes;
    bundle->failed |= size_bytes % 4 != 0;
    skip(bundle, size_bytes);
    return (Reader){.bytes = bytes, .left = size_bytes};
}

static uint32_t read_element(Reader reader, uint64_t time_tag, uint32_t depth, OscHandler *handler,
                             void *context)
{
    if (reader.left == 0 || reader.left % 4 != 0) {
        return 1;
    }
    if (reader.bytes[0] != '#') {
        return !read_message(&reader, time_tag, handler, context);
    }
    if (reader.left < BUNDLE_HEADER_BYTES || strcmp(read_text(&reader), "#bundle") != 0 ||
        depth == DEEPEST_BUNDLE) {
        return 1;
    }
    const uint64_t own_tag = read_big_endian(&reader, 8);
    for (Reader trial = reader; trial.left;) {
        next_element(&trial);
        if (trial.failed) {
            return 1;
        }
    }
    uint32_t refused_count = 0;
    while (reader.left) {
        refused_count +=
            read_element(next_element(&reader), own_tag > time_tag ? own_tag : time_tag, depth + 1,
                         handler, context);
    }
    return refused_count;
}

uint32_t osc_packet_read(const uint8_t *bytes, size_t size_bytes, OscHandler *handler,
                         void *context)
{
    return read_element((Reader){.bytes = bytes, .left = size_bytes}, OSC_AT_ONCE, 0, handler,
                        context);
}
