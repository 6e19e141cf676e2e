#include "radio/ad936x_fir.h"

#include <liquid/liquid.h>
#include <stdio.h>

#include "base/numeric.h"
#include "base/text.h"

/* Above this, the converters are too slow for a factor of 4. */
#define MOST_RATE_BY_4_HZ 20e6

/* Against the sample rate: flat to 0.43, and 70 dB down from 0.56. */
#define CUTOFF 0.49
#define STOP_BAND_DB 72.0F

/* Every phase of the filter gets the same sum, or a plain carrier would have images. What rounding
 * leaves goes to the phase's largest tap, which keeps the symmetry. */
static void design(struct ad936x_taps *taps, unsigned factor, int gain_db, long sum_of_a_phase)
{
    float ideal[AD936X_FIR_TAPS];
    *taps = (struct ad936x_taps){AD936X_FIR_TAPS, factor, gain_db, {0}};
    liquid_firdes_kaiser(AD936X_FIR_TAPS, (float)(CUTOFF / factor), STOP_BAND_DB, 0, ideal);
    for (size_t phase = 0; phase < factor; phase++) {
        double sum = 0;
        size_t largest = phase;
        for (size_t i = phase; i < AD936X_FIR_TAPS; i += factor) {
            sum += ideal[i];
            largest = ideal[i] > ideal[largest] ? i : largest;
        }
        long left = sum_of_a_phase;
        for (size_t i = phase; i < AD936X_FIR_TAPS; i += factor) {
            taps->values[i] = (int16_t)lround(ideal[i] * (double)sum_of_a_phase / sum);
            left -= taps->values[i];
        }
        taps->values[largest] = (int16_t)(taps->values[largest] + left);
    }
}

/* The receive taps are doubled and taken down by 6 dB, which gives them one more bit. */
void ad936x_fir_design(struct ad936x_fir *fir, double rate_hz)
{
    unsigned factor = rate_hz <= MOST_RATE_BY_4_HZ ? 4 : 2;
    design(&fir->tx, factor, 0, AD936X_FIR_UNIT);
    design(&fir->rx, factor, -6, 2 * AD936X_FIR_UNIT / (int)factor);
}

void ad936x_fir_format(const struct ad936x_fir *fir, char text[AD936X_FIR_TEXT_SIZE])
{
    snprintf(text, AD936X_FIR_TEXT_SIZE, "RX 3 GAIN %d DEC %u\nTX 3 GAIN %d INT %u\n",
             fir->rx.gain_db, fir->rx.factor, fir->tx.gain_db, fir->tx.factor);
    for (size_t i = 0; i < fir->tx.count; i++)
        text_append(text, AD936X_FIR_TEXT_SIZE, "%d,%d\n", fir->tx.values[i], fir->rx.values[i]);
    text_append(text, AD936X_FIR_TEXT_SIZE, "\n");
}
