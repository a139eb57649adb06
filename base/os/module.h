// Opens the modules that keep large libraries out of the program until a score needs them.
// Thread: any but the audio thread.
#ifndef COLLA_BASE_OS_MODULE_H
#define COLLA_BASE_OS_MODULE_H

#include <stddef.h>

// The table that `folder`/colla-`name`.so exports as colla_`name`_module. The module stays loaded.
// On failure returns NULL, with the loader's reason in `problem`.
const void *os_open_module(const char *folder, const char *name, char *problem,
                           size_t problem_bytes);

#endif
