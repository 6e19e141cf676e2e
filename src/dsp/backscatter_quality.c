/* How good a reply was, and where it begins and ends. */
#include "base/numeric.h"
#include "dsp/backscatter_internal.h"

enum { FADE_SYMBOLS = 8, GARBLE_SYMBOLS = 32, LEAST_LEVEL_SYMBOLS = 8, MOST_LEVEL_SYMBOLS = 256 };

/* Es/N0 times the symbols used, for a level within 0.15 dB and within 0.35 dB. */
#define WANTED_LEVEL_SNR 5000.0
#define LEAST_LEVEL_SNR 1000.0

/* Of the signal's power: the spread along the channel that timing errors cause, and not noise. */
#define SPREAD_OF_TIMING 0.004

/* The same that the duty cycle and sampling can cause where only edges are heard. */
#define SPREAD_OF_EDGES 0.03

/* Noise alone raises a stretch this far above its mean in one reply of 200. */
#define NOISY_STRETCH 2.7
/* Against the signal's power, and found by trial: it stops nine in ten of the collisions that pass
 * the other gates with more errors than a CRC-16 is sure to catch. */
#define MOST_SPREAD_OF_STRETCH 0.15

double backscatter_first_edge(const struct backscatter *rx, const struct tracker *tracker)
{
    double symbols = (double)(rx->preamble.count + tracker->count);
    double length = (tracker->centre - tracker->length / 2 - tracker->first_start) / symbols;
    return tracker->first_start - rx->preamble.lead_cycles * length / tracker->cycles_per_symbol;
}

double backscatter_end(const struct backscatter *rx, size_t bit_count)
{
    /* FM0's last symbol ends in the middle of the dummy bit. */
    double symbols = (double)linecode_symbol_count(rx->window.encoding, bit_count, true) +
                     (rx->window.encoding == ENCODING_FM0 ? 0.5 : 0) -
                     (rx->window.pilot == PILOT_EPC119);
    return baseband_sample_of(&rx->baseband, tracker_symbol_start(rx->ranked[0], symbols));
}

static double mean_magnitude(const iq *symbols, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += fabsf(crealf(symbols[i]));
    return sum / (double)count;
}

static double symbol_noise(const struct backscatter *rx, double cycle)
{
    return backscatter_noise(rx) / (cycle * rx->ranked[0]->cycles_per_symbol);
}

/* A clean reply leaves a residual of its own, more so with few samples to a cycle. */
bool backscatter_is_disturbed(const struct backscatter *rx, double signal, double residual,
                              double cycle)
{
    return rx->noise_count > 0 &&
           residual > 2.2 * symbol_noise(rx, cycle) +
                          signal * (0.006 + 0.5 / square(cycle) +
                                    (baseband_is_whitened(rx->view) ? SPREAD_OF_EDGES : 0));
}

double backscatter_clarity_so_far(const struct tracker *tracker)
{
    double mean = mean_magnitude(tracker->symbols, tracker->count);
    double spread = 1e-200;
    for (size_t i = 0; i < tracker->count; i++)
        spread += square(fabsf(crealf(tracker->symbols[i])) - mean);
    return square(mean) * (double)(tracker->count - 1) / spread;
}

/* A slipped clock, a burst of interference or a tag that stops all leave a weak stretch. */
static double weakest_stretch(const iq *symbols, size_t count)
{
    size_t stretch = min_size(count, FADE_SYMBOLS);
    double sum = mean_magnitude(symbols, stretch) * (double)stretch;
    double least = sum;
    for (size_t i = stretch; i < count; i++) {
        sum += fabsf(crealf(symbols[i])) - fabsf(crealf(symbols[i - stretch]));
        least = sum < least ? sum : least;
    }
    return least / (double)stretch;
}

/* Tags with similar EPCs disturb each other only where those differ, which the whole reply's
 * clarity hides. */
static bool is_garbled(const iq *symbols, size_t count, double mean, double noise)
{
    double along = 0;
    double across = 0;
    double most_along = 0;
    double most = 0;
    for (size_t i = 0; i < count; i++) {
        along += square(fabsf(crealf(symbols[i])) - mean);
        across += square(cimagf(symbols[i]));
        if (i >= GARBLE_SYMBOLS) {
            along -= square(fabsf(crealf(symbols[i - GARBLE_SYMBOLS])) - mean);
            across -= square(cimagf(symbols[i - GARBLE_SYMBOLS]));
        }
        most_along = along > most_along ? along : most_along;
        most = along + across > most ? along + across : most;
    }
    return most_along > GARBLE_SYMBOLS * MOST_SPREAD_OF_STRETCH * square(mean) &&
           most > GARBLE_SYMBOLS * NOISY_STRETCH * noise;
}

/* The matched filter reads low by what slow edges and an uneven duty cycle take, up to 2 dB. The
 * middles of the chips do not, but are noisier. */
static double level_between_edges(const struct backscatter *rx, double complex channel,
                                  size_t count)
{
    const struct tracker *tracker = rx->ranked[0];
    const double *centres = tracker->centres + rx->preamble.count;
    double complex sum = 0;
    double width = 0;
    for (size_t i = 0; i < count; i++) {
        double length = centres[i] - centres[(ptrdiff_t)i - 1];
        double chip = length / (2 * tracker->cycles_per_symbol);
        double sign = copysignf(1, crealf(tracker->symbols[i]));
        for (unsigned k = 0; k < 2 * tracker->cycles_per_symbol; k++) {
            double middle = centres[i] - length / 2 + (k + 0.5) * chip;
            sum +=
                (k % 2 ? -sign : sign) * (baseband_integral(&rx->baseband, middle + 0.15 * chip) -
                                          baseband_integral(&rx->baseband, middle - 0.15 * chip));
        }
        width += 0.3 * length;
    }
    return creal(sum * rx->baseband.axis * conj(channel)) / (width * cabs(channel));
}

