// The sound devices that there are, and which of them a user means. Thread: the main thread.
#ifndef COLLA_RUNTIME_DEVICE_CATALOGUE_H
#define COLLA_RUNTIME_DEVICE_CATALOGUE_H

#include "runtime/device/backend.h"

#include <stdio.h>

enum { MAX_DEVICES_OF_A_SYSTEM = 128 };

// The name of the dummy.
#define NO_DEVICE_NAME "none"

// A zeroed Catalogue is ready. It asks each system only when it must, since that takes time.
typedef struct Catalogue {
    bool has_asked_server, has_asked_cards;
    uint32_t server_count, card_count;
    DeviceInfo of_server[MAX_DEVICES_OF_A_SYSTEM];
    DeviceInfo cards[MAX_DEVICES_OF_A_SYSTEM];
} Catalogue;

// `name` is a device's number, part of its name, or NULL for the default. NULL if there is none.
const DeviceInfo *catalogue_find(Catalogue *catalogue, const char *name, bool as_input);

void catalogue_print(Catalogue *catalogue, FILE *stream);

// Lets go of the systems.
void catalogue_close(Catalogue *catalogue);

// Any thread. ALSA may give a card another number when it is plugged in again.
bool catalogue_is_same_card(const char *name, const char *other);

#endif
