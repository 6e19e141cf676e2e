#include "reader/roll_call.h"

#include "reader/round.h"

enum { CALLS = 3, QUERY_AND_PAUSES_BITS = 40 };

bool roll_call_is_silent(struct prober *prober, struct population population,
                         const struct identity *tag)
{
    struct station *station = prober->station;
    struct answer answers[CALLS];
    struct command query =
        round_query(station->phy, population.sel, population.session, population.target, 0);
    unsigned realignments = station->counts.realignments;
    bool silent = !station->carrier_clipped;
    for (size_t i = 0; i < CALLS; i++) {
        if (tag)
            filter_send_tag(prober_sink(prober), population.session, ACTION_DEASSERT_ASSERT, tag);
        prober_ask_with(prober, &query, NULL, &answers[i]);
    }
    prober_drain(prober);
    for (size_t i = 0; i < CALLS; i++)
        silent &= !answers[i].heard;
    return silent && station->phy->missing_echoes == 0 && station_has_held(station, realignments);
}

double roll_call_us(const struct phy *phy)
{
    return phy_latency_us(phy) + CALLS * (QUERY_AND_PAUSES_BITS * phy->timing.format.data1_us +
                                          link_reply_end_most_us(&phy->link, &phy->timing, 16));
}
