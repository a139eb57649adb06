// Opens the modules that keep large libraries out of the program until a score needs them.
// Thread: any but the audio thread.
#ifndef COLLA_AUDIO_KIT_MODULE_H
#define COLLA_AUDIO_KIT_MODULE_H

#include <stddef.h>

// The table that `folder`/colla-`name`.so exports as colla_`name`_module. The module stays loaded.
// On failure returns NULL, with the loader's reason in `problem`.
const void *module_open(const char *folder, const char *name, char *problem, size_t problem_bytes);

#endif
