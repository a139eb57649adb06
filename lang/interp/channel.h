// OSC channels and output files.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_CHANNEL_H
#define COLLA_LANG_INTERP_CHANNEL_H

#include "lang/interp/task.h"

typedef struct Channel {
    Value targets; // a tab of host, port and address for each
    Value path;    // of an output file
    bool off;
    bool persistent;
    bool restores;
    Value held_back; // by a fast-forward: a map from each address to its last arguments
    const Action *receiver;
    uint16_t port;
    Value address;
    Value holder; // the task that sees the receiver's variables, if any is local
} Channel;

void channel_perform(Interpreter *interp, Env env, const Action *action);
void channel_send(Interpreter *interp, Channel *channel, Message *message);
void channels_receive(Interpreter *interp, uint16_t port, const char *address, const Atom *atoms,
                      uint32_t atom_count);
// Sends what a fast-forward has held back.
void channels_restore(Interpreter *interp);
void channels_reset(Interpreter *interp);
void effect_request(Interpreter *interp, EffectKind kind, const char *path, const char *text,
                    Place place);

#endif
