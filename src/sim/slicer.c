#include "sim/slicer.h"

#include "base/numeric.h"

/* A pulse is recorded while below this, and then measured at half of the delimiter's depth. */
#define CAPTURE_LEVEL 0.75F
#define LONGEST_PULSE_S 40e-6 /* any longer, and the carrier has gone */

#define LONGEST_SYMBOL_RTCAL 4.0

/* Gen2 allows 1 % on times in Tari; a quarter of a sample is for our own interpolation. */
static bool within(double value, double least, double most, double period)
{
    return value >= 0.99 * least - period / 4 && value <= 1.01 * most + period / 4;
}

/* low[0] and the last entry lie above the capture level; the last is at `time`. */
static bool measure(const struct slicer *slicer, double time, double period, double *fall,
                    double *rise)
{
    const float *low = slicer->low;
    double half = slicer->half_level;
    size_t first = 1;
    size_t last = slicer->low_count - 2;
    while (first <= last && low[first] >= half)
        first++;
    if (first > last)
        return false;
    while (low[last] >= half)
        last--;
    double origin = time - (double)(slicer->low_count - 1) * period;
    *fall = origin + ((double)first - (half - low[first]) / (low[first - 1] - low[first])) * period;
    *rise = origin + ((double)last + (half - low[last]) / (low[last + 1] - low[last])) * period;
    return true;
}

static void take_delimiter(struct slicer *slicer, double time, double period)
{
    float bottom = 1;
    for (size_t i = 0; i < slicer->low_count; i++)
        bottom = fminf(bottom, slicer->low[i]);
    slicer->half_level = (1 + bottom) / 2;
    double fall = 0;
    double rise = 0;
    if (bottom > 0.2 || !measure(slicer, time, period, &fall, &rise))
        return;
    slicer->quiet_before = fall - slicer->last_rise;
    slicer->last_rise = rise;
    if (!within(rise - fall, 0.96 * 12.5e-6, 1.04 * 12.5e-6, period))
        return;
    slicer->frame.start = fall;
    slicer->frame.trcal = 0;
    slicer->frame.bits.count = 0;
    slicer->broken = false;
    slicer->state = AWAIT_DATA_0;
    slicer->deadline = rise + 26e-6;
}

static bool take_rtcal(struct slicer *slicer, double length, double period)
{
    bool same = within(length, slicer->last_rtcal, slicer->last_rtcal, period);
    slicer->frame.rtcal = length;
    return within(length, 2.5 * slicer->tari, 3 * slicer->tari, 2 * period) &&
           slicer->quiet_before >= 0.99 * (same ? 2 : 8) * slicer->last_rtcal;
}

static bool take_symbol(struct slicer *slicer, double length, double width, double period)
{
    struct sliced_frame *frame = &slicer->frame;
    if (slicer->state == AWAIT_DATA_0) {
        slicer->state = AWAIT_RTCAL;
        slicer->tari = length;
        slicer->pulse_width = width;
        return within(length, 6.25e-6, 25e-6, period) &&
               within(width, fmax(0.265 * length, 2e-6), 0.525 * length, period);
    }
    bool good = within(width, 0.97 * slicer->pulse_width, 1.03 * slicer->pulse_width, period);
    if (slicer->state == AWAIT_RTCAL) {
        slicer->state = AWAIT_TRCAL;
        return take_rtcal(slicer, length, period) && good;
    }
    bool is_trcal = slicer->state == AWAIT_TRCAL && length > frame->rtcal;
    slicer->state = AWAIT_DATA;
    if (is_trcal) {
        frame->trcal = length;
        return within(length, 1.1 * frame->rtcal, 3 * frame->rtcal, 2 * period) && good;
    }
    if (frame->bits.count == BITS_CAPACITY)
        return false;
    bits_append(&frame->bits, length > frame->rtcal / 2, 1);
    return good;
}

static void take_pulse(struct slicer *slicer, double time, double period)
{
    double fall = 0;
    double rise = 0;
    if (slicer->state == AWAIT_DELIMITER) {
        take_delimiter(slicer, time, period);
    } else if (measure(slicer, time, period, &fall, &rise)) {
        slicer->broken |= !take_symbol(slicer, rise - slicer->last_rise, rise - fall, period);
        slicer->last_rise = rise;
        /* A data-1's pulse has begun within 0.6 RTcal. */
        slicer->deadline = rise + (slicer->state == AWAIT_RTCAL   ? 3.1 * slicer->tari
                                   : slicer->state == AWAIT_TRCAL ? 3.1 * slicer->frame.rtcal
                                                                  : 0.6 * slicer->frame.rtcal);
    }
}

bool slicer_is_idle(const struct slicer *slicer, float least, double time)
{
    return least >= CAPTURE_LEVEL && slicer->low_count == 0 &&
           (slicer->state == AWAIT_DELIMITER || time < slicer->deadline);
}

bool slicer_step(struct slicer *slicer, float envelope, double time, double period)
{
    if (envelope < CAPTURE_LEVEL) {
        if (slicer->low_count == 0)
            slicer->low[slicer->low_count++] = slicer->previous;
        if (slicer->low_count < SLICER_PULSE_CAPACITY - 1)
            slicer->low[slicer->low_count++] = envelope;
        if ((double)slicer->low_count * period > LONGEST_PULSE_S)
            slicer->state = AWAIT_DELIMITER;
        return false;
    }
    slicer->previous = envelope;
    if (slicer->low_count > 0) {
        slicer->low[slicer->low_count++] = envelope;
        if (slicer->low[0] >= CAPTURE_LEVEL && slicer->low_count < SLICER_PULSE_CAPACITY)
            take_pulse(slicer, time, period);
        slicer->low_count = 0;
    }
    if (slicer->state == AWAIT_DELIMITER || time < slicer->deadline)
        return false;
    double longest = slicer->last_rise + LONGEST_SYMBOL_RTCAL * slicer->frame.rtcal;
    if (slicer->state == AWAIT_DATA && time < longest && slicer->is_unfinished &&
        slicer->is_unfinished(&slicer->frame.bits)) {
        slicer->deadline = longest;
        return false;
    }
    bool complete = slicer->state == AWAIT_DATA && !slicer->broken;
    if (slicer->state >= AWAIT_TRCAL)
        slicer->last_rtcal = slicer->frame.rtcal;
    slicer->state = AWAIT_DELIMITER;
    slicer->frame.end = slicer->last_rise;
    return complete;
}
