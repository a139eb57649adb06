// What the operators do to each kind of value.
// Thread: the one that drives the interpreter.
#ifndef COLLA_LANG_INTERP_OPERATORS_H
#define COLLA_LANG_INTERP_OPERATORS_H

#include "lang/interp/task.h"

bool value_truth(Value value);
bool value_is_function(Value value);
Value value_operate(Interpreter *interp, Operator operation, Value left, Value right, Place place);
Value index_value(Interpreter *interp, Value container, Value index, Place place);
// Warns and returns false unless `index` is a number from 0 to count - 1.
bool check_index(Interpreter *interp, Value index, uint32_t count, Place place, uint32_t *whole);

#endif
