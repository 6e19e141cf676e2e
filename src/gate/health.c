#include "gate/health.h"

#include "base/numeric.h"

#define JAMMED_AFTER_S 1.0
#define RECOVERED_AFTER_S 2.0
#define DEAFENING_RISE 100.0

/* A remedy takes several latencies, in which the gate is blind. */
#define FIRST_REMEDY_S 0.25
#define REMEDY_PERIOD_S 2.0

const char *const fault_names[] = {NULL,      "stuck_alarm", "interference",
                                   "clipped", "no_carrier",  "radio"};

/* Steady interference is learnt as noise, and then shows only in how far that has risen at the
 * receiver's input. */
static bool is_deafened(struct health *health, const struct station *station)
{
    double noise = backscatter_noise(station->phy->rx) / power_from_db(station->gain_db);
    if (noise > 0 && station->carrier_heard)
        health->quiet_noise = fmin(health->quiet_noise, noise);
    return noise > DEAFENING_RISE * health->quiet_noise;
}

void health_start(struct health *health, struct asker *asker)
{
    acuity_lengthen_buffers(asker->prober.station);
    health->quiet_noise = INFINITY;
    is_deafened(health, asker->prober.station);
    acuity_start(&health->acuity, asker);
    health->jammed = false;
}

static void set_fault(struct health *health, enum fault fault, enum cause cause, const char *text,
                      double time_s)
{
    if (fault == health->fault)
        return;
    health->fault = fault;
    health->faults += fault != FAULT_NONE;
    BLAME(&health->text, cause, "%s", text);
    gate_emit(&health->listener,
              (struct gate_event){fault ? GATE_FAULT : GATE_RECOVERED, .time_s = time_s});
}

void health_lose_radio(struct health *health, const struct error *cause, double time_s)
{
    set_fault(health, FAULT_RADIO, cause->cause, cause->text, time_s);
}

/* A tone that rivals the carrier hides our commands in it. Mere noise may pass for a weak one. */
static bool is_drowned(const struct station *station)
{
    const struct carrier *carrier = &station->phy->carrier;
    double noise = backscatter_noise(station->phy->rx);
    return !station->carrier_heard && carrier->tone_count > 0 &&
           iq_power(carrier->tones[0].amplitude) > noise;
}

void health_review(struct health *health, const struct asker *asker, bool stuck)
{
    const struct station *station = asker->prober.station;
    double time_s = asker_now_s(asker);
    bool jammed = is_deafened(health, station) || odds_are_jammed(&asker->odds);
    bool drowned = is_drowned(station);
    if (jammed && !health->jammed)
        health->jammed_since_s = time_s;
    health->jammed = jammed;
    health->jammed_s = jammed || drowned ? time_s : health->jammed_s;

    if (drowned)
        set_fault(health, FAULT_INTERFERENCE, CAUSE_INTERFERENCE,
                  "another transmitter is about as strong in the receiver as our own carrier",
                  time_s);
    else if (!station->carrier_heard)
        set_fault(health, FAULT_NO_CARRIER, CAUSE_NO_CARRIER, "our own carrier is not heard",
                  time_s);
    else if (station->carrier_clipped)
        set_fault(health, FAULT_CLIPPED, CAUSE_CLIPPED,
                  "the receiver is clipped by our own carrier", time_s);
    else if (jammed && (health->fault || time_s - health->jammed_since_s > JAMMED_AFTER_S))
        set_fault(health, FAULT_INTERFERENCE, CAUSE_INTERFERENCE,
                  "something fills the windows in which tags answer", time_s);
    else if (health->fault == FAULT_INTERFERENCE && time_s - health->jammed_s < RECOVERED_AFTER_S)
        return;
    else if (stuck)
        set_fault(health, FAULT_STUCK, CAUSE_NONE,
                  "armed tags stay that are neither named nor excused, so others go unnoticed",
                  time_s);
    else
        set_fault(health, FAULT_NONE, CAUSE_NONE, "", time_s);
}

static bool is_ailing(const struct health *health, const struct asker *asker)
{
    const struct station *station = asker->prober.station;
    return !station->carrier_heard || station->carrier_clipped ||
           (health->jammed && asker_now_s(asker) > health->jammed_since_s + FIRST_REMEDY_S);
}

bool health_needs_remedy(struct health *health, const struct asker *asker, bool idle)
{
    if (is_ailing(health, asker))
        return asker_now_s(asker) >= health->remedy_due_s;
    return acuity_is_dulled(&health->acuity, asker) && idle;
}

/* A fresh start finds the carrier again, a tone that can be cancelled, and a quieter link. */
void health_remedy(struct health *health, struct asker *asker)
{
    if (!is_ailing(health, asker)) {
        acuity_restore(&health->acuity, asker);
        return;
    }
    station_cycle_power(asker->prober.station);
    acuity_choose_again(&health->acuity, asker);
    health->remedy_due_s = asker_now_s(asker) + REMEDY_PERIOD_S;
}
