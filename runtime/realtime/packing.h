// Packs inputs, records and atoms into bytes, for rings and recordings.
// Thread: any; nothing here allocates.
#ifndef COLLA_RUNTIME_REALTIME_PACKING_H
#define COLLA_RUNTIME_REALTIME_PACKING_H

#include "runtime/engine/input.h"

// They return the size in bytes, and only measure if `bytes` is NULL.
size_t input_pack(const Input *input, uint8_t *bytes);
size_t record_pack(const CollaRecord *record, uint8_t *bytes);
size_t atoms_pack(const CollaAtom *atoms, uint32_t count, uint8_t *bytes);

// `atoms` has room for MAX_ATOMS. Texts point into `bytes`. False if the bytes are malformed.
bool input_unpack(const uint8_t *bytes, size_t size_bytes, Input *input, CollaAtom *atoms);
bool record_unpack(const uint8_t *bytes, size_t size_bytes, CollaRecord *record, CollaAtom *atoms);
bool atoms_unpack(const uint8_t *bytes, size_t size_bytes, uint32_t *count, CollaAtom *atoms);

#endif
