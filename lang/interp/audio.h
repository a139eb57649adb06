// What the audio graph is told: patches, controls, and the ramps of signals.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_AUDIO_H
#define COLLA_LANG_INTERP_AUDIO_H

#include "lang/interp/task.h"

typedef struct Signal {
    Ramp ramp; // its time is logical time
    const Strand *driver;
    bool is_set;
} Signal;

typedef struct AudioState {
    Signal *signals;
    Value *control_holders;
    double *patch_fades_s; // negative unless the patch is applied
    bool has_leapt;        // since the start
    Time leap_s;           // when it last did
    double late_s;         // of the action that is running, if the leap has passed over it
    double told_late_s;
} AudioState;

// The graph then waits, until the host hears TIME_RUNS.
void audio_end_fast_forward(Interpreter *interp);
void audio_note_leap(Interpreter *interp, double skipped_s);
// Before each action of a sequence, once there has been a leap.
void audio_note_action(Interpreter *interp, const Task *task);

void control_send(Interpreter *interp, const Declaration *variable, Value value);
void control_receive(Interpreter *interp, uint32_t control, const double *values, uint32_t count);
void patch_perform(Interpreter *interp, Env env, const Action *action);
void patch_undo(Interpreter *interp, const Name *label);
void signal_set(Interpreter *interp, uint32_t signal, double value);
// Starts a segment. Unless it `takes_over`, it yields to another curve that drives the signal.
void signal_ramp(Interpreter *interp, uint32_t signal, const Strand *strand, bool takes_over,
                 Ramp ramp);
// The signal holds its value, if that strand was driving it.
void signal_release(Interpreter *interp, uint32_t signal, const Strand *strand, bool finished);
void signals_retime(Interpreter *interp);
void signals_resend(Interpreter *interp);
void audio_state_reset(Interpreter *interp);

#endif
