/* Our own loops against liquid-dsp's for the same work. */
#include "bench.h"

#include <liquid/liquid.h>
#include <time.h>

#include "dsp/whitener.h"

enum { BLOCK = 4096, BLOCKS = 4000, FACTOR = 4 };

static iq input[BLOCK + WHITENER_TAPS];
static iq output[BLOCK];
static float taps[WHITENER_TAPS];

#define MEASURE(work)                                                                              \
    do {                                                                                           \
        clock_t start = clock();                                                                   \
        for (int block = 0; block < BLOCKS; block++)                                               \
            work;                                                                                  \
        printf(" %8.0f", 1e-6 * BLOCK * BLOCKS * CLOCKS_PER_SEC / (double)(clock() - start));      \
    } while (0)

/* Ours filters both axes with each axis's taps, and keeps one. */
static void whiten(const struct kernels *kernels)
{
    for (int axis = 0; axis < 2; axis++)
        kernels->correlate(input, taps, WHITENER_TAPS, 1, output, BLOCK);
}

void bench_kernels(void)
{
    const struct kernels *kernels = kernels_fastest();
    for (size_t i = 0; i < COUNT_OF(input); i++)
        input[i] = (iq)iq_phasor((double)(i * i));
    for (size_t i = 0; i < COUNT_OF(taps); i++)
        taps[i] = 1;
    nco_crcf oscillator = nco_crcf_create(LIQUID_NCO);
    firdecim_crcf decimator = firdecim_crcf_create(FACTOR, taps, FACTOR);
    firfilt_rrrf filter = firfilt_rrrf_create(taps, WHITENER_TAPS);
    nco_crcf_set_frequency(oscillator, 0.01F);

    printf("%-26s %8s %8s\n%-26s", "MS/s of processor time", "ours", "liquid", "mixing");
    MEASURE(kernels->mix(input, 0, input + 1, 1, output, BLOCK));
    MEASURE(nco_crcf_mix_block_down(oscillator, input, output, BLOCK));
    printf("\n%-26s", "decimation by 4");
    MEASURE(kernels->sum_blocks(input, FACTOR, output, BLOCK / FACTOR));
    MEASURE(firdecim_crcf_execute_block(decimator, input, BLOCK / FACTOR, output));
    printf("\n%-26s", "whitening, both axes");
    MEASURE(whiten(kernels));
    MEASURE(firfilt_rrrf_execute_block(filter, (float *)input, 2 * BLOCK, (float *)output));
    printf("\n");
    nco_crcf_destroy(oscillator);
    firdecim_crcf_destroy(decimator);
    firfilt_rrrf_destroy(filter);
}
