// colla-faust-compile SECONDS [--allow-system]: turns Faust into machine code, as module.h says.
// It runs apart from the concert, with bounded time and memory and no network.
#include "audio/faust/module.h"
#include "audio/faust/modules/libfaust.h"
#include "audio/faust/modules/safeguards.h"
#include "base/os/file.h"
#include "base/os/process.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_MEMORY_GIB = 3, TRIAL_FRAMES = 64, MAX_CHANNELS = 256 };

// Whatever libfaust prints goes to the standard output, so the answer has a descriptor of its own.
static _Noreturn void answer(int descriptor, char verdict, const char *text)
{
    dprintf(descriptor, "%s\n%c", text, verdict);
    _Exit(0);
}

static bool receive_files(void)
{
    char *text = NULL;
    size_t capacity = 0;
    bool ok = chdir("/") == 0;
    ssize_t length = 0;
    for (int file = FAUST_FIRST_FILE; ok && (length = getdelim(&text, &capacity, 0, stdin)) > 0;
         ++file) {
        const int unnamed = os_temporary_file(text, (size_t)length - 1);
        ok = dup2(unnamed, file) == file;
        close(unnamed);
    }
    free(text);
    return ok;
}

// One target for all machines of an architecture, without fused multiply-adds, so that a recording
// replays to the same bits on any of them.
static void choose_target(char *target, size_t size_bytes)
{
    const char *const native = getCDSPMachineTarget();
    const char *processor = "generic";
#ifdef __x86_64__
    processor = __builtin_cpu_supports("sse4.2") ? "nehalem" : processor;
#endif
    snprintf(target, size_bytes, "%.*s:%s", (int)strcspn(native, ":"), native, processor);
}

// The code carries a description of itself in JSON.
static uint64_t read_instance_bytes(const char *code)
{
    static const char key[] = "\\22size\\22: ";
    const char *const found = strstr(code, key);
    return found ? strtoull(found + strlen(key), NULL, 10) : 0;
}

// If it is going to crash at once, let that happen here.
static const char *try_out(const char *machine_code)
{
    llvm_dsp_factory *const factory = faust_read_machine_code(machine_code);
    llvm_dsp *const instance = factory ? createCDSPInstance(factory) : NULL;
    if (!instance) {
        return "its machine code cannot be loaded";
    }
    if (getNumInputsCDSPInstance(instance) > MAX_CHANNELS ||
        getNumOutputsCDSPInstance(instance) > MAX_CHANNELS) {
        return "a program may have at most 256 inputs and 256 outputs";
    }
    float samples[2][TRIAL_FRAMES] = {{0}};
    float *channels[2][MAX_CHANNELS + 1];
    for (uint32_t i = 0; i <= MAX_CHANNELS; ++i) {
        channels[0][i] = samples[0];
        channels[1][i] = samples[1];
    }
    initCDSPInstance(instance, 48000);
    computeCDSPInstance(instance, TRIAL_FRAMES, channels[0], channels[1] + 1);
    return NULL;
}

int main(int count, char **arguments)
{
    const int reply = dup(STDOUT_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    if (count < 2 || !receive_files()) {
        answer(reply, FAUST_REFUSED, "colla-faust-compile could not read its input");
    }
    // libfaust fetches any import that looks like an address.
    os_confine(strtoul(arguments[1], NULL, 10), (uint64_t)MAX_MEMORY_GIB << 30U);
    char error[FAUST_ERROR_BYTES + 1] = "";
    char text[256];
    char target[256];
    choose_target(target, sizeof target);
    snprintf(text, sizeof text, "import(\"%s%d\");", FAUST_FILE_PREFIX, FAUST_FIRST_FILE);
    llvm_dsp_factory *factory =
        createCDSPFactoryFromString("score", text, 0, NULL, target, error, 0);
    uint64_t instance_bytes = 0;
    if (factory) {
        char *const plain = writeCDSPFactoryToIR(factory);
        instance_bytes = read_instance_bytes(plain);
        const char *const code = safeguards_add(plain, count > 2, error, sizeof error);
        factory = code ? readCDSPFactoryFromIR(code, target, error, -1) : NULL;
    }
    if (!factory) {
        answer(reply, FAUST_REFUSED, error);
    }
    const char *const machine_code = writeCDSPFactoryToMachine(factory, target);
    const char *const problem = try_out(machine_code);
    if (problem) {
        answer(reply, FAUST_REFUSED, problem);
    }
    dprintf(reply, "%" PRIu64 " ", instance_bytes);
    answer(reply, FAUST_COMPILED, machine_code);
}
