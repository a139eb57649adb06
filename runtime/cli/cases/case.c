#include "runtime/cli/cases/case.h"

#include "base/os/file.h"
#include "base/os/process.h"
#include "base/path.h"
#include "runtime/cli/cases/compare.h"
#include "runtime/files/json.h"
#include "runtime/files/output_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_ARGUMENTS = 40, MAX_LOG_BYTES = 1 << 20 };

// The expectations, in the order of their scratch files.
typedef enum Product {
    PRODUCT_TRACE,
    PRODUCT_SOUND,
    PRODUCT_LEVELS,
    PRODUCT_LOG,
    PRODUCT_COUNT
} Product;
static const char *const PRODUCT_NAMES[] = {"trace", "sound", "levels", "log"};

typedef struct Key {
    const char *name;
    int types;          // of cJSON; a key that is only ever a string is a path
    const char *option; // that it passes on, or NULL
} Key;

static const Key KEYS[] = {{"score", cJSON_String, NULL},
                           {"take", cJSON_String, NULL},
                           {"recording", cJSON_String, NULL},
                           {"trace", cJSON_String, NULL},
                           {"sound", cJSON_String, NULL},
                           {"levels", cJSON_String, NULL},
                           {"types", cJSON_Array, NULL},
                           {"ignore", cJSON_Array, NULL},
                           {"time_tolerance", cJSON_Number, NULL},
                           {"value_tolerance", cJSON_Number, NULL},
                           {"sample_tolerance", cJSON_Number, NULL},
                           {"level_tolerance", cJSON_Number, NULL},
                           {"from", cJSON_String | cJSON_Number, "--from"},
                           {"duration", cJSON_Number, "--duration"},
                           {"rate", cJSON_Number, "--rate"},
                           {"seed", cJSON_Number, "--seed"},
                           {"performer", cJSON_Number, "--performer"},
                           {"room", cJSON_String, "--room"},
                           {"tune", cJSON_Number, "--tune"},
                           {"input_channel", cJSON_Number, "--input-channel"},
                           {"restarts", cJSON_True | cJSON_False, "--restarts"}};

typedef struct Case {
    Arena arena;
    const char *path;
    bool force;
    PathSearch search;
    cJSON *object;
    FILE *report;
    Diagnostics diagnostics;
    Tolerance tolerance;
    const char *scratch[PRODUCT_COUNT];
    const char *arguments[MAX_ARGUMENTS];
    uint32_t argument_count;
} Case;

static void show(void *report, const char *text)
{
    fputs(text, report);
}

static void add_argument(Case *test, const char *argument)
{
    if (test->argument_count + 1 < MAX_ARGUMENTS) {
        test->arguments[test->argument_count++] = argument;
    }
}

// A misspelt type would leave nothing to compare, and the case could never fail.
static bool check_names(Case *test, const cJSON *list)
{
    static const char *const types[] = {"event",   "missed", "message",
                                        "warning", "reload", "quality"};
    const bool of_types = strcmp(list->string, "types") == 0;
    for (const cJSON *each = list->child; each; each = each->next) {
        if (!cJSON_IsString(each)) {
            diagnostics_file_error(&test->diagnostics, test->path,
                                   "\"%s\" must list names, in quotes", list->string);
            return false;
        }
        bool known = !of_types;
        for (size_t i = 0; i < sizeof types / sizeof *types; ++i) {
            known |= strcmp(each->valuestring, types[i]) == 0;
        }
        if (!known) {
            diagnostics_file_error(&test->diagnostics, test->path,
                                   "\"types\": a trace has no records of type \"%s\"",
                                   each->valuestring);
            return false;
        }
    }
    return true;
}

// What is wrong with the member's value, or NULL.
static const char *find_fault(const Case *test, const Key *key, const cJSON *member)
{
    if (!(member->type & key->types)) {
        return "has the wrong type of value";
    }
    if (member != cJSON_GetObjectItemCaseSensitive(test->object, key->name)) {
        return "is given twice";
    }
    if (cJSON_IsNumber(member) && member->valuedouble < 0) {
        return "cannot be negative";
    }
    const bool is_empty_text = cJSON_IsString(member) && !member->valuestring[0];
    const bool lists_no_type = strcmp(key->name, "types") == 0 && !member->child;
    return is_empty_text || lists_no_type ? "is empty" : NULL;
}

static void pass_on(Case *test, const char *option, const cJSON *member)
{
    if (cJSON_IsTrue(member)) {
        add_argument(test, option);
    } else if (cJSON_IsString(member)) {
        add_argument(test, arena_format(&test->arena, "%s=%s", option, member->valuestring));
    } else if (cJSON_IsNumber(member)) {
        add_argument(test, arena_format(&test->arena, "%s=%.17g", option, member->valuedouble));
    }
}

