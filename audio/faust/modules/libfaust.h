// libfaust's C interface, with the one call whose header and library disagree.
// Thread: the loading thread.
#ifndef COLLA_AUDIO_FAUST_MODULES_LIBFAUST_H
#define COLLA_AUDIO_FAUST_MODULES_LIBFAUST_H

#include <faust/dsp/llvm-dsp-c.h>

enum { FAUST_ERROR_BYTES = 4096 };

// The header gives the last two arguments as message and target, and the library takes them the
// other way round. Two empty buffers suit both.
static inline llvm_dsp_factory *faust_read_machine_code(const char *machine_code)
{
    char first[FAUST_ERROR_BYTES] = "";
    char second[FAUST_ERROR_BYTES] = "";
    return readCDSPFactoryFromMachine(machine_code, first, second);
}

#endif
