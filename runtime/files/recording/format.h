// What the recorder and the playback agree on. docs/recordings.md describes the format.
// Thread: any but the audio thread.
#ifndef COLLA_RUNTIME_FILES_RECORDING_FORMAT_H
#define COLLA_RUNTIME_FILES_RECORDING_FORMAT_H

#include "runtime/realtime/settings.h"

#include <arpa/inet.h>
#include <string.h>

enum { RECORDING_FORMAT = 1, RECORDING_MAX_INPUT_BYTES = 1 << 20 };

#define RECORDING_SETTINGS_FILE "recording.json"
#define RECORDING_SOUND_FILE "input.au"
#define RECORDING_INPUTS_FILE "inputs.log"
#define RECORDING_LEVELS_FILE "levels.f32"
#define RECORDING_TRACE_FILE "trace.jsonl"
// The name of the INPUT_CHECK that closes a recording.
#define RECORDING_END "end"
// How a line of the trace starts that stands for records that were lost; their count follows.
#define RECORDING_GAP "{\"type\":\"gap\",\"count\":"

// Sun's format allows an unknown length, so the file is whole at any moment and at any size.
typedef struct SoundHeader {
    uint32_t magic, header_bytes, data_bytes, encoding, rate_hz, channel_count; // big-endian
} SoundHeader;

static inline SoundHeader sound_header(const Settings *settings)
{
    enum { AU_MAGIC = 0x2E736E64, AU_FLOAT = 6 };
    return (SoundHeader){
        htonl(AU_MAGIC), htonl(sizeof(SoundHeader)),         UINT32_MAX,
        htonl(AU_FLOAT), htonl((uint32_t)settings->rate_hz), htonl(settings->input_count)};
}

// What made a recording.
typedef struct Origin {
    const char *version;
    const char *cpu; // as os_name_cpu has it; NULL in a recording of Colla 0.1
} Origin;

// These return false after reporting an error.

bool manifest_write_settings(const char *folder, const Settings *settings,
                             Diagnostics *diagnostics);
bool manifest_read_settings(const char *folder, Settings *settings, Origin *origin, Arena *arena,
                            Diagnostics *diagnostics);

// Copies in every file that the score read, unless an earlier score has brought it.
bool manifest_write_score(const char *folder, const LoadedScore *score, Diagnostics *diagnostics);
// A score, not yet loaded, whose files are those copies; or NULL.
LoadedScore *manifest_read_score(const char *folder, uint32_t number, Diagnostics *diagnostics);

#endif
