#include "station/phy.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"
#include "station/annotate.h"

enum { CHUNK = 1024, LONGEST_FRAME_SYMBOLS = BITS_CAPACITY + 4 };

#define ECHO_LIMIT 0.7
#define SHALLOW_ECHO_LIMIT 0.87

#define HURRIED_BELOW_US 2500.0
#define AWAITING_STEP_US 50.0
#define CLIPPING_LEVEL 0.995F

/* Noise passes this in about one empty slot of a thousand, and then fails as a reply. */
#define PREAMBLE_THRESHOLD 11.0

/* A command has no end marker, and any symbol of up to 4 RTcal is a 1 (Gen2 6.3.1.2.8). A tag that
 * waits for more bits would take a shorter pause and the next command for them. */
#define AFTER_UNFINISHED_RTCAL 4.1

/* Added to T1's limits for the error in the measured delay. */
#define ALIGNMENT_MARGIN_US 0.7

struct phy *phy_create(struct radio *radio, struct recorder *recorder)
{
    struct phy *phy = calloc(1, sizeof *phy);
    if (!phy)
        return NULL;
    phy->radio = radio;
    phy->recorder = recorder;
    phy->per_us = radio->rate_hz * 1e-6;
    phy->last_clipped = -1;
    phy->off_at = INFINITY;
    phy->started_s = NAN;
    phy->tx = pie_tx_create(radio->rate_hz);
    phy->rx = backscatter_create();
    if (phy->tx && phy->rx)
        return phy;
    phy_destroy(phy);
    return NULL;
}

void phy_destroy(struct phy *phy)
{
    if (!phy)
        return;
    pie_tx_destroy(phy->tx);
    backscatter_destroy(phy->rx);
    free(phy);
}

double phy_to_received(const struct phy *phy, double time)
{
    return time - (double)phy->skipped + phy->delay;
}

double phy_from_received(const struct phy *phy, double sample)
{
    return sample + (double)phy->skipped - phy->delay;
}

double phy_now(const struct phy *phy)
{
    return phy_from_received(phy, (double)phy->received);
}

double phy_now_s(const struct phy *phy)
{
    return fmax(0, phy_now(phy)) / phy->radio->rate_hz;
}

double phy_latency_us(const struct phy *phy)
{
    return ((double)(phy->radio->lead + phy->radio->block - 1) + phy->delay) / phy->per_us;
}

double phy_least_latency_us(const struct phy *phy)
{
    return phy_latency_us(phy) - (phy->delay - (double)phy->radio->least_delay) / phy->per_us;
}

bool phy_is_hurried(const struct phy *phy)
{
    return phy->radio->block > 1 && phy_latency_us(phy) < HURRIED_BELOW_US;
}

void phy_recall(const struct phy *phy, int64_t first_sample, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = phy->history[(uint64_t)(first_sample + (int64_t)i) % PHY_HISTORY];
}

double phy_envelope(const struct phy *phy, double time, double span_us)
{
    size_t count = (size_t)fmax(1, span_us * phy->per_us);
    int64_t first = llround(phy_to_received(phy, time) - (double)(count - 1) / 2);
    double sum = 0;
    for (int64_t i = first; i < first + (int64_t)count; i++)
        sum += sqrt(iq_power(phy->history[(uint64_t)i % PHY_HISTORY] - phy->carrier.dc));
    return sum / (double)count;
}

/* A frame's delimiter must come back where it was sent. If not, samples have been lost. */
static void check_echo(struct phy *phy, const struct sent_frame *frame)
{
    if (!phy->check_echoes || phy_now(phy) - frame->start > PHY_HISTORY / 2.0)
        return;
    double during = phy_envelope(phy, frame->start + PIE_DELIMITER_US / 2 * phy->per_us, 3);
    double after = phy_envelope(phy, frame->end + 0.8 * phy->link.tari_us * phy->per_us, 3);
    phy->missing_echoes = during < frame->echo_limit * after ? 0 : phy->missing_echoes + 1;
}

static void pass_frames(struct phy *phy, double time)
{
    for (; phy->frame_count > 0; phy->first_frame++, phy->frame_count--) {
        const struct sent_frame *frame = &phy->frames[phy->first_frame % PHY_FRAMES];
        if (frame->end + 1.5 * phy->link.tari_us * phy->per_us > fmin(time, phy_now(phy)))
            break;
        check_echo(phy, frame);
        if (phy->recorder)
            recorder_annotate(phy->recorder, phy_to_received(phy, frame->start),
                              phy_to_received(phy, frame->end), frame->name, "");
    }
}

