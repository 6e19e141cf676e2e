/* An EAS gate. Polls raise the alarm; between them the gate names the armed tags, and follows each
 * by name, so that those that stand neither alarm nor hide a thief. */
#ifndef SDRFID_GATE_GATE_H
#define SDRFID_GATE_GATE_H

#include "gate/census.h"
#include "gate/health.h"
#include "gate/life.h"
#include "gate/marks.h"
#include "gate/muster.h"

/* The defaults. */
#define GATE_CLEAR_AFTER_S 0.5
#define GATE_STANDING_AFTER_S 5.0

extern const char *const gate_event_names[];

struct gate_setup {
    double duration_s; /* 0: until it is halted */
    double clear_after_s, standing_after_s, heartbeat_s;
    struct gate_listener listener;
    bool taken_alarms; /* a standing tag that is taken raises an alarm */
};

struct gate {
    struct gate_setup setup;
    uint64_t polls;
    struct passages passages;
    struct articles articles;
    struct absences absences;
    struct health health;
    struct asker asker;

    /* Private. */
    struct poller poller;
    struct naming naming;
    struct muster muster;
    struct life life;
    struct census census;
    struct audit audits[POLL_SUBJECTS];
    uint64_t cycles;
    unsigned hops;         /* after which the sleepers have been greeted */
    double certain_s;      /* when the polls last left no doubt */
    uint64_t named_before; /* the open passage */

    /* When tags without a name were last heard; since when; and since when, of those that have not
     * been excused all together. */
    double unnamed_s, unnamed_since_s, unexcused_since_s;
    double next_heartbeat_s;
    bool in_passage;
};

/* NULL when out of memory. */
struct gate *gate_create(const struct gate_setup *setup);
void gate_destroy(struct gate *gate);

/* Watches until the time is up, the user stops it or the radio fails; it may then go on with
 * another station. The station has its fastest link, and its air time 0 is `epoch_s` for the gate.
 */
void gate_watch(struct gate *gate, struct station *station, double epoch_s);

/* While there is no station: reports the fault if it is new, and keeps the heartbeat going. An
 * alarm stays open, since nothing says that its tags have left. */
void gate_report_outage(struct gate *gate, const struct error *cause, double time_s);

/* Ends an alarm whose tags have fallen silent, without waiting any longer. */
void gate_finish(struct gate *gate, double time_s);

/* "idle", "alarm" or "fault". */
const char *gate_state(const struct gate *gate);

#endif
