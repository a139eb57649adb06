// Writes a pack as a zip archive, whose comment is its seal.
#include "base/path.h"
#include "runtime/cli/pack/writers.h"
#include "runtime/files/checksum.h"
#include "runtime/files/output_file.h"

#include <string.h>
#include <zip.h>

// What is larger is sound or video, which would take long and gain little.
enum { MAX_DEFLATED_BYTES = 4 << 20 };

static bool add_source(zip_t *archive, const char *place, zip_source_t *source, int64_t size_bytes)
{
    const zip_int64_t index = source ? zip_file_add(archive, place, source, ZIP_FL_ENC_UTF_8) : -1;
    if (index < 0) {
        zip_source_free(source);
        return false;
    }
    const zip_uint32_t mode = 0100644;
    return zip_file_set_external_attributes(archive, (zip_uint64_t)index, 0, ZIP_OPSYS_UNIX,
                                            mode << 16U) == 0 &&
           zip_set_file_compression(archive, (zip_uint64_t)index,
                                    size_bytes > MAX_DEFLATED_BYTES ? ZIP_CM_STORE : ZIP_CM_DEFAULT,
                                    0) == 0;
}

static bool add_file(zip_t *archive, const PackedFile *file)
{
    if (file->is_folder) {
        return zip_dir_add(archive, file->place, ZIP_FL_ENC_UTF_8) >= 0;
    }
    zip_source_t *const source = file->disk_path ? zip_source_file(archive, file->disk_path, 0, -1)
                                                 : zip_source_buffer(archive, "", 0, 0);
    return add_source(archive, file->place, source, file->size_bytes);
}

bool pack_write_zip(Pack *pack)
{
    const OutputRequest request = {
        pack->path, {.kind = OUTPUT_PACK}, &pack->contents.originals, pack->force};
    OutputFile file;
    if (!output_open(&file, &request, &pack->diagnostics)) {
        return false;
    }
    zip_t *const archive = file.unfinished_path[0]
                               ? zip_open(file.unfinished_path, ZIP_CREATE | ZIP_TRUNCATE, NULL)
                               : NULL;
    bool written = archive != NULL;
    for (size_t i = 0; written && i < pack->contents.count; ++i) {
        written = add_file(archive, &pack->contents.files[i]);
    }
    written = written &&
              add_source(archive, PACKED_PAGE,
                         zip_source_buffer(archive, pack->page, strlen(pack->page), 0), 0) &&
              zip_set_archive_comment(archive, SEAL_BLANK, (zip_uint16_t)strlen(SEAL_BLANK)) == 0 &&
              zip_close(archive) == 0;
    if (!written) {
        diagnostics_file_error(&pack->diagnostics, pack->path, "cannot write: %s",
                               archive ? zip_strerror(archive)
                                       : "an archive needs an ordinary file");
        zip_discard(archive);
        output_discard(&file);
        return false;
    }
    checksum_seal_file(file.unfinished_path);
    return output_commit(&file, &pack->diagnostics);
}
