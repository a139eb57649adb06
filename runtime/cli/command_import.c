// colla import: turns notation into a score.
#include "lang/import/import.h"
#include "lang/score.h"
#include "runtime/cli/commands.h"
#include "runtime/files/output_file.h"
#include "runtime/files/spared.h"
#include "runtime/host/terminal.h"

#include <string.h>

typedef struct ImportArguments {
    const char *output_path;
    const char *parts;
    const char *repeats;
    const char *old_path;
} ImportArguments;

static bool write_text(const char *path, const char *text, const Files *inputs,
                       Diagnostics *diagnostics)
{
    OutputFile file = {0};
    Spared spared = {0};
    spared_add_all(&spared, inputs);
    const bool allowed = spared_allow_output(&spared, path, diagnostics);
    spared_free(&spared);
    if (!allowed || !output_open(&file, path, diagnostics)) {
        return false;
    }
    fputs(text, file.stream);
    const bool written = output_commit(&file, diagnostics);
    output_discard(&file);
    return written;
}

static ExitStatus run_import(const Command *command, char **arguments)
{
    ImportArguments values = {.output_path = "-", .repeats = "unfold"};
    if (!cli_parse(command, arguments, &values)) {
        return EXIT_USAGE;
    }
    const ImportOptions options = {.parts = values.parts,
                                   .jumps = strcmp(values.repeats, "jump") == 0};
    Diagnostics diagnostics = terminal_diagnostics();
    Arena arena = {0};
    Files files = {0};
    const char *text = import_file(&arena, arguments[0], &options, &files, &diagnostics);
    if (text && values.old_path) {
        text = score_merge(&arena, text, values.old_path, &files, &diagnostics);
    }
    const bool written = text && write_text(values.output_path, text, &files, &diagnostics);
    files_free(&files);
    arena_free(&arena);
    return written ? EXIT_DONE : EXIT_FAILED;
}

static const Option OPTIONS[] = {
    {"-o", "SCORE", OPTION_TEXT, offsetof(ImportArguments, output_path), 0, 0,
     "write the score here (standard output)"},
    {"--part", "PARTS", OPTION_TEXT, offsetof(ImportArguments, parts), 0, 0,
     "the players to follow, by name or number, between commas (all)"},
    {"--repeats", "unfold|jump", OPTION_CHOICE, offsetof(ImportArguments, repeats), 0, 0,
     "write repeats out, or leave them to the player as @jump (unfold)"},
    {"--merge", "OLD.asco", OPTION_TEXT, offsetof(ImportArguments, old_path), 0, 0,
     "carry the actions of this earlier score over"},
    {0}};

const Command COMMAND_IMPORT = {.name = "import",
                                .operands = "FILE",
                                .summary = "Turn MusicXML, .mxl or a MIDI file into a score",
                                .example = "colla import sonata.mxl --part flute -o sonata.asco",
                                .options = {OPTIONS},
                                .run = run_import};
