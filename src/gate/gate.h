/* An EAS gate: turns polls into one alarm and one clear for each passage. */
#ifndef SDRFID_GATE_GATE_H
#define SDRFID_GATE_GATE_H

#include "gate/naming.h"

enum { GATE_MOST_ARTICLES = 100 };

/* The defaults. */
#define GATE_CLEAR_AFTER_S 0.5
#define GATE_STANDING_AFTER_S 5.0

enum gate_event_kind {
    GATE_ALARM,
    GATE_ARTICLE, /* a tag of this alarm has been named */
    GATE_CLEAR,
    GATE_STANDING, /* an armed tag stays, and is ignored from now on */
    GATE_GONE,     /* it has not been heard for a while, and will alarm again */
    GATE_FAULT,
    GATE_RECOVERED,
    GATE_HEARTBEAT,
};

extern const char *const gate_event_names[];

struct gate_event {
    enum gate_event_kind kind;
    double time_s;
    const struct identity *tag;      /* may be NULL */
    const struct sighting *sighting; /* may be NULL */
};

struct gate_setup {
    double duration_s; /* 0: until it is halted */
    double clear_after_s, standing_after_s, heartbeat_s;

    /* Runs between two exchanges, and must not block. */
    void (*on_event)(void *context, const struct gate_event *event);
    void *context;
};

struct gate {
    struct gate_setup setup;
    uint64_t polls, alarms, faults, named;

    bool alarming;
    enum poll_channel raised_by;
    double alarm_s, last_heard_s;
    size_t article_count;
    struct identity articles[GATE_MOST_ARTICLES];

    const char *fault; /* a fixed word while the gate cannot see; else NULL */
    struct error fault_text;

    struct poller poller; /* its ignored tags are the standing ones */

    /* Private. */
    struct prober prober;
    struct naming naming;
    double epoch_s; /* the gate's time at which the station's began */
    double heard_since_s, eas_heard_s, polled_s, jammed_since_s;
    double next_heartbeat_s, next_search_s, next_restart_s;
    double quiet_noise, quiet_gain_db;
    unsigned searches;
    bool psf_exhausted;

    double standing_due_s[GATE_MOST_ARTICLES];
};

/* NULL when out of memory. */
struct gate *gate_create(const struct gate_setup *setup);
void gate_destroy(struct gate *gate);

/* Polls on the station's link until the time is up, the user stops it or the radio fails; it may
 * then go on with another station. The station's air time 0 is `epoch_s` for the gate. Tags are
 * named on `ack_link` while the latency lets that send ACKs. */
void gate_watch(struct gate *gate, struct station *station, double epoch_s,
                const struct link *ack_link);

/* While there is no station: reports the fault if it is new, and keeps the heartbeat going. */
void gate_report_outage(struct gate *gate, const struct error *cause, double time_s);

/* Ends an alarm whose tags have fallen silent, without waiting any longer. */
void gate_finish(struct gate *gate, double time_s);

/* "idle", "alarm" or "fault". */
const char *gate_state(const struct gate *gate);

#endif
