#include "runtime/web/spectrogram.h"

#include <math.h>
#include <string.h>

enum { MAX_COLUMNS = 16384, FIRST_FRAMES_PER_COLUMN = 3, CHUNK_FRAMES = 256 };
_Static_assert(GRID_BINS % 3 == 0, "a column is a whole number of base-64 groups");

void spectrogram_init(Spectrogram *picture, Arena *arena, double rate_hz, double tune_hz)
{
    *picture = (Spectrogram){.rate_hz = rate_hz,
                             .columns = arena_alloc(arena, MAX_COLUMNS, GRID_BINS),
                             .frames_per_column = FIRST_FRAMES_PER_COLUMN};
    spectrum_init(&picture->spectrum, arena, rate_hz, tune_hz);
}

static uint8_t larger(uint8_t a, uint8_t b)
{
    return a > b ? a : b;
}

static void widen_columns(Spectrogram *picture)
{
    for (size_t column = 0; column < MAX_COLUMNS / 2; ++column) {
        for (size_t bin = 0; bin < GRID_BINS; ++bin) {
            picture->columns[column][bin] =
                larger(picture->columns[2 * column][bin], picture->columns[2 * column + 1][bin]);
        }
    }
    memset(picture->columns + MAX_COLUMNS / 2, 0, MAX_COLUMNS / 2 * sizeof *picture->columns);
    picture->frames_per_column *= 2;
}

static void add_frame(Spectrogram *picture)
{
    if (picture->frame_count / picture->frames_per_column == MAX_COLUMNS) {
        widen_columns(picture);
    }
    uint8_t *const column = picture->columns[picture->frame_count++ / picture->frames_per_column];
    for (uint32_t bin = 0; bin < GRID_BINS; ++bin) {
        const uint8_t velocity =
            picture->velocities[GRID_LOWEST_KEY + (bin + 1) / GRID_PER_SEMITONE];
        const float level = velocity ? 160 + (float)velocity / 2
                                     : 240 + 40 * log10f(picture->spectrum.fine.grid[bin] + 1e-6F);
        column[bin] = larger(column[bin], (uint8_t)fminf(fmaxf(level, 0), 255));
    }
}

void spectrogram_add(Spectrogram *picture, const float *samples, uint32_t stride, uint32_t frames)
{
    Spectrum *const spectrum = &picture->spectrum;
    for (uint32_t done = 0; done < frames;) {
        float chunk[CHUNK_FRAMES] = {0};
        const uint32_t wanted = spectrum->hop_frames - spectrum->input_count;
        const uint32_t count = (uint32_t)fmin(fmin(wanted, frames - done), CHUNK_FRAMES);
        for (uint32_t i = 0; samples && i < count; ++i) {
            const float sample = samples[(size_t)(done + i) * stride];
            chunk[i] = fabsf(sample) < 1e6F ? sample : 0;
        }
        if (spectrum_add(spectrum, chunk, count)) {
            add_frame(picture);
        }
        done += count;
    }
}

void spectrogram_midi(Spectrogram *picture, uint8_t status, uint8_t key, uint8_t velocity)
{
    if ((status & 0xE0U) == 0x80) {
        picture->velocities[key & 0x7FU] = status >= 0x90 ? velocity : 0;
    }
}

void spectrogram_write_json(const Spectrogram *picture, FILE *stream)
{
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const uint64_t count =
        (picture->frame_count + picture->frames_per_column - 1) / picture->frames_per_column;
    fprintf(stream,
            "{\"lowestKey\":%d,\"rowsPerKey\":%d,\"rows\":%d,\"columnSeconds\":%.9f,\"levels\":\"",
            GRID_LOWEST_KEY, GRID_PER_SEMITONE, GRID_BINS,
            (double)picture->frames_per_column * picture->spectrum.hop_frames / picture->rate_hz);
    for (uint64_t column = 0; column < count; ++column) {
        for (uint32_t bin = 0; bin < GRID_BINS; bin += 3) {
            const uint8_t *const three = picture->columns[column] + bin;
            const uint32_t bits = (uint32_t)three[0] << 16U | (uint32_t)three[1] << 8U | three[2];
            const char four[] = {DIGITS[bits >> 18U], DIGITS[bits >> 12U & 63U],
                                 DIGITS[bits >> 6U & 63U], DIGITS[bits & 63U]};
            fwrite(four, 1, sizeof four, stream);
        }
    }
    fputs("\"}", stream);
}
