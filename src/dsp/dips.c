#include "dsp/dips.h"

#include <string.h>

#include "base/numeric.h"

/* A dip begins this far below the recent peak, by how noisy the envelope is. Gen2 asks for 80 %,
 * but filtered pulses are much shallower. */
#define LEAST_DROP 0.16
#define GREATEST_DROP 0.28F
/* Fast enough to follow a carrier beating with receiver DC, slow against an edge. */
#define PEAK_DECAY_US 60.0
#define LONGEST_DIP_US 45.0
#define LONGEST_SMOOTHING_US 10.0
#define WANTED_RELATIVE_NOISE 0.055

enum { STRIDE = 32 };

void dips_init(struct dips *dips, double rate_hz, int64_t first_sample,
               void (*found)(void *context, const struct dip *dip), void *context)
{
    size_t decimation = (size_t)fmax(1, floor(rate_hz / 2e6));
    double cells_per_us = rate_hz * 1e-6 / (double)decimation;
    *dips = (struct dips){
        .found = found,
        .context = context,
        .settled = (double)first_sample,
        .kernels = kernels_fastest(),
        .decimation = decimation,
        .decay = (float)exp(-1 / (PEAK_DECAY_US * cells_per_us)),
        .stride_decay = (float)exp(-STRIDE / (PEAK_DECAY_US * cells_per_us)),
        .cells_per_us = cells_per_us,
        .origin = (double)first_sample + (double)(decimation - 1) / 2,
        .relative_noise = 1,
    };
}

static double sample_of(const struct dips *dips, double cell_in_block)
{
    double cell = (double)dips->block_start + cell_in_block - (double)(dips->smoothing - 1) / 2;
    return dips->origin + cell * (double)dips->decimation;
}

/* The quietest stretch shows the noise. The estimate falls at once and rises slowly, so that
 * neither a long command nor a spell without carrier passes for noise. */
static void choose_smoothing(struct dips *dips)
{
    const float *cells = dips->raw + DIPS_HISTORY;
    float quietest = dips->relative_noise * 1.05F;
    for (size_t start = 0; start + STRIDE < dips->filled; start += 2 * (size_t)STRIDE) {
        float change = 0;
        float level = 0;
        for (size_t i = start; i < start + STRIDE; i++) {
            change += fabsf(cells[i + 1] - cells[i]);
            level += cells[i];
        }
        /* The least of many short estimates is about 0.7 of the standard deviation. */
        if (change < 0.7F * quietest * level)
            quietest = change / (0.7F * level);
    }
    dips->relative_noise = (float)clamp(quietest, 1e-3, 1);
    dips->smoothing = (size_t)clamp(round(square(dips->relative_noise / WANTED_RELATIVE_NOISE)), 1,
                                    fmax(1, LONGEST_SMOOTHING_US * dips->cells_per_us));
    dips->noise = dips->relative_noise / sqrtf((float)dips->smoothing);
    dips->drop = (float)clamp(9 * dips->noise, LEAST_DROP, GREATEST_DROP);
}

static void smooth(struct dips *dips)
{
    const float *in = dips->raw + DIPS_HISTORY;
    float *out = dips->smooth + DIPS_HISTORY;
    if (dips->smoothing == 1) {
        memcpy(out, in, dips->filled * sizeof *out);
        return;
    }
    const float *oldest = in - dips->smoothing;
    float scale = 1 / (float)dips->smoothing;
    float sum = 0;
    for (size_t i = 0; i < dips->smoothing; i++)
        sum += oldest[i];
    for (size_t i = 0; i < dips->filled; i++) {
        sum += in[i] - oldest[i];
        out[i] = sum * scale;
    }
}

/* Both edges are placed at half depth: the fall by looking back, the rise from its slope. */
static void end_dip(struct dips *dips, const float *cells, ptrdiff_t now)
{
    struct dip *dip = &dips->dip;
    float half = (dip->high + dip->low) / 2;
    float slope = cells[now] - cells[now - 1];
    double to_half = slope > 0 ? (half - cells[now]) / slope : 0;
    dip->rise = sample_of(dips, (double)now + clamp(to_half, -1, 3 * dips->cells_per_us));

    ptrdiff_t fall = (ptrdiff_t)(dips->low_since - dips->block_start);
    if (fall > -DIPS_HISTORY) {
        while (fall < now - 1 && cells[fall] > half)
            fall++;
        float step = cells[fall - 1] - cells[fall];
        double back = step > 0 ? (half - cells[fall]) / step : 0;
        dip->fall = sample_of(dips, (double)fall - clamp(back, 0, 1));
    }
    dips->least_drop = 0.6F * dips->drop * dip->high;
}

