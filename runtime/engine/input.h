// Anything but sound that can change a run. Thread: any.
#ifndef COLLA_RUNTIME_ENGINE_INPUT_H
#define COLLA_RUNTIME_ENGINE_INPUT_H

#include "runtime/colla.h"

// Recordings store these numbers.
typedef enum InputKind {
    INPUT_COMMAND = 1, // `name` with `atoms`; a `quit` whose `number` is 1 waits for no seek
    INPUT_MIDI = 2,    // `number` is status << 16 | data1 << 8 | data2
    INPUT_OSC = 3,     // to port `number`, at the address `name`
    INPUT_RELOAD = 4,  // score version `number` takes over, after command `name` on each atom
    // `atoms` are a camera's name and the results of its analysis `name`. With no atoms, the camera
    // `name` has been lost.
    INPUT_VIDEO = 5,
    // The graph switches to its version `number`, whose levels are `name`, so that a replay needs
    // no measuring. `atoms` are as in QualityAtom.
    INPUT_QUALITY = 6,
    INPUT_CHECK = 7,  // in a recording only: the checksum of the output up to `sample`
    INPUT_DEVICE = 8, // one is lost or, if `number` is 1, is back; `name` tells of it
    // From the first of these on, seeks are prepared apart. Each lets `number` bytes of what waits
    // for one go through, and the heir takes over as soon as its records have.
    INPUT_SEEK = 9,
    INPUT_LEVEL = 10, // the global `name` gets the atom, which wakes and triggers nothing
    INPUT_LAST_KIND = INPUT_LEVEL
} InputKind;

typedef enum QualityAtom {
    QUALITY_IS_ABRUPT,
    QUALITY_OF_VERSION,
    QUALITY_LOAD, // that called for the switch
    QUALITY_ATOM_COUNT
} QualityAtom;

typedef struct Input {
    InputKind kind;
    int64_t sample;
    uint32_t number;
    const char *name; // may be NULL for MIDI
    const CollaAtom *atoms;
    uint32_t atom_count;
} Input;

typedef struct MidiMessage {
    uint8_t status, data1, data2;
} MidiMessage;

static inline Input input_from_command(const char *name, const CollaAtom *atoms,
                                       uint32_t atom_count)
{
    return (Input){.kind = INPUT_COMMAND, .name = name, .atoms = atoms, .atom_count = atom_count};
}

static inline Input input_from_midi(int64_t sample, uint8_t status, uint8_t data1, uint8_t data2)
{
    return (Input){.kind = INPUT_MIDI,
                   .sample = sample,
                   .number = (uint32_t)status << 16U | (uint32_t)data1 << 8U | data2};
}

static inline MidiMessage input_as_midi(const Input *input)
{
    return (MidiMessage){(uint8_t)(input->number >> 16U), (uint8_t)(input->number >> 8U),
                         (uint8_t)input->number};
}

#endif
