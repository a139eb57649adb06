#include "listener/sound/loudspeakers.h"

#include "listener/clamp.h"

#include <math.h>
#include <string.h>

// Nothing comes back sooner. An output that merely copies the microphone correlates at no delay.
static const double MIN_DELAY_S = 0.002;
static const double BLOCK_S = 0.2;
static const double LOWEST_HZ = 80;
static const double HIGHEST_HZ = 5000;
static const float SILENT_PEAK = 1e-4F;
// Whitening stops this far below the strongest bin, where the window's own leakage begins.
static const float WHITENED_RANGE = 1e-3F;
static const float KEPT_PER_CHECK = 0.95F;
// The height of a correlation's peak, in its standard deviations. Chance reaches about 5.
static const float FOUND_HEIGHT = 12;
static const float KEPT_HEIGHT = 5.5F;
// A true path may have a few rivals of this share of its height, from walls or other loudspeakers.
static const float RIVAL_SHARE = 0.6F;
enum { MAX_PEAKS = 3 };
// The repeats of a copy's peak have surely halved at this lag.
static const float COPY_FADE_BLOCKS = 0.1F;
// An output this much louder than all before it may be audible though they were not.
static const float UNTRIED_RATIO = 3;
enum {
    UNTRIED_FRAMES = 42,
    RINGING_FRAMES = 38,
    URGENT_CHECK_FRAMES = 3,
    CHECK_FRAMES = 24,
    FIRST_TRUST = 3,
    FULL_TRUST = 40
};

// Flat, with a raised cosine of `edge` samples at each end.
static float *make_shape(Arena *arena, uint32_t length, uint32_t edge)
{
    float *const shape = ARENA_NEW(arena, float, length);
    for (uint32_t i = 0; i < length; ++i) {
        const double from_end = fmin(i + 0.5, length - i - 0.5);
        shape[i] = (float)(0.5 - 0.5 * cos(M_PI * fmin(from_end / edge, 1)));
    }
    return shape;
}

void loudspeakers_init(Loudspeakers *speakers, Arena *arena, const Spectrum *spectrum,
                       uint32_t count)
{
    const double rate_hz = spectrum->rate_hz;
    *speakers = (Loudspeakers){.all = ARENA_NEW(arena, Loudspeaker, count),
                               .count = count,
                               .hop_frames = spectrum->hop_frames,
                               .decimation = spectrum->decimation,
                               .block = (uint32_t)(BLOCK_S * rate_hz),
                               .min_lag = (uint32_t)(MIN_DELAY_S * rate_hz),
                               .max_lag = (uint32_t)(MAX_ECHO_DELAY_MS * rate_hz / 1000),
                               .transform_size = 1024};
    const uint32_t span = speakers->block + speakers->max_lag;
    while (speakers->transform_size < span) {
        speakers->transform_size *= 2;
    }
    const uint32_t size = speakers->transform_size;
    uint32_t ring_size = size;
    while (ring_size < span * speakers->decimation) {
        ring_size *= 2;
    }
    speakers->ring_mask = ring_size - 1;
    speakers->first_bin = (uint32_t)(LOWEST_HZ / rate_hz * size);
    speakers->end_bin = (uint32_t)(fmin(HIGHEST_HZ / rate_hz, 0.45) * size);
    speakers->heard = ARENA_NEW(arena, float, ring_size);
    for (uint32_t i = 0; i < count; ++i) {
        speakers->all[i] = (Loudspeaker){.played = ARENA_NEW(arena, float, ring_size),
                                         .quiet_frames = RINGING_FRAMES,
                                         .cross = ARENA_NEW(arena, float, 2 * speakers->end_bin)};
    }
    speakers->block_shape = make_shape(arena, speakers->block, speakers->block / 3);
    speakers->played_shape = make_shape(arena, span, speakers->block / 5);
    speakers->signal = ARENA_NEW(arena, float, size);
    speakers->heard_bins = ARENA_NEW(arena, fftwf_complex, size / 2 + 1);
    speakers->played_bins = ARENA_NEW(arena, fftwf_complex, size / 2 + 1);
    spectrum_own_plan(arena, &speakers->forward);
    spectrum_own_plan(arena, &speakers->backward);
    speakers->forward =
        fftwf_plan_dft_r2c_1d((int)size, speakers->signal, speakers->heard_bins, FFTW_ESTIMATE);
    speakers->backward =
        fftwf_plan_dft_c2r_1d((int)size, speakers->heard_bins, speakers->signal, FFTW_ESTIMATE);
}

