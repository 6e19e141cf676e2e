/* Asks over and over whether an armed tag is in the field, and weighs the answers.
 *
 *   Select       S0 to B where the PSF is set
 *   Selects      S0 back to A where that bit is part of a long EPC
 *   Select       SL where the maker is NXP
 *   Query        for B and SL
 *   QueryAdjust  which the same tags answer again
 *   EAS_Alarm
 *   QueryRep     which no tag answers, as a control
 *
 * A tag that wakes midway has S0 at A, so a Select that is missed makes no alarm. While standing
 * tags are ignored, SL marks those and the other makers' instead, since it outlasts a fade. Polls
 * are sent back to back, without waiting for their answers. */
#ifndef SDRFID_GATE_POLL_H
#define SDRFID_GATE_POLL_H

#include "reader/prober.h"

enum { POLL_MOST_IGNORED = 32, POLL_IN_FLIGHT = 256 };

enum poll_channel { POLL_EAS, POLL_PSF, POLL_CHANNELS };

struct poll_result {
    double time_s;
    bool armed[POLL_CHANNELS]; /* proved, and not just heard */
    bool jammed;               /* the controls are answered, so nothing can be proved */
    struct answer answer;      /* of a channel that is armed */
};

struct poller {
    struct prober *prober;
    size_t ignored_count;
    struct identity ignored[POLL_MOST_IGNORED];
    bool disturbed;     /* set this after sending anything else */
    double duration_us; /* of the shortest poll so far, which no hop or sounding has stretched */

    /* Private. */
    double cleared_s;
    double ignored_heard_s[POLL_MOST_IGNORED];
    struct roll_call {
        bool open;
        size_t index;
        uint64_t number;
        double next_s;
        struct answer answer;
    } roll_call;
    double evidence[POLL_CHANNELS];
    double control_rate;
    uint64_t sent, judged;
    struct poll {
        struct answer answers[POLL_CHANNELS], psf_again, control;
        uint64_t control_number;
        bool freshly_marked;
    } polls[POLL_IN_FLIGHT];
};

/* For a new prober; `ignored` stays. */
void poller_start(struct poller *poller, struct prober *prober);

void poller_send(struct poller *poller);

/* The oldest poll whose answers have been heard. False if there is none. */
bool poller_collect(struct poller *poller, struct poll_result *result);

/* False if too many are ignored already. */
bool poller_ignore(struct poller *poller, const struct identity *tag);

/* Now and then asks after one ignored tag. True if one has been silent for so long that it is no
 * longer ignored. */
bool poller_call_roll(struct poller *poller, struct identity *gone);

#endif