bool phy_may_have_sent(const struct phy *phy, double start, double end, double tolerance)
{
    size_t next = phy->first_frame + phy->frame_count;
    size_t i = phy->first_frame;
    for (; i > 0 && phy->frames[(i - 1) % PHY_FRAMES].end >= end - tolerance; i--)
        if (next - i == PHY_FRAMES)
            return true;
    while (i < next && phy->frames[i % PHY_FRAMES].end < end - tolerance)
        i++;
    const struct sent_frame *frame = &phy->frames[i % PHY_FRAMES];
    return i < next && frame->end <= end + tolerance && fabs(frame->start - start) <= tolerance;
}

static int64_t commitment(const struct phy *phy, int64_t received)
{
    return received + phy->skipped + (int64_t)phy->radio->lead;
}

/* A radio with blocks has room for just one more. */
static size_t next_read(const struct phy *phy, int64_t wanted)
{
    size_t block = phy->radio->block;
    return block > 1 ? block : (size_t)min_i64(wanted - phy->received, CHUNK);
}

static void stream(struct phy *phy, size_t count)
{
    struct radio *radio = phy->radio;
    int64_t needed = commitment(phy, phy->received + (int64_t)count);
    while (phy_ok(phy) && phy->written < needed) {
        iq samples[CHUNK];
        size_t part = (size_t)min_i64(needed - phy->written, CHUNK);
        if ((double)phy->written >= phy->off_at) {
            pie_tx_ramp(phy->tx, 0);
            phy->off_at = INFINITY;
        }
        part = (size_t)fmin((double)part, ceil(phy->off_at - (double)phy->written));
        pie_tx_render(phy->tx, samples, part);
        phy->written += (int64_t)part;
        phy->status = radio->ops->write(radio, samples, part, &phy->error);
    }

    /* The history has spare room at its end, from where an overhang is moved to its start. */
    size_t at = (uint64_t)phy->received % PHY_HISTORY;
    iq *samples = phy->history + at;
    if (phy_ok(phy))
        phy->status = radio->ops->read(radio, samples, count, &phy->error);
    if (!phy_ok(phy))
        return;
    if (at + count > PHY_HISTORY)
        memcpy(phy->history, phy->history + PHY_HISTORY, (at + count - PHY_HISTORY) * sizeof(iq));
    phy->received += (int64_t)count;
    if (kernels_fastest()->peak(samples, count) >= CLIPPING_LEVEL)
        phy->last_clipped = phy->received;
    if (phy->recorder)
        recorder_write(phy->recorder, samples, count);
    if (phy->listener.receive)
        phy->listener.receive(phy->listener.context, samples, count);
}

void phy_wait(struct phy *phy, double time)
{
    int64_t wanted = (int64_t)ceil(phy_to_received(phy, time));
    while (phy_ok(phy) && phy->received < wanted) {
        stream(phy, next_read(phy, wanted));
        pass_frames(phy, time);
    }
}

void phy_commit(struct phy *phy, double time)
{
    while (phy_ok(phy) && (double)phy->written < time)
        phy_wait(phy, phy_now(phy) + fmax(1, time - (double)commitment(phy, phy->received) - 1));
}

void phy_await_radio(struct phy *phy)
{
    while (phy_ok(phy) && phy->radio->ops->busy(phy->radio))
        phy_wait(phy, phy_now(phy) + AWAITING_STEP_US * phy->per_us);
}

void phy_start(struct phy *phy)
{
    struct radio *radio = phy->radio;
    if (phy_ok(phy))
        phy->status = radio->ops->start(radio, &phy->error);
    if (phy_ok(phy) && !isnan(phy->started_s))
        phy->written = max_i64(phy->written,
                               phy->started_at +
                                   llround((radio->started_s - phy->started_s) * radio->rate_hz));
    pie_tx_reset(phy->tx, phy->written);
    phy->running = true;
    phy->started_s = radio->started_s;
    phy->started_at = phy->written;
    phy->skipped = phy->written - phy->received;
    phy->delay = (double)radio->least_delay;
}

void phy_stop(struct phy *phy)
{
    pass_frames(phy, INFINITY);
    phy->radio->ops->stop(phy->radio);
    phy->running = false;
    pie_tx_reset(phy->tx, phy->written);
    phy->off_at = INFINITY;
    phy->frame_count = phy->missing_echoes = 0;
    phy->clear_at = 0;
}

