// colla pack: gathers a piece for another venue.
#include "base/path.h"
#include "base/text.h"
#include "runtime/cli/commands.h"
#include "runtime/cli/pack/page.h"
#include "runtime/cli/pack/writers.h"
#include "runtime/host/terminal.h"
#include "runtime/realtime/settings.h"

#include <string.h>

typedef struct PackOptions {
    const char *output_path;
    uint64_t rate_hz;
    bool allow_system;
    bool force;
    bool quiet;
} PackOptions;

// The names that are relative to a score must start otherwise than a full path into its folder.
static const char *mark_folder(Arena *arena, const char *path)
{
    const char *const name = path_base_name(path);
    return path[0] == '/' ? arena_format(arena, "%.*s./%s", (int)(name - path), path, name) : path;
}

static void print_summary(const Pack *pack)
{
    size_t count = 0;
    int64_t size_bytes = 0;
    for (size_t i = 0; i < pack->contents.count; ++i) {
        const PackedFile *const file = &pack->contents.files[i];
        count += !file->is_folder;
        size_bytes += file->size_bytes;
        if (file->disk_path && path_is_from_outside(file->place)) {
            fputs("from outside the score's folder: ", stderr);
            text_put(stderr, file->disk_path);
            fputc('\n', stderr);
        }
    }
    text_put(stderr, pack->path);
    fprintf(stderr, ": %zu file%s, %.1f MB; " PACKED_PAGE " says what the piece needs\n", count,
            count == 1 ? "" : "s", (double)size_bytes / 1e6);
}

static bool load_and_pack(const char *score_path, const PackOptions *options)
{
    const EngineOptions engine_options = {.rate_hz = (double)options->rate_hz,
                                          .follow = COLLA_FOLLOW_NOTHING,
                                          .allow_system = options->allow_system,
                                          .offline = true};
    Pack pack = {.path = options->output_path,
                 .force = options->force,
                 .diagnostics = terminal_diagnostics()};
    LoadedScore *const score =
        loaded_score_new(mark_folder(&pack.contents.arena, score_path), 0, &pack.diagnostics);
    Engine *const engine = score ? engine_new(score, &engine_options, &pack.diagnostics) : NULL;
    if (engine && contents_gather(&pack.contents, engine, pack.path, &pack.diagnostics)) {
        pack.page = page_make(&pack.contents, engine);
    }
    const bool is_zip = path_has_ending(pack.path, ".zip");
    const bool packed = pack.page && (is_zip ? pack_write_zip(&pack) : pack_write_folder(&pack));
    if (packed && !options->quiet) {
        print_summary(&pack);
    }
    contents_free(&pack.contents);
    engine_free(engine);
    loaded_score_release(score);
    return packed;
}

static ExitStatus run_pack(const Command *command, char **arguments)
{
    PackOptions options = {.rate_hz = DEFAULT_RATE_HZ};
    if (!cli_parse(command, arguments, &options)) {
        return EXIT_USAGE;
    }
    const char *const path = options.output_path;
    if (!path || strcmp(path, "-") == 0 || path_has_ending(path, ".tar .gz .tgz .xz .7z .rar")) {
        return cli_misuse(command, "-o needs a folder, or a name that ends in .zip");
    }
    return load_and_pack(arguments[0], &options) ? EXIT_DONE : EXIT_FAILED;
}

// clang-format off
#define OPTION(type, name, value, field, least, most, help) \
    {name, value, OPTION_##type, offsetof(PackOptions, field), least, most, help}

static const Option OPTIONS[] = {
    OPTION(TEXT, "-o", "FOLDER|FILE.zip", output_path, 0, 0, "where to write the pack"),
    OPTION(COUNT, "--rate", "HZ", rate_hz, ENGINE_MIN_RATE_HZ, ENGINE_MAX_RATE_HZ, "load the patches at this sample rate (48000)"),
    OPTION(FLAG, "--allow-system", NULL, allow_system, 0, 0, "accept Faust programs that call C functions"),
    OPTION(FLAG, "--force", NULL, force, 0, 0, FORCE_HELP),
    OPTION(FLAG, "--quiet", NULL, quiet, 0, 0, "print only errors and warnings"),
    {0}};
// clang-format on

const Command COMMAND_PACK = {.name = "pack",
                              .operands = "SCORE",
                              .summary = "Gather a score and its files for another venue",
                              .example = "colla pack piece.asco -o lisbon.zip",
                              .options = {OPTIONS},
                              .run = run_pack};
