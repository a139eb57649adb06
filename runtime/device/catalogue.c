#include "runtime/device/catalogue.h"

#include "runtime/device/system.h"
#include "runtime/realtime/settings.h"

#include <stdlib.h>
#include <string.h>

static const DeviceInfo DUMMY = {.backend = &DUMMY_BACKEND,
                                 .name = NO_DEVICE_NAME,
                                 .input_count = MAX_INPUT_CHANNELS,
                                 .output_count = AUDIO_MAX_CHANNELS,
                                 .rate_hz = DEFAULT_RATE_HZ};

static void ask_server(Catalogue *catalogue)
{
    if (catalogue->has_asked_server) {
        return;
    }
    catalogue->has_asked_server = true;
    system_prepare_sound();
    const Backend *const server = system_sound_server();
    if (server) {
        server->begin();
        catalogue->server_count = server->list(catalogue->of_server, MAX_DEVICES_OF_A_SYSTEM);
        server->end();
    }
}

static void ask_cards(Catalogue *catalogue)
{
    if (!catalogue->has_asked_cards) {
        catalogue->has_asked_cards = true;
        PORTAUDIO_BACKEND.begin();
        catalogue->card_count = PORTAUDIO_BACKEND.list(catalogue->cards, MAX_DEVICES_OF_A_SYSTEM);
    }
}

// The cards are numbered first.
static const DeviceInfo *numbered(Catalogue *catalogue, unsigned long number)
{
    ask_cards(catalogue);
    if (number < catalogue->card_count) {
        return &catalogue->cards[number];
    }
    number -= catalogue->card_count;
    return number < catalogue->server_count ? &catalogue->of_server[number] : NULL;
}

typedef enum Match { MATCH_DEFAULT, MATCH_WHOLE, MATCH_PART } Match;

static bool matches(const DeviceInfo *device, Match match, const char *name, bool as_input)
{
    if (!(as_input ? device->input_count : device->output_count)) {
        return false;
    }
    switch (match) {
    case MATCH_DEFAULT: return as_input ? device->is_default_input : device->is_default_output;
    case MATCH_WHOLE: return strcmp(device->name, name) == 0;
    default: return strcasestr(device->name, name) != NULL;
    }
}

// Someone who has started a server means it to be used, and it usually holds the card anyway.
static const DeviceInfo *search(Catalogue *catalogue, Match match, const char *name, bool as_input)
{
    for (uint32_t i = 0; i < catalogue->server_count; ++i) {
        if (matches(&catalogue->of_server[i], match, name, as_input)) {
            return &catalogue->of_server[i];
        }
    }
    ask_cards(catalogue);
    for (uint32_t i = 0; i < catalogue->card_count; ++i) {
        if (matches(&catalogue->cards[i], match, name, as_input)) {
            return &catalogue->cards[i];
        }
    }
    return NULL;
}

const DeviceInfo *catalogue_find(Catalogue *catalogue, const char *name, bool as_input)
{
    if (name && strcmp(name, NO_DEVICE_NAME) == 0) {
        return &DUMMY;
    }
    ask_server(catalogue);
    if (!name) {
        return search(catalogue, MATCH_DEFAULT, NULL, as_input);
    }
    if (!name[strspn(name, "0123456789")]) {
        return numbered(catalogue, strtoul(name, NULL, 10));
    }
    const DeviceInfo *const whole = search(catalogue, MATCH_WHOLE, name, as_input);
    return whole ? whole : search(catalogue, MATCH_PART, name, as_input);
}

void catalogue_print(Catalogue *catalogue, FILE *stream)
{
    const DeviceInfo *const output = catalogue_find(catalogue, NULL, false);
    const DeviceInfo *const input = catalogue_find(catalogue, NULL, true);
    uint32_t number = 0;
    for (const DeviceInfo *device; (device = numbered(catalogue, number)); ++number) {
        const char *role = device == input ? ", default input" : "";
        if (device == output) {
            role = ", default";
        }
        fprintf(stream, "%2u  %s (%s): %u in, %u out, %.0f Hz%s\n", number, device->name,
                device->system, device->input_count, device->output_count, device->rate_hz, role);
    }
    if (!number) {
        fputs("no sound devices: connect one, or start JACK\n", stream);
    }
}

void catalogue_close(Catalogue *catalogue)
{
    if (catalogue->has_asked_cards) {
        PORTAUDIO_BACKEND.end();
    }
    catalogue->has_asked_cards = false;
}

bool catalogue_is_same_card(const char *name, const char *other)
{
    const char *const number = strstr(name, "hw:");
    if (!number) {
        return strcmp(name, other) == 0;
    }
    const size_t length = (size_t)(number - name) + strlen("hw:");
    if (strncmp(name, other, length) != 0) {
        return false;
    }
    name += length;
    other += length;
    return strcmp(name + strspn(name, "0123456789"), other + strspn(other, "0123456789")) == 0;
}
