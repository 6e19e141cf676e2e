#include "follow/follower.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/pie_rx.h"

#define DC_SPAN_S 1e-3

/* Long enough to tell a carrier from one 100 kHz away, and shorter than the high part of RTcal. */
#define LEVEL_SPAN_US 10.0

/* The same for one within the channel, and shorter than the carrier before a command. */
#define CARRIER_SPAN_US 27.0

/* A frame that lost its end to noise keeps worse time than one that was broken off. */
#define BROKEN_OFF_MISFIT 0.05

enum { LONG_COMMAND_BITS = 18 };

struct follower {
    double rate_hz;
    struct vocabulary vocabulary;
    struct traffic_observer observer;
    struct pie_rx *pie;
    struct listener *listener;
    struct dialogue dialogue;
    bool has_valid_command;
    struct {
        double level, rtcal_us;
    } reader; /* by its last long and valid command */
    iq dc;
    struct gap gap; /* after the pending command */
    struct reply reply;
    struct history history;
};

/* The last pulse's edge takes a moment to settle. */
static int64_t gap_start(const struct follower *follower)
{
    const struct gap *gap = &follower->gap;
    return (int64_t)(gap->command_end + 0.15 * gap->rtcal_us * 1e-6 * follower->rate_hz) + 1;
}

static int64_t horizon(const struct follower *follower)
{
    const struct dialogue *dialogue = &follower->dialogue;
    return gap_start(follower) +
           (int64_t)listener_horizon(follower->listener, &dialogue->link, &dialogue->format);
}

static void read_reply(struct follower *follower)
{
    struct dialogue *dialogue = &follower->dialogue;
    listener_read(follower->listener, &follower->gap, &dialogue->link, &dialogue->format,
                  dialogue_truncation(dialogue), &follower->reply);
    /* A recording can start between the two halves of a Kill, and a refusal can be early. */
    if (dialogue->pending->id == COMMAND_KILL && follower->reply.verdict != VERDICT_GOOD) {
        struct reply other;
        struct reply_format format =
            gen2_commands[dialogue->format.delayed ? COMMAND_ACCESS : COMMAND_KILL].reply;
        listener_read(follower->listener, &follower->gap, &dialogue->link, &format, NULL, &other);
        if (other.verdict == VERDICT_GOOD)
            follower->reply = other;
    }
}

static void finish_gap(struct follower *follower, double end_sample)
{
    struct dialogue *dialogue = &follower->dialogue;
    struct history *history = &follower->history;
    struct gap *gap = &follower->gap;
    if (!dialogue->pending)
        return;
    int64_t end = min_i64(min_i64((int64_t)end_sample, history_end(history)), horizon(follower));
    gap->first_sample = max_i64(gap_start(follower), history->first_sample);
    follower->reply.verdict = VERDICT_SILENT;
    if (end > gap->first_sample)
        gap->samples = history_for_reply(history, &gap->first_sample, &end,
                                         dialogue->link.guessed ? 0 : dialogue->link.blf_hz);
    if (end > gap->first_sample) {
        gap->count = (size_t)(end - gap->first_sample);
        read_reply(follower);
    }
    if (follower->reply.verdict == VERDICT_CUT_OFF) {
        double t1_us =
            link_t1_us(gap->rtcal_us, dialogue->link.blf_hz > 0 ? dialogue->link.blf_hz : INFINITY);
        follower->reply.quality = (struct reply_quality){
            .start = fmin(gap->command_end + t1_us * 1e-6 * follower->rate_hz, (double)end),
            .end = (double)end};
    }
    struct heard_reply heard = {
        dialogue->pending, &follower->reply, &dialogue->link, dialogue->asks_for_handle,
        .delay_us = (follower->reply.quality.start - gap->command_end) / follower->rate_hz * 1e6};
    dialogue_note_reply(dialogue, &follower->reply);
    follower->observer.reply(follower->observer.context, &heard);
}

/* TRcal is longer than RTcal, so this is a lost pulse, and only a CRC can vouch for the rest. */
static bool has_lost_pulse(const struct heard_command *heard)
{
    const struct pie_frame *frame = heard->frame;
    return frame->trcal_us > 0 && frame->trcal_us < frame->rtcal_us && heard->command.layout &&
           heard->command.layout->crc_bits == 0;
}