void loudspeakers_add(Loudspeakers *speakers, const float *heard, const float *const *outputs,
                      uint32_t frames)
{
    const uint32_t start = speakers->clock & speakers->ring_mask;
    const uint32_t room = speakers->ring_mask + 1 - start;
    const uint32_t first = frames < room ? frames : room;
    memcpy(speakers->heard + start, heard, first * sizeof *heard);
    memcpy(speakers->heard, heard + first, (frames - first) * sizeof *heard);
    for (uint32_t channel = 0; channel < speakers->count; ++channel) {
        Loudspeaker *const speaker = &speakers->all[channel];
        const float *const output = outputs[channel];
        float *const played = speaker->played;
        memcpy(played + start, output, first * sizeof *output);
        memcpy(played, output + first, (frames - first) * sizeof *output);
    }
    speakers->clock += frames;
}

// Transforms the ring's last `length` samples, at the spectrum's rate, placed to end with the span.
static void transform(const Loudspeakers *speakers, const float *ring, const float *shape,
                      uint32_t length, fftwf_complex *bins)
{
    float *const signal = speakers->signal + speakers->block + speakers->max_lag - length;
    memset(speakers->signal, 0, speakers->transform_size * sizeof *signal);
    uint32_t at = speakers->clock - length * speakers->decimation;
    for (uint32_t i = 0; i < length; ++i) {
        // Both signals alias alike, so a plain sum is filter enough.
        float sum = 0;
        for (uint32_t phase = 0; phase < speakers->decimation; ++phase) {
            sum += ring[at++ & speakers->ring_mask];
        }
        signal[i] = sum * shape[i];
    }
    fftwf_execute_dft_r2c(speakers->forward, speakers->signal, bins);
}

static float whitening_floor(const Loudspeakers *speakers, fftwf_complex *bins)
{
    float strongest = 1e-24F;
    for (uint32_t i = speakers->first_bin; i < speakers->end_bin; ++i) {
        strongest = larger(bin_power(bins[i]), strongest);
    }
    return WHITENED_RANGE * WHITENED_RANGE * strongest;
}

// Leaves the correlation at each lag in `signal`.
static void correlate(const Loudspeakers *speakers, Loudspeaker *speaker)
{
    fftwf_complex *const heard = speakers->heard_bins;
    fftwf_complex *const played = speakers->played_bins;
    transform(speakers, speakers->heard, speakers->block_shape, speakers->block, heard);
    transform(speakers, speaker->played, speakers->played_shape,
              speakers->block + speakers->max_lag, played);
    const float heard_floor = whitening_floor(speakers, heard);
    const float played_floor = whitening_floor(speakers, played);
    float power = 0;
    for (size_t i = speakers->first_bin; i < speakers->end_bin; ++i) {
        const float *const x = played[i];
        const float *const y = heard[i];
        float *const cross = speaker->cross + 2 * i;
        const float weight =
            1 / (sqrtf(bin_power(x) + played_floor) * sqrtf(bin_power(y) + heard_floor));
        cross[0] = KEPT_PER_CHECK * cross[0] + weight * (y[0] * x[0] + y[1] * x[1]);
        cross[1] = KEPT_PER_CHECK * cross[1] + weight * (y[1] * x[0] - y[0] * x[1]);
        power += weight * bin_power(x);
    }
    // A check that came before the sound had arrived counts hugely, and must not be remembered.
    speaker->power = smaller(KEPT_PER_CHECK * speaker->power, power / (1 - KEPT_PER_CHECK)) + power;
    memset(heard, 0, (speakers->transform_size / 2 + 1) * sizeof *heard);
    memcpy(heard, speaker->cross, speakers->end_bin * sizeof *heard);
    fftwf_execute(speakers->backward);
}

