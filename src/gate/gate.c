#include "gate/gate.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "reader/walk_tid.h"

/* While tags are being named, a poll is put in this often. */
#define POLL_PERIOD_S 0.015
#define SEARCH_PAUSE_S 0.03

/* At the edge of the field a tag has power only in the peaks of its fading, which can be far
 * apart. So after a glimpse, the clear waits longer. */
#define GLIMPSE_S 0.3
#define GAP_S 0.05
#define PATIENCE_AFTER_GLIMPSE 2.0

#define JAMMED_AFTER_S 1.0
#define DEAFENING_RISE 100.0
#define RESOUNDING_PERIOD_S 0.25
#define STUCK_AFTER_S 60.0

const char *const gate_event_names[] = {"alarm", "article",   "clear",     "standing", "gone",
                                        "fault", "recovered", "heartbeat", NULL};

static double now_s(const struct gate *gate)
{
    return gate->epoch_s + phy_now_s(gate->prober.station->phy);
}

static void emit(struct gate *gate, enum gate_event_kind kind, double time_s,
                 const struct identity *tag, const struct sighting *sighting)
{
    gate->setup.on_event(gate->setup.context, &(struct gate_event){kind, time_s, tag, sighting});
}

const char *gate_state(const struct gate *gate)
{
    return gate->fault ? "fault" : gate->alarming ? "alarm" : "idle";
}

static void set_fault(struct gate *gate, const char *cause, enum cause why, const char *text,
                      double time_s)
{
    if (cause == gate->fault || (cause && gate->fault && strcmp(cause, gate->fault) == 0))
        return;
    gate->fault = cause;
    gate->faults += cause != NULL;
    BLAME(&gate->fault_text, why, "%s", text);
    emit(gate, cause ? GATE_FAULT : GATE_RECOVERED, time_s, NULL, NULL);
}

static void beat(struct gate *gate, double time_s)
{
    if (time_s < gate->next_heartbeat_s)
        return;
    gate->next_heartbeat_s = time_s + gate->setup.heartbeat_s;
    emit(gate, GATE_HEARTBEAT, time_s, NULL, NULL);
}

static void clear(struct gate *gate, double time_s)
{
    gate->alarming = false;
    emit(gate, GATE_CLEAR, time_s, NULL, NULL);
}

static void hear_armed(struct gate *gate, const struct poll_result *result, double time_s)
{
    if (time_s - gate->last_heard_s > GAP_S)
        gate->heard_since_s = time_s;
    gate->last_heard_s = time_s;
    if (result->armed[POLL_EAS])
        gate->eas_heard_s = time_s;
    if (gate->alarming)
        return;
    gate->alarming = true;
    gate->alarms++;
    gate->alarm_s = gate->next_search_s = time_s;
    gate->raised_by = result->armed[POLL_EAS] ? POLL_EAS : POLL_PSF;
    gate->article_count = gate->searches = 0;
    emit(gate, GATE_ALARM, time_s, NULL, result->answer.sighted ? &result->answer.sighting : NULL);
}

/* Steady interference is learnt as noise, and then shows only in how far that has risen. */
static bool is_deafened(struct gate *gate)
{
    const struct station *station = gate->prober.station;
    double noise = backscatter_noise(station->phy->rx);
    if (station->gain_db != gate->quiet_gain_db || (noise > 0 && noise < gate->quiet_noise))
        gate->quiet_noise = noise;
    gate->quiet_gain_db = station->gain_db;
    return noise > DEAFENING_RISE * gate->quiet_noise;
}

