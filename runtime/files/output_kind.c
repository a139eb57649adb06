#include "runtime/files/output_kind.h"

#include "base/path.h"
#include "base/text.h"
#include "runtime/files/checksum.h"
#include "runtime/files/json.h"

#include <ctype.h>
#include <string.h>
#include <sys/stat.h>

enum { HEAD_BYTES = 1 << 20, WHOLE_BYTES = 64 << 20 };

static const char DIGITS[] = "0123456789";

// The start of the existing file.
typedef struct Head {
    const char *path;
    const char *bytes;
    size_t length_bytes;
    int64_t size_bytes; // of the whole file
    const char *text;   // NULL if it is not text
} Head;

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static bool is_whole(const Head *head)
{
    return (int64_t)head->length_bytes == head->size_bytes;
}

// A last line that was cut off, here or by a crash, is excused unless it is the only one.
static bool has_only_lines(const char *text, bool (*fits)(const char *line, size_t length))
{
    for (const char *line = text; *line; line += *line == '\n') {
        const size_t length = strcspn(line, "\n");
        const bool is_blank = strspn(line, " \t") == length;
        if (!is_blank && !fits(line, length) && (line[length] || line == text || line[0] != '{')) {
            return false;
        }
        line += length;
    }
    return true;
}

// ---- Sound ----

// Colla 0.1 wrote no mark. Its files are known by their chunks, which other programs' do not share.
static bool is_own_sound(const Head *head)
{
    const uint8_t *const bytes = (const uint8_t *)head->bytes;
    const bool is_large = starts_with(head->bytes, "RF64");
    char names[64] = "";
    size_t at = 12;
    bool is_float = false;
    if (!is_large && !starts_with(head->bytes, "RIFF")) {
        return false;
    }
    for (size_t count = 0; count + 4 < sizeof names && at + 8 <= head->length_bytes; count += 4) {
        uint32_t size_bytes = 0;
        memcpy(&size_bytes, bytes + at + 4, sizeof size_bytes);
        memcpy(names + count, bytes + at, 4);
        if (strcmp(names + count, "fmt ") == 0 && at + 24 <= head->length_bytes) {
            is_float = bytes[at + 22] == 32 &&
                       (bytes[at + 8] == 3 || (size_bytes == 40 && bytes[at + 32] == 3));
        }
        at += 8 + (size_t)size_bytes;
        if (strcmp(names + count, "data") == 0) {
            break;
        }
    }
    // An editor puts its markers and tags after the samples.
    if (!is_float || (!is_large && (int64_t)at < head->size_bytes)) {
        return false;
    }
    return (strstr(names, SOUND_MARK) && !strstr(names, "bext") && !strstr(names, "LIST")) ||
           strcmp(names, "fmt factPAD data") == 0 ||
           (strcmp(names, "JUNKfmt factdata") == 0 && bytes[16] == 24) ||
           (strcmp(names, "ds64fmt data") == 0 && head->size_bytes > (int64_t)4e9);
}

// ---- Lines of JSON ----

static bool has_key(const cJSON *object, const char *key)
{
    return cJSON_GetObjectItemCaseSensitive(object, key) != NULL;
}

static bool is_trace_line(const char *line, size_t length)
{
    cJSON *const record =
        starts_with(line, "{\"type\":\"") ? cJSON_ParseWithLength(line, length) : NULL;
    const bool fits = has_key(record, "time");
    cJSON_Delete(record);
    return fits;
}

static bool is_expected_line(const char *line, size_t length)
{
    static const char *const keys[] = {"type",  "time",       "index", "beat", "labels", "bpm",
                                       "onset", "confidence", "to",    "args", "osc",    "text"};
    cJSON *const record = cJSON_ParseWithLength(line, length);
    bool fits = cJSON_IsObject(record) && !record->child;
    for (size_t i = 0; i < sizeof keys / sizeof *keys; ++i) {
        fits |= has_key(record, keys[i]) && !has_key(record, "db");
    }
    cJSON_Delete(record);
    return fits;
}

static bool is_levels_line(const char *line, size_t length)
{
    cJSON *const record = cJSON_ParseWithLength(line, length);
    const bool fits = has_key(record, "db");
    cJSON_Delete(record);
    return fits;
}

// ---- Tables ----

