// The sampler, and the buffer that records live sound and plays it in the same way.
#include "audio/kit/sound.h"
#include "audio/nodes/table.h"

#define STEAL_FADE_S 0.005

// A buffer's live memory.
typedef struct Recording {
    bool is_set;
    uint32_t frames;
    float samples[];
} Recording;

typedef struct SamplerVoice {
    bool is_playing, has_looped;
    double position, ratio, step, gain;
    double level, fall; // `fall` is 0 until it is released
    bool was_skipped;   // so it rests while the score waits
    double rise_left;   // of the fade that brings it in from the middle of a sound
    uint32_t table;     // of the varispeed
    uint32_t end;
    uint64_t serial;
} SamplerVoice;

typedef struct SamplePlayer {
    const Varispeed *varispeed;
    Sound sound;
    // Twice as many voices as may sound, so that a stolen one can fade.
    SamplerVoice *voices;
    uint32_t most_sounding;
    uint64_t started_count;
    bool loops;
    uint32_t loop_start, capacity_frames;
    // Of a buffer.
    Recording *recording;
    bool is_recording;
    bool length_is_guessed; // time was skipped while it recorded, so it holds what it held before
    double edge_frames;
} SamplePlayer;

static const float *samples_of(const SamplePlayer *self, uint32_t channel)
{
    return self->recording ? self->recording->samples : self->sound.channels[channel];
}

// Returns false when the voice has run out.
static bool advance(const SamplePlayer *self, SamplerVoice *voice, double frames)
{
    const double span = (double)voice->end - self->loop_start;
    voice->position += voice->step * frames;
    voice->level -= voice->fall * frames;
    if (self->loops && span > 0 &&
        (voice->position >= voice->end ||
         (voice->step < 0 && voice->position < self->loop_start))) {
        voice->position -= span * floor((voice->position - self->loop_start) / span);
        voice->has_looped = true;
    }
    return voice->level > 0 && voice->position >= 0 && voice->position < voice->end;
}

// A released voice keeps its end, since a buffer may have begun to record again. A file may have
// become shorter in a reload.
static void aim_voice(const SamplePlayer *self, SamplerVoice *voice, double speed)
{
    voice->end = voice->fall == 0 ? self->sound.frames : fewer(voice->end, self->capacity_frames);
    if (has_changed(&voice->step, voice->ratio * clamp(speed, -1000, 1000))) {
        voice->table = varispeed_index(voice->step);
    }
}

static void skip_voice(const Unit *unit, SamplerVoice *voice, double speed, uint32_t frames)
{
    aim_voice(unit->state, voice, speed);
    voice->was_skipped = true;
    voice->rise_left = 1;
    if (frames > 0 && !advance(unit->state, voice, frames)) {
        *voice = (SamplerVoice){0};
    }
}

static void skip_voices(const Unit *unit, double speed, uint32_t frames)
{
    const SamplePlayer *const self = unit->state;
    for (uint32_t i = 0; i < 2 * self->most_sounding; ++i) {
        if (self->voices[i].is_playing) {
            skip_voice(unit, &self->voices[i], speed, frames);
        }
    }
}

static void release_voice(const Unit *unit, SamplerVoice *voice, double time_s)
{
    const double fall = 1 / fmax(1, time_s * unit->clock->rate_hz);
    // One that is heard must fade, however late the release is.
    if (voice->was_skipped && voice->fall == 0) {
        voice->level -= fall * unit_late_frames(unit);
    }
    voice->fall = fmax(voice->fall, fall);
    if (voice->level <= 0 || (voice->was_skipped && unit->time->waits)) {
        *voice = (SamplerVoice){0};
    }
}

static void release_all(const Unit *unit, double time_s)
{
    const SamplePlayer *const self = unit->state;
    for (uint32_t i = 0; i < 2 * self->most_sounding; ++i) {
        release_voice(unit, &self->voices[i], time_s);
    }
}

static SamplerVoice *take_voice(const Unit *unit, const SamplePlayer *self)
{
    SamplerVoice *oldest = NULL;
    SamplerVoice *faintest = NULL;
    uint32_t sounding = 0;
    for (SamplerVoice *voice = self->voices; voice < self->voices + 2 * self->most_sounding;
         ++voice) {
        if (voice->is_playing && voice->fall == 0) {
            ++sounding;
            if (!oldest || voice->serial < oldest->serial) {
                oldest = voice;
            }
        } else if (!faintest || voice->level < faintest->level) {
            faintest = voice;
        }
    }
    if (oldest && sounding >= self->most_sounding) {
        release_voice(unit, oldest, STEAL_FADE_S);
    }
    return faintest ? faintest : self->voices;
}

