// How a sound device or a MIDI port tells its host that it has gone, or come back.
#ifndef COLLA_RUNTIME_DEVICE_NEWS_H
#define COLLA_RUNTIME_DEVICE_NEWS_H

#include <stdbool.h>

// It is called on the devices' own threads, perhaps on several at once, and never on the audio
// thread.
typedef struct DeviceNews {
    void (*tell)(void *context, bool is_back, const char *text);
    void *context;
} DeviceNews;

#endif