static bool is_alignment_line(const char *line, size_t length)
{
    return isdigit((unsigned char)line[0]) && line[length - 1] == '"';
}

// Two times to six decimals, and an event's number.
static bool is_label_line(const char *line, size_t length)
{
    (void)length;
    for (uint32_t i = 0; i < 2; ++i) {
        line += line[0] == '-';
        line += strspn(line, DIGITS);
        if (line[0] != '.' || strspn(line + 1, DIGITS) != 6 || line[7] != '\t') {
            return false;
        }
        line += 8;
    }
    return isdigit((unsigned char)line[0]) && strchr(" \n", line[strspn(line, DIGITS)]);
}

// ---- Scores ----

static bool is_event_line(const char *line)
{
    static const char *const words[] = {"BPM ", "NOTE ", "CHORD ", "TRILL ", "MULTI ", "EVENT "};
    bool fits = false;
    for (size_t i = 0; i < sizeof words / sizeof *words; ++i) {
        fits |= starts_with(line, words[i]);
    }
    return fits;
}

static bool is_imported_line(const char *line, size_t length)
{
    return starts_with(line, "; Imported ") ||
           ((is_event_line(line) || starts_with(line, "@bar ")) && !memchr(line, ';', length));
}

// The first release wrote no @bar lines.
static bool is_same_but_for_bars(const char *old_text, const char *new_text)
{
    for (size_t length; *new_text; new_text += length) {
        length = strcspn(new_text, "\n");
        length += new_text[length] == '\n';
        if (strncmp(old_text, new_text, length) == 0) {
            old_text += length;
        } else if (!starts_with(new_text, "@bar ")) {
            return false;
        }
    }
    return !*old_text;
}

static bool is_optimized_line(const char *line, size_t length)
{
    static const char call[] = " := dsp::undersample(";
    return starts_with(line, &OPTIMIZED_HEADING[1]) || starts_with(line, "    \"") ||
           (starts_with(line, "@dsp_def ") && memmem(line, length, call, strlen(call)));
}

static const char *find_last(const char *text, const char *wanted)
{
    const char *last = NULL;
    for (const char *at = text; (at = strstr(at, wanted)); ++at) {
        last = at;
    }
    return last;
}

// The version that is chosen depends on timings, so only what comes before it must be the same.
static Likeness compare_optimized(const char *old_text, const char *new_text)
{
    const char *const old_end = find_last(old_text, OPTIMIZED_HEADING);
    const char *const new_end = find_last(new_text, OPTIMIZED_HEADING);
    if (!old_end || !has_only_lines(old_end, is_optimized_line)) {
        return LIKENESS_NONE;
    }
    const bool is_same = new_end && old_end - old_text == new_end - new_text &&
                         memcmp(old_text, new_text, (size_t)(old_end - old_text)) == 0;
    return is_same ? LIKENESS_SAME_KIND : LIKENESS_PERHAPS_EDITED;
}

static bool is_score(const Head *head)
{
    bool found = path_has_ending(head->path, ".asco .ante .antescofo .score .inc");
    for (const char *line = head->text; line && !found; line = strchr(line, '\n')) {
        line += strspn(line, " \t\n");
        found = is_event_line(line) ||
                (line[0] == '@' && memmem(line, strcspn(line, " \n"), "_def", 4));
    }
    return found;
}

// ---- What a score writes ----

static bool is_case(const Head *head)
{
    cJSON *const object = cJSON_Parse(head->text);
    const bool found =
        (has_key(object, "score") || has_key(object, "recording")) &&
        (has_key(object, "trace") || has_key(object, "sound") || has_key(object, "levels"));
    cJSON_Delete(object);
    return found || strcasestr(path_base_name(head->path), ".test.json");
}

// As JSON, or in the syntax of a score.
static bool is_value(const char *text)
{
    static const char *const starts[] = {"MAP{", "NIM{", "TAB[", "[", "<undef"};
    cJSON *const json = cJSON_ParseWithOpts(text, NULL, true);
    bool found = json != NULL;
    cJSON_Delete(json);
    text += strspn(text, " \t\n");
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1])) {
        --length;
    }
    for (size_t i = 0; i < sizeof starts / sizeof *starts; ++i) {
        const bool is_one_line = !memchr(text, '\n', length);
        found |= starts_with(text, starts[i]) && strchr("]}>", text[length - 1]) &&
                 (is_one_line || starts[i][0] != '[');
    }
    return found;
}

