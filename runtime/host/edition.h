// One loaded version of the score, with its engine and the files that it read. A run has one,
// and another for each reload. Thread: the main thread, until the edition is handed to the stage.
#ifndef COLLA_RUNTIME_HOST_EDITION_H
#define COLLA_RUNTIME_HOST_EDITION_H

#include "runtime/engine/engine.h"
#include "runtime/host/packet.h"
#include "runtime/host/settings.h"

enum { EDITION_MAX_EARLY_PORTS = 32 };

typedef struct Edition {
    Colla *engine;
    struct Governor *governor; // of an adaptive live run; else NULL
    Files files;
    const char *score_path;
    uint32_t number; // 0 for the first of a run
    Diagnostics *diagnostics;
    // Where its records go. While this is NULL they go nowhere, but the ports of its oscrecvs are
    // kept for when it takes over.
    void (*record)(void *context, const CollaRecord *record);
    void *record_context;
    uint16_t early_ports[EDITION_MAX_EARLY_PORTS];
    uint32_t early_port_count;
} Edition;

// An edition with no engine yet, whose `files` may be given stand-ins.
Edition *edition_new(const char *score_path, uint32_t number);

// `trusted` lets Faust programs call C; it comes from the user, never from a recording.
bool edition_load(Edition *edition, const Settings *settings, bool trusted, bool hindsight,
                  Diagnostics *diagnostics);

// Runs the command of an INPUT_RELOAD on its atoms from `first_atom` on, or alone if it has none.
void edition_prepare(Edition *edition, const Input *reload, uint32_t first_atom);

// Accepts NULL.
void edition_free(Edition *edition);

#endif
