#include "dsp/tracker.h"

#include <string.h>

#include "base/numeric.h"

/* How a tag's clock moves over one whole reply, as standard deviations. Gen2 allows 2.5 %. */
#define STEADY_DRIFT 0.025
#define WANDER 0.006
#define DRIFT_WANDER 0.04

#define CHANNEL_GAIN (1. / 12)

/* The loop's bandwidth follows the measured Es/N0 between these, and starts from the third. */
#define LEAST_SNR 3.0
#define GREATEST_SNR 150.0
#define ASSUMED_SNR 8.0

/* A reply this strong is followed by the edges of only some of its symbols, for speed. */
#define COASTING_SNR 20.0
enum { SETTLING_SYMBOLS = 16 };

double tracker_explained(const struct tracker *tracker)
{
    return tracker->matched > 0 ? square(tracker->matched) / tracker->weight * tracker->length : 0;
}

double tracker_residual(const struct tracker *tracker)
{
    double left = tracker->power * tracker->length - tracker_explained(tracker);
    return (left > 0 ? left : 0) / (tracker->observations - 1);
}

double tracker_symbol_start(const struct tracker *tracker, double index)
{
    return tracker->centre + (index - (double)tracker->count - 0.5) * tracker->length;
}

double tracker_reach(const struct tracker *tracker, size_t count)
{
    return tracker_symbol_start(tracker, (double)count) +
           tracker->length / tracker->cycles_per_symbol;
}

static void predict(struct tracker *tracker)
{
    double(*p)[3] = tracker->covariance;
    if (tracker->tracked < TRACKER_HISTORY)
        tracker->centres[tracker->tracked++] = tracker->centre;
    tracker->centre += tracker->length + tracker->drift / 2;
    tracker->length += tracker->drift;
    for (int i = 0; i < 3; i++) {
        p[0][i] += p[1][i] + p[2][i] / 2;
        p[1][i] += p[2][i];
    }
    for (int i = 0; i < 3; i++) {
        p[i][0] += p[i][1] + p[i][2] / 2;
        p[i][1] += p[i][2];
    }
    p[1][1] += tracker->length_noise;
    p[2][2] += tracker->drift_noise;
}

static void correct(struct tracker *tracker, double lateness, double variance)
{
    double(*p)[3] = tracker->covariance;
    double row[3] = {p[0][0], p[0][1], p[0][2]};
    double scale = 1 / (row[0] + variance);
    tracker->centre += row[0] * scale * lateness;
    tracker->length += row[1] * scale * lateness;
    tracker->drift += row[2] * scale * lateness;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            p[i][j] -= row[i] * scale * row[j];
}

/* A short gate across an edge integrates to twice the edge's lateness. A narrow gate lets in less
 * noise and a wide one pulls in from further off, so its width follows the uncertainty. */
static void follow_edges(struct tracker *tracker, const struct baseband *baseband,
                         const struct symbol_reading *reading, double sign, double snr)
{
    double length = tracker->length;
    double chip = length / (2 * tracker->cycles_per_symbol);
    double gate = clamp(0.5 + 2 * sqrt(tracker->covariance[0][0]), 0.2 * chip, 0.5 * chip);
    struct edge_reading edges =
        baseband_edges(baseband, reading, tracker->centre - length / 2, length,
                       tracker->cycles_per_symbol, sign == tracker->last_sign, gate);
    double lateness = sign * creal(edges.area * conj(tracker->channel)) /
                      (2 * edges.count * iq_power(tracker->channel));
    correct(tracker, clamp(lateness, -chip, chip),
            gate * length / (4 * edges.count * snr) + tracker->edge_noise);
}

static void accumulate(struct tracker *tracker, double complex turned, double level, double weight)
{
    tracker->matched += weight * level * creal(turned);
    tracker->weight += weight * level * level;
    tracker->power += weight * iq_power(turned);
    tracker->observations++;
}

static struct symbol_reading read_symbol(const struct tracker *tracker,
                                         const struct baseband *baseband)
{
    return baseband_symbol(baseband, tracker->centre - tracker->length / 2,
                           tracker->length / tracker->cycles_per_symbol,
                           tracker->cycles_per_symbol);
}

