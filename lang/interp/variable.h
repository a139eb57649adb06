// Variables: frames, reading, assigning, and histories.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_VARIABLE_H
#define COLLA_LANG_INTERP_VARIABLE_H

#include "lang/interp/task.h"

typedef struct PastValue {
    Value value;
    double time_s;
    double beat;
} PastValue;

// What few variables need.
typedef struct VariableExtras {
    ListLink watchers;
    ListLink tempo_watchers;
    TempoSource *tempo_source;
    PastValue *history; // a ring
    uint32_t history_length;
    uint64_t assignment_count;
} VariableExtras;

typedef struct Variable {
    Value value;
    VariableExtras *extras;
} Variable;

struct Frame {
    const Scope *scope;
    Frame *parent; // in the text
    Task *owner;   // NULL for a function's
    Variable variables[];
};

Frame *frame_new(Interpreter *interp, const Scope *scope, Frame *parent, const Value *values,
                 uint32_t count);
void frame_free(Interpreter *interp, Frame *frame);

VariableExtras *variable_extras(Interpreter *interp, Variable *variable);
void variable_clear(Interpreter *interp, Variable *variable);
// An assignment is a store, then a wake.
void variable_store(Interpreter *interp, Variable *variable, const Declaration *declaration,
                    Value value);
void variable_wake(Interpreter *interp, Variable *variable, const Declaration *declaration);
void variable_assign(Interpreter *interp, Variable *variable, const Declaration *declaration,
                     Value value);
Value eval_variable(Interpreter *interp, Env env, const Expr *expr);
Value eval_history(Interpreter *interp, Env env, const Expr *expr);
// The assignment that many before the latest; NULL if it is not kept.
const PastValue *variable_past(const Variable *variable, uint64_t age);
Value past_recall(const PastValue *past, Recall recall);
void assign_to(Interpreter *interp, Env env, const Expr *target, Value value);
void assignment_perform(Interpreter *interp, Env env, const Action *action);

#endif
