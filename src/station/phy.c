#include "station/phy.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"
#include "station/annotate.h"

enum { CHUNK = 1024, LONGEST_FRAME_SYMBOLS = BITS_CAPACITY + 4 };

#define ECHO_LIMIT 0.7
#define SHALLOW_ECHO_LIMIT 0.87
#define DETECT_MARGIN_US 8.0
#define HURRIED_BELOW_US 2500.0
#define CLIPPING_LEVEL 0.995F

/* Noise passes this in about one empty slot of a thousand, and then fails as a reply. */
#define PREAMBLE_THRESHOLD 11.0

/* Added to T1's limits for the error in the measured delay. */
#define ALIGNMENT_MARGIN_US 0.7

struct air *air_create(struct radio *radio, struct recorder *recorder)
{
    struct air *air = calloc(1, sizeof *air);
    if (!air)
        return NULL;
    air->radio = radio;
    air->recorder = recorder;
    air->per_us = radio->rate_hz * 1e-6;
    air->last_clipped = -1;
    air->tx = pie_tx_create(radio->rate_hz);
    air->rx = backscatter_create();
    if (air->tx && air->rx)
        return air;
    air_destroy(air);
    return NULL;
}

void air_destroy(struct air *air)
{
    if (!air)
        return;
    pie_tx_destroy(air->tx);
    backscatter_destroy(air->rx);
    free(air);
}

double air_to_received(const struct air *air, double time)
{
    return time - (double)air->skipped + air->delay;
}

double air_from_received(const struct air *air, double sample)
{
    return sample + (double)air->skipped - air->delay;
}

double air_now(const struct air *air)
{
    return air_from_received(air, (double)air->received);
}

double air_now_s(const struct air *air)
{
    return fmax(0, air_now(air)) / air->radio->rate_hz;
}

double air_latency_us(const struct air *air)
{
    return ((double)(air->radio->lead + air->radio->block - 1) + air->delay) / air->per_us;
}

bool air_is_hurried(const struct air *air)
{
    return air->radio->block > 1 && air_latency_us(air) < HURRIED_BELOW_US;
}

void air_recall(const struct air *air, int64_t first_sample, iq *out, size_t count)
{
    for (size_t i = 0; i < count; i++)
        out[i] = air->history[(uint64_t)(first_sample + (int64_t)i) % AIR_HISTORY];
}

static double envelope(const struct air *air, double time, double span_us)
{
    size_t count = (size_t)fmax(1, span_us * air->per_us);
    int64_t first = llround(air_to_received(air, time) - (double)(count - 1) / 2);
    double sum = 0;
    for (int64_t i = first; i < first + (int64_t)count; i++)
        sum += sqrt(iq_power(air->history[(uint64_t)i % AIR_HISTORY] - air->carrier.dc));
    return sum / (double)count;
}

/* A frame's delimiter must come back where it was sent. If not, samples have been lost. */
static void check_echo(struct air *air, const struct sent_frame *frame)
{
    if (!air->check_echoes || air_now(air) - frame->start > AIR_HISTORY / 2.0)
        return;
    double during = envelope(air, frame->start + PIE_DELIMITER_US / 2 * air->per_us, 3);
    double after = envelope(air, frame->end + 0.8 * air->link.tari_us * air->per_us, 3);
    air->missing_echoes = during < frame->echo_limit * after ? 0 : air->missing_echoes + 1;
}

static void pass_frames(struct air *air, double time)
{
    for (; air->frame_count > 0; air->first_frame++, air->frame_count--) {
        const struct sent_frame *frame = &air->frames[air->first_frame % AIR_FRAMES];
        if (frame->end + 1.5 * air->link.tari_us * air->per_us > fmin(time, air_now(air)))
            break;
        check_echo(air, frame);
        if (air->recorder)
            recorder_annotate(air->recorder, air_to_received(air, frame->start),
                              air_to_received(air, frame->end), frame->name, "");
    }
}

static int64_t commitment(const struct air *air, int64_t received)
{
    return received + air->skipped + (int64_t)air->radio->lead;
}

/* A radio with blocks has room for just one more. */
static size_t next_read(const struct air *air, int64_t wanted)
{
    size_t block = air->radio->block;
    return block > 1 ? block : (size_t)min_i64(wanted - air->received, CHUNK);
}

static void stream(struct air *air, size_t count)
{
    struct radio *radio = air->radio;
    int64_t needed = commitment(air, air->received + (int64_t)count);
    while (air_ok(air) && air->written < needed) {
        iq samples[CHUNK];
        size_t part = (size_t)min_i64(needed - air->written, CHUNK);
        pie_tx_render(air->tx, samples, part);
        air->written += (int64_t)part;
        air->status = radio->ops->write(radio, samples, part, &air->error);
    }

    /* The history has spare room at its end, from where an overhang is moved to its start. */
    size_t at = (uint64_t)air->received % AIR_HISTORY;
    iq *samples = air->history + at;
    if (air_ok(air))
        air->status = radio->ops->read(radio, samples, count, &air->error);
    if (!air_ok(air))
        return;
    if (at + count > AIR_HISTORY)
        memcpy(air->history, air->history + AIR_HISTORY, (at + count - AIR_HISTORY) * sizeof(iq));
    air->received += (int64_t)count;
    if (kernels_fastest()->peak(samples, count) >= CLIPPING_LEVEL)
        air->last_clipped = air->received;
    if (air->recorder)
        recorder_write(air->recorder, samples, count);
}

