#include "audio/nodes/table.h"

#include <strings.h>

static const NodeKind *const families[] = {
    device_kinds,      oscillator_kinds, wavetable_kinds, envelope_kinds, sampler_kinds,
    arithmetic_kinds,  filter_kinds,     echo_kinds,      shifter_kinds,  reverb_kinds,
    convolution_kinds, dynamics_kinds,   panner_kinds,    rate_kinds,     frame_kinds,
    spectral_kinds,    analysis_kinds,   video_kinds,     faust_kinds,    lv2_kinds};

static const char *const spellings[][2] = {{"harmonizer", "harmoniser"},
                                           {"periodicise", "periodicize"}};

const NodeKind *table_find(Setup *setup, const NodeDefinition *definition)
{
    if (definition->faust) {
        return faust_kinds;
    }
    const char *name = definition->kind;
    Suggestion suggestion = {.wanted = name};
    for (uint32_t i = 0; i < setup->options.user_kind_count; ++i) {
        if (strcmp(setup->options.user_kinds[i].name, name) == 0) {
            return user_kind_make(setup, &setup->options.user_kinds[i]);
        }
        suggestion_offer(&suggestion, setup->options.user_kinds[i].name);
    }
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; ++i) {
        if (strcasecmp(name, spellings[i][0]) == 0) {
            name = spellings[i][1];
        }
    }
    for (uint32_t pass = 0; pass < 2; ++pass) {
        for (size_t i = 0; i < sizeof families / sizeof *families; ++i) {
            for (const NodeKind *kind = families[i]; kind->name; ++kind) {
                if (pass == 1) {
                    suggestion_offer(&suggestion, kind->name);
                } else if (strcasecmp(kind->name, name) == 0) {
                    return kind;
                }
            }
        }
    }
    setup_refuse(setup, definition->place, "there is no kind of node called `%s`%s", name,
                 setup_hint(setup, &suggestion));
    return NULL;
}
