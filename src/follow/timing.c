#include "follow/timing.h"

#include "base/numeric.h"

/* Edges are found in cells of about a microsecond, or in longer samples. */
#define EDGE_ERROR_CELLS 0.3

/* Beyond this, two commands are not one after the other, and would only stretch the scale. */
#define FARTHEST_T4_RTCAL 50.0

static void note(struct timing *timing, enum timing_id id, double value, double low, double high,
                 double error)
{
    struct timing_row *row = &timing->rows[id];
    bool first = row->count++ == 0;
    row->outside += value < low - error || value > high + error;
    row->sum += value;
    row->least = first ? value : fmin(row->least, value);
    row->greatest = first ? value : fmax(row->greatest, value);
    row->low = first ? low : fmin(row->low, low);
    row->high = first ? high : fmax(row->high, high);
}

static double edge_error_us(const struct timing *timing)
{
    return EDGE_ERROR_CELLS * fmax(1, 1e6 / timing->rate_hz);
}

static void note_shape(struct timing *timing, const struct pie_frame *frame)
{
    double tari_us = frame->tari_us;
    double error_us = edge_error_us(timing) + 2 * frame->misfit * frame->rtcal_us;
    note(timing, TIMING_DELIMITER, frame->delimiter_us, 12.5 * 0.95, 12.5 * 1.05, error_us);
    note(timing, TIMING_TARI, tari_us, 6.25, 25, error_us + 0.01 * tari_us);
    note(timing, TIMING_RTCAL, frame->rtcal_us / tari_us, 2.5, 3, 3 * error_us / tari_us + 0.03);
    note(timing, TIMING_PULSE, frame->pulse_us / tari_us, fmax(0.265, 2 / tari_us), 0.525,
         error_us / tari_us);
    note(timing, TIMING_DEPTH, 100 * frame->depth, 80, 100, 3);
}

void timing_note_command(struct timing *timing, const struct heard_command *heard)
{
    const struct pie_frame *frame = heard->frame;
    const struct command_layout *layout = heard->command.layout;
    struct timing_lane *lane = &timing->lanes[heard->place.lane];
    struct timing_lane before = *lane;
    lane->command_end = 0;
    if (frame->manchester || !layout || !heard_is_valid(heard)) {
        lane->blf_hz = frame->trcal_us > 0 ? 0 : lane->blf_hz;
        return;
    }
    note_shape(timing, frame);
    lane->command_end = frame->end;
    lane->rtcal_us = frame->rtcal_us;
    lane->after_ack = layout->id == COMMAND_ACK;
    if (heard->blf_hz > 0) {
        lane->blf_hz = heard->blf_hz;
        lane->tolerance =
            link_tolerance((enum divide_ratio)heard->command.field[FIELD_DR], frame->trcal_us);
        double share = 0.01 + edge_error_us(timing) / frame->trcal_us;
        note(timing, TIMING_TRCAL, frame->trcal_us / frame->rtcal_us, 1.1, 3,
             0.03 + 3 * edge_error_us(timing) / frame->rtcal_us);
        note(timing, TIMING_BLF, heard->blf_hz / 1e3, 40, 640, share * heard->blf_hz / 1e3);
    }
    /* T2's upper limit binds only while a tag waits to be acknowledged, or to be given a handle. */
    if (!isnan(heard->t2_tpri) &&
        (layout->id == COMMAND_ACK || (layout->id == COMMAND_REQ_RN && before.after_ack) ||
         heard->t2_tpri < LINK_T2_LEAST_TPRI))
        note(timing, TIMING_T2, heard->t2_tpri, LINK_T2_LEAST_TPRI, LINK_T2_MOST_TPRI, 0.5);
    double t4 = (frame->start - before.command_end) / timing->rate_hz * 1e6 / frame->rtcal_us;
    if (before.command_end > 0 && isnan(heard->t2_tpri) && t4 < FARTHEST_T4_RTCAL)
        note(timing, TIMING_T4, t4, 2, INFINITY, 0.1);
}

void timing_note_reply(struct timing *timing, const struct heard_reply *heard)
{
    const struct timing_lane *lane = &timing->lanes[heard->place.lane];
    if (heard->reply->verdict != VERDICT_GOOD || heard->link->guessed || lane->blf_hz == 0 ||
        lane->command_end == 0)
        return;
    double percent = 100 * lane->tolerance;
    double blf_hz = timing->rate_hz / heard->reply->quality.cycle;
    note(timing, TIMING_TAG_CLOCK, 100 * (blf_hz / lane->blf_hz - 1), -percent, percent, 1.5);
    double t1_us = link_t1_us(lane->rtcal_us, lane->blf_hz);
    double spread = lane->tolerance + 2 / t1_us;
    if (!heard->answers->reply.delayed)
        note(timing, TIMING_TAG_T1, heard->delay_us / t1_us, 1 - spread, 1 + spread,
             0.02 + 2 * edge_error_us(timing) / t1_us);
}
