/* What is overheard of a reader and its tags, and the counts of it. Times are samples. */
#ifndef SDRFID_FOLLOW_TRAFFIC_H
#define SDRFID_FOLLOW_TRAFFIC_H

#include "dsp/pie_frame.h"
#include "follow/listen.h"

enum { TRAFFIC_MOST_LANES = 6 };

/* Where in the band a frame was heard. A lane follows one carrier at a time. */
struct heard_place {
    unsigned lane;
    double offset_hz; /* from the centre, to a kilohertz; NAN in an envelope */
};

/* 0 if the centre's is. */
static inline double heard_frequency_hz(struct heard_place place, double centre_hz)
{
    return centre_hz > 0 && !isnan(place.offset_hz) ? centre_hz + place.offset_hz : centre_hz;
}

enum ack_fault {
    ACK_FAULT_NONE,
    ACK_BROKEN_OFF,  /* it ends before its 16th bit */
    ACK_WRONG_GUESS, /* it begins as the RN16 did, and ends in ones where that did not */
    ACK_WRONG_RN16,
    ACK_LATE, /* right, but after T2 */
    ACK_FAULT_COUNT,
};

struct heard_command {
    const struct pie_frame *frame;
    struct command command; /* its layout is NULL if the code is unknown */
    struct command_verdict verdict;
    double blf_hz;  /* what a preamble asks for, else 0 */
    double t2_tpri; /* since the end of a good reply to the last command, else NAN */
    enum ack_fault ack_fault;
    struct heard_place place;
};

struct heard_reply {
    const struct command_layout *answers;
    const struct reply *reply;
    const struct return_link *link;
    bool is_handle; /* a Req_RN was answered with the handle, not with a further RN16 */
    double delay_us;
    struct heard_place place;
};

struct traffic_observer {
    void (*command)(void *context, const struct heard_command *heard);
    void (*reply)(void *context, const struct heard_reply *heard);
    void *context;
    /* Optional: a lane's samples, before the frames in them. They lie `step` samples apart. */
    void (*samples)(void *context, unsigned lane, int64_t first, size_t step, const iq *samples,
                    size_t count);
};

/* The lengths of valid PIE commands. Only the delimiter's is the same for every reader. */
struct pace {
    double weight, delimiter_sum_us, tari_sum_us;
    size_t frames, exact_frames; /* the second have Gen2's delimiter */
};

struct traffic_counts {
    size_t commands, bad_commands;
    size_t checked_commands; /* valid ones with a CRC */
    size_t acks[ACK_FAULT_COUNT];
    size_t replies[VERDICT_GOOD + 1]; /* by verdict, for commands that call for one */
    size_t epc_replies[VERDICT_GOOD + 1];
    size_t good_rn16s;
    size_t other_replies; /* good ones that are no RN16 */
    double least_blf_hz;  /* that a Query asked for, or 0 */
    struct pace pace;
};

static inline bool heard_is_valid(const struct heard_command *heard)
{
    return heard->verdict.length_ok && heard->verdict.crc_ok;
}

void pace_add(struct pace *pace, const struct pie_frame *frame);
void traffic_count_command(struct traffic_counts *counts, const struct heard_command *heard);
void traffic_count_reply(struct traffic_counts *counts, const struct heard_reply *heard);

#endif
