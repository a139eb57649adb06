#include "runtime/device/midi_backend.h"

#include <string.h>

static bool differs_only_in_numbers(const char *name, const char *other)
{
    static const char DIGITS[] = "0123456789";
    for (;; ++name, ++other) {
        name += strspn(name, DIGITS);
        other += strspn(other, DIGITS);
        if (*name != *other || !*name) {
            return *name == *other;
        }
    }
}

bool midi_request_adopts(MidiRequest *request, const char *port_name)
{
    if (!strcasestr(port_name, request->wanted) ||
        (request->peer_name[0] && !differs_only_in_numbers(port_name, request->peer_name))) {
        return false;
    }
    snprintf(request->peer_name, sizeof request->peer_name, "%s", port_name);
    return true;
}

int64_t midi_request_sample(const MidiRequest *request, double age_s)
{
    return input_queue_sample_in(request->queue, -age_s) +
           atomic_load(&request->clock->period_frames);
}