static void start_voice(const Unit *unit, double semitones, double gain, double start_s,
                        double speed)
{
    SamplePlayer *const self = unit->state;
    const double end = self->sound.frames;
    const double offset = clamp(round(start_s * self->sound.rate_hz), 0, end);
    SamplerVoice voice = {.is_playing = true,
                          .position = speed < 0 ? end - 1 - offset : offset,
                          .ratio = exp2(clamp(semitones, -120, 120) / 12) *
                                   (self->sound.rate_hz / unit->clock->rate_hz),
                          .step = NAN,
                          .gain = gain,
                          .level = 1,
                          .end = self->sound.frames,
                          .serial = ++self->started_count,
                          .was_skipped = unit->time->skips};
    if (unit->time->late_s > 0) {
        skip_voice(unit, &voice, speed, unit_late_frames(unit));
    }
    if (voice.is_playing) {
        *take_voice(unit, self) = voice;
    }
}

static float sample_at(const SamplePlayer *self, const SamplerVoice *voice, const float *samples,
                       int64_t at)
{
    const int64_t span = (int64_t)voice->end - self->loop_start;
    if (self->loops && span > 0 &&
        (at >= voice->end || (voice->has_looped && at < self->loop_start))) {
        at = self->loop_start + ((at - self->loop_start) % span + span) % span;
    }
    return at >= 0 && at < voice->end ? samples[at] : 0;
}

static float read_voice(const SamplePlayer *self, const SamplerVoice *voice, const float *samples)
{
    const int64_t whole = (int64_t)voice->position;
    const double fraction = voice->position - (double)whole;
    if (fraction == 0 && fabs(voice->step) == 1) {
        return sample_at(self, voice, samples, whole);
    }
    const Resampler *const table = self->varispeed->tables[voice->table];
    const int64_t taps = table->taps;
    const int64_t first = whole + 1 - taps / 2;
    if (first >= (voice->has_looped ? self->loop_start : 0) && first + taps <= voice->end) {
        return resampler_between(table, samples + first, fraction);
    }
    float window[VARISPEED_MAX_TAPS];
    for (int64_t i = 0; i < taps; ++i) {
        window[i] = sample_at(self, voice, samples, first + i);
    }
    return resampler_between(table, window, fraction);
}

static void play_voice(Unit *unit, SamplerVoice *voice, double speed, uint32_t from, uint32_t to)
{
    const SamplePlayer *const self = unit->state;
    aim_voice(self, voice, speed);
    for (uint32_t i = from; i < to && voice->is_playing; ++i) {
        double gain = voice->gain * voice->level;
        if (voice->rise_left > 0 && !unit->time->skips) {
            gain *= 1 - voice->rise_left;
            voice->rise_left -= 1 / (STEAL_FADE_S * unit->clock->rate_hz);
        }
        if (self->edge_frames > 0) {
            gain *= clamp(fmin(voice->position, self->is_recording && voice->fall == 0
                                                    ? INFINITY
                                                    : voice->end - 1 - voice->position) /
                              self->edge_frames,
                          0, 1);
        }
        for (uint32_t channel = 0; channel < self->sound.channel_count; ++channel) {
            unit->outputs[channel][i] +=
                (float)gain * read_voice(self, voice, samples_of(self, channel));
        }
        if (!advance(self, voice, 1)) {
            *voice = (SamplerVoice){0};
            report_event(&unit->reports[0], 1);
        }
    }
}

static void play(Unit *unit, double speed, uint32_t from, uint32_t to)
{
    const SamplePlayer *const self = unit->state;
    for (uint32_t channel = 0; channel < self->sound.channel_count; ++channel) {
        memset(unit->outputs[channel] + from, 0, (to - from) * sizeof(float));
    }
    for (SamplerVoice *voice = self->voices; voice < self->voices + 2 * self->most_sounding;
         ++voice) {
        if (voice->is_playing && !(voice->was_skipped && unit->time->waits)) {
            voice->was_skipped = false;
            play_voice(unit, voice, speed, from, to);
        }
    }
}

// Both kinds list these options first.
enum { SOURCE, VOICES, LOOP };
enum { CHANNELS = LOOP + 1, LOOP_START, LOOP_END };
enum { EDGE_FADE = LOOP + 1, STAND_IN };

static SamplePlayer *create_player(Unit *unit, Setup *setup)
{
    SamplePlayer *const self = unit->state;
    self->varispeed = varispeed_get(setup);
    self->most_sounding = (uint32_t)unit_setting(unit, VOICES);
    self->voices = unit_memory(unit, setup, 2 * (size_t)self->most_sounding, sizeof(SamplerVoice));
    self->loops = unit_setting(unit, LOOP) != 0;
    return self;
}