// The lag of the correlation's peak, and its height. An output that copies the microphone peaks at
// no lag or a negative one, and the player's pitch repeats that peak, ever fainter, after it.
static uint32_t find_peak(const Loudspeakers *speakers, float *height)
{
    const float *const correlation = speakers->signal;
    const uint32_t mask = speakers->transform_size - 1;
    float copy = 0;
    for (uint32_t back = 0; back < speakers->block / 4; ++back) {
        copy = larger(fabsf(correlation[(speakers->min_lag - back) & mask]), copy);
    }
    const float fade = COPY_FADE_BLOCKS * (float)speakers->block;
    uint32_t lag = speakers->min_lag;
    float peak = 0;
    float sum = 1e-12F;
    for (uint32_t i = speakers->min_lag; i < speakers->max_lag; ++i) {
        const float size = fabsf(correlation[i]);
        sum += size * size;
        if (size > peak && size * (fade + (float)i) > copy * fade) {
            peak = size;
            lag = i;
        }
    }
    // Two sounds that merely begin together correlate over a whole stretch of lags.
    const uint32_t reach = speakers->block / 8;
    float near_sum = 0;
    for (uint32_t apart = speakers->min_lag; apart < speakers->min_lag + reach; ++apart) {
        const float earlier = lag > apart + speakers->min_lag ? correlation[lag - apart] : 0;
        near_sum += earlier * earlier + correlation[lag + apart] * correlation[lag + apart];
    }
    *height = peak / sqrtf(fmaxf(sum / (float)(speakers->max_lag - speakers->min_lag),
                                 near_sum / (float)(2 * reach)));
    return lag;
}

// Two steady tones with partials in common correlate about as well at every period.
static bool repeats_itself(const Loudspeakers *speakers, uint32_t lag)
{
    const float *const correlation = speakers->signal;
    const float high = RIVAL_SHARE * fabsf(correlation[lag]);
    uint32_t count = 0;
    for (uint32_t i = speakers->min_lag; i < speakers->max_lag; ++i) {
        if (fabsf(correlation[i]) > high) {
            ++count;
            i += speakers->min_lag;
        }
    }
    return count > MAX_PEAKS;
}

static void check_speaker(Loudspeakers *speakers, Loudspeaker *speaker)
{
    correlate(speakers, speaker);
    float height = 0;
    const uint32_t lag = find_peak(speakers, &height);
    const uint32_t delay = lag * speakers->decimation;
    const double slack = speakers->min_lag * speakers->decimation;
    const bool stays = speaker->trust && fabs((double)delay - speaker->delay) < slack;
    const bool again = fabs((double)delay - speaker->last_found) < slack / 4;
    const float gain = speakers->signal[lag] / (speaker->power + 1e-20F);
    speaker->last_found = height > KEPT_HEIGHT ? delay : 0;
    speakers->audible_count -= speaker->trust > 0;
    if (stays && height > KEPT_HEIGHT) {
        // A small move would put a click into the mix, and gain nothing.
        speaker->gain = copysignf(gain, speaker->gain);
        speaker->trust += speaker->trust < FULL_TRUST ? (uint32_t)(height / KEPT_HEIGHT) : 0;
    } else if (again && height > FOUND_HEIGHT && !repeats_itself(speakers, lag)) {
        speaker->gain = gain;
        speaker->delay = delay;
        speaker->trust += speaker->trust < FIRST_TRUST ? FIRST_TRUST : 0;
    } else if (speaker->trust) {
        --speaker->trust;
    }
    speakers->audible_count += speaker->trust > 0;
}

