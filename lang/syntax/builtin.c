#include "lang/syntax/builtin.h"

#include <strings.h>

Value builtin_find(BuiltinLibrary library, const char *name)
{
    uint32_t number = 0;
    for (uint32_t i = 0; library[i]; ++i) {
        for (const Builtin *builtin = library[i]; builtin->name; ++builtin, ++number) {
            if ((name[0] | 0x20) == (builtin->name[0] | 0x20) &&
                strcasecmp(name, builtin->name) == 0) {
                return (Value){.kind = VALUE_BUILTIN, .generation = number, .builtin = builtin};
            }
        }
    }
    return UNDEFINED;
}

void builtin_suggest(BuiltinLibrary library, Suggestion *suggestion)
{
    for (uint32_t i = 0; library[i]; ++i) {
        for (const Builtin *builtin = library[i]; builtin->name; ++builtin) {
            suggestion_offer(suggestion, builtin->name);
        }
    }
}
