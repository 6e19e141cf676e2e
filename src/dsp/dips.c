#include "dsp/dips.h"

#include <float.h>
#include <string.h>

#include "base/numeric.h"

/* A dip begins this far below the recent peak, by how noisy the envelope is. Gen2 asks for 80 %,
 * but filtered pulses are much shallower. */
#define LEAST_DROP 0.16
#define GREATEST_DROP 0.28F
/* Fast enough to follow a carrier beating with receiver DC, slow against an edge. */
#define PEAK_DECAY_US 60.0
#define LEAST_TAG_LEVEL 0.6F /* of the lower state over the higher */
#define LONGEST_SMOOTHING_US 10.0
#define WANTED_RELATIVE_NOISE 0.055

enum { STRIDE = KERNELS_GROUP, SHORT_STRETCH = 8 };

void dips_init(struct dips *dips, double rate_hz, int64_t first_sample,
               void (*found)(void *context, const struct dip *dip), void *context)
{
    size_t decimation = (size_t)fmax(1, floor(rate_hz / 1e6));
    double cells_per_us = rate_hz * 1e-6 / (double)decimation;
    memset(dips, 0, offsetof(struct dips, smooth));
    dips->raw = kernels_align(dips->raw_storage);
    dips->ring = kernels_align(dips->ring_storage);
    dips->found = found;
    dips->context = context;
    dips->settled = (double)first_sample;
    dips->kernels = kernels_fastest();
    dips->decimation = decimation;
    for (size_t i = 0; i <= STRIDE; i++) {
        dips->growth[i] = (float)exp((double)i / (PEAK_DECAY_US * cells_per_us));
        dips->decay[i] = 1 / dips->growth[i];
    }
    dips->cells_per_us = cells_per_us;
    dips->origin = (double)first_sample + (double)(decimation - 1) / 2;
    dips->relative_noise = 1;
}

static double sample_of(const struct dips *dips, double cell_in_block)
{
    return dips_sample_of(dips, (double)dips->cell_count + cell_in_block -
                                    (double)(dips->smoothing - 1) / 2);
}

/* The carrier is taken to have been on before the stream, at the greatest of its first levels. A
 * first block may be all command, so its noise shows only in short stretches. */
static void assume_history(struct dips *dips)
{
    const float *cells = dips->raw + DIPS_HISTORY;
    float least = 0;
    float greatest = 0;
    dips->kernels->extremes(cells, min_size(dips->filled, SHORT_STRETCH), &least, &greatest);
    for (size_t i = 0; i < DIPS_HISTORY; i++)
        dips->raw[i] = dips->smooth[i] = greatest;
    for (size_t start = 0; start + SHORT_STRETCH <= dips->filled; start += SHORT_STRETCH / 2) {
        dips->kernels->extremes(cells + start, SHORT_STRETCH, &least, &greatest);
        if (greatest - least < 0.5F * dips->relative_noise * (greatest + least))
            dips->relative_noise = (greatest - least) / (0.5F * (greatest + least));
    }
}

/* The quietest stretch shows the noise. The estimate falls at once and rises slowly, so that
 * neither a long command nor a spell without carrier passes for noise. */
static void choose_smoothing(struct dips *dips)
{
    float quietest = dips->relative_noise * 1.05F;
    for (size_t start = 0; start + STRIDE < dips->filled; start += 2 * (size_t)STRIDE) {
        float least = dips->least[start / STRIDE];
        float greatest = dips->greatest[start / STRIDE];
        /* The narrowest of many such ranges is about 3 standard deviations. */
        if (greatest - least < 1.5F * quietest * (greatest + least))
            quietest = (greatest - least) / (1.5F * (greatest + least));
    }
    dips->relative_noise = (float)clamp(quietest, 1e-3, 1);
    dips->smoothing = (size_t)clamp(round(square(dips->relative_noise / WANTED_RELATIVE_NOISE)), 1,
                                    fmax(1, LONGEST_SMOOTHING_US * dips->cells_per_us));
    dips->noise = dips->relative_noise / sqrtf((float)dips->smoothing);
    dips->drop = (float)clamp(9 * dips->noise, LEAST_DROP, GREATEST_DROP);
}

static void find_extremes(struct dips *dips, const float *cells)
{
    dips->kernels->group_extremes(cells, dips->filled / STRIDE, dips->least, dips->greatest);
}