void air_wait(struct air *air, double time)
{
    int64_t wanted = (int64_t)ceil(air_to_received(air, time));
    while (air_ok(air) && air->received < wanted) {
        stream(air, next_read(air, wanted));
        pass_frames(air, time);
    }
}

void air_commit(struct air *air, double time)
{
    while (air_ok(air) && (double)air->written < time)
        air_wait(air, air_now(air) + fmax(1, time - (double)commitment(air, air->received) - 1));
}

void air_start(struct air *air)
{
    air->skipped = air->written - air->received;
    if (air_ok(air))
        air->status = air->radio->ops->start(air->radio, &air->error);
}

void air_stop(struct air *air)
{
    pass_frames(air, INFINITY);
    air->radio->ops->stop(air->radio);
    pie_tx_reset(air->tx);
    air->frame_count = air->missing_echoes = 0;
    air->clear_at = 0;
}

void air_set_link(struct air *air, const struct link *link)
{
    if (!link_equal(link, &air->link)) {
        struct link_timing timing = air->former_timing;
        if (!link_equal(link, &air->former_link))
            link_timing(link, &timing);
        air->former_link = air->link;
        air->former_timing = air->timing;
        air->link = *link;
        air->timing = timing;
    }
    if (air_ok(air))
        pie_tx_set_format(air->tx, &air->timing.format);
}

void air_hold(struct air *air, double time)
{
    air->clear_at = fmax(air->clear_at, time);
}

double air_next_start(const struct air *air)
{
    return fmax(air->clear_at, pie_tx_soonest(air->tx));
}

/* False once the radio has failed. */
static bool note_frame(struct air *air, const char *name, double echo_limit)
{
    while (air_ok(air) &&
           (air->frame_count == AIR_FRAMES || pie_tx_room(air->tx) < LONGEST_FRAME_SYMBOLS))
        air_wait(air, air_now(air) + CHUNK);
    if (air_ok(air))
        air->frames[(air->first_frame + air->frame_count++) % AIR_FRAMES] =
            (struct sent_frame){name, air_next_start(air), INFINITY, echo_limit};
    return air_ok(air);
}

void air_open_frame(struct air *air, const struct command_layout *layout, size_t bit_count)
{
    if (note_frame(air, layout->name, ECHO_LIMIT))
        pie_tx_begin(air->tx, air_next_start(air), layout->preamble, bit_count);
}

bool air_add_bit(struct air *air, bool bit)
{
    return air_ok(air) && pie_tx_append(air->tx, bit);
}

double air_close_frame(struct air *air)
{
    double end = pie_tx_end(air->tx);
    if (air_ok(air))
        air->frames[(air->first_frame + air->frame_count - 1) % AIR_FRAMES].end = end;
    double t4_us =
        air->link.epc119 ? MANCHESTER_DETECT_US + DETECT_MARGIN_US : 2.05 * air->timing.rtcal_us;
    air_hold(air, end + t4_us * air->per_us);
    return end;
}

double air_send_pie(struct air *air, const struct command *command)
{
    struct bits bits;
    command_encode(command, &bits);
    air_open_frame(air, command->layout, bits.count);
    for (size_t i = 0; i < bits.count; i++)
        air_add_bit(air, bits_get(&bits, i));
    return air_close_frame(air);
}

static double send_levels(struct air *air, const char *name, const struct bits *levels)
{
    if (note_frame(air, name, air->link.shallow ? SHALLOW_ECHO_LIMIT : ECHO_LIMIT))
        pie_tx_levels(air->tx, air_next_start(air), levels);
    return air_close_frame(air);
}

static double send_manchester(struct air *air, const struct command *command)
{
    struct bits bits;
    struct bits levels;
    command_encode(command, &bits);
    manchester_frame(&bits, air->link.blf_hz > 40e3, &levels);
    return send_levels(air, command->layout->name, &levels);
}

void air_resync(struct air *air)
{
    struct bits levels;
    manchester_resync(&levels);
    if (air->link.epc119)
        send_levels(air, "RESYNC", &levels);
}

double air_send(struct air *air, const struct command *command)
{
    double end = air->link.epc119 ? send_manchester(air, command) : air_send_pie(air, command);
    air->clear_at += command->pause_us * air->per_us;
    return end;
}

