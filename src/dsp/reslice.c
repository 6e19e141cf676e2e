#include "dsp/reslice.h"

#include "base/numeric.h"

/* Noise calls for the longest average that the pulses allow, cut at half depth. Chatter averages to
 * a shelf, which must be cut above or below. An average of the magnitudes is what a tag sees; one
 * of the samples lets in less noise. */
static const struct way {
    float width_us, threshold;
    bool of_magnitudes;
} ways[RESLICE_WAYS] = {
    {11, 0.5F, false}, {8, 0.5F, false},  {6, 0.5F, false},  {4, 0.5F, false},  {3, 0.5F, false},
    {2, 0.5F, false},  {7, 0.25F, false}, {4, 0.25F, false}, {2, 0.25F, false}, {5, 0.7F, false},
    {2, 0.7F, false},  {7, 0.45F, true},  {4, 0.3F, true},   {2, 0.15F, true},  {1, 0.1F, true},
};

#define HYSTERESIS 0.2F /* of the threshold's distance from the nearer level */
#define AVERAGE_US 8.0
#define CARRIER_US 24.0
#define DELIMITER_US 12.0
#define LATEST_DELIMITER_US 16.0
#define LONGEST_FRAME_SYNC_US 112.0
#define NOISE_LAG_US 4.0
#define LEAST_CARRIER_OVER_NOISE 6.0F
#define FAINT_CARRIER_OVER_NOISE 28.0F
#define FIRST_STRETCH_US 160.0

static int64_t cells_in(const struct dips *dips, double duration_us)
{
    return max_i64(1, llround(duration_us * dips->cells_per_us));
}

static float magnitude(iq value)
{
    return sqrtf(crealf(value) * crealf(value) + cimagf(value) * cimagf(value));
}

static float level_of(const struct dips *dips, int64_t first, int64_t count)
{
    iq sum = 0;
    for (int64_t i = first; i < first + count; i++)
        sum += dips_cell(dips, i);
    return magnitude(sum) / (float)count;
}

/* Where the stream starts too late for a carrier before the frame, RTcal's stands for it. */
static void measure_carrier(const struct dips *dips, struct onset *onset)
{
    int64_t average = cells_in(dips, AVERAGE_US);
    int64_t lag = cells_in(dips, NOISE_LAG_US);
    int64_t count = max_i64(cells_in(dips, CARRIER_US) / average, 3) * average;
    int64_t first = onset->first - count;
    onset->high = onset->noise = 0;
    if (first < lag) {
        for (int64_t i = 0; i < onset->first + cells_in(dips, LONGEST_FRAME_SYNC_US); i++)
            onset->high = fmaxf(onset->high, level_of(dips, i, average));
        return;
    }
    for (int64_t i = first; i < onset->first; i += average)
        onset->high += level_of(dips, i, average) * (float)average / (float)count;
    double spread = 0;
    for (int64_t i = first; i < onset->first; i++)
        spread += iq_power(dips_cell(dips, i) - dips_cell(dips, i - lag));
    onset->noise = (float)sqrt(spread / (double)(4 * count * cells_in(dips, DELIMITER_US)));
}

enum pie_verdict reslice_find_onset(const struct dips *dips, const struct dip *hint, bool ended,
                                    struct onset *onset)
{
    int64_t average = cells_in(dips, AVERAGE_US);
    int64_t fall = dips_cell_of(dips, hint->fall);
    onset->first = max_i64(0, fall - cells_in(dips, RESLICE_LEAD_US));
    onset->last = max_i64(fall + cells_in(dips, LATEST_DELIMITER_US),
                          hint->endless ? 0 : dips_cell_of(dips, hint->rise));
    if (onset->last + cells_in(dips, LONGEST_FRAME_SYNC_US) + average > dips->cell_count)
        return ended ? PIE_NONE : PIE_UNDECIDED;
    if (dips->cell_count - onset->first > DIPS_RING - DIPS_BLOCK)
        return PIE_NONE;
    measure_carrier(dips, onset);
    if (!(onset->high > LEAST_CARRIER_OVER_NOISE * onset->noise))
        return PIE_NONE;
    onset->low = onset->high;
    for (int64_t i = onset->first; i <= onset->last; i += (average + 3) / 4)
        onset->low = fminf(onset->low, level_of(dips, i, average));
    return onset->low < onset->high / 2 ? PIE_FOUND : PIE_NONE;
}