static bool declare_sampler(Design *design, Setup *setup)
{
    const Sound *const file = sound_load(setup, design->settings[SOURCE].given);
    if (!file) {
        return false;
    }
    const uint32_t count = (uint32_t)design->settings[CHANNELS].number;
    if (count > 1 && count != file->channel_count) {
        return setup_refuse(setup, design_place(design, CHANNELS),
                            "`channels` must be 1, or the file's own %u", file->channel_count);
    }
    Sound *const sound = design->shared = ARENA_NEW(&setup->arena, Sound, 1);
    *sound = count == 1 ? *sound_mono(setup, file) : *file;
    if (design->settings[LOOP_END].given) {
        sound->frames = (uint32_t)fmin(sound->frames,
                                       round(design->settings[LOOP_END].number * sound->rate_hz));
    }
    if (round(design->settings[LOOP_START].number * sound->rate_hz) >= sound->frames) {
        return setup_refuse(setup, design_place(design, LOOP_START),
                            "the loop must start before it ends, at %.6g s",
                            sound->frames / sound->rate_hz);
    }
    design_set_signal_outputs(design, setup, count);
    return true;
}

static bool create_sampler(Unit *unit, Setup *setup)
{
    SamplePlayer *const self = create_player(unit, setup);
    const Setting *const settings = unit->design->settings;
    self->sound = *(const Sound *)unit->design->shared;
    self->capacity_frames = self->sound.frames;
    self->loops |=
        !settings[LOOP].given && (settings[LOOP_START].given || settings[LOOP_END].given);
    self->loop_start = (uint32_t)lround(settings[LOOP_START].number * self->sound.rate_hz);
    return true;
}

enum { TRIGGER, PITCH, GAIN, START, SPEED, RELEASE };

static void trigger_sampler(Unit *unit, uint32_t port)
{
    const UnitInput *const in = unit->inputs;
    if (in[port].value > 0) {
        start_voice(unit, in[PITCH].value, in[GAIN].value, in[START].value, in[SPEED].value);
    } else {
        release_all(unit, in[RELEASE].value);
    }
}

static void process_sampler(Unit *unit, uint32_t frames)
{
    play(unit, unit->inputs[SPEED].value, 0, frames);
}

static void skip_sampler(Unit *unit, uint32_t frames)
{
    skip_voices(unit, unit->inputs[SPEED].value, frames);
}

enum { BUFFER_IN, BUFFER_RECORD, BUFFER_PLAY, BUFFER_SPEED };

static bool declare_buffer(Design *design, Setup *setup)
{
    const NodeArgument *const name = design->settings[STAND_IN].given;
    const Sound *const file = name ? sound_load(setup, name) : NULL;
    design->shared = file ? (void *)sound_mono(setup, file) : NULL;
    return file || !name;
}

static bool create_buffer(Unit *unit, Setup *setup)
{
    SamplePlayer *const self = create_player(unit, setup);
    const double rate_hz = unit->clock->rate_hz;
    self->capacity_frames = (uint32_t)ceil(unit_setting(unit, SOURCE) * rate_hz);
    self->sound = (Sound){.rate_hz = rate_hz, .channel_count = 1};
    self->recording =
        unit_live_memory(unit, setup, sizeof(Recording) + self->capacity_frames * sizeof(float));
    self->edge_frames = unit_setting(unit, EDGE_FADE) * rate_hz;
    if (unit->design->shared) {
        const Sound *const stand_in = sound_at_rate(setup, unit->design->shared, rate_hz);
        self->sound.frames = fewer(stand_in->frames, self->capacity_frames);
        self->length_is_guessed = true;
        memcpy(self->recording->samples, stand_in->channels[0], self->sound.frames * sizeof(float));
    }
    return true;
}

// The player's recording is seldom as long as the written one, and a loop of it must be whole.
static void correct_length(const Unit *unit, SamplePlayer *self)
{
    if (!self->length_is_guessed || self->is_recording || unit->time->skips) {
        return;
    }
    self->length_is_guessed = false;
    if (self->recording->is_set) {
        self->sound.frames = self->recording->frames;
    }
    for (uint32_t i = 0; i < 2 * self->most_sounding; ++i) {
        SamplerVoice *const voice = &self->voices[i];
        aim_voice(self, voice, unit->inputs[BUFFER_SPEED].value);
        if (!advance(self, voice, 0)) {
            *voice = (SamplerVoice){0};
        }
    }
}