static float frame_peak(const Loudspeakers *speakers, const Loudspeaker *speaker)
{
    // Every few samples are enough to tell a level.
    float peak = 0;
    for (uint32_t back = 1; back <= speakers->hop_frames; back += 2 * speakers->decimation + 1) {
        peak = larger(fabsf(speaker->played[(speakers->clock - back) & speakers->ring_mask]), peak);
    }
    return peak;
}

void loudspeakers_check(Loudspeakers *speakers)
{
    speakers->untried_frames -= speakers->untried_frames > 0;
    uint32_t playing_count = 0;
    for (uint32_t i = 0; i < speakers->count; ++i) {
        Loudspeaker *const speaker = &speakers->all[i];
        const float peak = frame_peak(speakers, speaker);
        speaker->quiet_frames += speaker->quiet_frames < RINGING_FRAMES;
        if (peak > SILENT_PEAK) {
            speaker->quiet_frames = 0;
        }
        if (peak > SILENT_PEAK && peak > UNTRIED_RATIO * speakers->loudest) {
            speakers->loudest = peak;
            speakers->untried_frames = UNTRIED_FRAMES;
        }
        playing_count += speaker->quiet_frames < RINGING_FRAMES;
    }
    speakers->silent_frames = playing_count ? 0 : speakers->silent_frames + 1;
    speakers->frames_due -= speakers->frames_due > 0;
    if (speakers->frames_due || !playing_count) {
        return;
    }
    while (speakers->all[speakers->turn].quiet_frames >= RINGING_FRAMES) {
        speakers->turn = (speakers->turn + 1) % speakers->count;
    }
    Loudspeaker *const speaker = &speakers->all[speakers->turn];
    const bool suspected = speaker->last_found != 0;
    check_speaker(speakers, speaker);
    speakers->frames_due = URGENT_CHECK_FRAMES;
    if (!suspected && speaker->last_found && !speaker->trust) {
        return;
    }
    speakers->turn = (speakers->turn + 1) % speakers->count;
    // The checks are frequent at first, and whenever a new loudspeaker may have joined in.
    speakers->patience += speakers->patience < CHECK_FRAMES;
    if (speakers->untried_frames && speakers->audible_count < playing_count) {
        speakers->patience = 0;
    }
    speakers->frames_due += speakers->patience / playing_count;
}

void loudspeakers_read(const Loudspeakers *speakers, uint32_t channel, uint32_t delay,
                       float *samples, uint32_t count)
{
    const float *const played = speakers->all[channel].played;
    const uint32_t start = (speakers->clock - delay - count) & speakers->ring_mask;
    const uint32_t room = speakers->ring_mask + 1 - start;
    const uint32_t first = count < room ? count : room;
    memcpy(samples, played + start, first * sizeof *samples);
    memcpy(samples + first, played, (count - first) * sizeof *samples);
}

uint32_t loudspeakers_mix(const Loudspeakers *speakers, uint32_t back, float *mix)
{
    const Loudspeaker *loudest = NULL;
    for (const Loudspeaker *each = speakers->all; each < speakers->all + speakers->count; ++each) {
        if (each->trust && (!loudest || fabsf(each->gain) > fabsf(loudest->gain))) {
            loudest = each;
        }
    }
    memset(mix, 0, speakers->hop_frames * sizeof *mix);
    for (uint32_t channel = 0; channel < speakers->count; ++channel) {
        const Loudspeaker *const speaker = &speakers->all[channel];
        if (loudest && !speaker->trust) {
            continue;
        }
        // Unknown outputs are a few samples apart, so that two in opposite phase do not cancel.
        const uint32_t delay = loudest ? speaker->delay : 7 * channel % 32 * speakers->decimation;
        const float gain = loudest ? speaker->gain / fabsf(loudest->gain) : 1;
        const uint32_t start = speakers->clock - (back + 1) * speakers->hop_frames - delay;
        for (uint32_t i = 0; i < speakers->hop_frames; ++i) {
            mix[i] += gain * speaker->played[(start + i) & speakers->ring_mask];
        }
    }
    return loudest ? loudest->delay / speakers->hop_frames : 0;
}
