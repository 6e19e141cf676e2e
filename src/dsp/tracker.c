#include "dsp/tracker.h"

#include <float.h>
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
enum { SETTLING_SYMBOLS = 16, SKIMMED_CYCLES = 12 };
_Static_assert(SKIMMED_CYCLES + SYMBOL_MAX_CYCLES <= BASEBAND_MOST_RUN_CYCLES,
               "a coast is one run");

/* Of a whitened symbol's lateness at an Es/N0 of 1, over its width squared. The bound is a half. */
#define EDGE_VARIANCE 0.65

/* In widths: how far sampling moves a whitened edge. */
#define EDGE_SPREAD 0.1

double tracker_explained(const struct tracker *tracker)
{
    return tracker->matched > 0 ? square(tracker->matched) / tracker->weight * tracker->length : 0;
}

double tracker_residual(const struct tracker *tracker)
{
    double left = tracker->power * tracker->length - tracker_explained(tracker);
    return (left > 0 ? left : 0) / (tracker->observations - 1);
}

static inline void predict(struct tracker *tracker)
{
    struct clock_covariance p = tracker->covariance;
    if (tracker->tracked < TRACKER_HISTORY)
        tracker->centres[tracker->tracked++] = tracker->centre;
    tracker->centre += tracker->length + tracker->drift / 2;
    tracker->length += tracker->drift;
    double with_centre = p.centre + p.centre_length + p.centre_drift / 2;
    double with_length = p.centre_length + p.length + p.length_drift / 2;
    double with_drift = p.centre_drift + p.length_drift + p.drift / 2;
    tracker->covariance = (struct clock_covariance){
        .centre = with_centre + with_length + with_drift / 2,
        .centre_length = with_length + with_drift,
        .centre_drift = with_drift,
        .length = p.length + 2 * p.length_drift + p.drift + tracker->length_noise,
        .length_drift = p.length_drift + p.drift,
        .drift = p.drift + tracker->drift_noise,
    };
}

static void correct(struct tracker *tracker, double lateness, double variance)
{
    struct clock_covariance p = tracker->covariance;
    double scale = 1 / (p.centre + variance);
    tracker->centre += p.centre * scale * lateness;
    tracker->length += p.centre_length * scale * lateness;
    tracker->drift += p.centre_drift * scale * lateness;
    tracker->covariance = (struct clock_covariance){
        .centre = p.centre - p.centre * scale * p.centre,
        .centre_length = p.centre_length - p.centre * scale * p.centre_length,
        .centre_drift = p.centre_drift - p.centre * scale * p.centre_drift,
        .length = p.length - p.centre_length * scale * p.centre_length,
        .length_drift = p.length_drift - p.centre_length * scale * p.centre_drift,
        .drift = p.drift - p.centre_drift * scale * p.centre_drift,
    };
}

/* The skew moves a positive symbol's edges one way and a negative one's the other. */
struct symbol_reading tracker_read(const struct tracker *tracker, const struct baseband *baseband,
                                   struct symbol_span span)
{
    unsigned cycles = tracker->cycles_per_symbol;
    double cycle = span.length / cycles;
    struct symbol_reading reading =
        baseband_symbol(baseband, span.start - tracker->skew / 2, cycle, cycles);
    if (tracker->skew == 0)
        return reading;
    reading.value += baseband_symbol(baseband, span.start + tracker->skew / 2, cycle, cycles).value;
    reading.value /= 2 * tracker->coherence;
    for (int end = 0; end < 2; end++) {
        double seam = span.start + end * span.length;
        reading.seams[end] = (baseband_integral(baseband, seam + tracker->skew / 2) -
                              baseband_integral(baseband, seam - tracker->skew / 2)) /
                             (2 * span.length * tracker->coherence);
    }
    return reading;
}

/* What a positive neighbour adds to a reading. Two like symbols have an edge between them, which
 * a skew moves aside whatever their sign. */
static double complex neighbours_share(const struct tracker *tracker, double complex channel,
                                       double complex seam)
{
    return tracker->pulse.overlap / square(tracker->coherence) * channel - seam;
}

double complex tracker_isolate(const struct tracker *tracker, const struct symbol_reading *reading,
                               double complex channel, double before, double after)
{
    return reading->value - before * neighbours_share(tracker, channel, reading->seams[0]) -
           after * neighbours_share(tracker, channel, reading->seams[1]);
}

