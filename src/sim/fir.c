#include "sim/fir.h"

#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"

/* An interpolator's input is zero but for one sample in `factor`. */
void fir_load(struct fir *fir, const struct ad936x_taps *taps, bool interpolates)
{
    double sum = 0;
    double sum_of_phase = 0;
    fir->count = taps->count ? taps->count / taps->factor : 0;
    for (size_t i = 0; i < taps->count; i++) {
        sum += taps->values[i];
        sum_of_phase += i % taps->factor ? 0 : taps->values[i];
    }
    double scale = ldexp(sum_of_phase != 0 ? sum / sum_of_phase : taps->factor, taps->gain_db / 6) /
                   AD936X_FIR_UNIT / (interpolates ? taps->factor : 1);
    for (size_t i = 0; i < fir->count; i++)
        fir->taps[fir->count - 1 - i] = (float)(scale * taps->values[i * taps->factor]);
    fir_clear(fir);
}

void fir_clear(struct fir *fir)
{
    memset(fir->line, 0, AD936X_FIR_TAPS * sizeof *fir->line);
}

/* liquid-dsp's filter takes a sample at a time, and would make a simulation several times as slow;
 * the tests compare this one with it. */
void fir_run(struct fir *fir, const iq *in, iq *out, size_t count)
{
    if (fir->count == 0) {
        memmove(out, in, count * sizeof *out);
        return;
    }
    size_t kept = fir->count - 1;
    memcpy(fir->line + kept, in, count * sizeof *in);
    kernels_fastest()->correlate(fir->line, fir->taps, fir->count, 1, out, count);
    memmove(fir->line, fir->line + count, kept * sizeof *fir->line);
}
