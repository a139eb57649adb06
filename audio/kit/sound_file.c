#include "audio/sound_file.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// A program that writes to a pipe leaves a size beyond this in place of the true one.
#define LARGEST_TRUE_BYTES 0x7F000000

typedef struct Log {
    char text[8192];
} Log;

static Log log_of(SNDFILE *file)
{
    Log log = {""};
    sf_command(file, SFC_GET_LOG_INFO, log.text, sizeof log.text);
    return log;
}

static bool is_of_type(const SF_INFO *info, int32_t type)
{
    return (info->format & SF_FORMAT_TYPEMASK) == type;
}

// The log has lines such as "data : 96000 (should be 47978)".
static bool chunk_is_cut_short(const char *log, const char *label)
{
    static const char correction[] = " (should be ";
    const char *const line = strstr(log, label);
    if (!line) {
        return false;
    }
    char *rest = NULL;
    const int64_t stated_bytes = strtoll(line + strlen(label), &rest, 10);
    return stated_bytes < LARGEST_TRUE_BYTES &&
           strncmp(rest, correction, strlen(correction)) == 0 &&
           stated_bytes > strtoll(rest + strlen(correction), NULL, 10) + 1;
}

bool sound_file_is_cut_short(SNDFILE *file, const SF_INFO *info)
{
    const Log whole = log_of(file);
    const char *const log = whole.text;
    if (is_of_type(info, SF_FORMAT_OGG)) {
        return info->frames == SF_COUNT_MAX || strstr(log, "lacks an end-of-stream");
    }
    return chunk_is_cut_short(log, "data : ") || chunk_is_cut_short(log, "SSND : ") ||
           chunk_is_cut_short(log, "Data Size   : ") || chunk_is_cut_short(log, "riff : ") ||
           strstr(log, "from 'ds64' chunk");
}

bool sound_file_was_damaged(SNDFILE *file, const SF_INFO *info, sf_count_t read_frames)
{
    enum { MP3_PADDING_FRAMES = 4608 };
    const sf_count_t stated_frames = info->frames == SF_COUNT_MAX ? 0 : info->frames;
    // The length of an MP3 may be a guess, so only a large shortfall counts there.
    if (is_of_type(info, SF_FORMAT_MPEG)) {
        return read_frames < stated_frames - stated_frames / 20 - MP3_PADDING_FRAMES;
    }
    return read_frames < stated_frames || sf_error(file) ||
           strstr(log_of(file).text, "reports a hole");
}