/* What a whitened view reads depends on the shape of the tag's edges, so its symbols are read again
 * in the plain one. */
static double complex plain_channel(const struct backscatter *rx, size_t count)
{
    const struct tracker *tracker = rx->ranked[0];
    const double *centres = tracker->centres + rx->preamble.count;
    unsigned cycles = tracker->cycles_per_symbol;
    double complex sum = 0;
    /* The last one's look-ahead may not have arrived. */
    count = min_size(count - 1, MOST_LEVEL_SYMBOLS);
    for (size_t i = 0; i < count; i++) {
        double length = centres[i] - centres[(ptrdiff_t)i - 1];
        sum +=
            copysignf(1, crealf(tracker->symbols[i])) *
            baseband_symbol(&rx->baseband, centres[i] - length / 2, length / cycles, cycles).value;
    }
    return sum / (double)count;
}

void backscatter_want_true_levels(struct backscatter *rx)
{
    rx->true_levels = true;
}

/* `mean` is the symbols' magnitude, and `noise` their noise power. */
static void measure_level(const struct backscatter *rx, size_t count, double mean, double noise,
                          struct reply_quality *quality)
{
    double complex channel = rx->ranked[0]->channel * mean / sqrt(iq_power(rx->ranked[0]->channel));
    if (baseband_is_whitened(rx->view) && count > 1) {
        channel = plain_channel(rx, count);
        noise = symbol_noise(rx, quality->cycle);
    }
    double signal = iq_power(channel);
    quality->channel = rx->separated
                           ? rx->mixed_channel
                           : creal(channel) + cimag(channel) / rx->baseband.quadrature_gain * I;
    double symbols =
        clamp(ceil(WANTED_LEVEL_SNR * noise / signal), LEAST_LEVEL_SYMBOLS, MOST_LEVEL_SYMBOLS);
    symbols = fmin(symbols, (double)count);
    quality->level = rx->true_levels || symbols * signal > LEAST_LEVEL_SNR * noise
                         ? level_between_edges(rx, quality->channel, (size_t)symbols)
                         : cabs(quality->channel);
}

void backscatter_quality(const struct backscatter *rx, size_t bit_count,
                         struct reply_quality *quality)
{
    const struct baseband *baseband = &rx->baseband;
    const struct tracker *tracker = rx->ranked[0];
    size_t count = linecode_symbol_count(rx->window.encoding, bit_count, false) -
                   (rx->window.pilot == PILOT_EPC119);
    double mean = mean_magnitude(tracker->symbols, count);
    double along = 0;
    double across = 0;
    for (size_t i = 0; i < count; i++) {
        along += square(fabsf(crealf(tracker->symbols[i])) - mean);
        across += square(cimagf(tracker->symbols[i]));
    }
    double signal = square(mean);
    along = along / fmax(1, (double)count - 1) + 1e-7 * signal + 1e-200;
    double residual = along + across / (double)count;

    quality->start = baseband_sample_of(baseband, backscatter_first_edge(rx, tracker));
    quality->end = backscatter_end(rx, bit_count);
    quality->cycle = (quality->end - quality->start) /
                     linecode_reply_cycles(rx->window.encoding, rx->window.pilot, bit_count);
    /* Timing errors add to the spread along the channel, but not across it. An envelope has no
     * across. Only the noise along it costs bits, so that counts wherever it shows. */
    double noise = 2 * (across > 1e-6 * along ? across / (double)count : along);
    quality->snr = signal / fmax(noise, 2 * (along - SPREAD_OF_TIMING * signal)) *
                   (rx->window.encoding == ENCODING_FM0 ? 1 : 2);
    measure_level(rx, count, mean, noise, quality);
    quality->over_floor =
        (rx->separated ? iq_power(rx->mixed_channel) : signal) / symbol_noise(rx, quality->cycle);
    quality->clarity = signal / along;
    quality->weakest = mean > 0 ? weakest_stretch(tracker->symbols, count) / mean : 0;

    quality->garbled = along * (double)count > GARBLE_SYMBOLS * MOST_SPREAD_OF_STRETCH * signal &&
                       is_garbled(tracker->symbols, count, mean, symbol_noise(rx, quality->cycle));
    quality->disturbed =
        rx->separated || backscatter_is_disturbed(rx, signal, residual, quality->cycle);
    quality->tags = !quality->disturbed ? 1 : rx->tags ? rx->tags : 2;
}

size_t backscatter_stop_bits(const struct backscatter *rx)
{
    return rx->window.encoding == ENCODING_FM0 ? 5 : rx->window.encoding == ENCODING_M2 ? 3 : 2;
}

bool backscatter_stops_after(const struct backscatter *rx, size_t bit_count)
{
    enum encoding encoding = rx->window.encoding;
    const iq *symbols = rx->ranked[0]->symbols;
    size_t inside = linecode_symbol_count(encoding, bit_count, false);
    size_t from = linecode_symbol_count(encoding, bit_count + 1, false);
    size_t to = linecode_symbol_count(encoding, bit_count + backscatter_stop_bits(rx), false);
    return mean_magnitude(symbols + from, to - from) < 0.62 * mean_magnitude(symbols, inside);
}
