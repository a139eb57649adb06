// Finds the modules relative to the running code, so that an installation can be moved.
#include "runtime/engine/engine.h"

#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <sys/stat.h>

const char *engine_module_folder(Arena *arena)
{
    // From the installed library, from the installed program, and from the build folder.
    static const char *const candidates[] = {"colla", COLLA_MODULES_FROM_PROGRAM, "modules"};
    Dl_info symbol;
    struct link_map *object = NULL;
    const bool in_library = dladdr1(candidates, &symbol, (void **)&object, RTLD_DL_LINKMAP) &&
                            object && object->l_name[0];
    char own_path[PATH_MAX];
    if (realpath(in_library ? object->l_name : "/proc/self/exe", own_path)) {
        for (size_t i = 0; i < sizeof candidates / sizeof *candidates; ++i) {
            const char *const folder = files_join(arena, own_path, candidates[i]);
            struct stat status;
            if (stat(folder, &status) == 0 && S_ISDIR(status.st_mode)) {
                return folder;
            }
        }
    }
    return COLLA_MODULES_INSTALLED;
}