static void parse(const struct follower *follower, struct heard_command *heard)
{
    const struct pie_frame *frame = heard->frame;
    const struct vocabulary *known = &follower->vocabulary;
    heard->verdict =
        frame->manchester
            ? command_decode_from(&frame->bits, known->manchester->commands, &heard->command)
            : command_decode(&frame->bits, known->custom, &heard->command);
    heard->verdict.length_ok &= !has_lost_pulse(heard);
}

static bool is_valid(void *context, const struct pie_frame *frame)
{
    struct heard_command heard = {.frame = frame};
    parse(context, &heard);
    return heard_is_valid(&heard);
}

static bool is_broken_off_ack(const struct heard_command *heard)
{
    const struct command_layout *ack = &gen2_commands[COMMAND_ACK];
    const struct pie_frame *frame = heard->frame;
    return heard->command.layout == ack && frame->bits.count < ack->code_bits + 16 &&
           frame->trcal_us == 0 && frame->misfit < BROKEN_OFF_MISFIT;
}

/* While this lane's carrier is off, the envelope is a neighbour's. */
static bool is_neighbours(struct follower *follower, const struct pie_frame *frame)
{
    double per_us = follower->rate_hz * 1e-6;
    double high = frame->start + (frame->manchester ? -2 * LEVEL_SPAN_US
                                                    : frame->delimiter_us + frame->tari_us + 1) *
                                     per_us;
    if (follower->history.neighbours.in_channel > 1 && !frame->manchester &&
        history_level(&follower->history, frame->start - (CARRIER_SPAN_US + 3) * per_us,
                      CARRIER_SPAN_US) < 0.6 * frame->level)
        return true;
    return follower->history.neighbours.any &&
           history_level(&follower->history, high, LEVEL_SPAN_US) < 0.4 * frame->level;
}

/* Noise and a neighbour's sidebands make no long command that has a CRC or keeps time, and seldom a
 * frame with the level and the pace of one. */
static bool may_be_noise(struct follower *follower, const struct heard_command *heard)
{
    const struct pie_frame *frame = heard->frame;
    if (heard_is_valid(heard) && frame->bits.count >= LONG_COMMAND_BITS &&
        (heard->command.layout->crc_bits > 0 ||
         (frame->trcal_us == 0 && frame->misfit < BROKEN_OFF_MISFIT))) {
        follower->reader.level = frame->level;
        follower->reader.rtcal_us = frame->rtcal_us;
    }
    return (frame->faint || follower->history.neighbours.any_stronger) && !frame->manchester &&
           !(frame->level > follower->reader.level / 2 &&
             fabs(frame->rtcal_us - follower->reader.rtcal_us) < 0.15 * frame->rtcal_us);
}

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct follower *follower = context;
    struct heard_command heard = {.frame = frame};
    parse(follower, &heard);
    bool valid = heard_is_valid(&heard);
    bool broken_off = is_broken_off_ack(&heard);
    bool doubtful =
        frame->doubtful ||
        (follower->history.neighbours.any_stronger && !follower->has_valid_command) ||
        (frame->bits.count < gen2_commands[COMMAND_QUERY_REP].code_bits + 2 && !broken_off);
    if ((doubtful && !valid) || is_neighbours(follower, frame) || may_be_noise(follower, &heard))
        return false;

    /* Half of the falling edge comes before the frame's start. */
    finish_gap(follower, frame->start - 0.2 * frame->tari_us * 1e-6 * follower->rate_hz);
    if (frame->cut_off && !valid)
        return true;
    /* Two bits of code and no CRC: with the wrong length, it could be anything. */
    if (heard.command.layout && heard.command.layout->crc_bits == 0 && !valid && !broken_off)
        heard.command.layout = NULL;

    follower->has_valid_command |= valid;
    dialogue_note_command(&follower->dialogue, follower->vocabulary.manchester, &heard);
    /* Where RTcal is over 10 cycles it is T1, and so it can stand for the quiet time. */
    follower->gap = (struct gap){
        .command_end = frame->end,
        .rtcal_us = frame->manchester ? follower->vocabulary.manchester->quiet_us(heard.blf_hz)
                                      : frame->rtcal_us};
    follower->observer.command(follower->observer.context, &heard);
    return true;
}

