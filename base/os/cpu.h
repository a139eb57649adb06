// Names the machine, as far as it decides the last bits of a result. Thread: any.
#ifndef COLLA_BASE_OS_CPU_H
#define COLLA_BASE_OS_CPU_H

enum { OS_CPU_NAME_BYTES = 256 };

// The system and the architecture. On x86 also the model and the widest vectors, since FFTW, libm
// and the listener each choose their code by them.
void os_name_cpu(char name[OS_CPU_NAME_BYTES]);

#endif
