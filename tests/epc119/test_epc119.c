/* The reader's frames and the simulated chip, each against patterns typed in from the
 * data sheet. */
#include "base/crc.h"
#include "epc119/commands.h"
#include "sim/tag_epc119.h"
#include "support/rig.h"
#include "support/testing.h"

#define NINE_ZEROS "01 01 01 01 01 01 01 01 01"
#define REPLY_PREAMBLE "00 00 01 01 01 01 01 01 01 01 00 01 10 11 00 01"
#define SNR "xEF04020000000001 "

static const char *encoded(struct command command)
{
    struct bits bits;
    command_encode(&command, &bits);
    return hex_of(&bits);
}

TEST(frames_have_the_sheets_codes_and_crcs)
{
    assert_string_equal(encoded(epc119_select()), "0000C0EF04000000000000A3A6");
    assert_string_equal(encoded(EPC119_COMMAND(EPC119_QUERY, 0)), "089F07");
    assert_string_equal(encoded(EPC119_COMMAND(EPC119_SCROLL, 0)), "098F26");
    assert_string_equal(encoded(EPC119_COMMAND(EPC119_RESET, 0)), "0ABF45");
    assert_string_equal(encoded(EPC119_COMMAND(EPC119_REPEAT, 0)), "155C9B");
    assert_memory_equal(encoded(epc119_unselect(false)), "190100", 6);

    struct bits levels;
    struct bits wanted = bits_of(NINE_ZEROS " 11 00 11 10 10  01 10");
    struct bits data = bits_of("01");
    manchester_frame(&data, false, &levels);
    assert_true(bits_equal(&levels, &wanted));
    wanted = bits_of(NINE_ZEROS " 11 01 11 00 10 1  01 10");
    manchester_frame(&data, true, &levels);
    assert_true(bits_equal(&levels, &wanted));
}

static double crossing(const iq *samples, size_t from, double level)
{
    while ((cabsf(samples[from]) < level) == (cabsf(samples[from + 1]) < level))
        from++;
    return (double)from +
           (level - cabsf(samples[from])) / (cabsf(samples[from + 1]) - cabsf(samples[from]));
}

TEST(the_envelope_is_within_table_4)
{
    for (int shallow = 0; shallow <= 1; shallow++) {
        static iq samples[8000];
        struct pie_tx *tx = pie_tx_create(10e6);
        struct bits levels = bits_of("01 00 1");
        pie_tx_set_format(tx, &(struct pie_format){MODULATION_DSB, 25, 50, 200, shallow});
        pie_tx_ramp(tx, 1);
        pie_tx_levels(tx, 4000, &levels);
        pie_tx_render(tx, samples, COUNT_OF(samples));
        double low = cabsf(samples[4062]);
        assert_between(1 - low, shallow ? 0.26 : 0.95, shallow ? 0.33 : 1);
        for (size_t i = 3000; i < COUNT_OF(samples); i++)
            assert_between(cabsf(samples[i]), low - 1e-3, 1.001);
        assert_between(crossing(samples, 3000, low + 0.1 * (1 - low)) -
                           crossing(samples, 3000, low + 0.9 * (1 - low)),
                       10, shallow ? 42.5 : 25);
        assert_between(crossing(samples, 4062, low + 0.9 * (1 - low)) -
                           crossing(samples, 4062, low + 0.1 * (1 - low)),
                       10, shallow ? 42.5 : 25);
        static const size_t edges[] = {4000, 4125, 4250, 4500};
        for (size_t i = 0; i < COUNT_OF(edges); i++)
            assert_near(crossing(samples, edges[i] - 50, (1 + low) / 2), (double)edges[i], 1.5);
        pie_tx_destroy(tx);
    }
}

TEST(the_modulator_sends_the_sheets_preamble_and_no_dummy_bit)
{
    struct modulator modulator = {bits_of("xB1"), .epc119 = true, .blf_hz = 0.5, .duty = 0.5};
    struct bits levels = bits_of(REPLY_PREAMBLE " 00 10 11 00 10 10 10 11  00");
    iq samples[60] = {0};
    modulator_start(&modulator, 2);
    modulator_add(&modulator, 1, 0.5, 1, samples, COUNT_OF(samples));
    for (size_t k = 0; k < levels.count; k++)
        assert_near(crealf(samples[k + 2]), bits_get(&levels, k), 1e-6);
}

static struct {
    struct scene scene;
    struct sim_tag tag;
    double now;
    bool fast;
} bench;

static void power(double dbm, double then_wait_s)
{
    tag_supply(&bench.tag, dbm, bench.now);
    bench.now += then_wait_s;
}

static void place(void)
{
    struct error error;
    scene_release(&bench.scene);
    assert_ok(scene_parse(&bench.scene, "scene",
                          "tags = ({ chip = \"epc119\"; snr = \"EF04020000000001\"; });\n",
                          &error));
    tag_init(&bench.tag, bench.scene.tags, (struct rng){1});
    bench.fast = false;
    power(0, 1e-3);
}

