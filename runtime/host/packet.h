// Time-stamped inputs, and the packing of inputs and records into bytes, for rings and recordings.
// Thread: any; nothing here allocates.
#ifndef COLLA_RUNTIME_HOST_PACKET_H
#define COLLA_RUNTIME_HOST_PACKET_H

#include "runtime/colla.h"

// Recordings store these numbers.
typedef enum InputKind {
    INPUT_COMMAND = 1, // `name` with `atoms`
    INPUT_MIDI = 2,    // `number` is status << 16 | data1 << 8 | data2
    INPUT_OSC = 3,     // to port `number`, at the address `name`
    INPUT_RELOAD = 4,  // score version `number` takes over, after command `name` on each atom
    INPUT_VIDEO = 5,   // `atoms` are the results of the video node `name`
    INPUT_QUALITY = 6, // the graph switches to its version `number`
    INPUT_CHECK = 7    // in a recording only: the checksum of the output up to `sample`
} InputKind;

// Anything but sound that can change a run.
typedef struct Input {
    InputKind kind;
    int64_t sample;
    uint32_t number;
    const char *name; // may be NULL for none
    const CollaAtom *atoms;
    uint32_t atom_count;
} Input;

Input input_from_midi(int64_t sample, uint8_t status, uint8_t data1, uint8_t data2);

// Both return the size in bytes, and only measure if `bytes` is NULL.
size_t input_pack(const Input *input, uint8_t *bytes);
size_t record_pack(const CollaRecord *record, uint8_t *bytes);

// `atoms` has room for MAX_ATOMS. Texts point into `bytes`. False if the bytes are malformed.
bool input_unpack(const uint8_t *bytes, size_t size_bytes, Input *input, CollaAtom *atoms);
bool record_unpack(const uint8_t *bytes, size_t size_bytes, CollaRecord *record, CollaAtom *atoms);

#endif
