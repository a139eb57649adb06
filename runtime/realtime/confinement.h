// What a score may not ask for without --allow-system. It is judged from the request alone, with no
// look at the disk, so that a replay gives the same warnings. Thread: any.
#ifndef COLLA_RUNTIME_REALTIME_CONFINEMENT_H
#define COLLA_RUNTIME_REALTIME_CONFINEMENT_H

#include "runtime/colla.h"

// Whether the request runs a command, or writes outside the absolute `folder`. If so, `reason` gets
// the text of a warning.
bool confinement_refuses(const char *folder, const CollaRecord *request, char *reason,
                         size_t reason_bytes);

#endif
