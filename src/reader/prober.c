#include "reader/prober.h"

#include "reader/round.h"

static void hear_oldest(struct prober *prober)
{
    struct phy *phy = prober->station->phy;
    const struct pending_probe *probe = &prober->pending[prober->first++ % PROBER_IN_FLIGHT];
    struct answer *answer = probe->answer;
    prober->count--;
    station_catch_up(prober->station, INFINITY);

    struct reply reply;
    struct presence presence;
    enum encoding encoding = phy->link.encoding;
    phy->link.encoding = probe->encoding;
    phy_listen(phy, probe->command_end, probe->format);
    slot_sense(phy, probe->command_end, probe->format, probe->code, &reply, &presence);
    phy->link.encoding = encoding;
    /* Out of step, the window holds some other probe's reply, or our own commands. */
    bool in_step = phy->missing_echoes == 0;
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
    struct phy *phy = prober->station->phy;
    double horizon = phy->clear_at - phy_latency_us(phy) * phy->per_us;
    station_catch_up(prober->station, horizon);
    while (prober->count == PROBER_IN_FLIGHT ||
           (prober->count > 0 && prober->pending[prober->first % PROBER_IN_FLIGHT].over < horizon))
        hear_oldest(prober);
}

/* Long enough for a probe with every filter and the longest EPC in its masks. */
static double longest_probe_us(const struct phy *phy)
{
    return 1200 * phy->timing.format.data1_us +
           link_reply_end_most_us(&phy->link, &phy->timing, 72);
}

void prober_keep_together(struct prober *prober, double duration_us)
{
    struct station *station = prober->station;
    if (station_leave_if_due(station, duration_us + longest_probe_us(station->phy)))
        prober_drain(prober);
}

static void begin_probe(struct prober *prober)
{
    struct station *station = prober->station;
    double longest_us = longest_probe_us(station->phy);
    if (!prober->in_probe && station_due(station, longest_us)) {
        station_leave_if_due(station, longest_us);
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
    phy_send(prober->station->phy, select);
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

static void send_alone(void *prober, const struct command *select)
{
    prober_send(prober, select);
}

struct select_sink prober_lone_sink(struct prober *prober)
{
    return (struct select_sink){send_alone, prober};
}

void prober_ask_with(struct prober *prober, const struct command *command, const struct bits *code,
                     struct answer *answer)
{
    struct phy *phy = prober->station->phy;
    const struct reply_format *format = &command->layout->reply;
    begin_probe(prober);
    keep_up(prober);
    double end = phy_send(phy, command);
    double over = phy_after_slowest_reply(phy, end, reply_likely_length(format));
    phy_hold(phy, over);
    prober->pending[(prober->first + prober->count++) % PROBER_IN_FLIGHT] =
        (struct pending_probe){end, over, format, code, answer, phy->link.encoding};
    prober->asked++;
    prober->in_probe = false;
}

/* A link's timing does not depend on its encoding. */
void prober_use_encoding(struct prober *prober, enum encoding encoding)
{
    prober->station->phy->link.encoding = encoding;
}

void prober_ask(struct prober *prober, struct flag flag, struct answer *answer)
{
    struct command query = round_query(prober->station->phy, SEL_SL, flag.session, flag.target, 0);
    prober_ask_with(prober, &query, NULL, answer);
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
