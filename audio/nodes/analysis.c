// Level followers, and aubio's pitch and onset detectors.
#include "audio/nodes/table.h"

#include <aubio/aubio.h>

typedef struct Follower {
    double level, time_s, share;
    uint32_t period_frames, waited_frames;
} Follower;

static void shape_follower(Design *design)
{
    design->out_element = (Element){0};
}

static bool create_follower(Unit *unit, Setup *setup)
{
    (void)setup;
    *(Follower *)unit->state = (Follower){
        .time_s = NAN,
        .period_frames = (uint32_t)fmax(1, round(unit_setting(unit, 0) * unit->clock->rate_hz))};
    return true;
}

static void follow(Unit *unit, uint32_t frames, bool is_peak)
{
    Follower *const self = unit->state;
    const float *in = unit->inputs[0].samples;
    if (has_changed(&self->time_s, unit->inputs[1].value)) {
        self->share = lag_share(self->time_s, unit->clock->rate_hz);
    }
    for (uint32_t frame = 0; frame < frames; ++frame) {
        double measure = 0;
        for (uint32_t i = 0; i < unit->in_width; ++i, ++in) {
            measure =
                is_peak ? fmax(measure, fabsf(*in)) : measure + (double)*in * *in / unit->in_width;
        }
        self->level = is_peak ? fmax(measure, self->level * (1 - self->share))
                              : self->level + self->share * (measure - self->level);
        unit->outputs[0][frame] = (float)(is_peak ? self->level : sqrt(self->level));
        if (++self->waited_frames >= self->period_frames) {
            self->waited_frames = 0;
            // Without a floor, a decay would wake the score for minutes after the sound.
            const float level = unit->outputs[0][frame];
            report_level(&unit->reports[0], level < 1e-7F ? 0 : level);
        }
    }
}

static void process_peak(Unit *unit, uint32_t frames)
{
    follow(unit, frames, true);
}

static void process_rms(Unit *unit, uint32_t frames)
{
    follow(unit, frames, false);
}

enum { DETECTOR_HOP_FRAMES = 256, ONSET_WINDOW_FRAMES = 1024 };

typedef struct Detector {
    aubio_pitch_t *pitch;
    aubio_onset_t *onset;
    float hop[DETECTOR_HOP_FRAMES];
    uint32_t filled;
    double gap_left_s;
    // For checking a pitch: two windows of sound, and room to compare the last with earlier ones.
    History history;
    const Fourier *fourier;
    float complex *spectrum;
    float *misfits;
} Detector;

static void free_detector(void *state)
{
    const Detector *const self = state;
    if (self->pitch) {
        del_aubio_pitch(self->pitch);
    }
    if (self->onset) {
        del_aubio_onset(self->onset);
    }
}

static bool prepare_detector(const Unit *unit, Setup *setup, uint32_t window_frames)
{
    if (unit->clock->rate_hz < 8000 || unit->clock->rate_hz > 192000) {
        return setup_refuse(setup, unit->design->definition->place,
                            "%s needs a rate from 8000 to 192000 Hz", unit->design->kind->name);
    }
    setup_fourier(setup, window_frames); // makes the planner that aubio calls safe for threads
    setup_on_free(setup, free_detector, unit->state);
    return true;
}

static bool create_pitch(Unit *unit, Setup *setup)
{
    Detector *const self = unit->state;
    const uint32_t window_frames = (uint32_t)unit_setting(unit, 0);
    if (window_frames & (window_frames - 1)) {
        return setup_refuse(setup, design_place(unit->design, 0), "`size` must be a power of two");
    }
    if (!prepare_detector(unit, setup, window_frames)) {
        return false;
    }
    self->pitch = new_aubio_pitch("yinfft", window_frames, DETECTOR_HOP_FRAMES,
                                  (uint_t)lround(unit->clock->rate_hz));
    aubio_pitch_set_silence(self->pitch, (smpl_t)unit_setting(unit, 1));
    self->history = unit_history(unit, setup, 2 * window_frames);
    self->fourier = setup_fourier(setup, 2 * window_frames);
    self->spectrum = ARENA_NEW(&setup->arena, float complex, window_frames + 1);
    self->misfits = ARENA_NEW(&setup->arena, float, window_frames + 1);
    unit->latency_s = window_frames / 2.0 / unit->clock->rate_hz;
    return true;
}

static bool create_onset(Unit *unit, Setup *setup)
{
    Detector *const self = unit->state;
    if (!prepare_detector(unit, setup, ONSET_WINDOW_FRAMES)) {
        return false;
    }
    self->onset = new_aubio_onset("hfc", ONSET_WINDOW_FRAMES, DETECTOR_HOP_FRAMES,
                                  (uint_t)lround(unit->clock->rate_hz));
    aubio_onset_set_threshold(self->onset, (smpl_t)unit_setting(unit, 0));
    aubio_onset_set_silence(self->onset, (smpl_t)unit_setting(unit, 1));
    // aubio counts its gap from the start too, and so would miss the first attack.
    aubio_onset_set_minioi_s(self->onset, (smpl_t)fmin(unit_setting(unit, 2), 0.05));
    unit->latency_s = aubio_onset_get_delay_s(self->onset);
    return true;
}

