/* Complex baseband samples. A magnitude of 1 is the converter's full scale. */
#ifndef SDRFID_DSP_IQ_H
#define SDRFID_DSP_IQ_H

#include <complex.h>
#include <math.h>

typedef float complex iq;

/* glibc keeps these two from clang, which has the built-in all the same. */
#ifndef CMPLX
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#define CMPLXF(re, im) __builtin_complex((float)(re), (float)(im))
#endif

static inline double iq_power(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Not liquid-dsp's oscillator: its -50 dB error is too coarse beside strong leakage. */
static inline double complex iq_phasor(double radians)
{
    return cos(radians) + sin(radians) * I;
}

#endif
