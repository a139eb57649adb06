#include "lang/interp/builtins/library.h"

extern const Builtin number_builtins[];
extern const Builtin random_builtins[];
extern const Builtin tab_builtins[];
extern const Builtin search_builtins[];
extern const Builtin map_builtins[];
extern const Builtin nim_builtins[];
extern const Builtin string_builtins[];
extern const Builtin file_builtins[];
extern const Builtin state_builtins[];
extern const Builtin music_builtins[];

// The order is that in which functions compare, so add new tables at the end.
const Builtin *const builtin_library[] = {
    number_builtins, random_builtins, tab_builtins,   search_builtins, map_builtins, nim_builtins,
    string_builtins, file_builtins,   state_builtins, music_builtins,  NULL};
