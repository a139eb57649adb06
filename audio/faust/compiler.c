#include "audio/faust/compiler.h"

#include "audio/faust/module.h"
#include "base/hash.h"
#include "base/os/file.h"
#include "base/os/process.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

// Raise the format whenever colla-faust-compile starts to make different code.
enum { CACHE_FORMAT = 3, MAX_CACHED_BYTES = 1 << 28, DEFAULT_SECONDS = 15, DIGITS = 16 };

// An entry holds its whole key and a checksum, since wrong machine code would crash the concert.
typedef struct CacheEntry {
    const char *path; // NULL if there is no cache
    char *key;
    size_t key_bytes;
} CacheEntry;

static const char *checksum(Arena *arena, const char *code)
{
    return arena_format(arena, "%016" PRIx64, hash_add(HASH_START, code, strlen(code)));
}

static CacheEntry find_entry(const FaustSources *sources, Setup *setup, const char *faust_version)
{
    Arena *const arena = &setup->arena;
    struct utsname machine = {0};
    uname(&machine);
    const char *const header =
        arena_format(arena, "colla %d faust %s %s %d\n", CACHE_FORMAT, faust_version,
                     machine.machine, setup->options.allow_system);
    CacheEntry entry = {.key_bytes = strlen(header) + sources->bundle_bytes};
    entry.key = ARENA_NEW(arena, char, entry.key_bytes);
    memcpy(stpcpy(entry.key, header), sources->bundle, sources->bundle_bytes);
    char path[PATH_MAX];
    const uint64_t hash = hash_add(HASH_START, entry.key, entry.key_bytes);
    if (os_cache_path(arena_format(arena, "faust/%016" PRIx64, hash), true, path)) {
        entry.path = arena_format(arena, "%s", path);
    }
    return entry;
}

static const char *read_entry(Arena *arena, const CacheEntry *entry)
{
    size_t size = 0;
    const char *problem = NULL;
    const char *const bytes =
        entry->path ? files_read(arena, entry->path, MAX_CACHED_BYTES, &size, &problem) : NULL;
    if (!bytes || size <= entry->key_bytes + DIGITS ||
        memcmp(bytes, entry->key, entry->key_bytes) != 0) {
        return NULL;
    }
    const char *const code = bytes + entry->key_bytes + DIGITS;
    return memcmp(code - DIGITS, checksum(arena, code), DIGITS) == 0 ? code : NULL;
}

// A cache that cannot be written only makes the next start slower.
static void write_entry(Arena *arena, const CacheEntry *entry, const char *code)
{
    if (!entry->path) {
        return;
    }
    char *const draft = arena_format(arena, "%s.XXXXXX", entry->path);
    const int descriptor = mkostemp(draft, O_CLOEXEC);
    if (descriptor < 0) {
        return;
    }
    const bool written =
        write(descriptor, entry->key, entry->key_bytes) == (ssize_t)entry->key_bytes &&
        dprintf(descriptor, "%s%s", checksum(arena, code), code) > 0;
    if (close(descriptor) != 0 || !written || rename(draft, entry->path) != 0) {
        unlink(draft);
    }
}

// Returns 0 or an errno.
static int spawn(const FaustSources *sources, const char *const *arguments, int output,
                 pid_t *process)
{
    const int input = os_temporary_file(sources->bundle, sources->bundle_bytes);
    if (input < 0) {
        return errno;
    }
    // With no environment, no search path can change what is compiled.
    const OsCommand command = {.program = arguments[0],
                               .arguments = arguments,
                               .input = input,
                               .output = output,
                               .errors = OS_NOWHERE,
                               .without_environment = true};
    const int error = os_spawn(&command, process);
    close(input);
    return error;
}

// Its processor time is limited; this wait catches a compiler that is stuck without using any.
static char *collect(Setup *setup, int descriptor, pid_t process, int32_t seconds)
{
    char *text = NULL;
    size_t size = 0;
    FILE *const out = open_memstream(&text, &size);
    for (ssize_t got = 1; got > 0 || (got < 0 && errno == EINTR);) {
        char block[4096];
        got = poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, (4 * seconds + 10) * 1000);
        if (got == 0) {
            kill(process, SIGKILL);
        } else if (got > 0 && (got = read(descriptor, block, sizeof block)) > 0) {
            fwrite(block, 1, (size_t)got, out);
        }
    }
    fclose(out);
    setup_on_free(setup, free, text);
    return text;
}

static const char *run_compiler(const FaustSources *sources, Setup *setup, Place place)
{
    const char *const limit = getenv("COLLA_FAUST_SECONDS");
    const int32_t seconds =
        limit ? (int32_t)fmin(3600, fmax(1, strtod(limit, NULL))) : DEFAULT_SECONDS;
    const char *const arguments[] = {
        arena_format(&setup->arena, "%s/colla-faust-compile", setup->options.module_folder),
        arena_format(&setup->arena, "%d", seconds),
        setup->options.allow_system ? "--allow-system" : NULL, NULL};
    int ends[2] = {-1, -1};
    pid_t process = 0;
    const int error = os_pipe(ends) ? spawn(sources, arguments, ends[1], &process) : errno;
    close(ends[1]);
    char *const reply = error ? NULL : collect(setup, ends[0], process, seconds);
    close(ends[0]);
    if (!reply) {
        setup_refuse(setup, place, "cannot run %s: %s", arguments[0], strerror(error));
        return NULL;
    }
    const int status = os_wait(process);
    const int stop = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    char *const last_line = strrchr(reply, '\n');
    const int verdict = last_line ? last_line[1] : 0;
    if (last_line) {
        *last_line = '\0';
    }
    if (verdict == FAUST_COMPILED) {
        return reply;
    }
    if (verdict == FAUST_REFUSED) {
        faust_sources_report(sources, setup, reply, place);
    } else if (stop == SIGXCPU || stop == SIGKILL) {
        setup_refuse(setup, place,
                     "Faust was still compiling this after %d s, and was stopped; simplify it, or "
                     "raise COLLA_FAUST_SECONDS",
                     seconds);
    } else {
        setup_refuse(setup, place,
                     "Faust crashed on this program (%s); look for endless recursion, or a delay "
                     "or table too large for memory",
                     stop ? strsignal(stop) : "it gave no answer");
    }
    return NULL;
}

// The bundle as one text.
static const char *asset_key(Arena *arena, const CacheEntry *entry)
{
    char *const key = arena_copy_text(arena, entry->key, entry->key_bytes);
    for (size_t i = 0; i < entry->key_bytes; ++i) {
        if (!key[i]) {
            key[i] = '\xFF'; // not in UTF-8
        }
    }
    return key;
}

Asset *faust_compile(const FaustSources *sources, Setup *setup, const char *faust_version,
                     Place place)
{
    const CacheEntry entry = find_entry(sources, setup, faust_version);
    Asset *const asset = assets_take(setup->assets, "%s", asset_key(&setup->arena, &entry));
    if (asset->thing) {
        return asset;
    }
    const char *reply = read_entry(&setup->arena, &entry);
    if (!reply) {
        reply = run_compiler(sources, setup, place);
        if (!reply) {
            return NULL;
        }
        write_entry(&setup->arena, &entry, reply);
    }
    FaustCode *const code = ARENA_NEW(&asset->arena, FaustCode, 1);
    char *blank = NULL;
    code->instance_bytes = strtoull(reply, &blank, 10);
    code->machine_code = arena_format(&asset->arena, "%s", blank + 1);
    asset->thing = code;
    return asset;
}
