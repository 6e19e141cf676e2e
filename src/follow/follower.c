#include "follow/follower.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "gen2/action.h"

/* The longest gap that is kept, with the command that ends it: 16 MiB. Only what a gap needs is
 * ever touched. */
enum { HISTORY_CAPACITY = 1 << 21 };

/* The tolerance is that of the worst TRcal within the measurement's error, and a little more. */
#define TRCAL_ERROR 0.03
#define EXTRA_TOLERANCE 0.015

#define DC_SPAN_S 1e-3

struct follower {
    double rate_hz;
    const struct command_layout *custom;
    const struct manchester_protocol *manchester;
    struct follower_observer observer;
    struct follower_counts counts;
    struct pie_rx *pie;
    struct listener *listener;
    iq dc;

    /* What the commands so far have told the tags. */
    struct return_link link;
    bool truncation_selected, truncating;
    struct truncation truncation;
    bool has_handle, kill_half_sent;
    uint16_t handle;
    bool brand_selected;
    uint16_t acknowledged; /* the latest ACK's number */

    /* The command whose reply is awaited. */
    const struct command_layout *pending;
    struct reply_format format;
    double command_end, rtcal_us;
    bool asks_for_handle;
    struct reply reply;

    int64_t first_sample;
    size_t count;
    iq history[HISTORY_CAPACITY];
};

/* The last pulse's edge takes a moment to settle. */
static int64_t gap_start(const struct follower *follower)
{
    return (int64_t)(follower->command_end + 0.15 * follower->rtcal_us * 1e-6 * follower->rate_hz) +
           1;
}

static int64_t history_end(const struct follower *follower)
{
    return follower->first_sample + (int64_t)follower->count;
}

static int64_t horizon(const struct follower *follower)
{
    size_t span = listener_horizon(follower->listener, &follower->link, &follower->format);
    return gap_start(follower) + (int64_t)span;
}

/* Only some of the tags append anything, and a listener cannot ask which. So a brand other than the
 * factory's stays part of the EPC. */
static void take_appendix(const struct follower *follower, struct identity *identity)
{
    if (!action_take_tid(identity) && follower->brand_selected &&
        action_brand(identity, follower->acknowledged) == BRAND_FACTORY)
        action_take_brand(identity, follower->acknowledged);
}

static void finish_gap(struct follower *follower, double end_sample)
{
    if (!follower->pending)
        return;
    int64_t first = max_i64(gap_start(follower), follower->first_sample);
    int64_t end = min_i64(min_i64((int64_t)end_sample, history_end(follower)), horizon(follower));
    struct reply *reply = &follower->reply;
    reply->verdict = VERDICT_SILENT;
    if (end > first) {
        struct gap gap = {follower->history + (first - follower->first_sample),
                          (size_t)(end - first), first, follower->command_end, follower->rtcal_us};
        const struct truncation *truncation = follower->truncating ? &follower->truncation : NULL;
        listener_read(follower->listener, &gap, &follower->link, &follower->format, truncation,
                      reply);
        /* A recording can start between the two halves of a Kill, and a refusal can be early. */
        if (follower->pending->id == COMMAND_KILL && reply->verdict != VERDICT_GOOD) {
            struct reply other;
            struct reply_format format = follower->format.delayed
                                             ? gen2_commands[COMMAND_ACCESS].reply
                                             : gen2_commands[COMMAND_KILL].reply;
            listener_read(follower->listener, &gap, &follower->link, &format, NULL, &other);
            if (other.verdict == VERDICT_GOOD)
                *reply = other;
        }
    }

    follower->counts.replies[reply->verdict]++;
    if (reply->verdict == VERDICT_GOOD && reply->kind == REPLY_EPC && reply->has_identity)
        take_appendix(follower, &reply->identity);
    if (reply->verdict == VERDICT_GOOD && follower->asks_for_handle) {
        follower->handle = reply->number;
        follower->has_handle = true;
    }
    if (follower->pending->id == COMMAND_KILL)
        follower->kill_half_sent =
            reply->verdict == VERDICT_GOOD && reply->kind == REPLY_NUMBER && !reply->refused;
    if (reply->verdict >= VERDICT_UNCLEAR) {
        double delay_us = (reply->quality.start - follower->command_end) / follower->rate_hz * 1e6;
        struct heard_reply heard = {follower->pending, reply, &follower->link,
                                    follower->asks_for_handle, delay_us};
        follower->observer.reply(follower->observer.context, &heard);
    }
    follower->pending = NULL;
}

