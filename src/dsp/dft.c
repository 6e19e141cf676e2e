#include "dsp/dft.h"

#include <string.h>

/* After complex.h, so that fftwf_complex is the C99 type. */
#include <fftw3.h>

bool dft_init(struct dft *fft, size_t size)
{
    *fft = (struct dft){.size = size, .data = fftwf_alloc_complex(size)};
    /* FFTW_ESTIMATE keeps start-up short and a seeded run repeatable. */
    if (fft->data)
        fft->plan = fftwf_plan_dft_1d((int)size, fft->data, fft->data, FFTW_FORWARD, FFTW_ESTIMATE);
    return fft->plan;
}

void dft_release(struct dft *fft)
{
    if (fft->plan)
        fftwf_destroy_plan(fft->plan);
    fftwf_free(fft->data);
    *fft = (struct dft){0};
}

void dft_run(struct dft *fft, size_t count)
{
    memset(fft->data + count, 0, (fft->size - count) * sizeof *fft->data);
    fftwf_execute(fft->plan);
}

struct dft *dft_choose(struct dft *ffts, size_t count, size_t size)
{
    size_t i = 0;
    while (i + 1 < count && ffts[i].size < size)
        i++;
    return &ffts[i];
}
