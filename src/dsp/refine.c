#include "dsp/refine.h"

#include <liquid/liquid.h>
#include <string.h>

#include "base/numeric.h"

/* A steady drift makes the symbols' times a parabola. A real clock wanders too, so a long reply is
 * also tried with more terms. */
enum { PARABOLA = 3, MOST_TERMS = 7, LEAST_SYMBOLS_FOR_MORE = 64 };

#define CHANNEL_GAIN (1. / 24)

/* In cells. A glitch in the samples can throw the fit anywhere, even beyond the range of an index.
 */
#define GREATEST_CHANGE 1e7

struct pass {
    struct refiner *refiner;
    const struct tracker *tracker;
    const struct baseband *baseband;
    const struct preamble *preamble;
    size_t total; /* symbols, with the preamble's */
    unsigned terms;
    double clock[MOST_TERMS]; /* the symbols' centres, as a Chebyshev series */
};

static void chebyshev(const struct pass *pass, double index, double values[MOST_TERMS])
{
    double x = 2 * index / (double)(pass->total - 1) - 1;
    values[0] = 1;
    values[1] = x;
    for (unsigned k = 2; k < pass->terms; k++)
        values[k] = 2 * x * values[k - 1] - values[k - 2];
}

static double time_of(const struct pass *pass, double index)
{
    double values[MOST_TERMS];
    double time = 0;
    chebyshev(pass, index, values);
    for (unsigned k = 0; k < pass->terms; k++)
        time += pass->clock[k] * values[k];
    return time;
}

struct least_squares {
    double normal[MOST_TERMS * MOST_TERMS], moments[MOST_TERMS];
};

static void observe(const struct pass *pass, struct least_squares *sums, size_t index, double error,
                    double weight)
{
    double values[MOST_TERMS];
    chebyshev(pass, (double)index, values);
    for (unsigned i = 0; i < pass->terms; i++) {
        sums->moments[i] += weight * values[i] * error;
        for (unsigned j = 0; j < pass->terms; j++)
            sums->normal[i * pass->terms + j] += weight * values[i] * values[j];
    }
}

static void adjust_clock(struct pass *pass, struct least_squares *sums)
{
    double change[MOST_TERMS];
    matrix_linsolve(sums->normal, pass->terms, sums->moments, change, NULL);
    double size = 0;
    for (unsigned k = 0; k < pass->terms; k++)
        size += fabs(change[k]);
    for (unsigned k = 0; k < pass->terms && size < GREATEST_CHANGE; k++)
        pass->clock[k] += change[k];
}

static void fit_to_track(struct pass *pass)
{
    struct least_squares sums = {{0}, {0}};
    for (size_t i = 0; i < pass->total; i++)
        observe(pass, &sums, i, pass->tracker->centres[i], 1);
    adjust_clock(pass, &sums);
}

/* Reads every symbol by the present clock. With a gate, in chips, it then moves the clock to the
 * edges. */
static void read_symbols(struct pass *pass, double gate)
{
    const float *signs = pass->refiner->signs;
    unsigned cycles = pass->tracker->cycles_per_symbol;
    double complex channel = pass->tracker->first_channel;
    struct least_squares sums = {{0}, {0}};
    double start = time_of(pass, -0.5);
    for (size_t i = 0; i < pass->total; i++) {
        double end = time_of(pass, (double)i + 0.5);
        struct symbol_reading *reading = &pass->refiner->readings[i];
        struct symbol_span span = {start, end - start};
        *reading = tracker_read(pass->tracker, pass->baseband, span);
        if (gate > 0 && signs[i] != 0) {
            double width = fmax(0.5, gate * span.length / (2 * cycles));
            struct lateness lateness =
                tracker_lateness(pass->tracker, pass->baseband, reading, span,
                                 i > 0 ? signs[i - 1] : 0, signs[i], channel, width);
            observe(pass, &sums, i, lateness.value, 1 / lateness.variance);
            channel += CHANNEL_GAIN * (signs[i] * reading->value - channel);
        }
        start = end;
    }
    if (gate > 0)
        adjust_clock(pass, &sums);
}

/* The share of the slope correction that only adds noise. */
static double needless_correction(const struct pass *pass)
{
    double complex channel = pass->tracker->first_channel;
    double along = 0;
    double power = 0;
    for (size_t i = pass->preamble->count; i + 1 < pass->total; i++) {
        const struct symbol_reading *reading = &pass->refiner->readings[i];
        double sign = pass->refiner->signs[i];
        along += creal((reading->value - sign * channel) * conj(reading->correction));
        power += iq_power(reading->correction);
        channel += CHANNEL_GAIN * (sign * reading->value - channel);
    }
    /* It is all or nothing in practice, and the estimate is rough. */
    return along > 0.3 * power ? 1 : 0;
}

static void decide(struct pass *pass)
{
    const float *signs = pass->refiner->signs;
    double needless = needless_correction(pass);
    double complex channel = pass->tracker->first_channel;
    for (size_t i = pass->preamble->count; i < pass->total; i++) {
        const struct symbol_reading *reading = &pass->refiner->readings[i];
        double after = i + 1 < pass->total ? signs[i + 1] : 0;
        double complex value =
            tracker_isolate(pass->tracker, reading, channel, signs[i - 1], after) -
            needless * reading->correction;
        double complex turned = value * conj(channel) / sqrt(iq_power(channel));
        pass->refiner->symbols[i - pass->preamble->count] = (iq)turned;
        channel += CHANNEL_GAIN * ((creal(turned) > 0 ? value : -value) - channel);
    }
}

static double strength(const iq *symbols, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += fabsf(crealf(symbols[i]));
    return sum;
}

void refine(struct refiner *refiner, struct tracker *tracker, const struct baseband *baseband,
            const struct preamble *preamble, size_t count)
{
    if (count > REFINE_MAX_SYMBOLS ||
        tracker->first_start + BASEBAND_RING < (double)baseband->cell_count + 256)
        return;
    struct pass pass = {refiner, tracker, baseband, preamble, preamble->count + count, 0, {0}};
    for (size_t i = 0; i < preamble->count; i++)
        refiner->signs[i] = linecode_sign(preamble, i);

    /* A fit with more terms follows the noise a little, so it has to be clearly better. */
    double least = 0.995 * strength(tracker->symbols, count);
    unsigned most_terms = count >= LEAST_SYMBOLS_FOR_MORE ? MOST_TERMS : PARABOLA;
    for (pass.terms = PARABOLA; pass.terms <= most_terms; pass.terms += MOST_TERMS - PARABOLA) {
        for (size_t i = 0; i < count; i++)
            refiner->signs[preamble->count + i] = copysignf(1, crealf(tracker->symbols[i]));
        memset(pass.clock, 0, sizeof pass.clock);
        fit_to_track(&pass);
        read_symbols(&pass, 0.25);
        read_symbols(&pass, 0.15);
        read_symbols(&pass, 0.1);
        read_symbols(&pass, 0);
        decide(&pass);
        if (strength(refiner->symbols, count) > least) {
            memcpy(tracker->symbols, refiner->symbols, count * sizeof(iq));
            least = 1.025 * strength(refiner->symbols, count);
        }
    }
}