static void note_preamble(struct follower *follower, struct heard_command *heard)
{
    const uint32_t *field = heard->command.field;
    enum divide_ratio dr = (enum divide_ratio)field[FIELD_DR];
    double trcal_us = heard->frame->trcal_us;
    double tolerance = fmax(link_tolerance(dr, trcal_us * (1 - TRCAL_ERROR)),
                            link_tolerance(dr, trcal_us * (1 + TRCAL_ERROR)));
    heard->blf_hz = link_blf_hz(dr, trcal_us);
    follower->link =
        (struct return_link){heard->blf_hz, tolerance + LINK_DRIFT + EXTRA_TOLERANCE,
                             (enum encoding)field[FIELD_M], (enum pilot)field[FIELD_TREXT], false};
}

static void note_delimiter(struct follower *follower, struct heard_command *heard)
{
    heard->blf_hz = (heard->frame->fast_reply ? 4e6 : 1e6) / heard->frame->tari_us;
    follower->link = (struct return_link){
        heard->blf_hz, follower->manchester->tolerance + LINK_DRIFT + EXTRA_TOLERANCE, ENCODING_FM0,
        follower->manchester->pilot, false};
}

static void note_select(struct follower *follower, const struct command *select)
{
    size_t pointer = select->field[FIELD_POINTER];
    size_t end = pointer + select->payload.count;
    follower->brand_selected |= action_of(select) == BRAND_POINTER;
    follower->truncation_selected = select->field[FIELD_TRUNCATE] && end > EPC_POINTER;
    if (!follower->truncation_selected)
        return;
    size_t first = pointer > EPC_POINTER ? pointer : EPC_POINTER;
    follower->truncation = (struct truncation){.skipped_bits = first - EPC_POINTER};
    bits_append_range(&follower->truncation.mask, &select->payload, first - pointer, end - first);
}

/* Tags ignore an invalid command, so it changes nothing here either. */
static void note_command(struct follower *follower, struct heard_command *heard)
{
    const struct command *command = &heard->command;
    unsigned id = command->layout->id;
    if (command->layout->preamble && heard->frame->trcal_us > 0)
        note_preamble(follower, heard);
    if (id == COMMAND_SELECT)
        note_select(follower, command);
    if (id == COMMAND_ACK)
        follower->acknowledged = (uint16_t)command->field[FIELD_HANDLE];
    if (id == COMMAND_QUERY)
        follower->truncating =
            follower->truncation_selected && command->field[FIELD_SEL] >= SEL_NOT_SL;
    if (id <= COMMAND_NAK && id != COMMAND_ACK)
        follower->has_handle = follower->kill_half_sent = false;
    if (id > COMMAND_REQ_RN && command->field[FIELD_HANDLE]) {
        follower->handle = (uint16_t)command->field[FIELD_HANDLE];
        follower->has_handle = true;
    }
}

static void await_reply(struct follower *follower, const struct heard_command *heard)
{
    const struct command *command = &heard->command;
    follower->format = command_reply(command);
    if (command->layout->id == COMMAND_KILL && !follower->kill_half_sent)
        follower->format = gen2_commands[COMMAND_ACCESS].reply;
    follower->pending = follower->format.kind == REPLY_NONE ? NULL : command->layout;
    follower->asks_for_handle =
        command->layout->id == COMMAND_REQ_RN &&
        !(follower->has_handle && follower->handle == command->field[FIELD_HANDLE]);
    follower->command_end = heard->frame->end;
    /* Where RTcal is over 10 cycles it is T1, and so it can stand for the quiet time. */
    follower->rtcal_us = heard->frame->manchester ? follower->manchester->quiet_us(heard->blf_hz)
                                                  : heard->frame->rtcal_us;
}

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct follower *follower = context;
    struct heard_command heard = {.frame = frame};
    heard.verdict =
        frame->manchester
            ? command_decode_from(&frame->bits, follower->manchester->commands, &heard.command)
            : command_decode(&frame->bits, follower->custom, &heard.command);
    bool valid = heard.verdict.length_ok && heard.verdict.crc_ok;
    if (frame->doubtful && !valid)
        return false;

    /* Half of the falling edge comes before the frame's start. */
    finish_gap(follower, frame->start - 0.2 * frame->tari_us * 1e-6 * follower->rate_hz);
    if (frame->cut_off && !valid)
        return true;
    /* Two bits of code and no CRC: with the wrong length, it could be anything. */
    if (heard.command.layout && heard.command.layout->crc_bits == 0 && !valid)
        heard.command.layout = NULL;

    follower->counts.commands++;
    follower->counts.bad_commands += !valid;
    if (frame->manchester != (follower->link.pilot == follower->manchester->pilot))
        follower->link = (struct return_link){0};
    if (frame->manchester)
        note_delimiter(follower, &heard);
    else if (heard.command.layout && valid)
        note_command(follower, &heard);
    /* The tag may have heard a command better than the recording did. */
    if (heard.command.layout && heard.verdict.length_ok)
        await_reply(follower, &heard);
    follower->observer.command(follower->observer.context, &heard);
    return true;
}

