/* A few shoppers; `make bench` has thousands. */
#include "support/doorway.h"
#include "support/testing.h"

static struct doorway_tally tally;

static void watch(const char *radio, const char *tags, double period_s, size_t periods)
{
    memset(&tally, 0, sizeof tally);
    doorway_run((struct rig_setup){radio, tags, .seed = 3}, period_s, periods, &tally);
    assert_int_equal(tally.false_alarms + tally.wrong_names + tally.split, 0);
}

static void count_event(void *events, const struct gate_event *event)
{
    ((size_t *)events)[event->kind]++;
}

TEST(shoppers_with_armed_tags_are_caught_once_and_named)
{
    watch(DOORWAY_RADIO "latency_us = 600;", doorway_shopper(12, 0), DOORWAY_PERIOD_S, 2);
    assert_true(tally.caught == 2 && tally.events[GATE_CLEAR] == 2 && tally.named >= 16);
    watch(DOORWAY_RADIO "latency_us = 10000;", doorway_shopper(1, 0), DOORWAY_PERIOD_S, 2);
    assert_true(tally.caught == 2 && tally.events[GATE_CLEAR] == 2 && tally.named >= 1);
    assert_between(tally.longest_blind_s, 0, 0.1);
}

/* With this seed, noise passes for a disarmed tag's reply three times in a row. */
TEST(noise_names_no_article)
{
    memset(&tally, 0, sizeof tally);
    doorway_run(
        (struct rig_setup){DOORWAY_RADIO "latency_us = 600;", doorway_shopper(10, 9), .seed = 18},
        DOORWAY_PERIOD_S, 3, &tally);
    assert_true(tally.caught == 3 && tally.named >= 15 && tally.wrong_names == 0);
}

TEST(every_chip_alarms_within_60_ms_alone_or_in_a_crowd)
{
    static const char *const chips[] = {"g2xm", "g2il", "g2im+", "ucode7"};
    for (size_t i = 0; i < 2 * COUNT_OF(chips); i++) {
        watch("latency_us = 10000;",
              text_of("{ chip = \"%s\"; eas = true; count = %d; distance_m = 2; far_distance_m = "
                      "2.5; enter_s = 0.1; leave_s = 0.2; }",
                      chips[i / 2], i % 2 ? 20 : 1),
              0.25, 1);
        assert_int_equal(tally.caught, 1);
        assert_between(doorway_delay_s(&tally, 1), 0.0115, 0.06);
    }
}

static void watch_a_hop(const char *radio, const char *visit, double duration_s)
{
    memset(&tally, 0, sizeof tally);
    doorway_run(
        (struct rig_setup){radio,
                           text_of("{ chip = \"g2xm\"; eas = true; distance_m = 2; %s }", visit),
                           .regulated = true, .region = REGION_FCC},
        duration_s, 1, &tally);
}

/* Only a tag that comes during the last poll on a channel has to wait for the next one. */
TEST(a_hop_holds_up_hardly_any_alarm)
{
    size_t late = 0;
    for (int enter_ms = 344; enter_ms < 392; enter_ms += 4) {
        watch_a_hop("latency_us = 10000;", text_of("enter_s = 0.%d;", enter_ms), 0.5);
        assert_int_equal(tally.caught, 1);
        late += doorway_delay_s(&tally, 1) > 0.03;
    }
    assert_between(late, 0, 2);
}

/* The second channel's carrier is on from about 0.42 s, and is heard 25 ms later. */
TEST(polls_do_not_wait_for_the_new_channel_to_be_heard)
{
    size_t missed = 0;
    for (int enter_ms = 380; enter_ms < 470; enter_ms += 3) {
        watch_a_hop("latency_us = 25000;",
                    text_of("enter_s = 0.%d; leave_s = 0.%d;", enter_ms, enter_ms + 12), 0.55);
        missed += tally.passages - tally.caught;
    }
    assert_between(missed, 0, 6);
}

TEST(the_faintest_tag_alarms_in_a_peak_of_16_ms)
{
    size_t caught = 0;
    for (int enter_ms = 200; enter_ms < 220; enter_ms++) {
        watch(DOORWAY_RADIO "latency_us = 10000;",
              text_of("{ chip = \"ucode7\"; eas = true; distance_m = 5.4; enter_s = 0.%d; "
                      "leave_s = 0.%d; }",
                      enter_ms, enter_ms + 16),
              0.28, 1);
        caught += tally.caught;
    }
    assert_between(caught, 18, 20);
}

TEST(a_lone_g2x_is_named_among_disarmed_ones_on_a_slow_radio)
{
    tally = (struct doorway_tally){.epcs = DOORWAY_NEW_SERIALS};
    doorway_run((struct rig_setup){DOORWAY_RADIO "latency_us = 25000;", doorway_shopper(1, 5),
                                   .seed = 5, .regulated = true, .region = REGION_FCC},
                DOORWAY_PERIOD_S, 2, &tally);
    assert_true(tally.named == 2 && tally.wrong_names == 0);
}

/* Its frequency is not yet known well enough to cancel it, nor how often it leaks. */
TEST(a_tone_at_the_blf_raises_no_alarm_in_the_first_polls)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        memset(&tally, 0, sizeof tally);
        doorway_run((struct rig_setup){DOORWAY_RADIO
                                       "latency_us = 10000; tone_dbm = -60; tone_hz = 310e3;",
                                       "{ chip = \"ucode7\"; }", .seed = seed},
                    0.2, 1, &tally);
        assert_true(tally.polls > 5 && tally.events[GATE_ALARM] == 0);
    }
}

