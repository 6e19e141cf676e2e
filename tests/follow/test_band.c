/* Readers that are hard to follow, several at once, and what must not pass for a reply. */
#include "follow/overheard.h"
#include "support/heard.h"
#include "support/testing.h"

static const struct synth_setup links[] = {
    {.rate_hz = 2e6, .blf_hz = 40e3, .tari_us = 24},
    {.rate_hz = 2.4e6, .blf_hz = 250e3, .encoding = ENCODING_M4, .pilot = true, .tari_us = 20},
    {.rate_hz = 8e6, .blf_hz = 640e3, .tari_us = 6.25, .reversals = true},
};

static void assert_all_read(struct synth_setup setup, size_t count)
{
    struct read_rate rate = measure_reads(setup, count);
    assert_int_equal(rate.right, count);
    assert_int_equal(rate.wrong, 0);
}

TEST(commands_are_found_through_chatter_and_ringing)
{
    for (size_t i = 0; i < 2; i++) {
        struct synth_setup setup = links[i];
        setup.chatter_us = setup.tari_us / 4;
        assert_all_read(setup, 10);
    }
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct synth_setup setup = links[i];
        setup.reversals = false;
        setup.ringing = 0.9;
        setup.ringing_hz = 3e6 / setup.tari_us;
        assert_all_read(setup, 10);
    }
}

TEST(commands_outlast_the_replies_under_a_weak_leakage)
{
    for (int leakage_db = 19; leakage_db > 13; leakage_db -= 5)
        assert_between(
            measure_reads((struct synth_setup){.leakage_db = leakage_db, .ebn0_db = 10}, 50).right,
            48, 50);
}

TEST(a_command_may_start_with_the_recording)
{
    for (size_t k = 0; k < 2 * COUNT_OF(links); k++) {
        struct bits epc;
        struct synth_setup setup = links[k / 2];
        setup.offset_hz = k % 2 ? setup.rate_hz / 5 : 0;
        struct synth *synth = synth_create(&setup);
        size_t first = (size_t)((synth->time - 2e-6) * setup.rate_hz);
        synth_read(synth, &epc);
        synth_finish(synth);
        const struct heard *heard =
            hear(synth->samples + first, synth->count - first, setup.rate_hz);
        assert_int_equal(heard->counts.commands, 2);
        assert_int_equal(heard->counts.replies[VERDICT_GOOD], 2);
        synth_destroy(synth);
    }
}

TEST(the_carrier_may_lie_anywhere_beside_any_dc)
{
    static const double cases[][2] = {{0.004, 0.3}, {0.05, 2}, {0.1, 0.2}, {-0.25, 3}, {0.49, 0}};
    for (size_t k = 0; k < COUNT_OF(links) * COUNT_OF(cases); k++) {
        struct synth_setup setup = links[k % COUNT_OF(links)];
        setup.offset_hz = cases[k / COUNT_OF(links)][0] * setup.rate_hz;
        setup.dc = cases[k / COUNT_OF(links)][1];
        setup.ebn0_db = 20;
        assert_all_read(setup, 5);
    }
}

TEST(a_tone_in_the_channel_repeats_no_frame)
{
    struct synth_setup setup = links[1];
    setup.tone = 10;
    for (int i = 1; i <= 2; i++) {
        setup.tone_hz = 60e3 * i;
        assert_all_read(setup, 10);
    }
}

struct mixture {
    size_t count, epc_count;
    struct bits epcs[64];
    double offsets_hz[64];
    iq samples[1 << 20];
};

static void add_reader(struct mixture *mixture, struct synth_setup setup, size_t first,
                       size_t reads, float level)
{
    setup.smear_us = setup.tari_us / 4;
    setup.seed = mixture->epc_count;
    struct synth *synth = synth_create(&setup);
    for (size_t i = 0; i < reads; i++) {
        mixture->offsets_hz[mixture->epc_count] = setup.offset_hz;
        synth_read(synth, &mixture->epcs[mixture->epc_count++]);
    }
    synth_finish(synth);
    REQUIRE(first + synth->count <= COUNT_OF(mixture->samples));
    for (size_t i = 0; i < synth->count; i++)
        mixture->samples[first + i] += level * synth->samples[i];
    mixture->count = first + synth->count > mixture->count ? first + synth->count : mixture->count;
    synth_destroy(synth);
}

static void assert_each_in_its_place(struct mixture *mixture, double rate_hz)
{
    const struct heard *heard = hear(mixture->samples, mixture->count, rate_hz);
    assert_int_equal(heard->epc_count, mixture->epc_count);
    assert_int_equal(heard->counts.commands, 2 * mixture->epc_count);
    assert_false(heard->out_of_order);
    for (size_t i = 0; i < mixture->epc_count; i++) {
        size_t k = 0;
        while (k < heard->epc_count && !bits_equal(&heard->epcs[k], &mixture->epcs[i]))
            k++;
        REQUIRE(k < heard->epc_count);
        assert_near(heard->offsets_hz[k], mixture->offsets_hz[i], 3e3);
    }
    free(mixture);
}

