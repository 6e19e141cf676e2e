#include "dsp/channel.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

#define LEAST_CHANNEL_RATE_HZ 6e6
#define CHANNEL_CUTOFF 0.41 /* of the output's rate; the stopband begins at half of it */
#define CHANNEL_ATTENUATION_DB 60.0F

enum { PHASE_TAPS = 2 * CHANNEL_HALF_TAPS + 1, HELD_OUTPUTS = CHANNEL_CHUNK + PHASE_TAPS - 1 };

static void design(float *taps, size_t count, double cutoff, float attenuation_db)
{
    liquid_firdes_kaiser((unsigned)count, (float)cutoff, attenuation_db, 0, taps);
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += taps[i];
    for (size_t i = 0; i < count; i++)
        taps[i] /= (float)sum;
}

void lowpass_design(struct lowpass *lowpass, double pass, double stop, double attenuation_db)
{
    if (fabs(pass - lowpass->pass) < 0.03 * pass && fabs(stop - lowpass->stop) < 0.01 * stop)
        return;
    lowpass->pass = pass;
    lowpass->stop = stop;
    size_t half = estimate_req_filter_len((float)(stop - pass), (float)attenuation_db) / 2 + 1;
    lowpass->half = min_size(half, LOWPASS_MOST_HALF);
    double width = fmin((stop - pass) * (double)half / (double)lowpass->half, stop);
    design(lowpass->taps, 2 * lowpass->half + 1, stop - width / 2, (float)attenuation_db);
}

void lowpass_run(const struct lowpass *lowpass, const iq *in, iq *out, size_t count)
{
    kernels_fastest()->correlate(in - lowpass->half, lowpass->taps, 2 * lowpass->half + 1, 1, out,
                                 count);
}

size_t channel_decimation(double rate_hz)
{
    return (size_t)fmax(1, rate_hz / LEAST_CHANNEL_RATE_HZ);
}

bool channel_init(struct channel *channel, size_t decimation)
{
    *channel = (struct channel){.decimation = decimation};
    if (decimation == 1)
        return true;
    size_t count = PHASE_TAPS * decimation;
    float *taps = calloc(count, sizeof *taps);
    channel->taps = malloc(count * sizeof *taps);
    channel->held = malloc(HELD_OUTPUTS * decimation * sizeof *channel->held);
    bool ok = taps && channel->taps && channel->held;
    if (ok)
        design(taps, count - decimation + 1, CHANNEL_CUTOFF / (double)decimation,
               CHANNEL_ATTENUATION_DB);
    for (size_t i = 0; ok && i < count; i++)
        channel->taps[i % decimation * PHASE_TAPS + i / decimation] = taps[i];
    free(taps);
    return ok;
}

void channel_release(struct channel *channel)
{
    free(channel->taps);
    free(channel->held);
    *channel = (struct channel){0};
}

int64_t channel_start(struct channel *channel, double omega, int64_t first_sample)
{
    channel->omega = omega;
    channel->position = 0;
    /* What comes before the first sample falls on the filter's faintest taps. */
    channel->filled = (size_t)(first_sample % (int64_t)channel->decimation);
    for (size_t i = 0; i < channel->filled; i++)
        channel->held[i] = 0;
    channel->dc = 0;
    for (size_t i = 0; omega != 0 && i < CHANNEL_CHUNK; i++)
        channel->table[i] = (iq)iq_phasor(-omega * (double)i);
    return first_sample / (int64_t)channel->decimation +
           (channel->decimation > 1 ? CHANNEL_HALF_TAPS : 0);
}

static void mix(struct channel *channel, const iq *in, iq *out, size_t count)
{
    if (channel->omega == 0) {
        memcpy(out, in, count * sizeof *out);
        return;
    }
    for (size_t done = 0; done < count; done += CHANNEL_CHUNK) {
        iq phase = (iq)iq_phasor(-channel->omega * (double)(channel->position + (int64_t)done));
        kernels_fastest()->mix(in + done, channel->dc, channel->table, phase, out + done,
                               min_size(count - done, CHANNEL_CHUNK));
    }
    channel->position += (int64_t)count;
}

/* One phase of the filter at a time, since the kernel gives outputs that are a sample apart. */
static size_t decimate(struct channel *channel, iq *out)
{
    size_t decimation = channel->decimation;
    size_t held = channel->filled / decimation;
    if (held < PHASE_TAPS)
        return 0;
    size_t count = held - (PHASE_TAPS - 1);
    for (size_t phase = 0; phase < decimation; phase++) {
        iq in[HELD_OUTPUTS];
        iq part[CHANNEL_CHUNK];
        for (size_t i = 0; i < held; i++)
            in[i] = channel->held[i * decimation + phase];
        kernels_fastest()->correlate(in, channel->taps + phase * PHASE_TAPS, PHASE_TAPS, 1,
                                     phase ? part : out, count);
        for (size_t i = 0; phase && i < count; i++)
            out[i] += part[i];
    }
    channel->filled -= count * decimation;
    memmove(channel->held, channel->held + count * decimation, channel->filled * sizeof(iq));
    return count;
}

size_t channel_run(struct channel *channel, const iq *in, size_t count, iq *out)
{
    if (channel->decimation == 1) {
        mix(channel, in, out, count);
        return count;
    }
    size_t made = 0;
    for (size_t done = 0; done < count;) {
        size_t part = min_size(count - done, HELD_OUTPUTS * channel->decimation - channel->filled);
        mix(channel, in + done, channel->held + channel->filled, part);
        channel->filled += part;
        done += part;
        made += decimate(channel, out + made);
    }
    return made;
}
