#include "gate/gate.h"

#include <stdlib.h>

#include "base/numeric.h"

/* The other work between two polls: little while an alarm may be due. */
#define IDLE_SLICE_S 0.010
#define CENSUS_SLICE_S 0.022
#define PASSAGE_SLICE_S 0.045

/* More for a large display, so that each of its tags is called about once a second. */
#define MUSTER_SLICE_AN_ARTICLE_S 60e-6
#define LONGEST_MUSTER_SLICE_S 0.026

/* No other work comes this close to a hop, which would hold up the last poll's answers. */
#define BEFORE_HOP_US 18e3

/* Tags without a name are excused all together no sooner than this, and later while a passage is on
 * the move. If they are still heard after the second time, the gate is stuck. */
#define LEAST_TIME_TO_NAME_S 3.0
#define STUCK_AFTER_S 6.0
#define PATIENCE_ON_THE_MOVE 3.0

/* The same for an answer that can be neither proved nor explained by a sleeper. */
#define UNDECIDED_FOR_S 1.5

#define SILENT_AT_THE_END_S 0.25

const char *const gate_event_names[] = {"alarm", "article", "clear",     "standing",  "taken",
                                        "gone",  "fault",   "recovered", "heartbeat", NULL};

static double now_s(const struct gate *gate)
{
    return asker_now_s(&gate->asker);
}

const char *gate_state(const struct gate *gate)
{
    return gate->health.fault ? "fault" : gate->passages.open ? "alarm" : "idle";
}

static void beat(struct gate *gate, double time_s)
{
    if (time_s < gate->next_heartbeat_s)
        return;
    gate->next_heartbeat_s = time_s + gate->setup.heartbeat_s;
    gate_emit(&gate->setup.listener, (struct gate_event){GATE_HEARTBEAT, .time_s = time_s});
}

static bool all_are_named(const struct gate *gate)
{
    return now_s(gate) - gate->unnamed_s > GATE_CLEAR_AFTER_S;
}

/* The open passage has brought all that it had, so any further tag is another thief's. */
static bool is_settled(const struct gate *gate)
{
    return gate->passages.open && all_are_named(gate) && life_is_at_rest(&gate->life);
}

/* When the doorway fills or empties. */
static void turn_to_passage(struct gate *gate)
{
    gate->in_passage = gate->passages.open > 0;
    gate->unnamed_s = gate->unnamed_since_s = gate->unexcused_since_s = now_s(gate);
    gate->named_before = gate->articles.named;
    gate->audits[POLL_UNNAMED].due_s = 0;
    census_pause(&gate->census);
    naming_reset(&gate->naming);
}

static void hear_unnamed(struct gate *gate)
{
    if (all_are_named(gate))
        gate->unnamed_since_s = gate->unexcused_since_s = now_s(gate);
    gate->unnamed_s = now_s(gate);
}

static void hear_armed(struct gate *gate, const struct poll_result *result)
{
    enum alarm_kind by = result->armed[BY_EAS] ? BY_EAS : BY_PSF;
    const struct answer *answer = &result->answers[by];
    bool unexcused = result->subject == POLL_UNEXCUSED;
    if (unexcused ? !gate->passages.open : is_settled(gate))
        passages_raise(&gate->passages,
                       (struct gate_event){.time_s = now_s(gate),
                                           .by = alarm_kind_names[by],
                                           .sighting = answer->sighted ? &answer->sighting : NULL});
    else if (unexcused)
        passages_hear(&gate->passages, now_s(gate));

    /* A tag that came with MARK_NAMED is not found, but has no name either. */
    if (!unexcused || !life_hears_any(&gate->life))
        hear_unnamed(gate);
    bool is_first = gate->passages.open && !gate->in_passage;
    if (is_first)
        turn_to_passage(gate);
    bool is_sought = is_first || (!unexcused && (gate->passages.open || gate->census.is_open));
    for (enum alarm_kind kind = ALARM_KINDS; is_sought && kind-- > 0;)
        if (result->armed[kind])
            crc_tree_start(&gate->naming.tree, kind, &result->answers[kind]);
}

/* Clutter is named while the doorway is empty, and then stands. */
static void hear_clutter(struct gate *gate, const struct poll_result *result)
{
    struct sieve *sieve = &gate->poller.sieve;
    if (result->subject == POLL_UNEXCUSED && !life_hears_any(&gate->life))
        sieve_learn(sieve, &gate->asker, &result->sifted, gate->passages.open > 0);
    for (enum alarm_kind kind = ALARM_KINDS; !gate->passages.open && kind-- > 0;) {
        const struct voice *voice = &result->sifted.voices[kind];
        if (!voice->is_clutter)
            continue;
        sieve_hear_clutter(sieve, now_s(gate));
        crc_tree_start(&gate->naming.tree, kind, &voice->answer);
    }
}

