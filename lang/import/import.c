#include "lang/import/import.h"

#include "base/text.h"
#include "lang/formats/midi_file.h"
#include "lang/formats/source_file.h"
#include "lang/import/layout.h"
#include "lang/import/midi_notation.h"
#include "lang/import/musicxml/mxl.h"
#include "lang/import/musicxml/parts.h"
#include "lang/import/notation.h"
#include "lang/import/write.h"

#include <string.h>

enum { SNIFFED_BYTES = 256 };

static bool is_zip(const char *bytes, size_t length_bytes)
{
    return length_bytes >= 4 && memcmp(bytes, "PK\3\4", 4) == 0;
}

static bool is_xml(const char *bytes, size_t length_bytes)
{
    Arena arena = {0};
    size_t length = length_bytes < SNIFFED_BYTES ? length_bytes : SNIFFED_BYTES;
    const char *text = text_decode(&arena, bytes, length, &length);
    text = text ? text + strspn(text, " \t\n") : "";
    const bool found =
        !strncmp(text, "<?", 2) || !strncmp(text, "<!", 2) || !strncmp(text, "<score-", 7);
    arena_free(&arena);
    return found;
}

bool import_recognise(const char *bytes, size_t length_bytes)
{
    return midi_file_recognise((const uint8_t *)bytes, length_bytes) ||
           is_zip(bytes, length_bytes) || is_xml(bytes, length_bytes);
}

static bool read_bars(Notation *notation, const char *bytes, size_t length_bytes)
{
    if (midi_file_recognise((const uint8_t *)bytes, length_bytes)) {
        return read_midi_notation(notation, bytes, length_bytes);
    }
    if (!import_recognise(bytes, length_bytes)) {
        return notation_fail(notation, 0, "cannot import it: %s",
                             length_bytes
                                 ? "it is neither MusicXML, compressed MusicXML nor a MIDI file"
                                 : "it is empty");
    }
    if (is_zip(bytes, length_bytes)) {
        bytes = unpack_mxl(notation, bytes, &length_bytes);
    }
    return bytes && read_musicxml(notation, bytes, length_bytes);
}

static bool has_staff(Notation *notation)
{
    const uint32_t staff = notation->options->staff;
    const uint32_t count = notation->staff_count ? notation->staff_count : 1;
    return staff <= count ||
           notation_fail(notation, 0, "there is no staff %u: the part has %u", staff, count);
}

const char *import_notation(Arena *arena, const char *path, const char *bytes, size_t length_bytes,
                            const ImportOptions *options, Diagnostics *diagnostics)
{
    Arena scratch = {0};
    Notation notation = {
        .arena = &scratch, .diagnostics = diagnostics, .options = options, .source.path = path};
    NoteLine line = {0};
    const char *text = read_bars(&notation, bytes, length_bytes) && has_staff(&notation) &&
                               lay_out(&notation, &line)
                           ? write_score(&notation, &line)
                           : NULL;
    text = text ? arena_copy_text(arena, text, strlen(text)) : NULL;
    arena_free(&scratch);
    return text;
}

const char *import_file(Arena *arena, const char *path, const ImportOptions *options, Files *files,
                        Diagnostics *diagnostics)
{
    size_t length_bytes = 0;
    const char *problem = NULL;
    const char *const bytes = source_file_read(files, path, &length_bytes, &problem);
    if (!bytes) {
        diagnostics_file_error(diagnostics, path, "cannot import it: %s", problem);
    }
    return bytes ? import_notation(arena, path, bytes, length_bytes, options, diagnostics) : NULL;
}
