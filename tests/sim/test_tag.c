/* The simulated chip against the standard, by frames typed in from it. */
#include "base/crc.h"
#include "sim/sim_radio.h"
#include "support/levels.h"
#include "support/rig.h"
#include "support/testing.h"
#include "ucode/nxp_commands.h"

TEST(the_modulator_makes_the_standards_waveforms)
{
    for (size_t i = 0; i < COUNT_OF(level_vectors); i++) {
        const struct level_vector *vector = &level_vectors[i];
        struct modulator modulator = {bits_of(vector->bits), vector->encoding, vector->pilot,
                                      .blf_hz = 0.5, .duty = 0.5};
        struct bits levels = bits_of(vector->levels);
        iq samples[600] = {0};
        modulator_start(&modulator, 2);
        assert_true(modulator_add(&modulator, 1, 0.5, 1, samples, 31));
        assert_false(modulator_add(&modulator, 1, 31.5, 1, samples + 31, COUNT_OF(samples) - 31));
        assert_near(modulator.end, 2.0 + (double)levels.count, 1e-9);
        for (size_t k = 0; k < levels.count + 10; k++)
            assert_near(crealf(samples[k + 2]), k < levels.count && bits_get(&levels, k), 1e-6);
    }
}

static struct {
    struct scene scene;
    struct sim_tag tag;
    double now;
} bench;

#define TPRI 25e-6
#define QUERY "1000 0 00 0 00 00 0 0000 10000"

static void power(double dbm, double then_wait_s)
{
    tag_supply(&bench.tag, dbm, bench.now);
    bench.now += then_wait_s;
}

static void place(const char *settings)
{
    struct error error;
    scene_release(&bench.scene);
    assert_ok(scene_parse(&bench.scene, "scene", text_of("tags = ({%s});\n", settings), &error));
    tag_init(&bench.tag, bench.scene.tags, (struct rng){1});
    power(0, 2e-3);
}

/* The reply in hex, or "-". The next frame comes 10 Tpri after it. */
static const char *say(struct bits bits)
{
    struct command command;
    struct command_verdict verdict = command_decode(&bits, nxp_commands, &command);
    struct sliced_frame frame = {bench.now, bench.now + 1e-3, 75e-6, 200e-6, bits};
    bench.tag.sending = false;
    tag_hear(&bench.tag, &frame, verdict.length_ok && verdict.crc_ok ? &command : NULL);
    bench.now = (bench.tag.sending ? bench.tag.modulator.end : frame.end) + 10 * TPRI;
    return bench.tag.sending ? hex_of(&bench.tag.modulator.bits) : "-";
}

static const char *query(const char *sel_session_target)
{
    struct bits bits = bits_of(text_of("1000 0 00 0 %s 0000", sel_session_target));
    bits_append(&bits, crc5(&bits, bits.count), 5);
    return say(bits);
}

static const char *acknowledge(void)
{
    return say(bits_of(text_of("01 x%04X", bench.tag.rn16)));
}

#define assert_answer(command, reply)                                                              \
    do {                                                                                           \
        struct bits wanted = bits_of(reply);                                                       \
        assert_string_equal(say(bits_of(command)), wanted.count ? hex_of(&wanted) : "-");          \
    } while (0)

/* Annex K's tag draws 1601h, 1602h and 1603h, which are put in for ours. */
static void open_annex_k_tag(void)
{
    place("epc = \"FEDCBA9876543210\"; kill_password = \"DEADC0DE\"; access_password = "
          "\"ACCEC0DE\";");
    bench.tag.memory.locks |= 0x280;
    say(bits_of(QUERY));
    bench.tag.rn16 = 0x1600;
    assert_answer("01 x1600", "x2000FEDCBA9876543210287F");
    assert_int_equal(strlen(say(bits_of("xC116008B71"))), 8);
    bench.tag.handle = 0x1601;
}

static void cover(uint16_t code)
{
    assert_int_equal(strlen(say(bits_of("xC116019B50"))), 8);
    bench.tag.cover = code;
}

TEST(annex_k_reads_a_locked_kill_password)
{
    open_annex_k_tag();
    assert_answer("xC2 00 x00021601A096", "1 x0416016566");
    assert_answer("xC5 0000100000 0000100000 x160103C5", "");
    cover(0x1602);
    assert_answer("xC6BACC160163D6", "x16015B04");
    cover(0x1603);
    assert_answer("xC6D6DD16010165", "x16015B04");
    assert_answer("xC2 00 x00021601A096", "0 xDEADC0DE1601B813");
    assert_answer("xC5 0000100000 0000100000 x160103C5", "0 x16017C15");
    assert_int_equal(memory_lock(&bench.tag.memory, LOCK_EPC), 2);
    assert_answer("xC900 1 11 x0001800016010375", "0 x16017C15");
    assert_answer("xC7 11 x0002111122221601FEEA", "1 x0416016566");
}

