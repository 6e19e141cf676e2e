#include "support/slots.h"

#include "reader/round.h"
#include "support/testing.h"

/* 30 dBm, 6 dBi each way, and half a step 12 dB under the incident wave. The leakage is low, so
 * that the gain is high and the converter's own noise does not count. */
const char *slots_radio(double ebn0_db, const struct link *link, double latency_us)
{
    double path_db = db_from_power(square(4 * M_PI * SLOTS_DISTANCE_M * 915e6 / LIGHT_M_PER_S)) - 6;
    double bit_rate_hz = link->blf_hz / linecode_cycles_per_bit(link->encoding);
    return text_of("latency_us = %g; isolation_db = 55; noise_dbm_hz = %.3f;", latency_us,
                   30 - 2 * path_db - 12.04 - db_from_power(bit_rate_hz) - ebn0_db);
}

static void draw_tags(struct rig *rig, struct rng *rng)
{
    struct scene *scene = world_scene(rig->world);
    for (size_t i = 0; i < scene->tag_count; i++) {
        double weaker_db = i ? rng_uniform(rng, 0, 3) : 0;
        double distance_m = SLOTS_DISTANCE_M + rng_uniform(rng, -0.082, 0.082);
        scene->tags[i].distance_m = distance_m;
        scene->tags[i].antenna_gain_dbi =
            db_from_power(square(distance_m / SLOTS_DISTANCE_M)) - weaker_db / 2;
        world_tag(rig->world, i)->clock_error = rng_uniform(rng, -1, 1);
        world_tag(rig->world, i)->modulator.duty = rng_uniform(rng, 0.45, 0.55);
    }
    station_pause(rig->station);
    station_resume(rig->station);
}

struct slot_tally slots_measure(struct link link, double latency_us, bool recover, unsigned tags,
                                double ebn0_db, size_t slots)
{
    enum { SLOTS_PER_DRAW = 4 };
    struct slot_tally tally = {0};
    struct rng rng = {tags};
    struct rig *rig = RIG(slots_radio(ebn0_db, &link, latency_us),
                          text_of("{ count = %u; distance_m = 2; }", tags), link);
    struct phy *phy = rig->phy;
    phy->ignore_collisions = !recover;
    for (; tally.slots < slots; tally.slots++) {
        struct slot slot;
        struct command query = round_query(phy, SEL_ALL, 0, TARGET_A, 0);
        if (tally.slots % SLOTS_PER_DRAW == 0)
            draw_tags(rig, &rng);
        if (slot_acknowledge(phy, rig->station->method, phy_send(phy, &query), &slot))
            phy_hold(phy, phy_after_slowest_reply(phy, phy_now(phy), 128));
        phy_wait(phy, phy->clear_at);
        tally.counted[slot.tags]++;
        bool acknowledged = false;
        for (size_t i = 0; i < tags; i++)
            acknowledged |= world_tag(rig->world, i)->state == TAG_ACKNOWLEDGED;
        tally.acknowledged += acknowledged;
        phy_send(phy, &COMMAND(COMMAND_NAK, 0));
    }
    rig_close(rig);
    return tally;
}