static void take_polls(struct gate *gate)
{
    struct poll_result result;
    while (phy_ok(gate->asker.prober.station->phy) && poller_collect(&gate->poller, &result)) {
        gate->polls++;
        if (result.armed[BY_EAS] || result.armed[BY_PSF])
            hear_armed(gate, &result);
        hear_clutter(gate, &result);
        if (result.subject == POLL_UNNAMED)
            census_hear(&gate->census, &result);
    }
}

static void take_names(struct gate *gate)
{
    struct sieve *sieve = &gate->poller.sieve;
    for (const struct spelling *named = NULL; (named = naming_collect(&gate->naming));) {
        sieve_forget(sieve, &named->track);
        life_begin(&gate->life, named,
                   sieve_has_alarmed(sieve, articles_excuse_any(&gate->articles), now_s(gate)));
    }
}

/* For how long tags without a name have kept the passage open since then, in units of the gate's
 * patience. */
static double unnamed_for_s(const struct gate *gate, double since_s)
{
    if (!gate->passages.open || all_are_named(gate))
        return 0;
    return (gate->unnamed_s - since_s) /
           (life_is_on_the_move(&gate->life) ? PATIENCE_ON_THE_MOVE : 1);
}

static void review(struct gate *gate)
{
    struct health *health = &gate->health;
    bool was_dark = health->fault >= FAULT_NO_CARRIER;
    if (gate->passages.open || !poller_suspects(&gate->poller, POLL_UNEXCUSED))
        gate->certain_s = now_s(gate);
    health_review(health, &gate->asker,
                  unnamed_for_s(gate, gate->unnamed_since_s) > STUCK_AFTER_S ||
                      now_s(gate) - gate->certain_s > UNDECIDED_FOR_S);
    if (was_dark || health->fault >= FAULT_NO_CARRIER) {
        passages_go_blind(&gate->passages, now_s(gate));
        marks_doubt_all(&gate->asker, &gate->articles);
    }
    muster_collect(&gate->muster, health_is_blind(health));
    life_review(&gate->life);

    if (passages_are_over(&gate->passages, now_s(gate)) &&
        !poller_suspects(&gate->poller, POLL_UNEXCUSED)) {
        passages_clear(&gate->passages, now_s(gate));
        life_end_passage(&gate->life);
        if (gate->articles.named == gate->named_before)
            sieve_miss_name(&gate->poller.sieve, now_s(gate));
    }
    if (unnamed_for_s(gate, gate->unexcused_since_s) >
        fmax(gate->setup.standing_after_s, LEAST_TIME_TO_NAME_S)) {
        life_excuse_all(&gate->life);
        naming_reset(&gate->naming);
        gate->unexcused_since_s = now_s(gate);
    }
    if (gate->in_passage != (gate->passages.open > 0))
        turn_to_passage(gate);
    if (!gate->passages.open)
        sieve_review(&gate->poller.sieve, articles_excuse_any(&gate->articles), now_s(gate));
    if (!gate->passages.open && !health_is_blind(health) &&
        !poller_suspects(&gate->poller, POLL_UNEXCUSED))
        census_review(&gate->census);
    beat(gate, now_s(gate));
}

static enum poll_subject next_subject(const struct gate *gate)
{
    bool seeks = gate->passages.open || (census_wants_poll(&gate->census) &&
                                         !poller_suspects(&gate->poller, POLL_UNEXCUSED));
    return seeks && gate->cycles % 2 ? POLL_UNNAMED : POLL_UNEXCUSED;
}

/* Only a poll that may raise an alarm has to be sure of the marks. */
static void poll(struct gate *gate)
{
    enum poll_subject subject = next_subject(gate);
    bool decides = subject == POLL_UNNAMED ? is_settled(gate) : !gate->passages.open;
    enum poll_marks marks = MARKS_SURE;
    if (subject == POLL_UNEXCUSED && !articles_excuse_any(&gate->articles))
        marks = MARKS_UNUSED;
    else if (decides)
        marks = marks_renew(&gate->asker, &gate->articles, poll_mark(subject),
                            poller_suspects(&gate->poller, subject));
    poller_send(&gate->poller, subject, marks, decides);
}

static bool has_time(const struct gate *gate, double end_s)
{
    const struct station *station = gate->asker.prober.station;
    return phy_ok(station->phy) && asker_next_s(&gate->asker) < end_s &&
           !station_due(station, BEFORE_HOP_US) &&
           (gate->passages.open || !poller_suspects(&gate->poller, POLL_UNEXCUSED));
}

static void audit(struct gate *gate)
{
    if (articles_excuse_any(&gate->articles))
        marks_audit(&gate->asker, &gate->articles, MARK_EXCUSED, &gate->audits[POLL_UNEXCUSED]);
    bool seeks = gate->passages.open
                     ? !life_is_at_rest(&gate->life)
                     : now_s(gate) - gate->poller.sieve.heard_s < GATE_CLEAR_AFTER_S;
    if (seeks &&
        marks_audit(&gate->asker, &gate->articles, MARK_NAMED, &gate->audits[POLL_UNNAMED]))
        naming_renew_marks(&gate->naming);
}

