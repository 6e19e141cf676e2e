#include "dsp/foresight.h"

#include "dsp/backscatter_internal.h"

/* The correlation with the whole cycles of a symbol that have arrived; 0 if none has. */
static double read_so_far(const struct backscatter *rx, size_t symbol)
{
    const struct baseband *baseband = rx->view;
    const struct tracker *tracker = rx->ranked[0];
    double cycle = tracker->length / tracker->cycles_per_symbol;
    double start = tracker_symbol_start(tracker, (double)symbol);
    double complex sum = 0;
    for (unsigned i = 0; i < tracker->cycles_per_symbol; i++) {
        double from = start + i * cycle;
        if (from + cycle < (double)baseband->cell_count)
            sum += 2 * baseband_integral(baseband, from + cycle / 2) -
                   baseband_integral(baseband, from) - baseband_integral(baseband, from + cycle);
    }
    return creal(baseband_weigh(baseband, sum) * tracker->direction);
}

void foresight_next_bit(struct backscatter *rx, size_t known, bool *bit)
{
    if (rx->window.encoding == ENCODING_FM0 || known == 0 || !backscatter_locked(rx))
        return;
    if (baseband_is_whitened(rx->view))
        whitener_catch_up(&rx->whitened, &rx->baseband);
    struct bits bits;
    backscatter_bits(rx, known, false, &bits);
    bool after_one = bits_get(&bits, known - 1);
    double kept =
        crealf(rx->ranked[0]->symbols[2 * known - 1]) * read_so_far(rx, 2 * known + after_one);
    if (kept != 0)
        *bit = after_one ? kept < 0 : kept > 0;
}