TEST(a_hopping_reader_is_followed)
{
    static const double channels[] = {0.225, -0.025, 0, 0.05, -0.425, -0.375};
    static const double rates_hz[] = {10e6, 30.72e6};
    for (size_t k = 0; k < COUNT_OF(rates_hz); k++) {
        struct mixture *mixture = calloc(1, sizeof *mixture);
        REQUIRE(mixture);
        for (size_t i = 0; i < COUNT_OF(channels); i++) {
            struct synth_setup setup = links[1 + k];
            setup.rate_hz = rates_hz[k];
            setup.offset_hz = channels[i] * setup.rate_hz;
            setup.dc = 0.03;
            add_reader(mixture, setup, mixture->count, 2, 1);
        }
        assert_each_in_its_place(mixture, rates_hz[k]);
    }
}

TEST(readers_on_other_channels_are_followed_at_once)
{
    static const struct {
        size_t link;
        double offsets_hz[3];
        float levels[3];
    } cases[] = {{0, {-300e3, 300e3}, {1, 1}},
                 {1, {0, 1200e3}, {1, 0.3F}},
                 {0, {-500e3, 100e3, 700e3}, {1, 1.5F, 1}}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        struct mixture *mixture = calloc(1, sizeof *mixture);
        REQUIRE(mixture);
        for (size_t i = 0; i < 3 && cases[k].levels[i] > 0; i++) {
            struct synth_setup setup = links[cases[k].link];
            setup.rate_hz = 4e6;
            setup.leakage_db = 24;
            setup.offset_hz = cases[k].offsets_hz[i];
            add_reader(mixture, setup, 1700 * i, 5, cases[k].levels[i]);
        }
        assert_each_in_its_place(mixture, 4e6);
    }
}

static size_t replies_in(const struct heard *heard)
{
    const size_t *replies = heard->counts.replies;
    return replies[VERDICT_UNCLEAR] + replies[VERDICT_BAD_CRC] + replies[VERDICT_GOOD];
}

TEST(stray_pulses_are_no_reply)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct synth *synth = synth_create(&links[i]);
        for (int slot = 0; slot < 20; slot++) {
            struct bits bits = {0};
            bits_append(&bits, rng_next(&synth->rng), 8 + rng_below(&synth->rng, 50));
            synth_query(synth);
            synth_wait(synth, rng_uniform(&synth->rng, 0, 5 * links[i].tari_us));
            synth_pulses(synth, bits);
            synth_wait(synth, 700);
        }
        const struct heard *heard = hear_synth(synth);
        assert_int_equal(heard->counts.checked_commands, 20);
        assert_int_equal(replies_in(heard), 0);
    }
}

TEST(phase_noise_in_empty_slots_is_no_reply)
{
    struct synth *synth =
        synth_create(&(struct synth_setup){.rate_hz = 1e6, .phase_noise = 0.04, .ebn0_db = 25});
    synth_query(synth);
    for (int slot = 0; slot < 800; slot++) {
        synth_wait(synth, rng_uniform(&synth->rng, 600, 1200));
        synth_command(synth, bits_of("0000"));
    }
    const struct heard *heard = hear_synth(synth);
    assert_int_equal(heard->counts.replies[VERDICT_SILENT], 801);
}

TEST(a_damaged_query_may_have_changed_the_code)
{
    for (unsigned k = 0; k < ENCODING_COUNT * ENCODING_COUNT; k++) {
        struct bits epc;
        struct synth *synth =
            synth_create(&(struct synth_setup){2e6, 160e3, k % ENCODING_COUNT, .seed = k});
        synth_read(synth, &epc);
        synth->setup.encoding = k / ENCODING_COUNT;
        struct bits query = synth_query_bits(synth);
        bits_set(&query, 5 + k % 3, !bits_get(&query, 5 + k % 3));
        synth_command(synth, query);
        struct bits rn16 = {0};
        bits_append(&rn16, rng_next(&synth->rng), 16);
        synth_reply(synth, rn16, 0);
        assert_string_equal(strstr(hear_synth(synth)->transcript, "Query!"),
                            text_of("Query! %s", hex_of(&rn16)));
    }
}

