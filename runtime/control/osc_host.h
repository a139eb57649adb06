// A machine that OSC is sent to. Its name is looked up on a thread of its own, again and again
// until it is found, and its packets wait meanwhile. So a slow name server delays no other cue, and
// loses none. Thread: one at a time, and not the audio thread.
#ifndef COLLA_RUNTIME_CONTROL_OSC_HOST_H
#define COLLA_RUNTIME_CONTROL_OSC_HOST_H

#include "base/diagnostics.h"

#include <stdbool.h>

typedef struct OscHost OscHost;

// The socket must outlive it. NULL if there is no memory or no thread for it.
OscHost *osc_host_new(const char *name, int socket, const Diagnostics *diagnostics);
const char *osc_host_name(const OscHost *host);

// Waits for the name server's word, or until it has failed a few times. False if it says that there
// is no such host. Until this returns, nothing is warned of.
bool osc_host_await(OscHost *host);

void osc_host_send(OscHost *host, uint16_t port, const void *packet, size_t size_bytes);

// Gives the packets that wait a last chance, until `deadline_s` by os_now_s.
void osc_host_free(OscHost *host, double deadline_s);

#endif