struct slicer {
    const struct dips *dips;
    const struct way *way;
    int64_t width, next;
    double complex sum;
    float threshold, margin, before;
    double crossing; /* the sample at which the threshold was last passed */
    bool is_low;
    struct dip dip;
};

static iq term(const struct slicer *slicer, int64_t cell)
{
    iq value = dips_cell(slicer->dips, max_i64(cell, 0));
    return slicer->way->of_magnitudes ? magnitude(value) : value;
}

static void slice(struct slicer *slicer, int64_t end, struct dip_queue *queue)
{
    struct dip *dip = &slicer->dip;
    double middle = (double)(slicer->width - 1) / 2;
    for (; slicer->next < end; slicer->next++) {
        slicer->sum += term(slicer, slicer->next);
        slicer->sum -= term(slicer, slicer->next - slicer->width);
        float level = magnitude((iq)slicer->sum) / (float)slicer->width;
        if ((level < slicer->threshold) != (slicer->before < slicer->threshold)) {
            float back = (level - slicer->threshold) / (level - slicer->before);
            slicer->crossing = dips_sample_of(slicer->dips, (double)slicer->next - back - middle);
        }
        slicer->before = level;
        if (!slicer->is_low && level < slicer->threshold - slicer->margin) {
            dip->fall = slicer->crossing;
            dip->low = level;
            slicer->is_low = true;
        } else if (slicer->is_low && level > slicer->threshold + slicer->margin) {
            dip->rise = slicer->crossing;
            dip_queue_add(queue, dip);
            slicer->is_low = false;
        }
        dip->low = level < dip->low ? level : dip->low;
    }
    /* A dip that has lasted this long will rise too late for any symbol. */
    double now = dips_sample_of(slicer->dips, (double)(end - slicer->width) - 1);
    queue->settled = slicer->is_low ? fmax(dip->fall, now - DIPS_LONGEST_US * queue->per_us) : now;
}

enum pie_verdict reslice_frame(const struct dips *dips, const struct onset *onset, size_t way,
                               bool ended, struct dip_queue *queue, struct pie_frame *frame)
{
    float depth = onset->high - onset->low;
    float share = ways[way].threshold;
    struct slicer slicer = {
        .dips = dips,
        .way = &ways[way],
        .width = cells_in(dips, ways[way].width_us),
        .next = onset->first,
        .threshold = onset->low + share * depth,
        .margin = HYSTERESIS * fminf(share, 1 - share) * depth,
        .before = onset->high,
        .dip = {.high = onset->high, .noise = onset->noise * 0.7F, .steady = true},
    };
    for (int64_t i = onset->first - slicer.width; i < onset->first; i++)
        slicer.sum += term(&slicer, i);
    queue->head = queue->tail = 0;

    double last = dips_sample_of(dips, (double)onset->last);
    for (int64_t stretch = cells_in(dips, FIRST_STRETCH_US);; stretch += stretch / 2 + 1) {
        slice(&slicer, min_i64(slicer.next + stretch, dips->cell_count), queue);
        bool spent = slicer.next == dips->cell_count;
        queue->ended = spent && ended;
        enum pie_verdict verdict = PIE_NONE;
        while (queue->head < queue->tail && dip_queue_at(queue, queue->head)->fall <= last &&
               (verdict = pie_frame_read(queue, frame)) == PIE_NONE)
            queue->head++;
        frame->faint = onset->high < FAINT_CARRIER_OVER_NOISE * onset->noise;
        if (verdict != PIE_UNDECIDED || spent)
            return verdict;
    }
}