// NULL after reporting an error.
static const Key *find_key(Case *test, const char *name)
{
    Suggestion suggestion = {.wanted = name};
    for (const Key *key = KEYS; key < KEYS + sizeof KEYS / sizeof *KEYS; ++key) {
        if (strcmp(key->name, name) == 0) {
            return key;
        }
        suggestion_offer(&suggestion, key->name);
    }
    const char *const hint =
        suggestion.best ? arena_format(&test->arena, "; did you mean \"%s\"?", suggestion.best)
                        : "";
    diagnostics_file_error(&test->diagnostics, test->path, "unknown key \"%s\"%s", name, hint);
    return NULL;
}

// As the files that a score names are found.
static void respell_path(Case *test, cJSON *member)
{
    const char *const folder = files_join(&test->arena, test->path, "");
    const char *const name = path_with_slashes(&test->arena, member->valuestring);
    const size_t skipped = name[0] == '/' ? 0 : strlen(folder);
    const char *const found = path_search(&test->search, &test->arena, folder,
                                          files_join(&test->arena, test->path, name));
    cJSON_SetValuestring(member, found ? found + skipped : name);
}

static bool take_member(Case *test, cJSON *member)
{
    const Key *const key = find_key(test, member->string);
    if (!key) {
        return false;
    }
    const char *const fault = find_fault(test, key, member);
    if (fault) {
        diagnostics_file_error(&test->diagnostics, test->path, "\"%s\" %s", key->name, fault);
        return false;
    }
    if (key->types == cJSON_String) {
        respell_path(test, member);
    }
    if (key->option) {
        pass_on(test, key->option, member);
    }
    return !cJSON_IsArray(member) || check_names(test, member);
}

static const char *expected_name(const Case *test, Product product)
{
    return json_text(test->object, PRODUCT_NAMES[product], NULL);
}

static bool make_command(Case *test)
{
    const bool sounds = expected_name(test, PRODUCT_SOUND) || expected_name(test, PRODUCT_LEVELS);
    add_argument(test, "colla");
    if (json_text(test->object, "recording", NULL)) {
        add_argument(test, "replay");
    } else {
        add_argument(test, json_text(test->object, "take", NULL) ? "rehearse" : "render");
    }
    add_argument(test, "--quiet");
    for (cJSON *member = test->object->child; member; member = member->next) {
        if (!take_member(test, member)) {
            return false;
        }
    }
    const char *const score = json_text(test->object, "score", NULL);
    const char *const take = json_text(test->object, "take", NULL);
    const char *const recording = json_text(test->object, "recording", NULL);
    const char *problem = NULL;
    if (!score && !recording) {
        problem = "a case needs a \"score\" or a \"recording\"";
    } else if (take && recording) {
        problem = "a case has a \"take\" or a \"recording\", not both";
    } else if (!sounds && !expected_name(test, PRODUCT_TRACE)) {
        problem = "a case needs something to expect: a \"trace\", a \"sound\" or \"levels\"";
    }
    if (problem) {
        diagnostics_file_error(&test->diagnostics, test->path, "%s", problem);
        return false;
    }
    add_argument(test, arena_format(&test->arena, "--trace=%s", test->scratch[PRODUCT_TRACE]));
    if (sounds) {
        add_argument(test, arena_format(&test->arena, "-o=%s", test->scratch[PRODUCT_SOUND]));
    }
    if (recording && score) {
        add_argument(test, arena_format(&test->arena, "--score=%s", score));
    }
    add_argument(test, "--");
    add_argument(test, recording ? recording : score);
    add_argument(test, take);
    return true;
}

