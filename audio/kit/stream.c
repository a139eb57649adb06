#include "audio/kit/stream.h"

#include "audio/audio.h"

#include <math.h>
#include <stdio.h>

Ratio ratio_of(uint64_t top, uint64_t bottom)
{
    uint64_t divisor = top;
    for (uint64_t rest = bottom; rest != 0;) {
        const uint64_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    if (top == 0 || bottom == 0 || top / divisor > INT32_MAX || bottom / divisor > INT32_MAX) {
        return (Ratio){0, 1};
    }
    return (Ratio){(uint32_t)(top / divisor), (uint32_t)(bottom / divisor)};
}

Ratio ratio_near(double value)
{
    if (!(value > 0 && value < 1e9)) {
        return (Ratio){0, 1};
    }
    uint64_t bottom = 1;
    for (; bottom < 2000; ++bottom) {
        const double top = value * (double)bottom;
        if (fabs(top - round(top)) < 1e-9 * top) {
            break;
        }
    }
    return ratio_of((uint64_t)llround(value * (double)bottom), bottom);
}

Ratio ratio_times(Ratio a, Ratio b)
{
    return ratio_of((uint64_t)a.top * b.top, (uint64_t)a.bottom * b.bottom);
}

Ratio ratio_over(Ratio a, Ratio b)
{
    return ratio_times(a, (Ratio){b.bottom, b.top});
}

double ratio_value(Ratio ratio)
{
    return (double)ratio.top / ratio.bottom;
}

bool ratio_equal(Ratio a, Ratio b)
{
    return a.top == b.top && a.bottom == b.bottom;
}

double taper_at(Taper taper, uint32_t frame, uint32_t size_frames)
{
    static const double terms[][3] = {{1, 0, 0}, {0.5, 0.5, 0}, {0.54, 0.46, 0}, {0.42, 0.5, 0.08}};
    const double angle = 2 * M_PI * frame / size_frames;
    return terms[taper][0] - terms[taper][1] * cos(angle) + terms[taper][2] * cos(2 * angle);
}

bool element_equal(Element a, Element b)
{
    return a.kind == b.kind && a.size_frames == b.size_frames && a.hop_frames == b.hop_frames &&
           a.taper == b.taper;
}

uint32_t element_width(Element element)
{
    switch (element.kind) {
    case ELEMENT_NUMBER: return 1;
    case ELEMENT_ARRAY: return element.size_frames;
    case ELEMENT_SPECTRUM: return element.size_frames + 2;
    case ELEMENT_IMAGE: break;
    }
    return 0;
}

ElementName element_name(Element element)
{
    static const char *const kinds[] = {"number", "array", "spectrum", "image"};
    static const char *const tapers[] = {"", ", hann", ", hamming", ", blackman"};
    ElementName name;
    if (element.size_frames == 0) {
        snprintf(name.text, sizeof name.text, "%s", kinds[element.kind]);
    } else if (element.hop_frames == element.size_frames && element.taper == TAPER_RECTANGLE) {
        snprintf(name.text, sizeof name.text, "%s[%u]", kinds[element.kind], element.size_frames);
    } else {
        snprintf(name.text, sizeof name.text, "%s[%u, hop %u%s]", kinds[element.kind],
                 element.size_frames, element.hop_frames, tapers[element.taper]);
    }
    return name;
}

// Split so that no product overflows.
static int64_t frames_before(Ratio ratio, int64_t engine_frame)
{
    const int64_t top = ratio.top;
    const int64_t bottom = ratio.bottom;
    return engine_frame / bottom * top + (engine_frame % bottom * top + bottom - 1) / bottom;
}

StreamClock stream_clock_make(Ratio per_engine_frame, double engine_rate_hz)
{
    return (StreamClock){
        .most_frames = (uint32_t)frames_before(per_engine_frame, AUDIO_QUANTUM_FRAMES),
        .per_engine_frame = per_engine_frame,
        .rate_hz = engine_rate_hz * per_engine_frame.top / per_engine_frame.bottom};
}

void stream_clock_set(StreamClock *clock, int64_t engine_first, uint32_t engine_frames)
{
    clock->first = frames_before(clock->per_engine_frame, engine_first);
    clock->frames =
        (uint32_t)(frames_before(clock->per_engine_frame, engine_first + engine_frames) -
                   clock->first);
}