/* A short gate across an edge integrates to twice the edge's lateness. */
struct lateness tracker_lateness(const struct tracker *tracker, const struct baseband *baseband,
                                 const struct symbol_reading *reading, struct symbol_span span,
                                 double before, double sign, double complex channel, double gate)
{
    const struct axis_pulse *pulse = &tracker->pulse;
    bool whitened = baseband_is_whitened(baseband);
    struct edge_reading edges = baseband_edges(
        baseband, reading, span.start, span.length, tracker->cycles_per_symbol, sign == before,
        whitened ? baseband->shape.gate : gate, sign * tracker->skew);
    double complex scale = conj(channel) / (2 * edges.count * iq_power(channel));
    double inner = creal(edges.inner_area * scale);
    double outer = creal(edges.outer_area * scale);
    if (!whitened)
        return (struct lateness){sign * (inner + outer), 0, gate * span.length / (4 * edges.count)};

    /* A symbol's own reading has only half of either edge that it shares. */
    double per_slope = tracker->coherence / (pulse->steepness * (1 + 2 * pulse->overlap));
    double most = 2 * pulse->width;
    return (struct lateness){clamp(sign * (inner + outer) * per_slope, -most, most),
                             2 * clamp((inner - outer) * per_slope, -most, most),
                             EDGE_VARIANCE * square(pulse->width * tracker->coherence) * 2 *
                                 tracker->cycles_per_symbol / edges.count};
}

static void set_skew(struct tracker *tracker, double skew)
{
    double apart = fmin(1, square(skew / (2 * tracker->pulse.width)));
    tracker->skew = skew;
    double inner = 1 - 2 * tracker->pulse.overlap;
    tracker->coherence = sqrt(1 - inner * (1 - square(1 - apart)) / 2);
}

static struct symbol_span next_span(const struct tracker *tracker)
{
    return (struct symbol_span){tracker->centre - tracker->length / 2, tracker->length};
}

/* The usual case stays in registers. */
__attribute__((always_inline)) static inline struct symbol_reading
read_next(const struct tracker *tracker, const struct baseband *baseband)
{
    struct symbol_span span = next_span(tracker);
    unsigned cycles = tracker->cycles_per_symbol;
    if (tracker->skew != 0)
        return tracker_read(tracker, baseband, span);
    return cycles == 1 ? baseband_symbol(baseband, span.start, span.length, 1)
                       : baseband_symbol(baseband, span.start, span.length / cycles, cycles);
}

/* A narrow gate lets in less noise and a wide one pulls in from further off, so its width follows
 * the uncertainty. */
static void follow_edges(struct tracker *tracker, const struct baseband *baseband,
                         const struct symbol_reading *reading, double sign, double snr)
{
    double length = tracker->length;
    double chip = length / (2 * tracker->cycles_per_symbol);
    double gate = clamp(0.5 + 2 * sqrt(tracker->covariance.centre), 0.2 * chip, 0.5 * chip);
    struct lateness lateness = tracker_lateness(tracker, baseband, reading, next_span(tracker),
                                                tracker->last_sign, sign, tracker->channel, gate);
    double variance = lateness.variance / snr + tracker->edge_noise;
    correct(tracker, clamp(lateness.value, -chip, chip), variance);
    if (tracker->skew_variance > 0) {
        double share = tracker->skew_variance / (tracker->skew_variance + 4 * variance);
        set_skew(tracker, tracker->skew + share * lateness.skew);
        tracker->skew_variance *= 1 - share;
    }
}

static void accumulate(struct tracker *tracker, double complex turned, double level, double weight)
{
    tracker->matched += weight * level * creal(turned);
    tracker->weight += weight * level * level;
    tracker->power += weight * iq_power(turned);
    tracker->observations++;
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
    bool whitened = baseband_is_whitened(baseband);
    for (size_t i = 0; i < preamble->count; i++) {
        if (i != preamble->violation) {
            struct symbol_reading reading = read_next(tracker, baseband);
            double sign = linecode_sign(preamble, i);
            double level = whitened ? sign : preamble->level[i];
            double complex value = tracker_isolate(tracker, &reading, tracker->channel,
                                                   linecode_sign_before(preamble, i),
                                                   linecode_sign_after(preamble, i));
            accumulate(tracker, value * direction, level, 1);
            sum += value * level;
            if (sign != 0)
                follow_edges(tracker, baseband, &reading, sign, ASSUMED_SNR);
            tracker->last_sign = sign;
        } else {
            if (!whitened) {
                double complex value = baseband_violation(
                    baseband, tracker->centre - tracker->length / 2, tracker->length);
                accumulate(tracker, value * direction, 1, 1 / BASEBAND_VIOLATION_NOISE);
                sum += value / BASEBAND_VIOLATION_NOISE;
            }
            tracker->last_sign = 0;
        }
        predict(tracker);
    }
    tracker->first_start = tracker_symbol_start(tracker, -(double)preamble->count);
    if (iq_power(sum) > 0)
        tracker->channel = sum / tracker->weight;
    tracker->first_channel = tracker->channel;
    tracker->direction = direction_of(tracker->channel);
}

static struct axis_pulse mix_pulses(const struct axis_pulse axes[2], double complex channel)
{
    double second = square(cimag(channel)) / iq_power(channel);
    double first = 1 - second;
    return (struct axis_pulse){
        .width = 1 / sqrt(first / square(axes[0].width) + second / square(axes[1].width)),
        .steepness = first * axes[0].steepness + second * axes[1].steepness,
        .overlap = first * axes[0].overlap + second * axes[1].overlap,
    };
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
    tracker->coherence = 1;
    tracker->look_ahead = baseband_look_ahead(baseband) / preamble->cycles_per_symbol;
    double edge_spread = preamble->edge_spread / 2;
    if (baseband_is_whitened(baseband)) {
        tracker->pulse = mix_pulses(baseband->shape.axes, candidate->channel);
        edge_spread = EDGE_SPREAD * tracker->pulse.width / candidate->cycle;
        tracker->skew_variance = square(acquire_skew_step(baseband) * candidate->cycle);
        set_skew(tracker, candidate->skew);
        tracker->channel *= tracker->coherence;
    }