void phy_set_link(struct phy *phy, const struct link *link)
{
    if (!link_equal(link, &phy->link)) {
        struct link_timing timing = phy->former_timing;
        if (!link_equal(link, &phy->former_link))
            protocol_of(link)->timing(link, &timing);
        phy->former_link = phy->link;
        phy->former_timing = phy->timing;
        phy->link = *link;
        phy->timing = timing;
    }
    if (phy_ok(phy))
        pie_tx_set_format(phy->tx, &phy->timing.format);
}

void phy_hold(struct phy *phy, double time)
{
    phy->clear_at = fmax(phy->clear_at, time);
}

double phy_next_start(const struct phy *phy)
{
    return fmax(phy->clear_at, pie_tx_soonest(phy->tx));
}

/* False once the radio has failed. */
static bool note_frame(struct phy *phy, const char *name, double echo_limit)
{
    while (phy_ok(phy) &&
           (phy->frame_count == PHY_FRAMES || pie_tx_room(phy->tx) < LONGEST_FRAME_SYMBOLS))
        phy_wait(phy, phy_now(phy) + CHUNK);
    if (phy_ok(phy))
        phy->frames[(phy->first_frame + phy->frame_count++) % PHY_FRAMES] =
            (struct sent_frame){name, phy_next_start(phy), INFINITY, echo_limit};
    return phy_ok(phy);
}

void phy_open_frame(struct phy *phy, const struct command_layout *layout, size_t bit_count)
{
    /* Without a code, a tag cannot tell how long the frame is meant to be. */
    phy->bits_missing = bit_count + (layout->code_bits == 0);
    if (note_frame(phy, layout->name, ECHO_LIMIT))
        pie_tx_begin(phy->tx, phy_next_start(phy), layout->preamble, bit_count);
}

bool phy_add_bit(struct phy *phy, bool bit)
{
    bool added = phy_ok(phy) && pie_tx_append(phy->tx, bit);
    phy->bits_missing -= added;
    return added;
}

double phy_close_frame(struct phy *phy)
{
    double end = pie_tx_end(phy->tx);
    if (phy_ok(phy))
        phy->frames[(phy->first_frame + phy->frame_count - 1) % PHY_FRAMES].end = end;
    double pause_us =
        phy->bits_missing > 0 ? AFTER_UNFINISHED_RTCAL * phy->timing.rtcal_us : phy->timing.t4_us;
    phy->bits_missing = 0;
    phy_hold(phy, end + pause_us * phy->per_us);
    return end;
}

double phy_send_pie(struct phy *phy, const struct command *command)
{
    struct bits bits;
    command_encode(command, &bits);
    phy_open_frame(phy, command->layout, bits.count);
    for (size_t i = 0; i < bits.count; i++)
        phy_add_bit(phy, bits_get(&bits, i));
    return phy_close_frame(phy);
}

static double send_levels(struct phy *phy, const char *name, const struct bits *levels)
{
    if (note_frame(phy, name, phy->link.shallow ? SHALLOW_ECHO_LIMIT : ECHO_LIMIT))
        pie_tx_levels(phy->tx, phy_next_start(phy), levels);
    return phy_close_frame(phy);
}

void phy_wake(struct phy *phy)
{
    struct bits levels;
    if (protocol_of(&phy->link)->wake)
        send_levels(phy, protocol_of(&phy->link)->wake(&levels), &levels);
}

static double send_framed(struct phy *phy, const struct command *command)
{
    struct bits bits;
    struct bits levels;
    command_encode(command, &bits);
    protocol_of(&phy->link)->frame(&phy->link, &bits, &levels);
    return send_levels(phy, command->layout->name, &levels);
}

double phy_send(struct phy *phy, const struct command *command)
{
    double end =
        protocol_of(&phy->link)->frame ? send_framed(phy, command) : phy_send_pie(phy, command);
    phy->clear_at += command->pause_us * phy->per_us;
    return end;
}

void phy_listen(struct phy *phy, double command_end, const struct reply_format *format)
{
    const struct link_timing *timing = &phy->timing;
    double end = phy_to_received(phy, command_end);
    double latest_us = format->delayed ? LINK_DELAYED_REPLY_US : timing->t1_most_us;
    struct reply_window window = {
        .encoding = phy->link.encoding,
        .pilot = format->delayed ? PILOT_LONG : timing->pilot,
        .cycle = timing->tpri_us * phy->per_us,
        .tolerance = timing->tolerance,
        .earliest = end + (timing->t1_least_us - ALIGNMENT_MARGIN_US) * phy->per_us,
        .latest = end + (latest_us + ALIGNMENT_MARGIN_US) * phy->per_us,
        .expected_bits = reply_likely_length(format),
        .threshold = PREAMBLE_THRESHOLD,
        .may_separate = format->contended && !phy->ignore_collisions,
    };
    backscatter_hurry(phy->rx, phy_is_hurried(phy));
    backscatter_begin(phy->rx, &phy->carrier, (int64_t)(window.earliest - 2.5 * window.cycle),
                      window.cycle);
    backscatter_expect(phy->rx, &window);
}