static double complex direction_of(double complex channel)
{
    return conj(channel) * (1 / sqrt(iq_power(channel)));
}

static void train(struct tracker *tracker, const struct baseband *baseband,
                  const struct preamble *preamble)
{
    double complex direction = direction_of(tracker->channel);
    double complex sum = 0;
    for (size_t i = 0; i < preamble->count; i++) {
        if (i == preamble->violation) {
            double complex value = baseband_violation(
                baseband, tracker->centre - tracker->length / 2, tracker->length);
            accumulate(tracker, value * direction, 1, 1 / BASEBAND_VIOLATION_NOISE);
            sum += value / BASEBAND_VIOLATION_NOISE;
            tracker->last_sign = 0;
        } else {
            struct symbol_reading reading = read_symbol(tracker, baseband);
            double sign = preamble->level[i] > 0 ? 1 : -1;
            accumulate(tracker, reading.value * direction, preamble->level[i], 1);
            sum += reading.value * preamble->level[i];
            bool flat = linecode_is_flat(preamble, i);
            if (!flat)
                follow_edges(tracker, baseband, &reading, sign, ASSUMED_SNR);
            tracker->last_sign = flat ? 0 : sign;
        }
        predict(tracker);
    }
    tracker->first_start = tracker_symbol_start(tracker, -(double)preamble->count);
    if (iq_power(sum) > 0)
        tracker->channel = sum / tracker->weight;
    tracker->first_channel = tracker->channel;
    tracker->direction = direction_of(tracker->channel);
}

void tracker_start(struct tracker *tracker, const struct baseband *baseband,
                   const struct preamble *preamble, const struct candidate *candidate,
                   size_t expected_symbols)
{
    memset(tracker, 0, offsetof(struct tracker, symbols));
    double length = candidate->cycle * preamble->cycles_per_symbol;
    double symbols = (double)(preamble->count + expected_symbols);
    tracker->cycles_per_symbol = preamble->cycles_per_symbol;
    tracker->centre = candidate->start + length / 2;
    tracker->length = length;
    tracker->channel = candidate->channel;

    /* The search fixes the middle of the preamble best; an error in the clock turns about it. */
    double clock_variance = square(0.6 * acquire_clock_step(preamble) * length);
    double lever = (double)(preamble->count - 1) / 2;
    double(*p)[3] = tracker->covariance;
    p[0][0] = square(0.06 * candidate->cycle) + square(lever) * clock_variance;
    p[0][1] = p[1][0] = -lever * clock_variance;
    p[1][1] = clock_variance;
    p[2][2] = square(STEADY_DRIFT * length / symbols);
    tracker->length_noise = square(WANDER * length) / symbols;
    tracker->drift_noise = square(DRIFT_WANDER * length / symbols) / symbols;
    tracker->edge_noise = square(preamble->edge_spread * candidate->cycle / 2);
    train(tracker, baseband, preamble);
}

void tracker_step(struct tracker *tracker, const struct baseband *baseband)
{
    struct symbol_reading reading = read_symbol(tracker, baseband);
    double complex turned = reading.value * tracker->direction;
    double sign = copysign(1, creal(turned));
    tracker->symbols[tracker->count++] = (iq)turned;
    accumulate(tracker, turned, sign, 1);

    if (tracker->coasting > 0) {
        tracker->coasting--;
    } else {
        double energy = iq_power(tracker->channel) * tracker->length;
        double snr = energy / (tracker_residual(tracker) + energy / GREATEST_SNR);
        follow_edges(tracker, baseband, &reading, sign, snr > LEAST_SNR ? snr : LEAST_SNR);
        tracker->direction = direction_of(tracker->channel);
        if (snr > COASTING_SNR && tracker->count > SETTLING_SYMBOLS && tracker->edge_noise == 0)
            tracker->coasting = tracker->cycles_per_symbol == SYMBOL_MAX_CYCLES ? 1 : 3;
    }
    tracker->channel += CHANNEL_GAIN * (sign * reading.value - tracker->channel);
    tracker->last_sign = sign;
    predict(tracker);
}