TEST(disarmed_tags_and_a_tone_do_not_alarm)
{
    watch(DOORWAY_RADIO "latency_us = 600; tone_dbm = -60; tone_hz = 250e3;", doorway_shopper(0, 0),
          DOORWAY_PERIOD_S, 1);
    assert_int_equal(tally.events[GATE_ALARM] + tally.events[GATE_FAULT], 0);
    assert_between((double)tally.polls, 500, 1e4);
}

TEST(a_tone_as_strong_as_the_carrier_is_no_missing_carrier)
{
    struct rig *rig =
        RIG(.radio = "latency_us = 10000; power_dbm = 18; tone_dbm = -35; tone_hz = 100e3;",
            .tags = "{ chip = \"ucode7\"; eas = true; distance_m = 3; enter_s = 1; }");
    size_t events[GATE_HEARTBEAT + 1] = {0};
    struct gate *gate =
        gate_create(&(struct gate_setup){1.5, 1, 5, 30, {count_event, events}, false});
    REQUIRE(gate);
    gate_watch(gate, rig->station, 0);
    assert_int_equal(events[GATE_ALARM], 1);
    assert_true(gate->health.fault == FAULT_NONE || gate->health.fault == FAULT_INTERFERENCE);
    gate_destroy(gate);
    rig_close(rig);
}

TEST(another_reader_neither_alarms_nor_spoils_the_names)
{
    watch(DOORWAY_RADIO "latency_us = 10000; neighbour_dbm = -40;",
          "{ chip = \"ucode7\"; eas = true; speed_m_s = 1.5; enter_s = 1.5; leave_s = 4; }", 4, 1);
    assert_true(tally.caught == 1 && tally.named == 1 && tally.events[GATE_FAULT] == 0);
    assert_true(tally.controls[GRADE_MURMUR] + tally.controls[GRADE_PREAMBLE] > 0);
}

/* Noise that comes and goes at random, about as often as a poll has windows. */
static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct rng rng;
    double share;
    bool on;
    size_t events[GATE_HEARTBEAT + 1];
} jammer;

static enum status read_jammed(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    TRY(jammer.real->read(radio, samples, count, error));
    for (size_t i = 0; i < count; i++) {
        if (rng_below(&jammer.rng, 600) == 0)
            jammer.on = rng_uniform(&jammer.rng, 0, 1) < jammer.share;
        samples[i] += jammer.on ? 0.05F * rng_noise(&jammer.rng) : 0;
    }
    return STATUS_OK;
}

TEST(bursts_of_interference_are_a_fault_or_nothing_but_never_an_alarm)
{
    static const double shares[] = {0.05, 0.2, 0.8};
    for (size_t i = 0; i < COUNT_OF(shares); i++) {
        struct rig *rig = RIG(.tags = "{ chip = \"ucode7\"; }");
        memset(&jammer, 0, sizeof jammer);
        jammer.real = rig->radio->ops;
        jammer.ops = *jammer.real;
        jammer.ops.read = read_jammed;
        jammer.share = shares[i];
        rig->radio->ops = &jammer.ops;
        struct gate *gate =
            gate_create(&(struct gate_setup){6, 1, 5, 30, {count_event, jammer.events}, false});
        REQUIRE(gate);
        gate_watch(gate, rig->station, 0);
        assert_int_equal(jammer.events[GATE_ALARM], 0);
        assert_int_equal(jammer.events[GATE_FAULT] > 0, shares[i] > 0.5);
        gate_destroy(gate);
        rig_close(rig);
    }
}

/* Another reader leaves SL set and the sessions at B, and they outlast the walk to the door. */
TEST(flags_from_another_reader_neither_alarm_nor_hide)
{
    static const char *const beside[] = {"", ", { chip = \"ucode7\"; eas = true; }"};
    for (size_t i = 0; i < COUNT_OF(beside); i++) {
        tally = (struct doorway_tally){.standing_after_s = 0.1, .foreign_flags = true};
        doorway_run(
            (struct rig_setup){.tags = text_of("{ chip = \"ucode7\"; eas = true; enter_s = "
                                               "1.6; }, { chip = \"ucode7\"; enter_s = 1.3; }%s",
                                               beside[i])},
            2, 1, &tally);
        assert_true(tally.caught == 1 && tally.false_alarms == i);
        assert_between(doorway_delay_s(&tally, 1), 0, i ? 0.25 : 0.03);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shoppers_with_armed_tags_are_caught_once_and_named),
        cmocka_unit_test(noise_names_no_article),
        cmocka_unit_test(every_chip_alarms_within_60_ms_alone_or_in_a_crowd),
        cmocka_unit_test(a_hop_holds_up_hardly_any_alarm),
        cmocka_unit_test(disarmed_tags_and_a_tone_do_not_alarm),
        cmocka_unit_test(a_tone_as_strong_as_the_carrier_is_no_missing_carrier),
        cmocka_unit_test(another_reader_neither_alarms_nor_spoils_the_names),
        cmocka_unit_test(bursts_of_interference_are_a_fault_or_nothing_but_never_an_alarm),
        cmocka_unit_test(flags_from_another_reader_neither_alarm_nor_hide),
        cmocka_unit_test(polls_do_not_wait_for_the_new_channel_to_be_heard),
        cmocka_unit_test(the_faintest_tag_alarms_in_a_peak_of_16_ms),
        cmocka_unit_test(a_lone_g2x_is_named_among_disarmed_ones_on_a_slow_radio),
        cmocka_unit_test(a_tone_at_the_blf_raises_no_alarm_in_the_first_polls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