TEST(replies_that_are_talked_over_are_counted)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct synth *synth = synth_create(&links[i]);
        for (int slot = 0; slot < 10; slot++) {
            synth_query(synth);
            synth_reply(synth, bits_of("xA5C3"), 0);
            double end = synth->reply_end;
            synth->time = synth->command_end + (0.55 + 0.03 * slot) * (end - synth->command_end);
            synth->reply_end = 0;
            synth_command(synth, bits_of("11000000"));
            synth->reply_end = end;
            synth_wait(synth, 1000);
        }
        const struct heard *heard = hear_synth(synth);
        assert_int_equal(heard->counts.replies[VERDICT_CUT_OFF], 10);
        assert_int_equal(replies_in(heard), 0);
    }
}

TEST(a_reply_that_outlasts_the_next_command_is_counted_once)
{
    struct synth *synth =
        synth_create(&(struct synth_setup){.encoding = ENCODING_M4, .pilot = true});
    for (int slot = 0; slot < 10; slot++) {
        synth_query(synth);
        synth_reply(synth, bits_of("xA5C3"), 0);
        double end = synth->reply_end;
        synth->time = synth->command_end + 0.3 * (end - synth->command_end);
        synth->reply_end = 0;
        synth_command(synth, bits_of("010000000000000000"));
        synth->reply_end = end;
        synth_wait(synth, 5000);
    }
    const struct heard *heard = hear_synth(synth);
    assert_int_equal(heard->counts.replies[VERDICT_CUT_OFF], 10);
    assert_int_equal(heard->counts.epc_replies[VERDICT_SILENT], 10);
}

TEST(blurred_edges_cast_no_doubt_on_the_rate)
{
    struct bits epc;
    struct synth *synth =
        synth_create(&(struct synth_setup){.tari_us = 24, .delimiter_us = 20, .pulse_tari = 0.8});
    synth_read(synth, &epc);
    const struct heard *heard = hear_synth(synth);
    assert_int_equal(heard->counts.checked_commands, 1);
    assert_false(overheard_is_in_doubt(&heard->counts));
}

TEST(a_weak_reply_after_a_strong_one_gets_the_whole_search)
{
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct synth_setup setup = links[i];
        setup.clock_span = 0.04;
        setup.ebn0_db = 33;
        struct synth *synth = synth_create(&setup);
        struct bits epc;
        for (int read = 0; read < 40; read++) {
            synth->setup.leakage_db = read % 4 == 3 ? 50 : 30;
            synth_read(synth, &epc);
        }
        synth->setup.leakage_db = 30;
        assert_int_equal(hear_synth(synth)->epc_count, 40);
    }
}

TEST(sidebands_on_the_dc_make_no_commands)
{
    struct synth_setup setup = links[1];
    setup.rate_hz = 10e6;
    setup.offset_hz = 250e3;
    setup.smear_us = 5;
    setup.dc = 0.03;
    setup.ebn0_db = 20;
    setup.clock_span = 0.1;
    setup.seed = 8;
    struct synth *synth = synth_create(&setup);
    struct bits epc;
    for (int read = 0; read < 25; read++)
        synth_read(synth, &epc);
    assert_int_equal(hear_synth(synth)->counts.commands, 50);
}

TEST(a_command_may_follow_a_strong_tag_at_any_distance)
{
    struct synth *synth = synth_create(
        &(struct synth_setup){8e6, 160e3, .tari_us = 10, .leakage_db = 18, .ebn0_db = 50});
    for (int slot = 0; slot < 60; slot++) {
        synth->channel = 0.125;
        synth_query(synth);
        synth_reply(synth, bits_of("xA5C3"), 0);
        synth->time = synth->reply_end + (20 + 0.5 * slot) * 1e-6;
        synth->reply_end = 0;
    }
    assert_int_equal(hear_synth(synth)->counts.checked_commands, 60);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(commands_are_found_through_chatter_and_ringing),
        cmocka_unit_test(commands_outlast_the_replies_under_a_weak_leakage),
        cmocka_unit_test(a_command_may_start_with_the_recording),
        cmocka_unit_test(the_carrier_may_lie_anywhere_beside_any_dc),
        cmocka_unit_test(a_tone_in_the_channel_repeats_no_frame),
        cmocka_unit_test(a_hopping_reader_is_followed),
        cmocka_unit_test(readers_on_other_channels_are_followed_at_once),
        cmocka_unit_test(stray_pulses_are_no_reply),
        cmocka_unit_test(phase_noise_in_empty_slots_is_no_reply),
        cmocka_unit_test(a_damaged_query_may_have_changed_the_code),
        cmocka_unit_test(replies_that_are_talked_over_are_counted),
        cmocka_unit_test(a_reply_that_outlasts_the_next_command_is_counted_once),
        cmocka_unit_test(blurred_edges_cast_no_doubt_on_the_rate),
        cmocka_unit_test(a_weak_reply_after_a_strong_one_gets_the_whole_search),
        cmocka_unit_test(sidebands_on_the_dc_make_no_commands),
        cmocka_unit_test(a_command_may_follow_a_strong_tag_at_any_distance),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