static void take_results(struct gate *gate)
{
    struct poll_result result;
    while (phy_ok(gate->prober.station->phy) && poller_collect(&gate->poller, &result)) {
        double time_s = gate->epoch_s + result.time_s;
        bool glimpse = gate->last_heard_s - gate->heard_since_s < GLIMPSE_S;
        double patience_s = gate->setup.clear_after_s * (glimpse ? PATIENCE_AFTER_GLIMPSE : 1);
        gate->polls++;
        bool jammed = is_deafened(gate) || result.jammed;
        gate->jammed_since_s = jammed ? fmin(gate->jammed_since_s, time_s) : INFINITY;
        if (result.armed[POLL_EAS] || result.armed[POLL_PSF])
            hear_armed(gate, &result, time_s);
        else if (gate->alarming && time_s - gate->last_heard_s > patience_s)
            clear(gate, time_s);
    }
}

static void poll_once(struct gate *gate)
{
    prober_keep_together(&gate->prober, gate->poller.duration_us);
    take_results(gate);
    poller_send(&gate->poller);
    gate->polled_s =
        phy_next_start(gate->prober.station->phy) / gate->prober.station->phy->radio->rate_hz;
    take_results(gate);
    beat(gate, now_s(gate));
}

static bool time_is_up(const struct gate *gate)
{
    return gate->setup.duration_s > 0 && now_s(gate) >= gate->setup.duration_s;
}

static bool interject(void *context)
{
    struct gate *gate = context;
    const struct phy *phy = gate->prober.station->phy;
    uint64_t alarms = gate->alarms;
    take_results(gate);
    if (phy_next_start(phy) / phy->radio->rate_hz - gate->polled_s > POLL_PERIOD_S) {
        gate->poller.disturbed = true;
        poll_once(gate);
    }
    if (gate->alarming && alarms == gate->alarms)
        naming_verify_waiting(&gate->naming);
    return !gate->alarming || gate->searches == 0 || time_is_up(gate);
}

static bool is_named(void *context, const struct identity *identity)
{
    const struct gate *gate = context;
    for (size_t i = 0; i < gate->article_count; i++)
        if (identity_same_epc(identity, &gate->articles[i]))
            return true;
    return gate->article_count == GATE_MOST_ARTICLES;
}

static void named(void *context, const struct identity *identity, const struct sighting *sighting)
{
    struct gate *gate = context;
    if (!gate->alarming || gate->searches == 0)
        return; /* its passage has ended meanwhile */
    gate->named++;
    gate->standing_due_s[gate->article_count] = now_s(gate) + gate->setup.standing_after_s;
    gate->articles[gate->article_count++] = *identity;
    emit(gate, GATE_ARTICLE, now_s(gate), identity, sighting);
}

/* Going through all chips that know EAS_Alarm is slow, so it is done only when the PSF has given no
 * new name. The longer an alarm lasts, the longer a search may. */
static void search(struct gate *gate)
{
    if (gate->searches++ == 0)
        naming_forget(&gate->naming);
    size_t known = gate->article_count;
    bool by_eas =
        gate->searches > 1 && gate->psf_exhausted && now_s(gate) - gate->eas_heard_s < GLIMPSE_S;
    double allowed_s = fmax(by_eas ? 0.5 : 5, now_s(gate) - gate->alarm_s);
    naming_search(&gate->naming, by_eas ? POLL_EAS : POLL_PSF,
                  phy_now_s(gate->prober.station->phy) + allowed_s);
    gate->psf_exhausted = !by_eas && gate->article_count == known;
    gate->next_search_s = now_s(gate) + SEARCH_PAUSE_S;
}

static void stand_if_armed(void *context, const struct identity *identity,
                           const struct answer *answer)
{
    struct gate *gate = context;
    struct sighting sighting;
    (void)answer;
    if (naming_is_armed(&gate->naming, identity, &sighting) &&
        poller_ignore(&gate->poller, identity))
        emit(gate, GATE_STANDING, now_s(gate), identity, &sighting);
}

/* By TID, or a tag left standing would hide all others with its EPC. */
static void check_for_standing(struct gate *gate)
{
    for (size_t i = 0; i < gate->article_count && gate->alarming && gate->searches > 0; i++) {
        struct identity article = gate->articles[i];
        struct sighting sighting;
        if (now_s(gate) < gate->standing_due_s[i])
            continue;
        gate->standing_due_s[i] = now_s(gate) + gate->setup.standing_after_s;
        if (naming_is_armed(&gate->naming, &article, &sighting))
            walk_tids(&gate->prober, &article, stand_if_armed, gate);
        prober_yield(&gate->prober);
    }
}