/* The reply in hex, or "-". The next frame comes 410 us after it. */
static const char *send(enum epc119_burst kind, struct bits bits)
{
    struct epc119_frame frame = {kind, bench.now, bench.now + 1e-3, bench.fast, bits};
    bench.tag.sending = false;
    epc119_hear(&bench.tag, &frame);
    bench.now = (bench.tag.sending ? bench.tag.modulator.end : frame.end) + 410e-6;
    return bench.tag.sending ? hex_of(&bench.tag.modulator.bits) : "-";
}

#define say(text) send(BURST_FRAME, with_crc(text))
#define assert_reply(text, start) assert_memory_equal(say(text), start, strlen(start))
#define SELECT "x0000C0EF04000000000000"

TEST(the_chip_has_the_sheets_states_and_id_flag)
{
    place();
    assert_reply("x15", "-");
    assert_reply(SELECT, "EF04020000000001");
    assert_near(bench.tag.modulator.start - (bench.now - 410e-6 - 96 / bench.tag.modulator.blf_hz),
                0, 30e-6);
    assert_reply("x15", "EF04");
    assert_reply("x1A0100", "EF04");
    assert_reply("x050701 x0000000000000000", "-");
    assert_reply("x15", "-");
    assert_reply("x0C " SNR "x00", "EF04020000000001");
    assert_reply(SELECT, "-");

    power(-100, 3.9);
    power(0, 1e-3);
    assert_reply(SELECT, "EF04");
    assert_reply("x190100", "EF04");
    assert_reply("x190101", "-");
    assert_reply("x0A", "-");
    assert_reply(SELECT, "EF04");
    assert_reply("x190101", "EF04");
    send(BURST_FRAME, bits_of("x155C9A"));
    assert_reply("x15", "-");

    /* After a stray dip it misses a command, unless RESYNC comes first. */
    send(BURST_STRAY, bits_of(""));
    assert_reply(SELECT, "-");
    send(BURST_STRAY, bits_of(""));
    send(BURST_RESYNC, bits_of(""));
    assert_reply(SELECT, "EF04");
    bench.now -= 20e-6;
    assert_reply("x15", "-");
}

TEST(the_chip_writes_and_locks_as_the_sheet_says)
{
    place();
    assert_reply("x1B " SNR "x18A0 x11223344", "001E0F");
    assert_reply("x1D " SNR "x18", "-");
    bench.now += 13e-3;
    assert_reply("x1D " SNR "x18", "11003300");
    assert_reply("x1D " SNR "x18", "-");
    assert_reply("x0F " SNR "x19", "001E0F");
    assert_reply("x11 " SNR "x19", "001E0F");
    assert_reply("x0F " SNR "x19", "001E0F");
    bench.now += 13.3e-3;
    assert_reply("x11 " SNR "x19", "FF00FF");
    assert_reply("x11 " SNR "x19", "FE10DE");
    assert_reply("x1B " SNR "x18F0 x55555555", "FF00FF");
    bench.fast = true;
    assert_string_equal(say("x11 " SNR "x19") + 2, "00FF");

    /* Power is lost while it programs. */
    say("x1B " SNR "x1C80 xAA000000");
    power(-100, 1e-3);
    power(0, 1e-3);
    assert_reply("x1D " SNR "x1C", "-");
    assert_reply("x51 " SNR "x1804", "1100330000");
    scene_release(&bench.scene);
}

TEST(every_clock_and_depth_is_read_at_both_rates)
{
    for (int i = 0; i < 4; i++) {
        struct rig *rig =
            RIG(.tags = "{ chip = \"epc119\"; clock_error = -1; }, { chip = \"epc119\"; "
                        "clock_error = 1; distance_m = 3; },"
                        "{ chip = \"epc119\"; count = 28; far_distance_m = 3.16; }, { chip = "
                        "\"ucode7\"; count = 3; }",
                .link = {.blf_hz = i % 2 ? 160e3 : 40e3,
                         .protocol = &epc119_protocol,
                         .shallow = i / 2},
                .seed = (uint64_t)i, .rate_hz = i ? 2e6 : 1e6);
        rig_inventory(rig, (struct inventory_setup){0});
        assert_true(rig_found(rig) == 30 && rig->tags->reads == 30);
        rig_close(rig);
    }
}

TEST(a_garbled_snr_is_repeated_and_never_reported)
{
    struct rig *rig =
        RIG("noise_dbm_hz = -98;", "{ chip = \"epc119\"; count = 10; distance_m = 1.4; }",
            EPC119_LINK(160e3));
    rig_inventory(rig, (struct inventory_setup){.duration_s = 1});
    assert_int_equal(rig_found(rig), 10);
    assert_between(rig->tags->reads, 20, 200);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frames_have_the_sheets_codes_and_crcs),
        cmocka_unit_test(the_envelope_is_within_table_4),
        cmocka_unit_test(the_modulator_sends_the_sheets_preamble_and_no_dummy_bit),
        cmocka_unit_test(the_chip_has_the_sheets_states_and_id_flag),
        cmocka_unit_test(the_chip_writes_and_locks_as_the_sheet_says),
        cmocka_unit_test(every_clock_and_depth_is_read_at_both_rates),
        cmocka_unit_test(a_garbled_snr_is_repeated_and_never_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
