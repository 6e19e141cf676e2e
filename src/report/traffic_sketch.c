#include "report/traffic_sketch.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

/* The ring then lasts for 130 ms, which is the longest EPC on the slowest link. */
#define RING_RATE_HZ 4e6

/* Around a frame, as a share of the exchange; and after a command without a reply, in RTcal. */
#define MARGIN 0.03
#define SILENCE_RTCAL 1.8

enum { CHUNK = 1024 };

struct traffic_sketch *traffic_sketch_create(double rate_hz)
{
    struct traffic_sketch *sketch = calloc(1, sizeof *sketch);
    if (sketch) {
        sketch->timing.rate_hz = rate_hz;
        sketch->column_samples = 1;
    }
    return sketch;
}

void traffic_sketch_destroy(struct traffic_sketch *sketch)
{
    free(sketch);
}

static void halve_columns(struct traffic_sketch *sketch)
{
    for (size_t i = 0; i < SKETCH_COLUMNS; i++) {
        bool kept = 2 * i < SKETCH_COLUMNS;
        sketch->least[i] = kept ? fminf(sketch->least[2 * i], sketch->least[2 * i + 1]) : 0;
        sketch->greatest[i] =
            kept ? fmaxf(sketch->greatest[2 * i], sketch->greatest[2 * i + 1]) : 0;
        for (size_t k = 0; k < MARK_COUNT; k++)
            sketch->marked[k][i] =
                kept && (sketch->marked[k][2 * i] || sketch->marked[k][2 * i + 1]);
    }
    sketch->column_samples *= 2;
}

void traffic_sketch_band(struct traffic_sketch *sketch, const iq *samples, size_t count)
{
    while (count > 0) {
        if (sketch->samples == SKETCH_COLUMNS * sketch->column_samples)
            halve_columns(sketch);
        size_t column = (size_t)(sketch->samples / sketch->column_samples);
        int64_t used = sketch->samples % sketch->column_samples;
        size_t part = min_size(count, (size_t)min_i64(sketch->column_samples - used, CHUNK));
        float magnitudes[CHUNK];
        float least = 0;
        float greatest = 0;
        kernels_fastest()->magnitude(samples, magnitudes, part);
        kernels_fastest()->extremes(magnitudes, part, &least, &greatest);
        sketch->least[column] = used ? fminf(sketch->least[column], least) : least;
        sketch->greatest[column] = fmaxf(sketch->greatest[column], greatest);
        sketch->samples += (int64_t)part;
        samples += part;
        count -= part;
    }
}

/* `at` counts in the ring's steps. */
static iq *ring_at(struct sketch_lane *lane, int64_t at)
{
    return &lane->ring[(uint64_t)at % SKETCH_RING];
}

void traffic_sketch_lane(struct traffic_sketch *sketch, unsigned index, int64_t first, size_t step,
                         const iq *samples, size_t count)
{
    struct sketch_lane *lane = &sketch->lanes[index];
    int64_t summed = (int64_t)ceil(sketch->timing.rate_hz / (double)step / RING_RATE_HZ);
    lane->step = summed * (int64_t)step;
    /* A lane that has rested, and now has another carrier. */
    if (first / lane->step > lane->end)
        lane->first = lane->end = first / lane->step + 1;
    for (size_t i = 0; i < count; i++) {
        int64_t at = (first + (int64_t)(i * step)) / lane->step;
        if (at >= lane->end)
            *ring_at(lane, lane->end++) = 0;
        *ring_at(lane, at) += samples[i];
    }
}

/* False if the ring has nothing of that time. The last sum may not be whole yet. */
static bool begin_trace(const struct sketch_lane *lane, double from, double to,
                        struct sketch_trace *trace, int64_t *first, int64_t *end)
{
    double step = (double)max_i64(lane->step, 1);
    *first = max_i64((int64_t)(from / step), max_i64(lane->first, lane->end - SKETCH_RING));
    *end = min_i64((int64_t)(to / step) + 1, lane->end - 1);
    if (*end < *first + 2)
        return false;
    trace->from = (double)*first * step;
    trace->to = (double)*end * step;
    trace->count = (size_t)min_i64(*end - *first, SKETCH_TRACE_COLUMNS);
    for (size_t i = 0; i < trace->count; i++) {
        trace->least[i] = INFINITY;
        trace->greatest[i] = -INFINITY;
    }
    return true;
}