static void check_health(struct gate *gate)
{
    struct station *station = gate->prober.station;
    double time_s = now_s(gate);
    bool jammed = time_s > gate->jammed_since_s;
    if (!station->carrier_heard)
        set_fault(gate, "no_carrier", CAUSE_NO_CARRIER, "our own carrier is not heard", time_s);
    else if (station->carrier_clipped)
        set_fault(gate, "clipped", CAUSE_CLIPPED, "the receiver is clipped by our own carrier",
                  time_s);
    else if (jammed && (gate->fault || time_s - gate->jammed_since_s > JAMMED_AFTER_S))
        set_fault(gate, "interference", CAUSE_NONE,
                  "something fills the windows in which tags answer", time_s);
    else if (gate->alarming &&
             time_s - gate->alarm_s > STUCK_AFTER_S + 2 * gate->setup.standing_after_s)
        set_fault(gate, "stuck_alarm", CAUSE_NONE,
                  "an armed tag stays that cannot be named and ignored, so others go unnoticed",
                  time_s);
    else
        set_fault(gate, NULL, CAUSE_NONE, "", time_s);

    /* A fresh start finds the carrier again, and a tone that can be cancelled. */
    if ((jammed || !station->carrier_heard || station->carrier_clipped) &&
        time_s > gate->next_restart_s) {
        prober_drain(&gate->prober);
        take_results(gate);
        station_cycle_power(station);
        gate->next_restart_s = now_s(gate) + RESOUNDING_PERIOD_S;
    }
}

void gate_watch(struct gate *gate, struct station *station, double epoch_s,
                const struct link *ack_link)
{
    gate->prober = (struct prober){.station = station, .interject = interject, .context = gate};
    gate->epoch_s = epoch_s;
    gate->naming.ack_limit_us = latency_handle_limit_us(ack_link);
    gate->naming.ack_link = *ack_link;
    gate->jammed_since_s = INFINITY;
    gate->quiet_gain_db = NAN;
    poller_start(&gate->poller, &gate->prober);

    while (!station_halted(station) && !time_is_up(gate)) {
        check_health(gate);
        poll_once(gate);
        struct identity gone;
        if (poller_call_roll(&gate->poller, &gone))
            emit(gate, GATE_GONE, now_s(gate), &gone, NULL);
        if (gate->alarming && now_s(gate) >= gate->next_search_s &&
            now_s(gate) - gate->last_heard_s < GAP_S) {
            search(gate);
            check_for_standing(gate);
        }
    }
    prober_drain(&gate->prober);
    take_results(gate);
}

void gate_report_outage(struct gate *gate, const struct error *cause, double time_s)
{
    if (gate->alarming)
        clear(gate, time_s);
    set_fault(gate, "radio", cause->cause, cause->text, time_s);
    beat(gate, time_s);
}

void gate_finish(struct gate *gate, double time_s)
{
    if (gate->alarming && time_s - gate->last_heard_s > 3 * GAP_S)
        clear(gate, time_s);
}

struct gate *gate_create(const struct gate_setup *setup)
{
    struct gate *gate = calloc(1, sizeof *gate);
    if (!gate)
        return NULL;
    gate->setup = *setup;
    gate->last_heard_s = gate->eas_heard_s = -INFINITY;
    gate->naming = (struct naming){
        .poller = &gate->poller, .is_named = is_named, .named = named, .context = gate};
    if (naming_init(&gate->naming, &(struct error){0}) == STATUS_OK)
        return gate;
    free(gate);
    return NULL;
}

void gate_destroy(struct gate *gate)
{
    if (gate)
        naming_release(&gate->naming);
    free(gate);
}
