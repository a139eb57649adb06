#include "base/os/module.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>

const void *os_open_module(const char *folder, const char *name, char *problem,
                           size_t problem_bytes)
{
    char text[PATH_MAX];
    snprintf(text, sizeof text, "%s/colla-%s.so", folder ? folder : "", name);
    // Neither LLVM nor OpenCV survives being unloaded.
    void *const module = dlopen(text, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    snprintf(text, sizeof text, "colla_%s_module", name);
    const void *const table = module ? dlsym(module, text) : NULL;
    if (!table) {
        snprintf(problem, problem_bytes, "%s", dlerror());
    }
    if (module) {
        dlclose(module);
    }
    return table;
}
