// A room between the loudspeakers and the microphone, for an offline rehearsal: the output,
// convolved with an impulse response, comes back into the input. Its samples do not depend on how
// the calls are cut. Thread: the main thread.
#ifndef COLLA_RUNTIME_HOST_OFFLINE_ROOM_H
#define COLLA_RUNTIME_HOST_OFFLINE_ROOM_H

#include "runtime/engine/block.h"
#include "runtime/files/impulse.h"

// The shortest way from an output back to the input.
enum { ROOM_MIN_DELAY_FRAMES = 64 };

typedef struct Room Room;

// `impulse` has one channel, or one for each output. Its first ROOM_MIN_DELAY_FRAMES are left out.
Room *room_new(Arena *arena, const Impulse *impulse);

// How far the room knows what the microphone will hear; at least 1.
uint32_t room_frames_ready(const Room *room);

// Adds that to `microphone`; `frames` is at most room_frames_ready.
void room_add_echo(const Room *room, float *microphone, uint32_t frames);

// Moves on by the same frames, with the block's outputs. Loudspeakers stop at full scale, so
// feedback howls and does not overflow.
void room_play(Room *room, const Block *block);

#endif