static void skip_recording(SamplePlayer *self, uint32_t frames)
{
    self->sound.frames += fewer(frames, self->capacity_frames - self->sound.frames);
    self->is_recording = self->sound.frames < self->capacity_frames;
    self->length_is_guessed = true;
}

static void skip_buffer(Unit *unit, uint32_t frames)
{
    SamplePlayer *const self = unit->state;
    if (self->is_recording) {
        skip_recording(self, frames);
    }
    skip_voices(unit, unit->inputs[BUFFER_SPEED].value, frames);
}

static void trigger_record(const Unit *unit, SamplePlayer *self, bool is_on)
{
    const uint32_t late_frames = unit_late_frames(unit);
    if (is_on) {
        release_all(unit, STEAL_FADE_S);
        self->sound.frames = 0;
        self->length_is_guessed = false;
        self->is_recording = true;
        if (late_frames > 0) {
            skip_recording(self, late_frames);
        }
    } else if (self->is_recording) {
        self->is_recording = false;
        self->sound.frames -= self->length_is_guessed ? fewer(late_frames, self->sound.frames) : 0;
    }
}

static void trigger_buffer(Unit *unit, uint32_t port)
{
    SamplePlayer *const self = unit->state;
    const bool is_on = unit->inputs[port].value > 0;
    if (port == BUFFER_RECORD) {
        trigger_record(unit, self, is_on);
    } else if (is_on) {
        correct_length(unit, self);
        start_voice(unit, 0, 1, 0, unit->inputs[BUFFER_SPEED].value);
    } else {
        release_all(unit, STEAL_FADE_S);
    }
}

// While it records, it plays frame by frame, since a voice may be close behind the recording.
static void process_buffer(Unit *unit, uint32_t frames)
{
    SamplePlayer *const self = unit->state;
    Recording *const recording = self->recording;
    const double speed = unit->inputs[BUFFER_SPEED].value;
    const bool rests = self->length_is_guessed && unit->time->waits;
    correct_length(unit, self);
    uint32_t i = 0;
    for (; i < frames && self->is_recording && !rests; ++i) {
        recording->samples[self->sound.frames++] = unit->inputs[BUFFER_IN].samples[i];
        recording->is_set = true;
        recording->frames = self->sound.frames;
        self->is_recording = self->sound.frames < self->capacity_frames;
        play(unit, speed, i, i + 1);
    }
    play(unit, speed, i, frames);
}

#define PLAYING_OPTIONS                                                                            \
    {"voices", OPTION_WHOLE, 8, 1, 256},                                                           \
    {                                                                                              \
        "loop", OPTION_WHOLE, 0, 0, 1                                                              \
    }

const NodeKind sampler_kinds[] = {
    {"sampler",
     .options = {{"file", OPTION_TEXT, .required = true},
                 PLAYING_OPTIONS,
                 {"channels", OPTION_WHOLE, 1, 1, AUDIO_MAX_CHANNELS},
                 {"loop_start", OPTION_NUMBER, 0, 0, 1e5},
                 {"loop_end", OPTION_NUMBER, 0, 0, 1e5}},
     .inputs = {{"trigger", PORT_TRIGGER, 0, true},
                {"pitch", PORT_CONTROL, 0},
                {"gain", PORT_CONTROL, 1},
                {"start", PORT_CONTROL, 0},
                {"speed", PORT_CONTROL, 1},
                {"release", PORT_CONTROL, 0.01}},
     .outputs = {{"out"}, {"finished", PORT_CONTROL}}, .declare = declare_sampler,
     .state_bytes = sizeof(SamplePlayer), .create = create_sampler, .process = process_sampler,
     .trigger = trigger_sampler, .skip = skip_sampler, .traits = NODE_STEERED},
    {"buffer",
     .options = {{"length", OPTION_NUMBER, 10, 0.001, 300},
                 PLAYING_OPTIONS,
                 {"fade", OPTION_NUMBER, 0.005, 0, 10},
                 {"stand_in", OPTION_TEXT}},
     .inputs = {{"in"},
                {"record", PORT_TRIGGER, 0, true},
                {"play", PORT_TRIGGER, 0},
                {"speed", PORT_CONTROL, 1}},
     .outputs = {{"out"}, {"finished", PORT_CONTROL}}, .traits = NODE_SINK | NODE_STEERED,
     .declare = declare_buffer, .state_bytes = sizeof(SamplePlayer), .create = create_buffer,
     .process = process_buffer, .trigger = trigger_buffer, .skip = skip_buffer},
    {NULL}};
