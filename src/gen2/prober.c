#include "gen2/prober.h"

#include "gen2/round.h"

static void hear_oldest(struct prober *prober)
{
    struct air *air = prober->station->air;
    double query_end = prober->pending[prober->first % PROBER_IN_FLIGHT].query_end;
    struct answer *answer = prober->pending[prober->first++ % PROBER_IN_FLIGHT].answer;
    prober->count--;

    struct presence presence;
    air_listen(air, query_end, &gen2_commands[COMMAND_QUERY].reply);
    slot_sense(air, query_end, &presence);
    /* Out of step, the window holds some other probe's reply, or our own commands. */
    bool in_step = air->missing_echoes == 0;
    *answer = (struct answer){.heard = in_step && presence.heard,
                              .clear = in_step && presence.clear,
                              .single = in_step && presence.single,
                              .sighted = in_step && presence.locked};
    if (answer->sighted)
        station_sight(prober->station, &presence.quality, &answer->sighting);
    prober->answered += answer->heard;
}

void prober_drain(struct prober *prober)
{
    while (prober->count > 0)
        hear_oldest(prober);
}

/* Hears the answers that can be had without leaving the transmitter idle. */
static void keep_up(struct prober *prober)
{
    struct air *air = prober->station->air;
    double horizon = air->clear_at - air_latency_us(air) * air->per_us;
    while (prober->count == PROBER_IN_FLIGHT ||
           (prober->count > 0 &&
            slot_rn16_over(air, prober->pending[prober->first % PROBER_IN_FLIGHT].query_end) <
                horizon))
        hear_oldest(prober);
}

/* Long enough for a probe with every filter and the longest EPC in its masks. */
static void begin_probe(struct prober *prober)
{
    struct station *station = prober->station;
    const struct air *air = station->air;
    double longest_us =
        1200 * air->timing.format.data1_us + link_reply_end_most_us(&air->link, &air->timing, 16);
    if (!prober->in_probe && station_due(station, longest_us)) {
        prober_drain(prober);
        station_service(station, longest_us);
    }
    prober->in_probe = true;
}

static void send_select(void *context, const struct command *select)
{
    struct prober *prober = context;
    begin_probe(prober);
    keep_up(prober);
    air_send(prober->station->air, select);
}

struct select_sink prober_sink(struct prober *prober)
{
    return (struct select_sink){send_select, prober};
}

void prober_send(struct prober *prober, const struct command *select)
{
    send_select(prober, select);
    prober->in_probe = false;
}

void prober_ask(struct prober *prober, unsigned session, struct answer *answer)
{
    struct air *air = prober->station->air;
    begin_probe(prober);
    keep_up(prober);
    struct command query = round_query(air, SEL_SL, session, TARGET_A, 0);
    double end = air_send(air, &query);
    air_hold(air, slot_rn16_over(air, end));
    size_t index = (prober->first + prober->count++) % PROBER_IN_FLIGHT;
    prober->pending[index].query_end = end;
    prober->pending[index].answer = answer;
    prober->asked++;
    prober->in_probe = false;
}

enum proof prober_judge(const struct answer answers[3], const struct answer **best)
{
    *best = answers[2].single || !answers[0].sighted ? &answers[2] : &answers[0];
    if (!answers[0].heard && !answers[2].heard)
        return PROOF_NONE;
    if (!answers[0].heard || answers[1].heard || !answers[2].heard || !(*best)->sighted)
        return PROOF_PARTIAL;
    return answers[0].clear && answers[2].clear ? PROOF_SURE : PROOF_WEAK;
}