static void add_to_trace(struct sketch_trace *trace, int64_t index, int64_t count, float value)
{
    size_t column = (size_t)(index * (int64_t)trace->count / count);
    trace->least[column] = fminf(trace->least[column], value);
    trace->greatest[column] = fmaxf(trace->greatest[column], value);
}

static void trace_envelope(struct sketch_lane *lane, double to)
{
    struct sketch_exchange *exchange = &lane->next;
    double margin = MARGIN * (to - exchange->command.start);
    int64_t first = 0;
    int64_t end = 0;
    if (!begin_trace(lane, exchange->command.start - margin, to + margin, &exchange->envelope,
                     &first, &end))
        return;
    for (int64_t i = first; i < end; i++)
        add_to_trace(&exchange->envelope, i - first, end - first, cabsf(*ring_at(lane, i)));
}

/* The mean of the samples within `reach` of one, with the carrier's turning taken out. */
struct moving_mean {
    int64_t reach, first, end;
    double omega;
    double complex sum;
};

static double complex unturned(struct sketch_lane *lane, const struct moving_mean *mean, int64_t at)
{
    return at < mean->first || at >= mean->end
               ? 0
               : *ring_at(lane, at) * iq_phasor(-mean->omega * (double)(at - mean->first));
}

/* For each sample in turn, from `reach` before the first. */
static double complex move_mean(struct sketch_lane *lane, struct moving_mean *mean, int64_t at)
{
    mean->sum +=
        unturned(lane, mean, at + mean->reach) - unturned(lane, mean, at - mean->reach - 1);
    int64_t count =
        min_i64(at + mean->reach + 1, mean->end) - max_i64(at - mean->reach, mean->first);
    return mean->sum / (double)max_i64(count, 1);
}

static void trace_reply(struct sketch_lane *lane, const struct reply_quality *quality)
{
    struct sketch_trace *trace = &lane->next.magnified;
    double margin = fmin(MARGIN * (quality->end - quality->start), 2 * quality->cycle);
    int64_t first = 0;
    int64_t end = 0;
    if (!begin_trace(lane, quality->start - margin, quality->end + margin, trace, &first, &end))
        return;
    double cycle = quality->cycle / (double)lane->step;
    double complex turn = 0;
    for (int64_t i = first + 1; i < end; i++)
        turn += *ring_at(lane, i) * conjf(*ring_at(lane, i - 1));
    /* The first pass weighs the axes, since the one across the carrier has its phase noise. */
    double complex powers = 0;
    for (int pass = 0; pass < 2; pass++) {
        struct moving_mean wide = {(int64_t)(4 * cycle) + 1, first, end, carg(turn), 0};
        struct moving_mean narrow = {(int64_t)(cycle / 8), first, end, carg(turn), 0};
        double along = creal(quality->channel) * (cimag(powers) + 0.01 * creal(powers));
        double across = cimag(quality->channel) * creal(powers);
        double complex axis = iq_phasor(-atan2(across, along));
        for (int64_t i = first - wide.reach; i < end; i++) {
            double complex carrier = move_mean(lane, &wide, i);
            double complex value =
                (move_mean(lane, &narrow, i) - carrier) * iq_phasor(-carg(carrier));
            if (i >= first && pass == 0)
                powers += CMPLX(square(creal(value)), square(cimag(value)));
            else if (i >= first)
                add_to_trace(trace, i - first, end - first, (float)creal(value * axis));
        }
    }
}