// Another program's settings have other keys.
static bool shares_a_key(const char *old_text, const char *new_text)
{
    cJSON *const before = cJSON_Parse(old_text);
    cJSON *const now = cJSON_Parse(new_text);
    bool shares = !cJSON_IsObject(before) || !before->child;
    for (const cJSON *member = shares ? NULL : before->child; member; member = member->next) {
        shares |= has_key(now, member->string);
    }
    cJSON_Delete(before);
    cJSON_Delete(now);
    return shares;
}

// Whether the first lines are the same but for their numbers, as far as both go.
static bool begins_alike(const char *old_text, const char *new_text)
{
    static const char number[] = "0123456789.-";
    size_t count = 0;
    for (; *old_text && *new_text && *new_text != '\n'; ++count) {
        const size_t old_length = strspn(old_text, number);
        const size_t new_length = strspn(new_text, number);
        if (!old_length != !new_length || (!old_length && *old_text != *new_text)) {
            return false;
        }
        old_text += old_length ? old_length : 1;
        new_text += new_length ? new_length : 1;
    }
    return count > 0;
}

static Likeness compare_score_text(const Head *head, const NewContent *content)
{
    if (content->is_hidden || is_score(head) || is_case(head) ||
        has_only_lines(head->text, is_trace_line)) {
        return LIKENESS_NONE;
    }
    if (is_whole(head) && is_value(head->text) && is_value(content->text) &&
        (content->was_loaded || shares_a_key(head->text, content->text))) {
        return LIKENESS_SAME_KIND;
    }
    // A log from another computer, or a preset that was typed, cannot be told from somebody's
    // notes.
    const bool could_be_one = content->was_loaded || begins_alike(head->text, content->text);
    const bool is_data =
        path_has_ending(head->path, ".txt .csv .tsv .dat .data .out .json .jsonl .preset");
    return (could_be_one && is_data) || path_has_ending(head->path, ".log")
               ? LIKENESS_PERHAPS_EDITED
               : LIKENESS_NONE;
}

// ---- All kinds ----

static bool is_text_of_kind(const char *text, OutputKind kind)
{
    switch (kind) {
    case OUTPUT_TRACE: return has_only_lines(text, is_trace_line);
    case OUTPUT_EXPECTED_TRACE: return has_only_lines(text, is_expected_line);
    case OUTPUT_LEVELS: return has_only_lines(text, is_levels_line);
    case OUTPUT_LABELS: return has_only_lines(text, is_label_line);
    case OUTPUT_ALIGNMENT:
        return starts_with(text, ALIGNMENT_HEADING) &&
               has_only_lines(text + strlen(ALIGNMENT_HEADING), is_alignment_line);
    case OUTPUT_REPORT:
        return starts_with(text, "<!DOCTYPE html>\n") &&
               strstr(text, "<title>Rehearsal report</title>") &&
               strstr(text, "<script id=\"data\" type=\"application/json\">{\"score\":");
    case OUTPUT_JUNIT:
        return starts_with(text, "<?xml") && strstr(text, "?>\n<testsuite name=\"colla\" ");
    case OUTPUT_PLOT:
        return starts_with(text, "<svg xmlns='") && strstr(text, "'>The best versions of ");
    default: return false;
    }
}

static Likeness compare(const Head *head, const NewContent *content)
{
    const OutputKind kind = content->kind;
    const char *const text = head->text;
    if (is_whole(head) && strspn(head->bytes, " \t\r\n") == head->length_bytes) {
        return LIKENESS_SAME_KIND;
    }
    if (kind == OUTPUT_SOUND || kind == OUTPUT_PACK) {
        const bool is_own =
            kind == OUTPUT_SOUND ? is_own_sound(head) : checksum_is_sealed(head->path);
        return is_own ? LIKENESS_SAME_KIND : LIKENESS_NONE;
    }
    if (!text || !text[strspn(text, " \t\n")]) {
        return LIKENESS_NONE;
    }
    if (kind == OUTPUT_SCORE_TEXT) {
        return compare_score_text(head, content);
    }
    if (content->text && is_whole(head) && strcmp(text, content->text) == 0) {
        return LIKENESS_SAME_KIND;
    }
    if (kind == OUTPUT_IMPORTED_SCORE) {
        if (content->text && is_whole(head) && is_same_but_for_bars(text, content->text)) {
            return LIKENESS_SAME_KIND;
        }
        const bool is_bare =
            starts_with(text, "; Imported from ") && has_only_lines(text, is_imported_line);
        return is_bare ? LIKENESS_PERHAPS_EDITED : LIKENESS_NONE;
    }
    if (kind == OUTPUT_OPTIMIZED_SCORE && content->text) {
        return compare_optimized(text, content->text);
    }
    if (!is_text_of_kind(text, kind)) {
        return LIKENESS_NONE;
    }
    return output_kind_is_edited(kind) ? LIKENESS_PERHAPS_EDITED : LIKENESS_SAME_KIND;
}