static void on_stray(void *context, const struct dip *pulse)
{
    struct follower *follower = context;
    if (follower->dialogue.pending && pulse->fall > (double)gap_start(follower))
        gap_add_stray(&follower->gap, pulse->fall, pulse->rise, 1 - pulse->low / pulse->high);
}

/* The gap runs on for the receiver's look-ahead, in case this was only a strong tag's last edge. */
static void on_carrier_off(void *context, double sample)
{
    struct follower *follower = context;
    const struct return_link *link = &follower->dialogue.link;
    double blf_hz = link->blf_hz > 0 ? link->blf_hz : 40e3;
    follower->gap.carrier_off = sample;
    finish_gap(follower,
               sample + (linecode_cycles_per_bit(link->encoding) + 1) * follower->rate_hz / blf_hz);
    dialogue_note_carrier_off(&follower->dialogue);
}

struct follower *follower_create(double rate_hz, struct vocabulary vocabulary,
                                 struct traffic_observer observer)
{
    struct follower *follower = calloc(1, sizeof *follower);
    if (!follower)
        return NULL;
    follower->rate_hz = rate_hz;
    follower->vocabulary = vocabulary;
    follower->observer = observer;
    follower->pie =
        pie_rx_create(rate_hz, (struct pie_listener){on_frame, on_carrier_off, follower});
    follower->listener = listener_create(rate_hz);
    if (follower->pie && follower->listener) {
        pie_rx_set_judge(follower->pie, (struct pie_judge){is_valid, on_stray});
        return follower;
    }
    follower_destroy(follower);
    return NULL;
}

void follower_destroy(struct follower *follower)
{
    if (!follower)
        return;
    pie_rx_destroy(follower->pie);
    listener_destroy(follower->listener);
    free(follower);
}

void follower_start(struct follower *follower, int64_t first_sample)
{
    struct return_link link = follower->dialogue.link;
    link.guessed = link.doubted = true;
    follower->dialogue = (struct dialogue){.link = link};
    follower->has_valid_command = false;
    follower->reader.level = 0;
    follower->dc = 0;
    history_start(&follower->history, follower->rate_hz, first_sample);
    pie_rx_reset(follower->pie, first_sample);
    listener_reset(follower->listener);
}

iq *follower_space(struct follower *follower)
{
    struct history *history = &follower->history;
    double settled = pie_rx_settled(follower->pie);
    if (follower->dialogue.pending &&
        (settled >= (double)horizon(follower) ||
         (history_is_full(history) &&
          gap_start(follower) < history->first_sample + 2 * (int64_t)HISTORY_STEP)))
        finish_gap(follower, settled);
    history_make_room(history, follower->dialogue.pending ? gap_start(follower) : (int64_t)settled);
    return history_at(history, history_end(history));
}

/* Looked for only until a good command shows that the envelope can be read. */
static void remove_strong_dc(struct follower *follower, iq *samples, size_t count)
{
    size_t span = (size_t)(DC_SPAN_S * follower->rate_hz);
    bool searching = !follower->has_valid_command && follower->dc == 0;
    for (size_t at = 0; searching && at < count; at += span) {
        searching = !carrier_find_strong_dc(samples + at, min_size(span, count - at),
                                            follower->rate_hz, &follower->dc);
    }
    for (size_t i = 0; follower->dc != 0 && i < count; i++)
        samples[i] -= follower->dc;
}

static void look_for_commands(struct follower *follower)
{
    const struct traffic_observer *observer = &follower->observer;
    struct history *history = &follower->history;
    size_t count = 0;
    for (const iq *samples; (samples = history_pass(history, &count)) != NULL;) {
        if (observer->samples)
            observer->samples(observer->context, 0, history->passed - (int64_t)count, 1, samples,
                              count);
        pie_rx_push(follower->pie, samples, count);
    }
}

void follower_take(struct follower *follower, size_t count, const struct neighbours *neighbours)
{
    struct history *history = &follower->history;
    if (neighbours->in_channel == 0)
        remove_strong_dc(follower, history_at(history, history_end(history)), count);
    history_add(history, count, neighbours);
    look_for_commands(follower);
}

void follower_finish(struct follower *follower)
{
    pie_rx_flush(follower->pie);
    finish_gap(follower, (double)history_end(&follower->history));
}

double follower_settled(const struct follower *follower)
{
    return follower->dialogue.pending ? follower->gap.command_end : pie_rx_settled(follower->pie);
}