// In the case's own folder, so that the paths in its warnings are the same from anywhere. Returns 0
// or an errno.
static int spawn_command(Case *test, pid_t *child)
{
    char program[PATH_MAX];
    if (!os_program_path(program)) {
        return errno;
    }
    const int log = open(test->scratch[PRODUCT_LOG], O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    if (log < 0) {
        return errno;
    }
    const OsCommand command = {.program = program,
                               .arguments = test->arguments,
                               .input = STDIN_FILENO,
                               .output = STDOUT_FILENO,
                               .errors = log,
                               .folder = files_join(&test->arena, test->path, ".")};
    const int error = os_spawn(&command, child);
    close(log);
    return error;
}

static bool run_command(Case *test)
{
    pid_t child = 0;
    const int error = spawn_command(test, &child);
    const int status = error ? 0 : os_wait(child);
    if (!error && status == 0) {
        return true;
    }
    size_t length = 0;
    const char *problem = NULL;
    const char *const log =
        files_read(&test->arena, test->scratch[PRODUCT_LOG], MAX_LOG_BYTES, &length, &problem);
    fprintf(test->report, "%s%s: the run failed", log ? log : "", test->path);
    if (error) {
        fprintf(test->report, ": %s", strerror(error));
    } else if (WIFSIGNALED(status)) {
        fprintf(test->report, ": %s", strsignal(WTERMSIG(status)));
    }
    fputc('\n', test->report);
    return false;
}

static bool write_product(Case *test, Product product, FILE *to)
{
    if (product == PRODUCT_TRACE) {
        return compare_write_trace(test->scratch[PRODUCT_TRACE], &test->tolerance, to);
    }
    return product == PRODUCT_LEVELS ? compare_write_levels(test->scratch[PRODUCT_SOUND], to)
                                     : output_copy(to, test->scratch[PRODUCT_SOUND]);
}

static bool store(Case *test, Product product, const char *path, const Spared *inputs)
{
    static const OutputKind kinds[] = {OUTPUT_EXPECTED_TRACE, OUTPUT_SOUND, OUTPUT_LEVELS};
    const OutputRequest request = {path, {.kind = kinds[product]}, inputs, test->force};
    OutputFile file;
    if (!output_open(&file, &request, &test->diagnostics)) {
        return false;
    }
    const bool written =
        write_product(test, product, file.stream) && output_commit(&file, &test->diagnostics);
    output_discard(&file);
    return written;
}

static bool renew(Case *test, Product product, const char *path)
{
    const char *const name = expected_name(test, product);
    if (name[0] == '/' || strstr(name, "../")) {
        diagnostics_file_error(&test->diagnostics, test->path,
                               "--update writes only in the case's folder, and %s is outside it",
                               name);
        return false;
    }
    Spared inputs = {0};
    spared_add(&inputs, test->path);
    spared_add(&inputs, files_join(&test->arena, test->path, json_text(test->object, "score", "")));
    spared_add(&inputs, files_join(&test->arena, test->path, json_text(test->object, "take", "")));
    spared_add(&inputs, files_join(&test->arena, test->path, json_text(test->object, "room", "")));
    const bool stored = store(test, product, path, &inputs);
    spared_free(&inputs);
    return stored;
}

static bool check(Case *test, Product product, const char *path)
{
    if (product == PRODUCT_SOUND) {
        return compare_sounds(path, test->scratch[product], &test->tolerance, test->report);
    }
    return (product == PRODUCT_TRACE || store(test, product, test->scratch[product], NULL)) &&
           compare_traces(path, test->scratch[product], &test->tolerance, test->report);
}

static bool run_and_judge(Case *test, bool updates)
{
    const cJSON *const object = test->object;
    test->tolerance = (Tolerance){.time_s = json_number(object, "time_tolerance", 0),
                                  .value = json_number(object, "value_tolerance", 0),
                                  .sample = json_number(object, "sample_tolerance", 0),
                                  .level_db = json_number(object, "level_tolerance", 0.5),
                                  .types = cJSON_GetObjectItemCaseSensitive(object, "types"),
                                  .ignore = cJSON_GetObjectItemCaseSensitive(object, "ignore")};
    if (!make_command(test) || !run_command(test)) {
        return false;
    }
    bool passed = true;
    for (Product product = PRODUCT_TRACE; product < PRODUCT_LOG; ++product) {
        const char *const name = expected_name(test, product);
        if (name) {
            const char *const path = files_join(&test->arena, test->path, name);
            passed &= updates ? renew(test, product, path) : check(test, product, path);
        }
    }
    return passed;
}

bool case_run(const char *path, bool update, bool force, FILE *report)
{
    Case test = {.path = path,
                 .force = force,
                 .report = report,
                 .diagnostics = {.show = show, .context = report}};
    char *const folder = arena_format(&test.arena, "%s/colla-test-XXXXXX", os_temporary_folder());
    test.object = json_read_object(path, &test.diagnostics);
    bool passed = false;
    if (test.object && !mkdtemp(folder)) {
        diagnostics_file_error(&test.diagnostics, folder, "cannot write: %s", strerror(errno));
    } else if (test.object) {
        for (size_t i = 0; i < PRODUCT_COUNT; ++i) {
            test.scratch[i] = arena_format(&test.arena, "%s/%s", folder, PRODUCT_NAMES[i]);
        }
        passed = run_and_judge(&test, update);
        for (size_t i = 0; i < PRODUCT_COUNT; ++i) {
            unlink(test.scratch[i]);
        }
        rmdir(folder);
    }
    cJSON_Delete(test.object);
    arena_free(&test.arena);
    return passed;
}
