#include "follow/traffic.h"

#include "base/numeric.h"

/* A tag must have measured a Query rightly to answer at all; readers stray more in other frames. */
#define QUERY_WEIGHT 100.0

/* Gen2's pulse widths, in Tari. */
#define NARROWEST_PULSE 0.265
#define WIDEST_PULSE 0.525

/* Chatter or a shelf on the edges widens or narrows every dip alike, which the pulses give away at
 * any rate. A delimiter at the stream's very start has no edge to be measured from. */
void pace_add(struct pace *pace, const struct pie_frame *frame)
{
    double weight = frame->manchester || frame->start <= 0 ? 0
                    : frame->trcal_us > 0                  ? QUERY_WEIGHT
                                                           : 1;
    double blur_us = frame->pulse_us - clamp(frame->pulse_us, NARROWEST_PULSE * frame->tari_us,
                                             WIDEST_PULSE * frame->tari_us);
    pace->frames += weight > 0;
    pace->exact_frames += weight > 0 && fabs(frame->delimiter_us - blur_us - 12.5) < 1.25;
    pace->weight += weight;
    pace->delimiter_sum_us += weight * (frame->delimiter_us - blur_us);
    pace->tari_sum_us += weight * frame->tari_us;
}

void traffic_count_command(struct traffic_counts *counts, const struct heard_command *heard)
{
    const struct command_layout *layout = heard->command.layout;
    counts->commands++;
    if (layout == &gen2_commands[COMMAND_ACK])
        counts->acks[heard->ack_fault]++;
    if (!layout || !heard_is_valid(heard)) {
        counts->bad_commands++;
        return;
    }
    counts->checked_commands += layout->crc_bits > 0;
    if (heard->blf_hz > 0 && (counts->least_blf_hz == 0 || heard->blf_hz < counts->least_blf_hz))
        counts->least_blf_hz = heard->blf_hz;
    pace_add(&counts->pace, heard->frame);
}

void traffic_count_reply(struct traffic_counts *counts, const struct heard_reply *heard)
{
    const struct reply *reply = heard->reply;
    counts->replies[reply->verdict]++;
    counts->epc_replies[reply->verdict] += heard->answers == &gen2_commands[COMMAND_ACK];
    if (reply->verdict == VERDICT_GOOD) {
        counts->good_rn16s += reply->kind == REPLY_RN16;
        counts->other_replies += reply->kind != REPLY_RN16;
    }
}
