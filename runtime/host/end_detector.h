// Ends a run once the take or the score is over, and the actions and the sound have died away.
// Thread: the audio thread, but for end_detector_attach.
#ifndef COLLA_RUNTIME_HOST_END_DETECTOR_H
#define COLLA_RUNTIME_HOST_END_DETECTOR_H

#include "runtime/realtime/processor.h"

typedef struct EndDetector {
    bool has_take;
    bool fixed_length;
    bool source_ended;
    bool cut_short; // actions or sound were still going on at the end
    // Where the take ends, which the host sets when it knows; or where the score does.
    int64_t source_end;
    int64_t last_busy_sample;
} EndDetector;

// Main thread. Adds it as a source, since it stops the listening where the take ends. A processor
// whose end is already set keeps it.
void end_detector_attach(EndDetector *detector, Processor *processor, bool has_take);

// How long a score may play itself: one that keeps sending itself back never reaches its end.
double end_detector_max_score_s(const LoadedScore *score);

// The longest that a run can be whose take or score lasts so long.
double end_detector_max_run_s(double source_s);

#endif
