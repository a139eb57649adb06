// The one table of node kinds, a family to a file. Thread: the loading thread.
#ifndef COLLA_AUDIO_NODES_TABLE_H
#define COLLA_AUDIO_NODES_TABLE_H

#include "audio/kit/node.h"

extern const NodeKind device_kinds[], analysis_kinds[], video_kinds[];
extern const NodeKind oscillator_kinds[], wavetable_kinds[], envelope_kinds[], sampler_kinds[];
extern const NodeKind arithmetic_kinds[], filter_kinds[], echo_kinds[], shifter_kinds[],
    reverb_kinds[], convolution_kinds[], dynamics_kinds[], panner_kinds[];
extern const NodeKind rate_kinds[], frame_kinds[], spectral_kinds[];
extern const NodeKind faust_kinds[], lv2_kinds[];

// The kind of a definition: built in, a @faust_def, or the embedding program's. NULL after an
// error.
const NodeKind *table_find(Setup *setup, const NodeDefinition *definition);

const NodeKind *user_kind_make(Setup *setup, const AudioUserKind *user);

#endif