TEST(write_erase_and_kill_follow_the_vectors)
{
    open_annex_k_tag();
    assert_answer("xC7 11 x0002111122221601FEEA", "0 x16017C15");
    assert_true(bench.tag.memory.user[1] == 0x2222 && bench.tag.modulator.pilot);
    assert_answer("xC3 01 x020436160111FD", ""); /* not straight after a Req_RN */
    assert_answer("xC8 11 x0002160144DD", "0 x16017C15");
    cover(0x1602);
    assert_answer("xC3 01 x020436160111FD", "0 x16017C15");
    assert_true(bench.tag.memory.epc[2] == 0x1234 && bench.tag.memory.user[1] == 0);
    cover(0x1602);
    assert_answer("xC4C8AF 000 x160125CB", "x16015B04");
    cover(0x1603);
    assert_answer("xC4D6DD 000 x16015963", "0 x16017C15");
    power(-90, 0.01);
    power(0, 0.01);
    assert_answer(QUERY, "");
}

TEST(a_wrong_password_is_judged_after_its_second_half)
{
    open_annex_k_tag();
    cover(0x1612);
    assert_answer("xC6BACC160163D6", "x16015B04");
    cover(0x1603);
    assert_answer("xC6D6DD16010165", "");
    assert_int_equal(bench.tag.state, TAG_ARBITRATE);
}

TEST(t2_is_enforced_at_both_ends)
{
    static const double waits_tpri[] = {2.9, 3.1, 19.9, 20.1};
    for (size_t i = 0; i < COUNT_OF(waits_tpri); i++) {
        place("");
        say(bits_of(QUERY));
        bench.now = bench.tag.modulator.end + waits_tpri[i] * TPRI;
        assert_int_equal(acknowledge()[0] != '-', i == 1 || i == 2);
    }
}

static bool flag_lasts(const char *session, double on_s, double off_s)
{
    place("");
    query(text_of("00 %s 0", session));
    acknowledge();
    say(bits_of(text_of("00 %s", session)));
    assert_string_equal(query(text_of("00 %s 0", session)), "-");
    bench.now += on_s;
    power(-90, off_s);
    power(0, 2e-3);
    return query(text_of("00 %s 1", session))[0] != '-';
}

static bool flag_survives(const char *session, double off_s)
{
    return flag_lasts(session, 2e-3, off_s);
}

TEST(flags_persist_as_table_6_20_says)
{
    assert_false(flag_survives("00", 1e-3));
    assert_true(flag_survives("01", 0.4) && !flag_survives("01", 5.1));
    assert_true(flag_survives("10", 1.9) && flag_survives("11", 1.9) && !flag_survives("11", 60));
    assert_false(flag_lasts("10", 0, 0.01));
}

TEST(a_nak_or_a_timeout_leaves_the_flag)
{
    for (int nak = 0; nak <= 1; nak++) {
        place("");
        say(bits_of(QUERY));
        acknowledge();
        bench.now += nak ? 0 : 11 * TPRI;
        say(bits_of(nak ? "xC0" : "0000"));
        assert_int_equal(strlen(say(bits_of(QUERY))), 4);
    }
}

TEST(truncated_replies_end_in_the_crc_of_their_version)
{
    for (int old = 0; old <= 1; old++) {
        place(old ? "chip = \"g2il\"; epc = \"FEDCBA9876543210\";" : "epc = \"FEDCBA9876543210\";");
        say(bits_of("1010 100 000 01 00100000 00010000 xFEDC 1 x6F3E"));
        query("11 00 0");
        struct bits wanted = bits_of(old ? "00000 xBA9876543210287F" : "00000 xBA9876543210E2F3");
        assert_string_equal(acknowledge(), hex_of(&wanted));
    }
}

TEST(the_alarm_code_is_the_published_one)
{
    place("chip = \"g2il\"; eas = true;");
    assert_answer("xE0041FFB 0 00 0 x73E6", "0 x690AEC7CD215D8F9");
    say(bits_of(QUERY));
    assert_answer("xE0041FFB 0 00 0 x73E6", ""); /* only from the ready state */
}

#define OK "0 x16017C15"
#define UNSUPPORTED "1 x0116018E96"