static const float *smooth(struct dips *dips)
{
    const float *in = dips->raw + DIPS_HISTORY;
    float *out = dips->smooth + DIPS_HISTORY;
    if (dips->smoothing == 1)
        return in;
    const float *oldest = in - dips->smoothing;
    float scale = 1 / (float)dips->smoothing;
    float sum = 0;
    for (size_t i = 0; i < dips->smoothing; i++)
        sum += oldest[i];
    for (size_t i = 0; i < dips->filled; i++) {
        sum += in[i] - oldest[i];
        out[i] = sum * scale;
    }
    find_extremes(dips, out);
    return out;
}

/* Both edges are placed at half depth: the fall by looking back, the rise from its slope. */
static void end_dip(struct dips *dips, const float *cells, ptrdiff_t now)
{
    struct dip *dip = &dips->dip;
    float half = (dip->high + dip->low) / 2;
    float slope = cells[now] - cells[now - 1];
    double to_half = slope > 0 ? (half - cells[now]) / slope : 0;
    dip->rise = sample_of(dips, (double)now + clamp(to_half, -1, 3 * dips->cells_per_us));

    ptrdiff_t fall = (ptrdiff_t)(dips->low_since - dips->cell_count);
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
    size_t span = (size_t)clamp(10 * dips->cells_per_us, 6, DIPS_HISTORY / 2.0);
    float least = 0;
    float greatest = 0;
    dips->kernels->extremes(now - 2 * span, span, &least, &greatest);
    return least > (1 - GREATEST_DROP) * (greatest > dips->crest ? greatest : dips->crest);
}

/* A deep pulse may ring at its bottom, and must come well back up. A filtered one is shallow, and
 * may not return to the top. */
static float recovery_level(const struct dips *dips, float low)
{
    float depth = dips->dip.high - low;
    return (float)clamp(dips->dip.high / 2, low + 1.4F * dips->drop * depth, low + 0.4F * depth);
}

/* These two go on from `now`, within a stride, until the state changes, and return where they
 * stopped. The levels are made to grow in place of the peak's decay, and the crest is found without
 * a branch: in noise, either would cost more than all the rest. */
static ptrdiff_t follow_high(struct dips *dips, const float *cells, ptrdiff_t now, ptrdiff_t end)
{
    float peak = dips->peak;
    float keep = 1 - dips->drop;
    ptrdiff_t before = now - 1;
    uint64_t crests = 0;
    for (; now < end; now++) {
        float growth = dips->growth[now - before];
        float level = cells[now] * growth;
        if (level < keep * peak && peak - level > dips->least_drop * growth)
            break;
        crests = 2 * crests + (level >= peak);
        peak = level > peak ? level : peak;
    }
    float crest = crests ? cells[now - 1 - __builtin_ctzll(crests)] : dips->crest;
    dips->peak = peak * dips->decay[now - before - (now == end)];
    dips->crest = crest;
    if (now < end) {
        dips->dip = (struct dip){
            sample_of(dips, (double)now),           0, crest, cells[now], crest * dips->noise,
            .steady = was_steady(dips, cells + now)};
        dips->low = true;
        dips->low_since = dips->cell_count + now;
    }
    return now;
}

/* A strong tag's last edge can open a dip in which a delimiter then begins. */
static bool restart_dip(struct dips *dips, const float *cells, ptrdiff_t now)
{
    ptrdiff_t opened = (ptrdiff_t)(dips->low_since - dips->cell_count);
    float least = LEAST_TAG_LEVEL * dips->dip.high;
    ptrdiff_t edge = now - 1;
    while (edge > opened && cells[edge] < least)
        edge--;
    if ((edge == now - 1 && cells[now] >= least) || edge - opened < SHORT_STRETCH)
        return false;
    dips->low_since = dips->cell_count + edge;
    dips->dip.fall = sample_of(dips, (double)edge);
    dips->dip.high = fmaxf(cells[edge], cells[edge - 2]);
    return true;
}

