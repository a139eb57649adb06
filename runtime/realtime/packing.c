#include "runtime/realtime/packing.h"

#include "base/exchange/atom.h"

#include <stddef.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "recordings are little-endian");
_Static_assert(sizeof(CollaRecord) - offsetof(CollaRecord, request) <= sizeof(void *),
               "record_pack must learn of a new field");

typedef struct Packer {
    uint8_t *bytes;
    size_t length;
} Packer;

typedef struct Unpacker {
    const uint8_t *bytes;
    size_t left;
    bool failed;
} Unpacker;

static void put(Packer *packer, const void *data, size_t size_bytes)
{
    if (packer->bytes) {
        memcpy(packer->bytes + packer->length, data, size_bytes);
    }
    packer->length += size_bytes;
}

static void put_text(Packer *packer, const char *text)
{
    const char *const whole = text ? text : "";
    put(packer, whole, strlen(whole) + 1);
}

static void put_atoms(Packer *packer, const CollaAtom *atoms, uint32_t count)
{
    put(packer, &count, sizeof count);
    for (uint32_t i = 0; i < count; ++i) {
        const uint8_t kind = (uint8_t)atoms[i].kind;
        put(packer, &kind, 1);
        if (kind == COLLA_TEXT) {
            put_text(packer, atoms[i].text);
        } else {
            put(packer, &atoms[i].integer, sizeof(int64_t));
        }
    }
}

static void get(Unpacker *unpacker, void *data, size_t size_bytes)
{
    if (size_bytes > unpacker->left) {
        unpacker->failed = true;
        memset(data, 0, size_bytes);
        return;
    }
    memcpy(data, unpacker->bytes, size_bytes);
    unpacker->bytes += size_bytes;
    unpacker->left -= size_bytes;
}

static const char *get_text(Unpacker *unpacker)
{
    const uint8_t *const text = unpacker->bytes;
    const uint8_t *const end = memchr(text, 0, unpacker->left);
    if (!end) {
        unpacker->failed = true;
        return "";
    }
    unpacker->left -= (size_t)(end + 1 - text);
    unpacker->bytes = end + 1;
    return (const char *)text;
}

static uint32_t get_atoms(Unpacker *unpacker, CollaAtom *atoms)
{
    uint32_t count = 0;
    get(unpacker, &count, sizeof count);
    unpacker->failed |= count > MAX_ATOMS;
    for (uint32_t i = 0; i < count && !unpacker->failed; ++i) {
        uint8_t kind = 0;
        get(unpacker, &kind, 1);
        unpacker->failed |= kind > COLLA_TEXT;
        atoms[i].kind = (CollaAtomKind)kind;
        if (kind == COLLA_TEXT) {
            atoms[i].text = get_text(unpacker);
        } else {
            get(unpacker, &atoms[i].integer, sizeof(int64_t));
        }
    }
    return count;
}

size_t atoms_pack(const CollaAtom *atoms, uint32_t count, uint8_t *bytes)
{
    Packer packer = {bytes, 0};
    put_atoms(&packer, atoms, count);
    return packer.length;
}

bool atoms_unpack(const uint8_t *bytes, size_t size_bytes, uint32_t *count, CollaAtom *atoms)
{
    Unpacker unpacker = {bytes, size_bytes, false};
    *count = get_atoms(&unpacker, atoms);
    return !unpacker.failed;
}

size_t input_pack(const Input *input, uint8_t *bytes)
{
    Packer packer = {bytes, 0};
    const uint8_t kind = (uint8_t)input->kind;
    put(&packer, &kind, 1);
    put(&packer, &input->sample, sizeof input->sample);
    put(&packer, &input->number, sizeof input->number);
    put_text(&packer, input->name);
    put_atoms(&packer, input->atoms, input->atom_count);
    return packer.length;
}

bool input_unpack(const uint8_t *bytes, size_t size_bytes, Input *input, CollaAtom *atoms)
{
    Unpacker unpacker = {bytes, size_bytes, false};
    uint8_t kind = 0;
    get(&unpacker, &kind, 1);
    input->kind = (InputKind)kind;
    get(&unpacker, &input->sample, sizeof input->sample);
    get(&unpacker, &input->number, sizeof input->number);
    input->name = get_text(&unpacker);
    input->atom_count = get_atoms(&unpacker, atoms);
    input->atoms = atoms;
    return !unpacker.failed && !unpacker.left && kind >= INPUT_COMMAND && kind <= INPUT_LAST_KIND;
}

// Messages come in bursts, so they go without the fields that they leave at zero.
static bool has_position(CollaRecordKind kind)
{
    return kind != COLLA_MESSAGE;
}

size_t record_pack(const CollaRecord *record, uint8_t *bytes)
{
    Packer packer = {bytes, 0};
    const uint8_t kinds[] = {(uint8_t)record->kind, (uint8_t)record->request};
    put(&packer, kinds, sizeof kinds);
    put(&packer, &record->sample, sizeof record->sample);
    put(&packer, &record->osc_port, sizeof record->osc_port);
    if (has_position(record->kind)) {
        const double numbers[] = {record->beat, record->bpm, record->onset_s, record->confidence};
        put(&packer, &record->index, sizeof record->index);
        put(&packer, numbers, sizeof numbers);
    }
    put_text(&packer, record->name);
    put_text(&packer, record->place);
    put_text(&packer, record->osc_host);
    put_text(&packer, record->osc_address);
    put_atoms(&packer, record->atoms, record->atom_count);
    return packer.length;
}

bool record_unpack(const uint8_t *bytes, size_t size_bytes, CollaRecord *record, CollaAtom *atoms)
{
    Unpacker unpacker = {bytes, size_bytes, false};
    uint8_t kinds[2];
    get(&unpacker, kinds, sizeof kinds);
    *record = (CollaRecord){.kind = (CollaRecordKind)kinds[0], .request = (CollaRequest)kinds[1]};
    get(&unpacker, &record->sample, sizeof record->sample);
    get(&unpacker, &record->osc_port, sizeof record->osc_port);
    if (has_position(record->kind)) {
        get(&unpacker, &record->index, sizeof record->index);
        get(&unpacker, &record->beat, sizeof record->beat);
        get(&unpacker, &record->bpm, sizeof record->bpm);
        get(&unpacker, &record->onset_s, sizeof record->onset_s);
        get(&unpacker, &record->confidence, sizeof record->confidence);
    }
    record->name = get_text(&unpacker);
    record->place = get_text(&unpacker);
    record->osc_host = get_text(&unpacker);
    record->osc_address = get_text(&unpacker);
    record->atom_count = get_atoms(&unpacker, atoms);
    record->atoms = atoms;
    return !unpacker.failed;
}