static void open_tag(const char *settings)
{
    place(text_of("epc = \"FEDCBA9876543210\"; %s", settings));
    say(bits_of(QUERY));
    acknowledge();
    say(with_crc(text_of("xC1%04X", bench.tag.rn16)));
    bench.tag.handle = 0x1601;
}

static void present_annex_k_password(void)
{
    cover(0x1602);
    assert_answer("xC6BACC160163D6", "x16015B04");
    cover(0x1603);
    assert_answer("xC6D6DD16010165", "x16015B04");
}

TEST(a_wrong_password_starts_a_timeout_that_outlasts_the_field)
{
    open_annex_k_tag();
    cover(0x1612);
    assert_answer("xC6BACC160163D6", "x16015B04");
    cover(0x1603);
    assert_answer("xC6D6DD16010165", "");
    power(-90, 0.05);
    power(0, 0.01);
    bench.tag.state = TAG_OPEN;
    cover(0x1602);
    assert_answer("xC6BACC160163D6", "1 x0816011007");
    bench.now += 0.14;
    present_annex_k_password();
}

TEST(a_ucode_8_appends_what_an_action_bit_asks_for_until_it_is_reset)
{
    static const char *const steps[][2] = {
        {"1010 100 000 01 x840401 1 0 xB2E9", "x2800FEDCBA9876543210BCAAB6AF"},
        {"1010 100 000 01 x840301 1 0 xF4F7", "x5000FEDCBA9876543210E2806894200050039E3779B11F05"},
        {NULL, "x2000FEDCBA9876543210287F"}};
    place("chip = \"ucode8\"; epc = \"FEDCBA9876543210\";");
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        if (steps[i][0])
            say(bits_of(steps[i][0]));
        else
            power(-90, 0.01);
        power(0, 2e-3);
        say(bits_of(QUERY));
        bench.tag.rn16 = 0x1600;
        assert_answer("01 x1600", steps[i][1]);
    }
}

TEST(impinj_chips_take_only_their_own_locks)
{
    open_tag("chip = \"monza-r6\";");
    assert_answer("xC2 00 x00021601A096", "1 x0416016566");
    cover(0x1602);
    assert_answer("xC6BACC160163D6", "");
    assert_answer("xC5 0000100000 0000100000 x160103C5", UNSUPPORTED);
    assert_answer("xC5FFFFF1601B902", OK);

    open_tag("chip = \"m730\"; access_password = \"ACCEC0DE\";");
    present_annex_k_password();
    struct bits both = with_crc("0 xACCEC0DE1601");
    assert_string_equal(say(bits_of("xC2 00 x00021601A096")), hex_of(&both));
    assert_answer("xC7 01 x0302111122221601F0F8", UNSUPPORTED);
    assert_answer("xC520080160127E2", UNSUPPORTED);
    assert_answer("xC5A02801601C8A7", OK);
}

TEST(untraceable_needs_a_password_and_hides_from_select)
{
    open_tag("chip = \"ucode8\";");
    assert_answer("xE200 00 0 1 00010 01 1 00 x1601E7AC", "1 x021601D7C6");
    open_tag("chip = \"ucode8\"; access_password = \"ACCEC0DE\";");
    assert_answer("xE200 00 0 1 00010 01 1 00 x1601E7AC", "");
    present_annex_k_password();
    assert_answer("xE200 00 0 1 00010 01 1 00 x1601E7AC", OK);
    say(with_crc("1010 100 000 10 x0030E28068942000 0"));
    assert_string_equal(query("11 00 0"), "-");
    say(with_crc("1010 100 000 10 x0020E2806894 0"));
    query("11 00 0");
    struct bits shortened = with_crc("x1000FEDCBA98");
    assert_string_equal(acknowledge(), hex_of(&shortened));
}

/* Table F.2 has the CRC of this EPC with a PC of 0800h. */
TEST(a_v2_tags_stored_crc_leaves_xi_out)
{
    place("epc = \"1111\"; xpc = \"0800\";");
    assert_true(bench.tag.memory.epc[1] == 0x0A00 && bench.tag.memory.epc[0] == 0xCCAE);
}