static ptrdiff_t follow_low(struct dips *dips, const float *cells, ptrdiff_t now, ptrdiff_t end)
{
    struct dip *dip = &dips->dip;
    ptrdiff_t too_long = (ptrdiff_t)(dips->low_since - dips->cell_count) +
                         (ptrdiff_t)(DIPS_LONGEST_US * dips->cells_per_us);
    float least_rise = 1.4F * dips->drop * (dip->high - dip->low);
    float low = dip->low;
    for (ptrdiff_t last = end <= too_long ? end - 1 : too_long; now <= last; now++) {
        low = cells[now] < low ? cells[now] : low;
        if (cells[now] > low + least_rise && cells[now] > recovery_level(dips, low))
            break;
    }
    dip->low = low;
    if (now == end)
        return now;
    if (now > too_long && restart_dip(dips, cells, now))
        return now;
    dip->endless = now > too_long;
    if (!dip->endless)
        end_dip(dips, cells, now);
    /* A strong tag that falls silent lowers the level too, but less. */
    if (!dip->endless || cells[now] < 0.35F * dip->high)
        dips->found(dips->context, dip);
    dips->low = false;
    dips->peak = dips->crest = dip->endless ? fmaxf(cells[now], cells[now - 1]) : cells[now];
    return now + 1;
}

/* Most of a recording is plain carrier, which is passed a stride at a time. */
static bool skip_stride(struct dips *dips, size_t stride)
{
    float least = dips->least[stride];
    float greatest = dips->greatest[stride];
    if (least < (1 - dips->drop) * (greatest > dips->peak ? greatest : dips->peak))
        return false;
    dips->peak = dips->crest = greatest;
    return true;
}

static void process_block(struct dips *dips)
{
    if (dips->cell_count == 0)
        assume_history(dips);
    find_extremes(dips, dips->raw + DIPS_HISTORY);
    choose_smoothing(dips);
    const float *cells = smooth(dips);
    for (size_t start = 0; start < dips->filled; start += STRIDE) {
        size_t end = min_size(start + STRIDE, dips->filled);
        dips->least_drop = dips->least_drop > FLT_MIN ? dips->least_drop * dips->decay[STRIDE] : 0;
        if (end - start == STRIDE && !dips->low && skip_stride(dips, start / STRIDE))
            continue;
        for (ptrdiff_t now = (ptrdiff_t)start; now < (ptrdiff_t)end;)
            now = dips->low ? follow_low(dips, cells, now, (ptrdiff_t)end)
                            : follow_high(dips, cells, now, (ptrdiff_t)end);
    }
    dips->settled = dips->low ? dips->dip.fall : sample_of(dips, (double)dips->filled - 2);
    memmove(dips->smooth, cells + dips->filled - DIPS_HISTORY, DIPS_HISTORY * sizeof(float));
    memmove(dips->raw, dips->raw + dips->filled, DIPS_HISTORY * sizeof(float));
    dips->cell_count += (int64_t)dips->filled;
    dips->filled = 0;
}

/* Samples are summed before their magnitude is taken, which passes offsets up to about 400 kHz. */
static size_t decimate(struct dips *dips, const iq *samples, size_t count, iq *cells, size_t *made)
{
    size_t decimation = dips->decimation;
    *made = dips->partial_count ? 0 : min_size(count / decimation, DIPS_BLOCK - dips->filled);
    if (*made > 0) {
        dips->kernels->sum_blocks(samples, decimation, cells, *made);
        return *made * decimation;
    }
    dips->partial += samples[0];
    if (++dips->partial_count == decimation) {
        cells[(*made)++] = dips->partial;
        dips->partial = 0;
        dips->partial_count = 0;
    }
    return 1;
}

void dips_push(struct dips *dips, const iq *samples, size_t count)
{
    while (count > 0) {
        iq *sums = dips->ring + (size_t)(dips->cell_count % DIPS_RING) + dips->filled;
        size_t cells = min_size(count, DIPS_BLOCK - dips->filled);
        size_t used = cells;
        if (dips->decimation > 1)
            used = decimate(dips, samples, count, sums, &cells);
        else
            memcpy(sums, samples, cells * sizeof *sums);
        dips->kernels->magnitude(sums, dips->raw + DIPS_HISTORY + dips->filled, cells);
        dips->filled += cells;
        if (dips->filled == DIPS_BLOCK)
            process_block(dips);
        samples += used;
        count -= used;
    }
}

void dips_flush(struct dips *dips)
{
    if (dips->filled > 0)
        process_block(dips);
}
