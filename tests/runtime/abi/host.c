// A program written for Colla 0.1. It is built with that release's header, which is never edited,
// and with today's; both run on today's library, and must print the same.
#include <colla.h>
#include <stdio.h>
#include <string.h>

enum { FRAMES = 4800 };

#define FIELD(Type, field)                                                                         \
    printf(#Type "." #field " %zu %zu\n", offsetof(Type, field), sizeof(((Type *)0)->field))

// clang-format off
static void print_layout(void)
{
    FIELD(CollaAtom, kind), FIELD(CollaAtom, integer), FIELD(CollaAtom, real), FIELD(CollaAtom, text);
    FIELD(CollaRecord, kind), FIELD(CollaRecord, sample), FIELD(CollaRecord, name), FIELD(CollaRecord, atoms);
    FIELD(CollaRecord, atom_count), FIELD(CollaRecord, place), FIELD(CollaRecord, index), FIELD(CollaRecord, beat);
    FIELD(CollaRecord, bpm), FIELD(CollaRecord, onset_s), FIELD(CollaRecord, confidence), FIELD(CollaRecord, osc_port);
    FIELD(CollaRecord, osc_host), FIELD(CollaRecord, osc_address);
    FIELD(CollaNodeKind, name), FIELD(CollaNodeKind, signal_inputs), FIELD(CollaNodeKind, control_inputs);
    FIELD(CollaNodeKind, signal_outputs), FIELD(CollaNodeKind, control_outputs), FIELD(CollaNodeKind, context);
    FIELD(CollaNodeKind, create), FIELD(CollaNodeKind, destroy), FIELD(CollaNodeKind, process), FIELD(CollaNodeKind, reset);
    FIELD(CollaOptions, size_bytes), FIELD(CollaOptions, rate_hz), FIELD(CollaOptions, seed), FIELD(CollaOptions, follow);
    FIELD(CollaOptions, input_channel), FIELD(CollaOptions, tune_hz), FIELD(CollaOptions, restarts);
    FIELD(CollaOptions, hindsight), FIELD(CollaOptions, allow_system), FIELD(CollaOptions, node_kinds);
    FIELD(CollaOptions, node_kind_count), FIELD(CollaOptions, context), FIELD(CollaOptions, diagnostic);
    FIELD(CollaOptions, record);
    FIELD(CollaStatus, sample), FIELD(CollaStatus, index), FIELD(CollaStatus, next_index), FIELD(CollaStatus, event_count);
    FIELD(CollaStatus, beat), FIELD(CollaStatus, bpm), FIELD(CollaStatus, confidence), FIELD(CollaStatus, input_level);
    FIELD(CollaStatus, running), FIELD(CollaStatus, listening), FIELD(CollaStatus, muted);
    // These two come in arrays, so they may never grow.
    printf("sizes %zu %zu\n", sizeof(CollaAtom), sizeof(CollaNodeKind));
    printf("enums %d %d %d, %d %d %d %d %d %d %d, %d %d %d\n", COLLA_INTEGER, COLLA_REAL, COLLA_TEXT, COLLA_EVENT,
           COLLA_MISSED, COLLA_MESSAGE, COLLA_WARNING, COLLA_REQUEST, COLLA_HINDSIGHT, COLLA_NOTICE,
           COLLA_FOLLOW_SOUND, COLLA_FOLLOW_MIDI, COLLA_FOLLOW_NOTHING);
}
// clang-format on

static void print_record(void *context, const CollaRecord *record)
{
    fprintf(context, "record %d at %d: %s %u, %u atoms, port %u\n", record->kind,
            (int)record->sample, record->name, record->index, record->atom_count, record->osc_port);
}

int main(int argc, char **argv)
{
    print_layout();
    // The library must neither read nor write what follows the caller's structs.
    struct {
        CollaOptions options;
        unsigned char after_options[64];
        CollaStatus status;
        unsigned char after_status[64];
    } memory;
    memset(&memory, 0xFF, sizeof memory);
    memory.options = (CollaOptions)COLLA_OPTIONS(48000);
    memory.options.follow = COLLA_FOLLOW_MIDI;
    memory.options.context = stdout;
    memory.options.record = print_record;
    Colla *const colla = argc == 2 ? colla_open(argv[1], &memory.options) : NULL;
    if (!colla) {
        return 1;
    }
    static float sound[2][FRAMES];
    colla_command(colla, "start", NULL, 0);
    colla_osc(colla, 9000, "/x", &(CollaAtom){COLLA_REAL, .real = 2}, 1);
    for (uint8_t key = 60; key <= 64; key += 2) {
        colla_midi(colla, 0x90, key, 80);
        colla_process(colla, NULL, 0, (float *const[]){sound[0], sound[1]}, 2, FRAMES);
    }
    colla_status(colla, &memory.status, sizeof memory.status);
    printf("channels %u %u, samples %g %g, status %d %u %d\n", colla_input_count(colla),
           colla_output_count(colla), sound[0][FRAMES - 1], sound[1][FRAMES - 1],
           (int)memory.status.sample, memory.status.index, memory.after_status[0]);
    colla_close(colla);
    return 0;
}