/* With 36 dBm EIRP at 915 MHz, a chip of -20 dBm on an isotropic antenna reaches 16.5 m. */
TEST(each_chip_wakes_at_its_data_sheets_range)
{
    static const struct {
        const char *key;
        double dbm;
    } chips[] = {{"g2xm", -15},       {"g2xl", -15},       {"g2il+", -18},    {"g2im", -17.5},
                 {"ucode7", -21},     {"ucode7xm", -18.5}, {"ucode8", -22.9}, {"ucode9", -24},
                 {"monza-r6", -22.1}, {"m730", -24},       {"m850", -25.5}};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        double range_m = 16.45 * amplitude_from_db(-20 - chips[i].dbm);
        struct rig *rig =
            RIG(.tags =
                    text_of("{ chip = \"%s\"; count = 2; distance_m = %f; far_distance_m = %f; }",
                            chips[i].key, 0.99 * range_m, 1.01 * range_m));
        assert_int_equal(world_tag(rig->world, 0)->state, TAG_READY);
        assert_int_equal(world_tag(rig->world, 1)->state, TAG_OFF);
        rig_close(rig);
    }
}

static bool slices(double delimiter_us, double tari_us, double pulse_us, double data1_us, float low)
{
    struct slicer slicer = {0};
    double lengths_us[] = {300,     delimiter_us, tari_us, tari_us + data1_us, tari_us, data1_us,
                           tari_us, tari_us,      300};
    bool complete = false;
    size_t tick = 0;
    for (size_t k = 0; k < COUNT_OF(lengths_us); k++) {
        double low_us = k == 1                                    ? delimiter_us
                        : k == 0 || k + 1 == COUNT_OF(lengths_us) ? 0
                                                                  : pulse_us;
        for (int i = 0; i < 20 * lengths_us[k]; i++)
            complete |= slicer_step(&slicer, i < 20 * (lengths_us[k] - low_us) ? 1 : low,
                                    (double)tick++ * 50e-9, 50e-9);
    }
    return complete && strcmp(hex_of(&slicer.frame.bits), "4") == 0;
}

TEST(the_demodulator_forgives_nothing)
{
    assert_true(slices(12.5, 10, 5, 15, 0.1F) && slices(12, 25, 7, 50, 0));
    assert_false(slices(15, 10, 5, 15, 0.1F) || slices(11.5, 10, 5, 15, 0.1F));
    assert_false(slices(12.5, 10, 5.5, 15, 0.1F) || slices(12.5, 10, 2.5, 15, 0.1F));
    assert_false(slices(12.5, 10, 5, 14, 0.1F) || slices(12.5, 10, 5, 21, 0.1F));
    assert_false(slices(12.5, 10, 5, 15, 0.3F) || slices(12.5, 5.5, 2.5, 10, 0.1F));
}

TEST(the_radio_enforces_its_latency)
{
    static iq samples[2000];
    struct error error;
    struct rig *rig = rig_prepare(&(struct rig_setup){"latency_us = 600;", ""});
    struct radio *radio = rig->radio;
    assert_ok(radio->ops->tune(radio, &(struct radio_tuning){915e6, 0, 0}, &error));
    assert_ok(radio->ops->start(radio, &error));
    assert_ok(radio->ops->write(radio, samples, radio->lead + 100, &error));
    assert_ok(radio->ops->read(radio, samples, 100, &error));
    assert_refused(radio->ops->read(radio, samples, 1, &error), "sooner than");
    radio->ops->stop(radio);
    rig_start(rig, &(struct rig_setup){0});
    assert_near(phy_latency_us(rig->phy), 600, 0.5);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_modulator_makes_the_standards_waveforms),
        cmocka_unit_test(annex_k_reads_a_locked_kill_password),
        cmocka_unit_test(write_erase_and_kill_follow_the_vectors),
        cmocka_unit_test(a_wrong_password_is_judged_after_its_second_half),
        cmocka_unit_test(t2_is_enforced_at_both_ends),
        cmocka_unit_test(flags_persist_as_table_6_20_says),
        cmocka_unit_test(a_nak_or_a_timeout_leaves_the_flag),
        cmocka_unit_test(truncated_replies_end_in_the_crc_of_their_version),
        cmocka_unit_test(the_alarm_code_is_the_published_one),
        cmocka_unit_test(a_wrong_password_starts_a_timeout_that_outlasts_the_field),
        cmocka_unit_test(a_ucode_8_appends_what_an_action_bit_asks_for_until_it_is_reset),
        cmocka_unit_test(impinj_chips_take_only_their_own_locks),
        cmocka_unit_test(untraceable_needs_a_password_and_hides_from_select),
        cmocka_unit_test(a_v2_tags_stored_crc_leaves_xi_out),
        cmocka_unit_test(each_chip_wakes_at_its_data_sheets_range),
        cmocka_unit_test(the_demodulator_forgives_nothing),
        cmocka_unit_test(the_radio_enforces_its_latency),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
