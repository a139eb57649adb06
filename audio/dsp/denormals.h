// Makes the processor treat denormal numbers as zero: a decaying filter would otherwise slow it
// down a hundredfold. Thread: any; the mode belongs to the calling thread.
#ifndef COLLA_AUDIO_DSP_DENORMALS_H
#define COLLA_AUDIO_DSP_DENORMALS_H

#include <stdint.h>

typedef uint64_t FloatMode;

#if defined(__SSE__)
#include <xmmintrin.h>

// Returns the mode to restore.
static inline FloatMode denormals_flush(void)
{
    enum { FLUSH_TO_ZERO = 0x8000, DENORMALS_ARE_ZERO = 0x40, ROUND_TO_NEAREST_NO_TRAPS = 0x1F80 };
    const uint32_t mode = _mm_getcsr();
    _mm_setcsr(ROUND_TO_NEAREST_NO_TRAPS | FLUSH_TO_ZERO | DENORMALS_ARE_ZERO);
    return mode;
}

static inline void denormals_restore(FloatMode mode)
{
    _mm_setcsr((uint32_t)mode);
}
#elif defined(__aarch64__)
static inline void denormals_restore(FloatMode mode)
{
    __asm__ volatile("msr fpcr, %0" : : "r"(mode));
}

static inline FloatMode denormals_flush(void)
{
    enum { FLUSH_TO_ZERO = 1 << 24 };
    FloatMode mode = 0;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    denormals_restore(mode | FLUSH_TO_ZERO);
    return mode;
}
#else
static inline FloatMode denormals_flush(void)
{
    return 0;
}

static inline void denormals_restore(FloatMode mode)
{
    (void)mode;
}
#endif

#endif
