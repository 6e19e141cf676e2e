#include "support/handles.h"

#include "reader/round.h"
#include "station/ack_link.h"
#include "station/ack_timing.h"
#include "support/testing.h"

static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct sim_tag *tag;
    double judged_start;
} strict;

/* A reply is decided on long before it ends, so there is time to narrow its T2. */
static enum status write_strictly(struct radio *radio, const iq *samples, size_t count,
                                  struct error *error)
{
    struct sim_tag *tag = strict.tag;
    const struct modulator *reply = &tag->modulator;
    if (tag->sending && reply->start != strict.judged_start && reply->encoding != ENCODING_FM0) {
        double period = 1 / (reply->blf_hz * (1 + reply->drift));
        strict.judged_start = reply->start;
        tag->timeout = fmin(tag->timeout, reply->end + LINK_T2_MOST_TPRI * period);
        tag->deaf_until = fmax(tag->deaf_until, reply->end + LINK_T2_LEAST_TPRI * period);
    }
    return strict.real->write(radio, samples, count, error);
}

static void add_handle(struct rig *rig, double share, struct handle_costs *costs)
{
    const struct phy *phy = rig->phy;
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct round round;
    double start = phy_next_start(phy);
    round_begin(
        &round, rig->station,
        &(struct round_setup){
            .expected_tags = 1, .wants_handle = true, .end_s = INFINITY, .slot_counts = counts});
    assert_int_equal(round_next(&round), ROUND_TAG);
    assert_int_equal(round.slot.handle, strict.tag->handle);
    double rate_hz = phy->radio->rate_hz;
    costs->tries += share * (double)(phy->wrong_guesses + 1);
    costs->guessing_s +=
        share * (phy_from_received(phy, round.slot.epc.quality.start) - start) / rate_hz;
    costs->handle_s += share * (phy_next_start(phy) - start) / rate_hz;
    costs->failures +=
        (unsigned)(counts[SLOT_NO_EPC] + counts[SLOT_NO_HANDLE] + counts[SLOT_LATE_ACK]);
    costs->method = rig->station->method;
    costs->link = phy->link;
    costs->latency_us = phy_latency_us(phy);
    costs->calculated_tries = costs->method == METHOD_SPECULATIVE
                                  ? ack_timing_tries(&phy->link, &phy->timing, costs->latency_us)
                                  : 1;
    costs->calculated_s = ack_link_handle_s(rig->station);
}

struct handle_costs handle_costs(struct rig_setup setup, unsigned seeds)
{
    struct handle_costs costs = {0};
    char radio[256];
    char tags[256];
    snprintf(radio, sizeof radio, "%s", setup.radio);
    snprintf(tags, sizeof tags, "%s", setup.tags);
    setup.radio = radio;
    setup.tags = tags;
    setup.choice = CHOICE_SPECULATIVE;
    for (setup.seed = 0; setup.seed < seeds; setup.seed++) {
        struct rig *rig = rig_open(&setup);
        strict.real = rig->radio->ops;
        strict.ops = *strict.real;
        strict.ops.write = write_strictly;
        strict.tag = world_tag(rig->world, 0);
        strict.judged_start = -1;
        rig->radio->ops = &strict.ops;
        add_handle(rig, 1.0 / seeds, &costs);
        rig_close(rig);
    }
    return costs;
}