static void describe(struct traffic_sketch *sketch, struct sketch_frame *frame,
                     const struct record *record)
{
    static const char *const elsewhere[] = {
        "name",     "reply_to",     "sample",    "time_s",    "delimiter_us", "tari_us", "rtcal_us",
        "trcal_us", "frequency_hz", "offset_hz", "phase_deg", "delay_us",     "uri"};
    for (size_t i = 0; record && i < record->count; i++) {
        const struct value *value = &record->values[i];
        bool shown = strcmp(value->key, "crc_ok") != 0 || frame->mark == MARK_FAULT;
        for (size_t k = 0; k < COUNT_OF(elsewhere); k++)
            shown &= strcmp(value->key, elsewhere[k]) != 0;
        if (shown)
            text_append(frame->details, sizeof frame->details, "%s=%s ", value->key, value->text);
    }
    for (int64_t i = (int64_t)frame->start / sketch->column_samples;
         i <= (int64_t)frame->end / sketch->column_samples && i < SKETCH_COLUMNS; i++)
        sketch->marked[frame->mark][max_i64(i, 0)] = true;
}

/* In the order of the commands, whichever lane was the first to know that its exchange was over. */
static void keep(struct traffic_sketch *sketch, struct sketch_lane *lane)
{
    const struct sketch_exchange *next = &lane->next;
    if (!lane->has_next)
        return;
    lane->has_next = false;
    bool plain = !next->has_reply && next->command.mark != MARK_FAULT;
    if (sketch->exchange_count >= (plain ? SKETCH_PLAIN_EXCHANGES : SKETCH_EXCHANGES)) {
        sketch->left_out++;
        return;
    }
    size_t slot = sketch->exchange_count++;
    for (; slot > 0 && sketch->exchanges[slot - 1].command.start > next->command.start; slot--)
        sketch->exchanges[slot] = sketch->exchanges[slot - 1];
    sketch->exchanges[slot] = *next;
}

static double number_in(const struct record *record, const char *key)
{
    const struct value *value = record_find(record, key);
    return value ? strtod(value->text, NULL) : NAN;
}

void traffic_sketch_command(struct traffic_sketch *sketch, const struct heard_command *heard,
                            const struct record *record)
{
    struct sketch_lane *lane = &sketch->lanes[heard->place.lane];
    struct sketch_exchange *next = &lane->next;
    const struct pie_frame *frame = heard->frame;
    const struct command_layout *layout = heard->command.layout;
    timing_note_command(&sketch->timing, heard);
    keep(sketch, lane);
    lane->has_next = true;
    next->command = (struct sketch_frame){
        frame->start, frame->end,
        .mark = layout && heard_is_valid(heard) && !heard->ack_fault ? MARK_COMMAND : MARK_FAULT};
    next->has_reply = false;
    next->envelope.count = next->magnified.count = 0;
    next->frequency_hz = number_in(record, "frequency_hz");
    next->offset_hz = heard->place.offset_hz;
    text_append(next->command.name, sizeof next->command.name, "%s",
                layout ? layout->name : "unknown");
    describe(sketch, &next->command, record);
    if (sketch->exchange_count < SKETCH_EXCHANGES)
        trace_envelope(lane, frame->end +
                                 SILENCE_RTCAL * frame->rtcal_us * 1e-6 * sketch->timing.rate_hz);
}

void traffic_sketch_reply(struct traffic_sketch *sketch, const struct heard_reply *heard,
                          const struct record *record)
{
    struct sketch_lane *lane = &sketch->lanes[heard->place.lane];
    struct sketch_exchange *next = &lane->next;
    const struct reply *reply = heard->reply;
    timing_note_reply(&sketch->timing, heard);
    next->has_reply = true;
    next->reply =
        (struct sketch_frame){reply->quality.start, reply->quality.end,
                              .mark = reply->verdict == VERDICT_GOOD ? MARK_REPLY : MARK_FAULT};
    text_append(next->reply.name, sizeof next->reply.name, "%s",
                reply->verdict == VERDICT_CUT_OFF ? "cut off"
                : reply->kind == REPLY_RN16       ? "RN16"
                : reply->kind == REPLY_EPC        ? "EPC"
                                                  : "reply");
    describe(sketch, &next->reply, record);
    if (sketch->exchange_count < SKETCH_EXCHANGES) {
        trace_envelope(lane, reply->quality.end);
        if (reply->verdict != VERDICT_CUT_OFF)
            trace_reply(lane, &reply->quality);
    }
    keep(sketch, lane);
}

void traffic_sketch_finish(struct traffic_sketch *sketch)
{
    for (size_t i = 0; i < TRAFFIC_MOST_LANES; i++)
        keep(sketch, &sketch->lanes[i]);
}
