// What this folder's shared files need from linux.c or macos.c. Those two also hold the os_
// functions that have nothing in common. Thread: any but the audio thread.
#ifndef COLLA_BASE_OS_SYSTEM_H
#define COLLA_BASE_OS_SYSTEM_H

// An empty file, open for reading and writing; or -1.
int system_unnamed_file(void);

char *const *system_environment(void);

void system_forbid_network(void);

#endif
