// Real Fourier transforms, by FFTW. Thread: made on the loading thread; the transforms themselves
// never allocate, and one Fourier serves one thread.
#ifndef COLLA_AUDIO_DSP_FOURIER_H
#define COLLA_AUDIO_DSP_FOURIER_H

#include <complex.h>
#include <stdint.h>

typedef struct Fourier {
    uint32_t size;
    float *samples;      // `size` of them
    float complex *bins; // size / 2 + 1 of them
    void *forward, *backward;
} Fourier;

static inline float complex complex_of(float real, float imaginary)
{
    return __builtin_complex(real, imaginary);
}

// `size` is a power of two.
Fourier *fourier_new(uint32_t size);
void fourier_free(void *fourier);

void fourier_forward(const Fourier *fourier);
// Spoils the bins, and leaves the samples `size` times too large.
void fourier_backward(const Fourier *fourier);

#endif
