/* Asks over and over whether an armed tag is in the field, and weighs the answers.
 *
 *   Selects      the tags whose PSF is set
 *   Query        which they answer
 *   QueryRep     which no tag answers, as a control
 *   QueryAdjust  which they answer again; twice, where one poll is to be enough
 *   EAS_Alarm
 *
 * A poll can leave out the tags that bear one of the gate's marks. Polls are sent back to back,
 * without waiting for their answers. */
#ifndef SDRFID_GATE_POLL_H
#define SDRFID_GATE_POLL_H

#include "gate/sieve.h"

enum { POLL_IN_FLIGHT = 256 };

/* Those who raise an alarm, and of those the ones that have no name yet. */
enum poll_subject { POLL_UNEXCUSED, POLL_UNNAMED, POLL_SUBJECTS };

/* How far the marks can be relied on. A tag that has lost its mark answers like a thief. */
enum poll_marks {
    MARKS_UNUSED, /* no tag has the right to one */
    MARKS_SURE,   /* or an error does no harm */
    MARKS_FRESH,
    MARKS_AGED, /* they took so long to renew that tags may have woken meanwhile */
    MARKS_STALE,
};

/* The answers to one poll, and what they add up to with those before. */
struct poll_grades {
    enum poll_marks marks;
    enum grade first[ALARM_KINDS], control, psf_again[POLL_REPEATS];
    bool is_parked[ALARM_KINDS]; /* it counts for nothing */
};

struct poll_evidence {
    double sums[ALARM_KINDS];
};

/* Sets `armed` for each kind that this poll has proved, and not just heard. */
void poll_weigh(struct poll_evidence *evidence, struct odds *odds, const struct poll_grades *grades,
                bool armed[ALARM_KINDS]);

struct poll_result {
    enum poll_subject subject;
    double sent_s;
    bool armed[ALARM_KINDS];
    struct answer answers[ALARM_KINDS]; /* those that were weighed */
    struct sifted sifted;
};

struct poller {
    struct asker *asker;
    double duration_us; /* of the shortest poll so far, which no hop or sounding has stretched */
    struct sieve sieve;

    /* Private. */
    struct poll_evidence evidence[POLL_SUBJECTS];
    uint64_t sent, judged;
    struct poll {
        enum poll_subject subject;
        enum poll_marks marks;
        double sent_s;
        struct poll_answers answers;
        uint64_t ticket;
    } polls[POLL_IN_FLIGHT];
};

/* For a new station, or a new link. No answer may be in flight. */
void poller_start(struct poller *poller, struct asker *asker);

/* A poll `decides` if it may raise an alarm. */
void poller_send(struct poller *poller, enum poll_subject subject, enum poll_marks marks,
                 bool decides);

/* The oldest poll whose answers have been heard. False if there is none. */
bool poller_collect(struct poller *poller, struct poll_result *result);

/* Whether the latest polls have heard anything. */
bool poller_suspects(const struct poller *poller, enum poll_subject subject);

static inline enum gate_flag poll_mark(enum poll_subject subject)
{
    return subject == POLL_UNNAMED ? MARK_NAMED : MARK_EXCUSED;
}

#endif
