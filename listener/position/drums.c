#include "listener/position/drums.h"

#include <stddef.h>

static const struct {
    uint8_t first_key, last_key;
    DrumFamily family;
} RANGES[] = {
    {35, 36, DRUM_BASS},   {38, 40, DRUM_SNARE},  {41, 41, DRUM_TOM},    {42, 42, DRUM_HI_HAT},
    {43, 43, DRUM_TOM},    {44, 44, DRUM_HI_HAT}, {45, 45, DRUM_TOM},    {46, 46, DRUM_HI_HAT},
    {47, 48, DRUM_TOM},    {49, 49, DRUM_CYMBAL}, {50, 50, DRUM_TOM},    {51, 53, DRUM_CYMBAL},
    {54, 54, DRUM_HI_HAT}, {55, 55, DRUM_CYMBAL}, {57, 57, DRUM_CYMBAL}, {59, 59, DRUM_CYMBAL},
    {60, 66, DRUM_TOM},    {69, 70, DRUM_HI_HAT}, {82, 82, DRUM_HI_HAT}, {86, 87, DRUM_TOM}};

DrumFamily drum_family(uint32_t key)
{
    for (size_t i = 0; i < sizeof RANGES / sizeof *RANGES; ++i) {
        if (key >= RANGES[i].first_key && key <= RANGES[i].last_key) {
            return RANGES[i].family;
        }
    }
    return DRUM_CLICK;
}