static const char *describe(const Head *head)
{
    if (is_own_sound(head)) {
        return "a sound that Colla rendered";
    }
    if (starts_with(head->bytes, "MThd")) {
        return "a MIDI file";
    }
    if (starts_with(head->bytes, "RIFF") ||
        path_has_ending(head->path, ".wav .aif .aiff .flac .ogg .mp3 .m4a .caf")) {
        return head->text ? "a text" : "a take or a sample";
    }
    if (!head->text || !head->text[strspn(head->text, " \t\n")]) {
        return "a file of another kind";
    }
    if (is_case(head)) {
        return "a test case";
    }
    for (OutputKind kind = OUTPUT_TRACE; kind <= OUTPUT_PLOT; ++kind) {
        if (is_text_of_kind(head->text, kind)) {
            return output_kind_name(kind);
        }
    }
    if (path_base_name(head->path)[0] == '.') {
        return "a hidden file";
    }
    return is_score(head) ? "a score" : "a text";
}

ExistingFile output_kind_compare(const char *path, const NewContent *content)
{
    struct stat status;
    FILE *const file = stat(path, &status) == 0 ? fopen(path, "rbe") : NULL;
    if (!file) {
        return (ExistingFile){LIKENESS_NONE, "a file that cannot be read"};
    }
    Arena arena = {0};
    const int64_t most_bytes = content->text ? WHOLE_BYTES : HEAD_BYTES;
    const size_t wanted_bytes = (size_t)(status.st_size < most_bytes ? status.st_size : most_bytes);
    enum { SLACK_BYTES = 64 }; // for a header that is cut short
    char *const bytes = ARENA_NEW(&arena, char, wanted_bytes + SLACK_BYTES);
    Head head = {path, bytes, fread(bytes, 1, wanted_bytes, file), status.st_size, NULL};
    fclose(file);
    size_t length = 0;
    char *const text = text_decode(&arena, bytes, head.length_bytes, &length);
    if (text && !is_whole(&head) && strrchr(text, '\n') && content->kind != OUTPUT_REPORT) {
        strrchr(text, '\n')[1] = '\0';
    }
    head.text = text;
    Likeness likeness = compare(&head, content);
    if (likeness == LIKENESS_PERHAPS_EDITED && checksum_is_remembered(path)) {
        likeness = LIKENESS_SAME_KIND;
    }
    const ExistingFile found = {likeness, likeness == LIKENESS_SAME_KIND ? "" : describe(&head)};
    arena_free(&arena);
    return found;
}

const char *output_kind_name(OutputKind kind)
{
    static const char *const names[] = {
        [OUTPUT_NEW] = "the same file",
        [OUTPUT_SOUND] = "a sound that Colla rendered",
        [OUTPUT_TRACE] = "a trace",
        [OUTPUT_EXPECTED_TRACE] = "an expected trace",
        [OUTPUT_LEVELS] = "a list of levels",
        [OUTPUT_REPORT] = "a report",
        [OUTPUT_ALIGNMENT] = "an alignment",
        [OUTPUT_LABELS] = "a list of Colla's labels",
        [OUTPUT_JUNIT] = "a list of test results",
        [OUTPUT_PLOT] = "a plot of versions",
        [OUTPUT_IMPORTED_SCORE] = "an import that nobody has added to",
        [OUTPUT_OPTIMIZED_SCORE] = "a version from `colla optimize`",
        [OUTPUT_PACK] = "a pack that nobody has changed",
        [OUTPUT_SCORE_TEXT] = "something that a score has written"};
    return names[kind];
}
