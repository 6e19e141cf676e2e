/* Each stream has a latency of its own. */
#include "reader/singulation.h"
#include "support/rig.h"
#include "support/testing.h"

#define LATENCY "latency_us = 800;"

enum { LATENESS = 300 }; /* samples, which are microseconds here */

/* Puts silence in front of the next few streams, and reports a break at a time. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct world *world;
    unsigned late_streams, streams;
    double break_s;
    size_t delay, at;
    iq line[LATENESS];
} late;

static enum status start_late(struct radio *radio, struct error *error)
{
    late.streams++;
    late.delay = late.late_streams > 0 ? LATENESS : 0;
    late.late_streams -= late.late_streams > 0;
    memset(late.line, 0, sizeof late.line);
    return late.real->start(radio, error);
}

static enum status read_late(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    TRY(late.real->read(radio, samples, count, error));
    for (size_t i = 0; i < count && late.delay > 0; i++, late.at = (late.at + 1) % LATENESS) {
        iq delayed = late.line[late.at];
        late.line[late.at] = samples[i];
        samples[i] = delayed;
    }
    return STATUS_OK;
}

static struct radio_breaks break_once(struct radio *radio)
{
    (void)radio;
    return (struct radio_breaks){world_time(late.world) > late.break_s, 0};
}

/* A real radio's count lags, unless it is asked to look. */
static void own_up(struct radio *radio)
{
    (void)radio;
    late.break_s = 0;
}

static void wrap(struct rig *rig, unsigned late_streams, double break_s)
{
    memset(&late, 0, sizeof late);
    late.real = rig->radio->ops;
    late.ops = *late.real;
    late.ops.start = start_late;
    late.ops.read = read_late;
    late.ops.breaks = break_once;
    late.world = rig->world;
    late.late_streams = late_streams;
    late.break_s = world_time(rig->world) + break_s;
    rig->radio->ops = &late.ops;
}

static struct rig *open_rig(const char *tags, unsigned late_streams, double break_s)
{
    struct rig *rig = RIG(LATENCY, tags, .rate_hz = 1e6);
    rig->station->request.may_choose_encoding = false;
    assert_int_equal(rig->station->method, METHOD_CUT_THROUGH);
    wrap(rig, late_streams, break_s);
    return rig;
}

TEST(a_stream_that_is_too_late_for_the_method_is_opened_again)
{
    struct rig *rig = open_rig("{ count = 8; }", 2, 0.02);
    rig_inventory(rig, (struct inventory_setup){0});
    assert_true(late.streams == 3 && rig->station->method == METHOD_CUT_THROUGH);
    assert_true(rig_found(rig) == 8 && rig->counts.slots[SLOT_LATE_ACK] == 0);
    for (size_t i = 0; i < 8; i++)
        assert_int_equal(rig->tags->tags[i].copies, 1);
    rig_close(rig);
}

TEST(an_inventory_walks_on_when_every_stream_is_too_late)
{
    for (int endless = 0; endless <= 1; endless++) {
        struct rig *rig = open_rig("{ count = 3; epc = \"ABCD\"; epc_step = 1; }", 1000, 0.008);
        rig_inventory(rig, (struct inventory_setup){.duration_s = 0.5 * endless});
        assert_true(rig->station->method == METHOD_WALK && rig->phy->link.blf_hz > 40e3);
        assert_true(rig_found(rig) == 3 && rig->counts.slots[SLOT_LATE_ACK] == 0 &&
                    !rig->counts.unread_tags);
        rig_close(rig);
    }
}

TEST(tag_access_blames_a_latency_that_has_grown)
{
    struct error error;
    uint16_t word = 0;
    struct rig *rig = open_rig("{ }", 1000, INFINITY);
    struct singulation singulation = {rig->station};
    assert_ok(singulation_choose(&singulation, &(struct filters){0}, &(struct bits){0}, rig->tags,
                                 &error));
    station_pause(rig->station);
    station_resume(rig->station);
    assert_int_equal(singulation_read(&singulation, BANK_TID, 0, 1, &word, &error), STATUS_RADIO);
    assert_contains(error.text, "latency is 1100 us");
    rig->station->request.may_choose_encoding = true;
    assert_ok(singulation_read(&singulation, BANK_TID, 0, 1, &word, &error));
    assert_true(word >> 8 == 0xE2 && rig->phy->link.encoding != ENCODING_FM0);
    rig_close(rig);
}

/* The tags count themselves read, and stay silent unless they hear the first Select. */
TEST(a_select_that_is_lost_in_a_break_loses_no_tag)
{
    for (enum method_choice choice = CHOICE_AUTO; choice <= CHOICE_WALK; choice += 2) {
        struct rig *rig = RIG(.tags = "{ epc = \"ABCD\"; }", .choice = choice);
        rig_inventory(rig, (struct inventory_setup){0});
        phy_wait(rig->phy, rig->phy->clear_at + 5e3);
        taglist_clear(rig->tags);
        wrap(rig, 0, INFINITY);
        late.ops.look_for_breaks = own_up;
        world_tag(rig->world, 0)->deaf_until = world_time(rig->world) + 0.5e-3;
        rig_inventory(rig, (struct inventory_setup){0});
        assert_true(rig_found(rig) == 1 && rig->station->counts.realignments == 1);
        rig_close(rig);
    }
}

/* Whoever waits for a reply may forget the time; the transmitter does not. */
TEST(the_carrier_ends_with_its_stay_even_if_nobody_asks)
{
    struct rig *rig = RIG(.tags = "", .regulated = true, .region = REGION_FCC, .rate_hz = 3e5);
    phy_wait(rig->phy, phy_now(rig->phy) + 0.6 * 3e5);
    assert_between(world_meter(rig->world)->last_s - world_meter(rig->world)->first_s, 0.399, 0.4);
    assert_true(station_due(rig->station, 0));
    rig_close(rig);
}

/* Another reader's carrier does so between its stays. */
TEST(a_tone_that_pauses_for_one_sounding_is_found_again)
{
    struct rig *rig =
        RIG(.radio = "latency_us = 10000; tone_dbm = -50; tone_hz = 500e3;", .tags = "{ }");
    for (int sounding = 0; sounding < 3; sounding++) {
        world_scene(rig->world)->radio.tone_dbm = sounding == 1 ? SCENE_NONE_DB : -50;
        world_turn(rig->world, 0);
        phy_wait(rig->phy, phy_now(rig->phy) + phy_samples_in(rig->phy, 60e3));
        assert_true(station_due(rig->station, 0));
        station_service(rig->station, 0);
        assert_int_equal(rig->phy->carrier.tone_count > 0, sounding != 1);
    }
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stream_that_is_too_late_for_the_method_is_opened_again),
        cmocka_unit_test(an_inventory_walks_on_when_every_stream_is_too_late),
        cmocka_unit_test(tag_access_blames_a_latency_that_has_grown),
        cmocka_unit_test(a_select_that_is_lost_in_a_break_loses_no_tag),
        cmocka_unit_test(the_carrier_ends_with_its_stay_even_if_nobody_asks),
        cmocka_unit_test(a_tone_that_pauses_for_one_sounding_is_found_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
