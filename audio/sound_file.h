// Tells a sound file that is cut short, which libsndfile reads without complaint.
// Thread: any but the audio thread.
#ifndef COLLA_AUDIO_SOUND_FILE_H
#define COLLA_AUDIO_SOUND_FILE_H

#include <sndfile.h>
#include <stdbool.h>

// Just after opening it: whether it ends before its header says.
bool sound_file_is_cut_short(SNDFILE *file, const SF_INFO *info);
// After reading to its end: whether part of it could not be decoded.
bool sound_file_was_damaged(SNDFILE *file, const SF_INFO *info, sf_count_t read_frames);

#endif
