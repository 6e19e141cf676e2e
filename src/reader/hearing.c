#include "reader/hearing.h"

#include <math.h>

#include "reader/round.h"
#include "reader/survey.h"
#include "station/ack_link.h"

enum { ROLL_CALLS = 2 };

/* At first a handle may take twice its time, or this if that is more. */
#define CHEAP_HANDLE_S 0.2

static bool may_listen_further(const struct singulation *singulation)
{
    return singulation->listens_further && !singulation->ignores_acks &&
           !station_halted(singulation->station);
}

bool hearing_sharpen(struct singulation *singulation)
{
    struct station *station = singulation->station;
    if (singulation->effort != EFFORT_USUAL || !may_listen_further(singulation))
        return false;
    singulation->usual = (struct listening){station->request, station->gain_db};
    singulation->effort = EFFORT_SENSITIVE;
    singulation->held = false;
    double cheap_s = fmax(CHEAP_HANDLE_S, 2 * ack_link_handle_s(station));
    ack_link_raise(station, &singulation->usual,
                   fmin(cheap_s, ack_link_patience_s(singulation->patience_s)));
    return true;
}

bool hearing_try_further(struct singulation *singulation, unsigned *channels)
{
    struct station *station = singulation->station;
    if (!may_listen_further(singulation))
        return false;
    if (hearing_sharpen(singulation))
        return true;
    singulation->held = false;
    if (station->plan.count > 1 && *channels < SURVEY_FURTHER_CHANNELS) {
        ++*channels;
        sensitivity_change_channel(station);
        return true;
    }
    if (singulation->effort == EFFORT_UTMOST)
        return false;
    singulation->effort = EFFORT_UTMOST;
    if (!ack_link_raise(station, &singulation->usual, ack_link_patience_s(singulation->patience_s)))
        return false;
    *channels = 0;
    return true;
}

bool hearing_finds_another(struct singulation *singulation, unsigned session)
{
    struct station *station = singulation->station;
    if (!may_listen_further(singulation))
        return false;
    struct prober prober = {.station = station};
    struct answer answers[ROLL_CALLS];
    struct listening present = {station->request, station->gain_db};
    if (singulation->effort != EFFORT_USUAL)
        station->request = singulation->usual.request;
    sensitivity_raise(station, false);
    struct command query = round_query(station->phy, SEL_SL, session, TARGET_A, 0);
    for (size_t i = 0; i < ROLL_CALLS; i++)
        prober_ask_with(&prober, &query, NULL, &answers[i]);
    prober_drain(&prober);
    sensitivity_restore(station, &present);
    bool heard = false;
    for (size_t i = 0; i < ROLL_CALLS; i++)
        heard |= answers[i].heard;
    return heard;
}

void hearing_restore(struct singulation *singulation)
{
    if (singulation->effort != EFFORT_USUAL && phy_ok(singulation->station->phy))
        sensitivity_restore(singulation->station, &singulation->usual);
    singulation->effort = EFFORT_USUAL;
}