/* Looks at a stretch well before the falling edge. Noise without a carrier is never level. */
static bool was_steady(const struct dips *dips, const float *now)
{
    size_t span = (size_t)fmax(6, 10 * dips->cells_per_us);
    float least = 0;
    float greatest = 0;
    dips->kernels->extremes(now - 2 * span, span, &least, &greatest);
    return least > (1 - GREATEST_DROP) * fmaxf(greatest, dips->crest);
}

/* A deep pulse may ring at its bottom, and must come well back up. A filtered one is shallow, and
 * may not return to the top. */
static float recovery_level(const struct dips *dips)
{
    float depth = dips->dip.high - dips->dip.low;
    return (float)clamp(dips->dip.high / 2, dips->dip.low + 1.4F * dips->drop * depth,
                        dips->dip.low + 0.4F * depth);
}

static void step(struct dips *dips, const float *cells, ptrdiff_t now)
{
    float level = cells[now];
    struct dip *dip = &dips->dip;
    if (!dips->low) {
        dips->peak *= dips->decay;
        dips->least_drop *= dips->decay;
        if (level >= dips->peak) {
            dips->peak = dips->crest = level;
        } else if (level < (1 - dips->drop) * dips->peak && dips->peak - level > dips->least_drop) {
            float noise = dips->crest * dips->noise;
            *dip =
                (struct dip){sample_of(dips, (double)now),           0, dips->crest, level, noise,
                             .steady = was_steady(dips, cells + now)};
            dips->low = true;
            dips->low_since = dips->block_start + now;
        }
        return;
    }
    dip->low = level < dip->low ? level : dip->low;
    if (level > recovery_level(dips))
        end_dip(dips, cells, now);
    else if ((double)(dips->block_start + now - dips->low_since) >
             LONGEST_DIP_US * dips->cells_per_us)
        dip->endless = true;
    else
        return;
    /* A strong tag that falls silent lowers the level too, but less. */
    if (!dip->endless || level < 0.35F * dip->high)
        dips->found(dips->context, dip);
    dips->low = false;
    dips->peak = dips->crest = level;
}

/* Most of a recording is plain carrier, which is passed a stride at a time. */
static bool skip_stride(struct dips *dips, const float *cells)
{
    float least = 0;
    float greatest = 0;
    dips->kernels->extremes(cells, STRIDE, &least, &greatest);
    if (least < (1 - dips->drop) * (greatest > dips->peak ? greatest : dips->peak))
        return false;
    dips->peak = dips->crest = greatest;
    dips->least_drop *= dips->stride_decay;
    return true;
}

static void process_block(struct dips *dips)
{
    choose_smoothing(dips);
    smooth(dips);
    const float *cells = dips->smooth + DIPS_HISTORY;
    for (size_t start = 0; start < dips->filled; start += STRIDE) {
        size_t end = min_size(start + STRIDE, dips->filled);
        if (end - start == STRIDE && !dips->low && skip_stride(dips, cells + start))
            continue;
        for (size_t i = start; i < end; i++)
            step(dips, cells, (ptrdiff_t)i);
    }
    dips->settled = dips->low ? dips->dip.fall : sample_of(dips, (double)dips->filled - 2);
    memmove(dips->raw, dips->raw + dips->filled, DIPS_HISTORY * sizeof(float));
    memmove(dips->smooth, dips->smooth + dips->filled, DIPS_HISTORY * sizeof(float));
    dips->block_start += (int64_t)dips->filled;
    dips->filled = 0;
}

static void decimate(struct dips *dips, const float *magnitudes, size_t count)
{
    float scale = 1 / (float)dips->decimation;
    for (size_t i = 0; i < count;) {
        size_t end = min_size(count, i + dips->decimation - dips->partial_count);
        float sum = dips->partial;
        dips->partial_count += end - i;
        for (; i < end; i++)
            sum += magnitudes[i];
        dips->partial = sum;
        if (dips->partial_count == dips->decimation) {
            dips->raw[DIPS_HISTORY + dips->filled++] = sum * scale;
            dips->partial = 0;
            dips->partial_count = 0;
        }
    }
}

void dips_push(struct dips *dips, const iq *samples, size_t count)
{
    while (count > 0) {
        size_t room = (DIPS_BLOCK - dips->filled) * dips->decimation - dips->partial_count;
        size_t part = min_size(min_size(count, room), DIPS_BLOCK);
        if (dips->decimation == 1) {
            dips->kernels->magnitude(samples, dips->raw + DIPS_HISTORY + dips->filled, part);
            dips->filled += part;
        } else {
            float magnitudes[DIPS_BLOCK];
            dips->kernels->magnitude(samples, magnitudes, part);
            decimate(dips, magnitudes, part);
        }
        if (dips->filled == DIPS_BLOCK)
            process_block(dips);
        samples += part;
        count -= part;
    }
}

void dips_flush(struct dips *dips)
{
    if (dips->filled > 0)
        process_block(dips);
}
