#include "audio/dsp/fourier.h"

#include <fftw3.h>

Fourier *fourier_new(uint32_t size)
{
    // Measured plans differ from run to run, and so would the bits. Buffered ones allocate.
    const unsigned flags = FFTW_ESTIMATE | FFTW_NO_BUFFERING;
    fftwf_make_planner_thread_safe();
    Fourier *const self = fftwf_malloc(sizeof *self);
    self->size = size;
    self->samples = fftwf_alloc_real(size);
    self->bins = fftwf_alloc_complex(size / 2 + 1);
    self->forward = fftwf_plan_dft_r2c_1d((int)size, self->samples, self->bins, flags);
    self->backward = fftwf_plan_dft_c2r_1d((int)size, self->bins, self->samples, flags);
    return self;
}

void fourier_free(void *fourier)
{
    Fourier *const self = fourier;
    fftwf_destroy_plan(self->forward);
    fftwf_destroy_plan(self->backward);
    fftwf_free(self->samples);
    fftwf_free(self->bins);
    fftwf_free(self);
}

void fourier_forward(const Fourier *fourier)
{
    fftwf_execute(fourier->forward);
}

void fourier_backward(const Fourier *fourier)
{
    fftwf_execute(fourier->backward);
}
