#include "base/os/cpu.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/utsname.h>

#ifdef __x86_64__
#include <cpuid.h>

static const char *widest_vectors(void)
{
    if (__builtin_cpu_supports("avx512f")) {
        return "AVX-512";
    }
    if (__builtin_cpu_supports("avx2")) {
        return "AVX2";
    }
    return __builtin_cpu_supports("avx") ? "AVX" : "SSE";
}

static void append_model(char name[OS_CPU_NAME_BYTES])
{
    static const uint32_t FIRST_LEAF = 0x80000002;
    uint32_t words[3 * 4 + 1] = {0};
    for (uint32_t i = 0; i < 3; ++i) {
        uint32_t *const four = words + 4 * i;
        __get_cpuid(FIRST_LEAF + i, &four[0], &four[1], &four[2], &four[3]);
    }
    const char *const model = (const char *)words;
    const size_t length = strlen(name);
    snprintf(name + length, OS_CPU_NAME_BYTES - length, ", %s, %s", model + strspn(model, " "),
             widest_vectors());
}
#endif

void os_name_cpu(char name[OS_CPU_NAME_BYTES])
{
    struct utsname system = {0};
    uname(&system);
    snprintf(name, OS_CPU_NAME_BYTES, "%.32s %.32s", system.sysname, system.machine);
#ifdef __x86_64__
    append_model(name);
#endif
}