    /* The search fixes the middle of the preamble best; an error in the clock turns about it. */
    double clock_variance = square(0.6 * acquire_clock_step(baseband, preamble) * length);
    double lever = (double)(preamble->count - 1) / 2;
    tracker->covariance = (struct clock_covariance){
        .centre = square(0.06 * candidate->cycle / baseband_sharpness(baseband)) +
                  square(lever) * clock_variance,
        .centre_length = -lever * clock_variance,
        .length = clock_variance,
        .drift = square(STEADY_DRIFT * length / symbols),
    };
    tracker->length_noise = square(WANDER * length) / symbols;
    tracker->drift_noise = square(DRIFT_WANDER * length / symbols) / symbols;
    tracker->edge_noise = square(edge_spread * candidate->cycle);
    train(tracker, baseband, preamble);
}

static void settle(struct tracker *tracker, double complex value)
{
    double complex turned = value * tracker->direction;
    double sign = copysign(1, creal(turned));
    tracker->symbols[tracker->count - 1] = (iq)turned;
    accumulate(tracker, turned, sign, 1);
}

/* Takes each neighbour's share out of this symbol and the last. A neighbour too weak to be sure of
 * counts in part, which makes this a Viterbi detector that looks one symbol ahead. */
static double complex take_out_overlap(struct tracker *tracker,
                                       const struct symbol_reading *reading)
{
    double complex value = reading->value;
    double complex share = neighbours_share(tracker, tracker->channel, reading->seams[0]);
    double per_share = 1 / (fabs(creal(share * tracker->direction)) + DBL_MIN);
    double before = tracker->last_sign;
    if (tracker->count > 0) {
        before = clamp(creal(tracker->unsettled * tracker->direction) * per_share, -1, 1);
        settle(tracker, tracker->unsettled -
                            share * clamp(creal(value * tracker->direction) * per_share, -1, 1));
    }
    return value - share * before;
}

/* Returns the symbol's sign. */
static inline double decide(struct tracker *tracker, double complex value, bool whitened)
{
    double complex turned = value * tracker->direction;
    double sign = copysign(1, creal(turned));
    tracker->symbols[tracker->count++] = (iq)turned;
    if (!whitened)
        accumulate(tracker, turned, sign, 1);
    return sign;
}

static inline void move_on(struct tracker *tracker, double complex value, double sign)
{
    tracker->channel += CHANNEL_GAIN * (sign * value - tracker->channel);
    tracker->last_sign = sign;
    predict(tracker);
}

/* Most symbols of a strong reply in the plain view need no more than this. The clock's drift within
 * so few cycles is left out of their readings. */
static void coast(struct tracker *tracker, const struct baseband *baseband, size_t count)
{
    double complex values[BASEBAND_MOST_RUN_CYCLES];
    unsigned cycles = tracker->cycles_per_symbol;
    baseband_run(baseband, next_span(tracker).start, tracker->length / cycles, cycles, values,
                 count);
    tracker->coasting -= (unsigned)count;
    for (size_t i = 0; i < count; i++)
        move_on(tracker, values[i], decide(tracker, values[i], false));
}

static unsigned symbols_to_coast(const struct tracker *tracker, double snr)
{
    if (snr <= COASTING_SNR || tracker->edge_noise != 0)
        return 0;
    if (tracker->skims)
        return (unsigned)min_size(tracker->count / 2,
                                  1 + SKIMMED_CYCLES / tracker->cycles_per_symbol);
    return tracker->count <= SETTLING_SYMBOLS                ? 0
           : tracker->cycles_per_symbol == SYMBOL_MAX_CYCLES ? 1
                                                             : 3;
}

void tracker_step(struct tracker *tracker, const struct baseband *baseband, size_t most)
{
    bool whitened = baseband_is_whitened(baseband);
    if (tracker->coasting > 0 && !whitened) {
        coast(tracker, baseband, min_size(most, tracker->coasting));
        return;
    }
    struct symbol_reading reading = read_next(tracker, baseband);
    if (whitened)
        tracker->unsettled = reading.value = take_out_overlap(tracker, &reading);
    double sign = decide(tracker, reading.value, whitened);
    if (tracker->coasting > 0) {
        tracker->coasting--;
    } else {
        double energy = iq_power(tracker->channel) * tracker->length;
        double snr = energy / (tracker_residual(tracker) + energy / GREATEST_SNR);
        follow_edges(tracker, baseband, &reading, sign, snr > LEAST_SNR ? snr : LEAST_SNR);
        tracker->direction = direction_of(tracker->channel);
        tracker->coasting = symbols_to_coast(tracker, snr);
    }
    move_on(tracker, reading.value, sign);
}