// For each lag up to a window, how unlike the sound so long ago the last window is: 0 if it is the
// same, 1 if it is unrelated.
static void measure_misfits(const Detector *self)
{
    const Fourier *const fourier = self->fourier;
    const uint32_t window = fourier->size / 2;
    const float *const past = history_end(&self->history) - fourier->size;
    memcpy(fourier->samples, past + window, window * sizeof(float));
    memset(fourier->samples + window, 0, window * sizeof(float));
    fourier_forward(fourier);
    memcpy(self->spectrum, fourier->bins, (window + 1) * sizeof *self->spectrum);
    memcpy(fourier->samples, past, fourier->size * sizeof(float));
    fourier_forward(fourier);
    for (uint32_t k = 0; k <= window; ++k) {
        fourier->bins[k] *= conjf(self->spectrum[k]);
    }
    fourier_backward(fourier);

    const double last_energy = fourier->samples[window] / (double)fourier->size;
    double energy = last_energy;
    for (uint32_t lag = 1; lag <= window; ++lag) {
        const double entering = past[window - lag];
        const double leaving = past[2 * window - lag];
        energy += entering * entering - leaving * leaving;
        const double product = fourier->samples[window - lag] / (double)fourier->size;
        self->misfits[lag] = (float)(1 - 2 * product / (energy + last_energy));
    }
}

// yinfft always names a pitch, even for noise or for a note below its range. The sound must repeat
// at that period, and not much better at a longer one.
static bool repeats_at(const Detector *self, double period_frames)
{
    const double slack = 0.025; // under half a semitone
    const uint32_t window = self->fourier->size / 2;
    if (!(period_frames >= 3 && period_frames * (1 + slack) < window - 1)) {
        return false;
    }
    measure_misfits(self);
    const float *const misfits = self->misfits;
    uint32_t best = (uint32_t)(period_frames * (1 - slack));
    for (uint32_t lag = best; lag <= ceil(period_frames * (1 + slack)); ++lag) {
        if (misfits[lag] < misfits[best]) {
            best = lag;
        }
    }
    const double before = misfits[best - 1] - misfits[best];
    const double after = misfits[best + 1] - misfits[best];
    if (!(before >= 0 && after >= 0)) {
        return false;
    }
    // The foot of the parabola through the three.
    const double misfit =
        misfits[best] - (before - after) * (before - after) / (8 * (before + after));
    for (uint32_t lag = (uint32_t)(1.5 * period_frames); lag <= window; ++lag) {
        if (misfits[lag] < 0.6 * misfit - 0.03) {
            return false;
        }
    }
    return misfit < 0.5;
}

static void detect(Unit *unit, Detector *self)
{
    float result = 0;
    const fvec_t in = {DETECTOR_HOP_FRAMES, self->hop};
    fvec_t out = {1, &result};
    if (self->onset) {
        aubio_onset_do(self->onset, &in, &out);
        self->gap_left_s -= DETECTOR_HOP_FRAMES / unit->clock->rate_hz;
        if (result > 0 && self->gap_left_s <= 0) {
            self->gap_left_s = unit_setting(unit, 2);
            report_event(&unit->reports[0], 1);
        }
        return;
    }
    aubio_pitch_do(self->pitch, &in, &out);
    history_push(&self->history, self->hop, DETECTOR_HOP_FRAMES);
    const double hz = result > 0 && repeats_at(self, unit->clock->rate_hz / result) ? result : 0;
    report_level(&unit->reports[0], hz);
    report_level(&unit->reports[1], hz > 0 ? 69 + 12 * log2(hz / 440) : 0);
}

static void process_detector(Unit *unit, uint32_t frames)
{
    Detector *const self = unit->state;
    for (uint32_t i = 0; i < frames; ++i) {
        // aubio squares its input in floats, and could not be cured of an overflow.
        self->hop[self->filled++] = (float)clamp(unit->inputs[0].samples[i], -1000, 1000);
        if (self->filled == DETECTOR_HOP_FRAMES) {
            self->filled = 0;
            detect(unit, self);
        }
    }
}

#define FOLLOWER(name, time, initial_s, function)                                                  \
    {                                                                                              \
        name, .options = {{"period", OPTION_NUMBER, 0.01, 0, 60}},                                 \
              .inputs = {{"in"}, {time, PORT_CONTROL, initial_s}},                                 \
              .outputs = {{"envelope"}, {"level", PORT_CONTROL}}, .accepts = NUMBERS | ARRAYS,     \
              .shape = shape_follower, .state_bytes = sizeof(Follower), .create = create_follower, \
              .process = (function)                                                                \
    }

const NodeKind analysis_kinds[] = {
    FOLLOWER("peak", "release", 0.3, process_peak),
    FOLLOWER("rms", "time", 0.05, process_rms),
    {"pitch",
     .options = {{"size", OPTION_WHOLE, 2048, 512, 8192}, {"silence", OPTION_NUMBER, -60, -200, 0}},
     .inputs = {{"in"}}, .outputs = {{"frequency", PORT_CONTROL}, {"note", PORT_CONTROL}},
     .state_bytes = sizeof(Detector), .create = create_pitch, .process = process_detector},
    {"onset",
     .options = {{"threshold", OPTION_NUMBER, 0.3, 0, 10},
                 {"silence", OPTION_NUMBER, -60, -200, 0},
                 {"gap", OPTION_NUMBER, 0.05, 0, 60}},
     .inputs = {{"in"}}, .outputs = {{"onset", PORT_CONTROL}}, .state_bytes = sizeof(Detector),
     .create = create_onset, .process = process_detector},
    {NULL}};