/* The muster and the naming each have half of the slice or more, and what the other leaves. */
static void work(struct gate *gate)
{
    bool has_backlog =
        gate->census.is_open || naming_is_busy(&gate->naming) || naming_is_behind(&gate->naming);
    double slice_s = gate->passages.open ? PASSAGE_SLICE_S
                     : has_backlog       ? CENSUS_SLICE_S
                                         : IDLE_SLICE_S;
    double muster_s =
        fmin(LONGEST_MUSTER_SLICE_S, MUSTER_SLICE_AN_ARTICLE_S * (double)gate->articles.count);
    double end_s = asker_next_s(&gate->asker) + slice_s / 2 + fmax(slice_s / 2, muster_s);
    if (has_time(gate, end_s))
        audit(gate);
    while (has_time(gate, end_s - slice_s / 2) && muster_next(&gate->muster))
        take_polls(gate);
    while (has_time(gate, end_s) &&
           (naming_send(&gate->naming, end_s) || muster_next(&gate->muster))) {
        take_polls(gate);
        take_names(gate);
    }
}

/* Sleepers without their marks would keep a passage open, and the search busy. */
static void greet(struct gate *gate)
{
    struct station *station = gate->asker.prober.station;
    if (!gate->passages.open && !gate->articles.strangers)
        return;
    if (station_due(station, 0))
        ask_nothing(&gate->asker);
    if (gate->hops == station->counts.hops)
        return;
    marks_greet(&gate->asker, &gate->articles);
    gate->hops = station->counts.hops;
}

static void cycle(struct gate *gate)
{
    bool wary = !gate->passages.open && poller_suspects(&gate->poller, POLL_UNEXCUSED);
    prober_keep_together(&gate->asker.prober, gate->poller.duration_us);
    take_polls(gate);
    greet(gate);
    muster_watch(&gate->muster, wary ? 0 : naming_is_busy(&gate->naming) ? 1 : MUSTER_MOST_WATCHED);
    poll(gate);
    muster_watch_again(&gate->muster);
    take_polls(gate);
    if (!wary)
        muster_test(&gate->muster);
    take_names(gate);
    review(gate);
    acuity_follow_noise(&gate->asker);
    work(gate);
    prober_use_encoding(&gate->asker.prober, gate->asker.usual);
    gate->cycles++;
}

static void drain(struct gate *gate)
{
    prober_drain(&gate->asker.prober);
    take_polls(gate);
    prober_use_encoding(&gate->asker.prober, gate->asker.usual);
}

void gate_watch(struct gate *gate, struct station *station, double epoch_s)
{
    struct asker *asker = &gate->asker;
    asker->prober = (struct prober){.station = station};
    asker->epoch_s = epoch_s;
    health_start(&gate->health, asker);
    poller_start(&gate->poller, asker);
    muster_start(&gate->muster, asker, &gate->articles);
    naming_start(&gate->naming);
    turn_to_passage(gate);
    station->hops_ahead = true;
    if (!station_halted(station))
        review(gate);

    while (!station_halted(station) &&
           !(gate->setup.duration_s > 0 && now_s(gate) >= gate->setup.duration_s)) {
        if (health_needs_remedy(&gate->health, asker, !gate->passages.open)) {
            drain(gate);
            health_remedy(&gate->health, asker);
            poller_start(&gate->poller, asker);
        }
        cycle(gate);
    }
    drain(gate);
    station_catch_up(station, INFINITY);
    station->hops_ahead = false;
}

void gate_report_outage(struct gate *gate, const struct error *cause, double time_s)
{
    passages_go_blind(&gate->passages, time_s);
    health_lose_radio(&gate->health, cause, time_s);
    beat(gate, time_s);
}

void gate_finish(struct gate *gate, double time_s)
{
    if (gate->health.fault < FAULT_NO_CARRIER &&
        time_s - gate->passages.heard_s > SILENT_AT_THE_END_S)
        passages_clear(&gate->passages, time_s);
}

struct gate *gate_create(const struct gate_setup *setup)
{
    struct gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    gate->setup = *setup;
    sieve_init(&gate->poller.sieve);
    gate->health.listener = gate->passages.listener = gate->absences.listener = setup->listener;
    gate->passages.clear_after_s = setup->clear_after_s;
    gate->life = (struct life){&gate->asker,
                               &gate->articles,
                               &gate->naming,
                               &gate->passages,
                               &gate->absences,
                               setup->standing_after_s,
                               .taken_alarms = setup->taken_alarms};
    gate->census = (struct census){&gate->asker, &gate->articles, .naming = &gate->naming};
    naming_init(&gate->naming, &gate->asker, &gate->articles);
    return gate;
}

void gate_destroy(struct gate *gate)
{
    free(gate);
}
