#include "lang/import/musicxml/mxl.h"

#include "lang/formats/xml.h"
#include "lang/import/notation.h"
#include "lang/limits.h"

#include <string.h>
#include <zip.h>

// The size that the archive declares is only believed as far as the limit, and is then checked.
static const char *read_entry(Notation *notation, zip_t *archive, const char *name,
                              size_t *length_bytes)
{
    zip_stat_t status;
    if (zip_stat(archive, name, 0, &status) != 0) {
        notation_fail(notation, 0, "the archive does not hold %s", name);
        return NULL;
    }
    if (status.size > MAX_FILE_BYTES) {
        notation_fail(notation, 0, "%s unpacks to more than the limit of %d MiB", name,
                      MAX_FILE_BYTES >> 20);
        return NULL;
    }
    char *const bytes = ARENA_NEW(notation->arena, char, status.size + 2);
    zip_file_t *const file = zip_fopen(archive, name, 0);
    const bool whole = file &&
                       zip_fread(file, bytes, status.size + 1) == (zip_int64_t)status.size &&
                       zip_fread(file, bytes + status.size, 1) == 0;
    if (file) {
        zip_fclose(file);
    }
    if (!whole) {
        notation_fail(notation, 0, "%s is damaged or encrypted in the archive", name);
    }
    *length_bytes = status.size;
    return whole ? bytes : NULL;
}

static const char *find_score(Notation *notation, zip_t *archive)
{
    static const char container[] = "META-INF/container.xml";
    if (zip_name_locate(archive, container, 0) >= 0) {
        size_t length = 0;
        const char *const bytes = read_entry(notation, archive, container, &length);
        if (!bytes) {
            return NULL;
        }
        const char *const text = xml_decode(notation->arena, bytes, &length);
        const XmlNode *const root =
            text ? xml_parse(notation->arena, text, length, &(XmlProblem){0}) : NULL;
        const char *const name =
            xml_attribute(xml_child(xml_child(root, "rootfiles"), "rootfile"), "full-path");
        if (name && !strstr(name, ".mscx") && zip_name_locate(archive, name, 0) >= 0) {
            return name;
        }
    }
    for (zip_int64_t i = 0; i < zip_get_num_entries(archive, 0); ++i) {
        const char *const name = zip_get_name(archive, (zip_uint64_t)i, 0);
        const char *const ending = name ? strrchr(name, '.') : NULL;
        if (ending && (!strcmp(ending, ".xml") || !strcmp(ending, ".musicxml")) &&
            strncmp(name, "META-INF/", 9) != 0 && strncmp(name, "__MACOSX/", 9) != 0) {
            return name;
        }
    }
    notation_fail(notation, 0,
                  "the archive holds no MusicXML: export it from the notation program");
    return NULL;
}

const char *unpack_mxl(Notation *notation, const char *bytes, size_t *length_bytes)
{
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *const source = zip_source_buffer_create(bytes, *length_bytes, 0, &error);
    zip_t *const archive = source ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    if (!archive) {
        notation_fail(notation, 0, "the archive is damaged or cut short: %s",
                      zip_error_strerror(&error));
        zip_source_free(source);
    }
    zip_error_fini(&error);
    const char *const name = archive ? find_score(notation, archive) : NULL;
    const char *const score = name ? read_entry(notation, archive, name, length_bytes) : NULL;
    if (archive) {
        zip_discard(archive);
    }
    return score;
}
