// colla import: turns notation into a score.
#include "lang/import/import.h"
#include "lang/score.h"
#include "runtime/cli/commands.h"
#include "runtime/files/output_file.h"
#include "runtime/host/terminal.h"

#include <string.h>

typedef struct ImportArguments {
    const char *output_path;
    const char *parts;
    uint64_t staff;
    const char *repeats;
    const char *old_path;
    bool force;
} ImportArguments;

static bool write_text(const ImportArguments *values, const char *text, const Files *inputs,
                       Diagnostics *diagnostics)
{
    Spared spared = {0};
    spared_add_all(&spared, inputs);
    const OutputRequest request = {
        values->output_path, {.kind = OUTPUT_IMPORTED_SCORE, .text = text}, &spared, values->force};
    const bool written = output_write_text(&request, diagnostics);
    spared_free(&spared);
    return written;
}

static ExitStatus run_import(const Command *command, char **arguments)
{
    ImportArguments values = {.output_path = "-", .repeats = "unfold"};
    if (!cli_parse(command, arguments, &values)) {
        return EXIT_USAGE;
    }
    const ImportOptions options = {.parts = values.parts,
                                   .staff = (uint32_t)values.staff,
                                   .jumps = strcmp(values.repeats, "jump") == 0};
    Diagnostics diagnostics = terminal_diagnostics();
    Arena arena = {0};
    Files files = {0};
    const char *text = import_file(&arena, arguments[0], &options, &files, &diagnostics);
    if (text && values.old_path) {
        text = score_merge(&arena, text, values.old_path, &files, &diagnostics);
    }
    const bool written = text && write_text(&values, text, &files, &diagnostics);
    files_free(&files);
    arena_free(&arena);
    return written ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"-o", "SCORE", OPTION_TEXT, offsetof(ImportArguments, output_path), 0, 0,
     "write the score here (standard output)"},
    {"--part", "PARTS", OPTION_TEXT, offsetof(ImportArguments, parts), 0, 0,
     "the players to follow, by name or number, between commas (all)"},
    {"--staff", "N", OPTION_COUNT, offsetof(ImportArguments, staff), 1, 99,
     "only this staff of the part, from 1 at the top (all)"},
    {"--repeats", "unfold|jump", OPTION_CHOICE, offsetof(ImportArguments, repeats), 0, 0,
     "write repeats out, or leave them to the player as @jump (unfold)"},
    {"--merge", "OLD.asco", OPTION_TEXT, offsetof(ImportArguments, old_path), 0, 0,
     "carry the actions of this earlier score over"},
    {"--force", NULL, OPTION_FLAG, offsetof(ImportArguments, force), 0, 0, FORCE_HELP},
    {0}};

const Command COMMAND_IMPORT = {.name = "import",
                                .operands = "FILE",
                                .summary = "Turn MusicXML, .mxl or a MIDI file into a score",
                                .example = "colla import sonata.mxl --part flute -o sonata.asco",
                                .options = {OPTIONS},
                                .run = run_import};