void air_listen(struct air *air, double command_end, const struct reply_format *format)
{
    const struct link_timing *timing = &air->timing;
    double end = air_to_received(air, command_end);
    double latest_us = format->delayed ? LINK_DELAYED_REPLY_US : timing->t1_most_us;
    struct reply_window window = {
        .encoding = air->link.encoding,
        .pilot = link_pilot(&air->link, format->delayed),
        .cycle = timing->tpri_us * air->per_us,
        .tolerance = timing->tolerance,
        .earliest = end + (timing->t1_least_us - ALIGNMENT_MARGIN_US) * air->per_us,
        .latest = end + (latest_us + ALIGNMENT_MARGIN_US) * air->per_us,
        .expected_bits = reply_likely_length(format),
        .threshold = PREAMBLE_THRESHOLD,
        .may_separate = format->contended && !air->ignore_collisions,
    };
    backscatter_begin(air->rx, &air->carrier, (int64_t)(window.earliest - 2.5 * window.cycle),
                      window.cycle);
    backscatter_expect(air->rx, &window);
}

/* Gives the receiver some of the samples before `wanted`. False if none can be had in time. */
static bool feed(struct air *air, int64_t wanted, double deadline)
{
    int64_t position = backscatter_position(air->rx);
    if (position >= air->received) {
        double affordable = deadline - (double)commitment(air, 0);
        if (affordable < (double)wanted)
            wanted = (int64_t)affordable;
        if (wanted <= air->received)
            return false;
        size_t count = next_read(air, wanted);
        if ((double)air->received + (double)count > affordable)
            return false;
        stream(air, count);
        pass_frames(air, air_from_received(air, (double)position));
        return air_ok(air);
    }
    size_t at = (uint64_t)position % AIR_HISTORY;
    size_t count = (size_t)(min_i64(wanted, air->received) - position);
    backscatter_push(air->rx, air->history + at, min_size(count, AIR_HISTORY - at));
    return true;
}

enum reply_state air_receive(struct air *air, size_t bit_count, bool whole, double deadline)
{
    while (air_ok(air)) {
        enum reply_state state = backscatter_advance(air->rx, bit_count, whole);
        if (state != REPLY_WAITING)
            return state;
        int64_t wanted = backscatter_needs(air->rx);
        while (backscatter_position(air->rx) < wanted)
            if (!feed(air, wanted, deadline))
                return air_ok(air) ? REPLY_WAITING : REPLY_ABSENT;
    }
    return REPLY_ABSENT;
}

void air_listen_until(struct air *air, double time)
{
    int64_t wanted = (int64_t)air_to_received(air, time);
    while (air_ok(air) && backscatter_position(air->rx) < wanted)
        feed(air, wanted, INFINITY);
}

static enum reply_state advance(void *air, size_t bit_count, bool whole)
{
    return air_receive(air, bit_count, whole, INFINITY);
}

struct reply_source air_reply_source(struct air *air)
{
    return (struct reply_source){air->rx, advance, air,
                                 air_is_hurried(air) ? REFINE_NONE : REFINE_WITH_CRC};
}

double air_after_reply(const struct air *air, double reply_end)
{
    if (air->link.epc119)
        return reply_end +
               (MANCHESTER_DETECT_US + DETECT_MARGIN_US + air->timing.tpri_us / 2) * air->per_us;
    return reply_end + ((LINK_T2_LEAST_TPRI + 0.5) * air->timing.tpri_us + 0.5) * air->per_us;
}

double air_after_slowest_reply(const struct air *air, double command_end, size_t bit_count)
{
    return air_after_reply(
        air,
        command_end + link_reply_end_most_us(&air->link, &air->timing, bit_count) * air->per_us);
}

void air_read_reply(struct air *air, const struct reply_format *format,
                    const struct truncation *truncation, struct reply *reply)
{
    struct reply_source source = air_reply_source(air);
    reply_read(&source, format, truncation, reply);
    if (!air_ok(air))
        reply->verdict = VERDICT_SILENT;
    if (reply->verdict < VERDICT_UNCLEAR)
        return;
    air_hold(air, air_after_reply(air, air_from_received(air, reply->quality.end)));
    pass_frames(air, air_from_received(air, reply->quality.start));
    annotate_reply(air->recorder, reply);
}

void air_exchange(struct air *air, const struct command *command, const struct reply_format *format,
                  struct reply *reply)
{
    double end = air_send(air, command);
    air_listen(air, end, format);
    air_read_reply(air, format, NULL, reply);
    if (reply->verdict == VERDICT_GOOD)
        return;

    /* The tag may be at work or sending unheard, and would miss the next command. */
    struct link link = air->link;
    link.pilot |= format->delayed;
    double most_us = link_reply_end_most_us(&link, &air->timing, reply_likely_length(format) + 8) +
                     (format->delayed ? LINK_DELAYED_REPLY_US : 0);
    air_hold(air, air_after_reply(air, end + most_us * air->per_us));
}