/* Gives the receiver some of the samples before `wanted`. False if none can be had in time. */
static bool feed(struct phy *phy, int64_t wanted, double deadline)
{
    int64_t position = backscatter_position(phy->rx);
    if (position >= phy->received) {
        double affordable = deadline - (double)commitment(phy, 0);
        if (affordable < (double)wanted)
            wanted = (int64_t)affordable;
        if (wanted <= phy->received)
            return false;
        size_t count = next_read(phy, wanted);
        if ((double)phy->received + (double)count > affordable)
            return false;
        stream(phy, count);
        pass_frames(phy, phy_from_received(phy, (double)position));
        return phy_ok(phy);
    }
    size_t at = (uint64_t)position % PHY_HISTORY;
    size_t count = (size_t)(min_i64(wanted, phy->received) - position);
    backscatter_push(phy->rx, phy->history + at, min_size(count, PHY_HISTORY - at));
    return true;
}

enum reply_state phy_receive(struct phy *phy, size_t bit_count, bool whole, double deadline)
{
    while (phy_ok(phy)) {
        enum reply_state state = backscatter_advance(phy->rx, bit_count, whole);
        if (state != REPLY_WAITING)
            return state;
        int64_t wanted = backscatter_needs(phy->rx);
        while (backscatter_position(phy->rx) < wanted)
            if (!feed(phy, wanted, deadline))
                return phy_ok(phy) ? REPLY_WAITING : REPLY_ABSENT;
    }
    return REPLY_ABSENT;
}

void phy_listen_until(struct phy *phy, double time)
{
    int64_t wanted = (int64_t)phy_to_received(phy, time);
    while (phy_ok(phy) && backscatter_position(phy->rx) < wanted)
        feed(phy, wanted, INFINITY);
}

static enum reply_state advance(void *phy, size_t bit_count, bool whole)
{
    return phy_receive(phy, bit_count, whole, INFINITY);
}

struct reply_source phy_reply_source(struct phy *phy)
{
    return (struct reply_source){phy->rx, advance, phy,
                                 phy_is_hurried(phy) ? REFINE_NONE : REFINE_WITH_CRC};
}

double phy_after_reply(const struct phy *phy, double reply_end)
{
    return reply_end + phy->timing.t2_least_us * phy->per_us;
}

double phy_after_slowest_reply(const struct phy *phy, double command_end, size_t bit_count)
{
    return phy_after_reply(
        phy,
        command_end + link_reply_end_most_us(&phy->link, &phy->timing, bit_count) * phy->per_us);
}

void phy_read_reply(struct phy *phy, const struct reply_format *format,
                    const struct truncation *truncation, struct reply *reply)
{
    struct reply_source source = phy_reply_source(phy);
    reception_read(&source, format, truncation, reply);
    if (!phy_ok(phy))
        reply->verdict = VERDICT_SILENT;
    if (reply->verdict < VERDICT_UNCLEAR)
        return;
    phy_hold(phy, phy_after_reply(phy, phy_from_received(phy, reply->quality.end)));
    pass_frames(phy, phy_from_received(phy, reply->quality.start));
    annotate_reply(phy->recorder, reply);
}

void phy_exchange(struct phy *phy, const struct command *command, const struct reply_format *format,
                  struct reply *reply)
{
    double end = phy_send(phy, command);
    phy_listen(phy, end, format);
    phy_read_reply(phy, format, NULL, reply);
    if (reply->verdict == VERDICT_GOOD)
        return;

    /* The tag may be at work or sending unheard, and would miss the next command. */
    struct link_timing timing = phy->timing;
    timing.pilot = format->delayed ? PILOT_LONG : timing.pilot;
    double most_us = link_reply_end_most_us(&phy->link, &timing, reply_likely_length(format) + 8) +
                     (format->delayed ? LINK_DELAYED_REPLY_US : 0);
    phy_hold(phy, phy_after_reply(phy, end + most_us * phy->per_us));
}