/* The gap runs on for the receiver's look-ahead, in case this was only a strong tag's last edge. */
static void on_carrier_off(void *context, double sample)
{
    struct follower *follower = context;
    double blf_hz = follower->link.blf_hz > 0 ? follower->link.blf_hz : 40e3;
    finish_gap(follower, sample + (linecode_cycles_per_bit(follower->link.encoding) + 1) *
                                      follower->rate_hz / blf_hz);
    follower->brand_selected = false;
}

struct follower *follower_create(double rate_hz, const struct command_layout *custom,
                                 const struct manchester_protocol *manchester,
                                 struct follower_observer observer)
{
    struct follower *follower = calloc(1, sizeof *follower);
    if (!follower)
        return NULL;
    follower->rate_hz = rate_hz;
    follower->custom = custom;
    follower->manchester = manchester;
    follower->observer = observer;
    follower->pie =
        pie_rx_create(rate_hz, (struct pie_listener){on_frame, on_carrier_off, follower});
    follower->listener = listener_create(rate_hz);
    if (follower->pie && follower->listener)
        return follower;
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

/* Dropping samples only when most are stale keeps the copying small, and the rest in the cache. */
static void make_room(struct follower *follower)
{
    double settled = pie_rx_settled(follower->pie);
    bool full = follower->count + FOLLOWER_STEP > HISTORY_CAPACITY;
    if (follower->pending &&
        (settled >= (double)horizon(follower) ||
         (full && gap_start(follower) < follower->first_sample + FOLLOWER_STEP)))
        finish_gap(follower, settled);

    int64_t needed = follower->pending ? gap_start(follower) : (int64_t)settled;
    size_t stale = min_size((size_t)max_i64(needed - follower->first_sample, 0), follower->count);
    if (full && stale < FOLLOWER_STEP)
        stale = HISTORY_CAPACITY / 2;
    else if (!full && stale < 3 * (follower->count - stale))
        return;
    follower->count -= stale;
    follower->first_sample += (int64_t)stale;
    memmove(follower->history, follower->history + stale, follower->count * sizeof(iq));
}

/* Looked for only until a good command shows that the envelope can be read. */
static void remove_strong_dc(struct follower *follower, iq *samples, size_t count)
{
    size_t span = (size_t)(DC_SPAN_S * follower->rate_hz);
    bool searching =
        follower->counts.commands == follower->counts.bad_commands && follower->dc == 0;
    for (size_t at = 0; searching && at < count; at += span) {
        searching = !carrier_find_strong_dc(samples + at, min_size(span, count - at),
                                            follower->rate_hz, &follower->dc);
    }
    for (size_t i = 0; follower->dc != 0 && i < count; i++)
        samples[i] -= follower->dc;
}

iq *follower_space(struct follower *follower)
{
    make_room(follower);
    return follower->history + follower->count;
}

void follower_take(struct follower *follower, size_t count)
{
    iq *samples = follower->history + follower->count;
    remove_strong_dc(follower, samples, count);
    follower->count += count;
    pie_rx_push(follower->pie, samples, count);
}

void follower_finish(struct follower *follower)
{
    pie_rx_flush(follower->pie);
    finish_gap(follower, (double)history_end(follower));
}

const struct follower_counts *follower_counts(const struct follower *follower)
{
    return &follower->counts;
}
