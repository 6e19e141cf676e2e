#include <unistd.h>

#include "support/program.h"
#include "support/synth.h"

static void decode_shared(const char *name)
{
    const char *path = text_of("%s/../shared/recordings/%s", getenv("SDRFID_ROOT"), name);
    if (access(path, R_OK) != 0) {
        print_message("skipped: %s is not there\n", path);
        skip();
    }
    expect(0, "sdrfid decode '%s' --format json", path);
}

TEST(a_real_fm0_envelope)
{
    decode_shared("fm0-epc_2000k.f32");
    assert_string_equal(all_of("command", "name"), "Select Query ACK");
    assert_string_equal(all_of("command", "crc_ok"), "false true");
    assert_string_equal(all_of("reply", "rn16"), "201F");
    assert_string_equal(all_of("read", "epc"), "300833B2DDD9014000000000");
    assert_string_equal(all_of("read", "pc"), "3400");
    assert_near(number_at(line_of("command", 1), "tari_us"), 24, 0.2);
}

TEST(a_real_fast_link_from_mid_round)
{
    decode_shared("fm0-fast-midround_10000k.f32");
    assert_string_equal(all_of("command", "name"), "ACK Req_RN");
    assert_string_equal(all_of("read", "epc"), "0034B00710ADE30000000000");
    assert_string_equal(all_of("reply", "handle"), "FFFF");
    assert_near(number_at(line_of("read", 0), "blf_hz"), 615e3, 5e3);
}

TEST(real_miller_2_with_a_carrier_that_drops)
{
    decode_shared("miller2_800k.cf32");
    assert_string_equal(all_of("command", "name"), "Query Query Query Query Query");
    assert_string_equal(all_of("reply", "rn16"), "FD74 DBF2 628C DD1D B8DB");
    assert_near(number_at(line_of("reply", 0), "blf_hz"), 39.7e3, 200);
}

TEST(real_miller_4_from_a_reader_out_of_spec)
{
    decode_shared("miller4_8000k.cf32");
    assert_int_equal(count_of("command"), 10);
    assert_int_equal(SUMMARY("commands_invalid"), 0);
    assert_string_equal(all_of("reply", "rn16"), "7985 3719 B485 1D0E");
    assert_near(number_at(line_of("command", 0), "delimiter_us"), 15, 0.3);
    assert_near(number_at(line_of("reply", 0), "blf_hz"), 156.9e3, 400);
}

TEST(a_real_reader_that_talks_over_the_tag)
{
    decode_shared("early-ack_400k.cf32");
    assert_null(strstr(all_of("command", "crc_ok"), "false"));
    assert_int_equal(strlen(all_of("command", "crc_ok")), 32 * strlen("true ") - 1);
    assert_int_equal(count_of("read"), 0);
    assert_text(line_of("summary", 0), "cause", "cut_off");
    assert_int_equal(SUMMARY("replies_cut_off"), 32);
}

TEST(real_writes_from_the_first_microseconds)
{
    decode_shared("hard/blockwrite_25000k.f32");
    assert_string_equal(all_of("command", "word"), "3 4");
    assert_string_equal(all_of("command", "data"), "AAAA AAAA");
    assert_string_equal(all_of("reply", "handle"), "3611 3611");
    assert_string_equal(all_of("reply", "ok"), "true true");
    assert_null(text_at(line_of("summary", 0), "cause"));
}

TEST(a_real_reply_under_an_ack)
{
    decode_shared("hard/talked-over_400k.cf32");
    assert_string_equal(all_of("command", "name"), "Query ACK");
    assert_int_equal(SUMMARY("replies_cut_off"), 1);
    assert_text(line_of("summary", 0), "cause", "cut_off");
}

TEST(real_stray_pulses_are_no_reply)
{
    decode_shared("hard/stray-pulses_1000k.cf32");
    assert_string_equal(all_of("command", "name"), "Query");
    assert_int_equal(count_of("reply"), 0);
    assert_text(line_of("summary", 0), "cause", "no_replies");
}

TEST(a_real_reader_off_centre)
{
    decode_shared("hard/off-centre_8000k.cf32");
    assert_string_equal(all_of("reply", "rn16"), "7985");
    assert_near(number_at(line_of("command", 0), "offset_hz"), 1e6, 2e3);
}

TEST(noise_across_a_real_reply_does_not_raise_its_snr)
{
    decode_shared("hard/noise-in-quadrature_2000k.cf32");
    assert_string_equal(all_of("read", "epc"), "300833B2DDD9014000000000");
    assert_near(number_at(line_of("read", 0), "snr_db"), 14, 2);
}

TEST(a_first_reply_under_real_phase_noise)
{
    decode_shared("hard/cold-start_2000k.cf32");
    assert_string_equal(all_of("reply", "rn16"), "AA2D");
    assert_string_equal(all_of("read", "epc"), "E2009366C6B619F19071BC67");
}

TEST(pulses_that_chatter_as_a_real_readers_do)
{
    decode_shared("hard/edge-chatter_2000k.cf32");
    assert_string_equal(all_of("read", "epc"), "2E1AF9695FC6BBEA30CE827A 10E9E6A39816AE2957F32762");
    assert_null(text_at(line_of("summary", 0), "fitting_rate_hz"));
}

static char epc[BITS_HEX_SIZE];

/* One read, as `bytes` for each component: floats for 4, else integers with `offset` added. */
static size_t save(const char *path, size_t bytes, bool is_complex, double scale, double offset)
{
    struct bits bits;
    struct synth *synth =
        synth_create(&(struct synth_setup){.leakage_db = 22, .envelope_only = !is_complex});
    synth_read(synth, &bits);
    synth_finish(synth);
    bits_to_hex(&bits, epc);
    FILE *file = fopen(path, "wb");
    REQUIRE(file);
    for (size_t i = 0; i < 2 * synth->count; i += is_complex ? 1 : 2) {
        float value = (float)(((float *)synth->samples)[i] * scale + offset);
        fwrite(bytes == 4 ? (void *)&value : &(int32_t){(int32_t)lrintf(value)}, bytes, 1, file);
    }
    size_t count = synth->count;
    fclose(file);
    synth_destroy(synth);
    return count;
}

static void assert_read(const char *arguments)
{
    expect(0, "sdrfid decode --format json %s", arguments);
    assert_string_equal(all_of("read", "epc"), epc);
    assert_string_equal(all_of("tag", "epc"), epc);
}

TEST(every_raw_format_at_any_scale)
{
    save("a_2000k.cs16", 2, true, 16384, 0);
    assert_read("a_2000k.cs16");
    assert_near(number_at(line_of("read", 0), "rssi_dbfs"), -28, 0.5);
    save("g1_915M_2Msps.cs8", 1, true, 90, 0);
    assert_read("g1_915M_2Msps.cs8");
    save("b_2M.cu8", 1, true, 90, 127.5);
    assert_read("b_2M.cu8");
    save("c.f32", 4, false, 1, 0);
    assert_read("c.f32 --rate 2e6");
    for (int exponent = -30; exponent <= 30; exponent += 10) {
        save("wrong_100k.f32", 4, true, pow(10, exponent), 0);
        assert_read("wrong_100k.f32 --rate 2M --sample-format cf32");
        assert_near(number_at(line_of("read", 0), "rssi_dbfs"), 20 * exponent - 22, 0.5);
    }
}

TEST(a_pipe_may_split_samples)
{
    save("d.raw", 4, true, 1, 0);
    assert_read("- --rate 2M --sample-format cf32 < <(dd if=d.raw bs=1021 status=none)");
}

TEST(sigmf_from_other_tools)
{
    save("e.sigmf-data", 2, true, 9000, 0);
    write_file("e.sigmf-meta",
               "\xEF\xBB\xBF{\"annotations\": [{\"core:comment\": \"]\\\"}\"}],\r\n"
               "\"global\": {\"core:datatype\": \"ci16_le\", \"core:sample_rate\": 2e6},\n"
               "\"captures\": [{\"core:sample_start\": 0, \"core:frequency\": 866300000}]}");
    assert_read("e.sigmf-meta");
    assert_read("e.sigmf-data");
    assert_read("e");
    assert_int_equal(number_at(line_of("read", 0), "frequency_hz"), 866300000);
    write_file("e.sigmf-meta", "{\"annotations\": [\n\n],\n\"global\": {,}}");
    assert_usage_error("e.sigmf-meta:4: not valid JSON", "sdrfid decode e");
    write_file("e.sigmf-meta", "{\"global\": {\"core:datatype\": \"ci12\"}}");
    assert_usage_error("\"ci12\" is not a SigMF datatype", "sdrfid decode e");
    write_file("e.sigmf-meta", "{\"global\": {\"core:datatype\": \"ci16_le\"}}");
    assert_usage_error("sample rate is not known", "sdrfid decode e");
    assert_read("e --rate 2M");
}

TEST(bad_input_is_named_and_the_rest_is_kept)
{
    size_t count = save("f_2M.cf32", 4, true, 1, 0);
    assert_usage_error("No such file", "sdrfid decode missing_2M.cf32");
    assert_usage_error("empty", ": > none_2M.cf32; sdrfid decode none_2M.cf32");
    assert_usage_error("empty", "sdrfid decode - --rate 2M --sample-format f32 < /dev/null");
    assert_usage_error("give --rate", "cp f_2M.cf32 g.cf32; sdrfid decode g.cf32");
    assert_usage_error("give --sample-format", "cp f_2M.cf32 g_2M.iq; sdrfid decode g_2M.iq");
    assert_usage_error("folder", "sdrfid decode .");
    assert_usage_error("needs FILE", "sdrfid decode");

    assert_usage_error(
        text_of("cut off in the middle of sample %zu", count - 1),
        "head -c -3 f_2M.cf32 > cut_2M.cf32; sdrfid decode cut_2M.cf32 --format json");
    assert_string_equal(all_of("read", "epc"), epc);
    assert_usage_error(
        "2 samples are NaN or infinite, the first at sample 100",
        "printf '\\xff%%.0s' {1..16} | dd of=f_2M.cf32 bs=8 seek=100 conv=notrunc status=none;"
        "sdrfid decode f_2M.cf32 --format json");
    assert_string_equal(all_of("read", "epc"), epc);
    assert_contains(expect(0, "head -c 80000 /dev/zero > z_2M.cf32; sdrfid decode z_2M.cf32")->err,
                    "no reader commands");
}

TEST(a_rate_or_format_is_suspected_only_if_another_fits)
{
    static const char *const wrong_rates[] = {"150k", "1M", "7M", "61.44M"};
    save("r.cf32", 4, true, 1, 0);
    for (size_t i = 0; i < COUNT_OF(wrong_rates); i++) {
        assert_contains(
            expect(0, "sdrfid decode - --sample-format cf32 --rate %s --format json < r.cf32",
                   wrong_rates[i])
                ->err,
            "about 2M; ");
        assert_int_equal(SUMMARY("fitting_rate_hz"), 2e6);
    }
    assert_contains(expect(0, "sdrfid decode r.cf32 --rate 4M --format json")->err,
                    "about 2M; unless");
    assert_int_equal(count_of("read"), 1);

    save("s_2M.cs8", 1, true, 90, 127.5);
    assert_contains(expect(0, "sdrfid decode s_2M.cs8")->err,
                    "as cu8; give that as --sample-format");
    const char *err =
        expect(0, "head -c 20000 r.cf32 > carrier_2M.cf32; sdrfid decode carrier_2M.cf32")->err;
    assert_contains(err, "no reader commands");
    assert_null(strstr(err, "--"));
}

static void decode_synth(struct synth *synth, const char *options)
{
    synth_finish(synth);
    write_bytes("made_2M.cf32", synth->samples, synth->count * sizeof *synth->samples);
    synth_destroy(synth);
    expect(0, "sdrfid decode made_2M.cf32 --format json %s", options);
}

TEST(each_fault_of_an_ack_is_named)
{
    static const char *const acks[] = {"01 x12", "01 x1237", "01 x8234", "01 x1234", "01 x1234"};
    struct synth *synth = synth_create(&(struct synth_setup){0});
    for (size_t i = 0; i < COUNT_OF(acks); i++) {
        synth_query(synth);
        synth_reply(synth, bits_of("x1234"), 0);
        synth->time = i == 3 ? synth->reply_end + 900e-6 : synth->time;
        synth_command(synth, bits_of(acks[i]));
        synth_wait(synth, 600);
    }
    decode_synth(synth, "");
    assert_string_equal(all_of("command", "ack_fault"), "broken_off wrong_guess wrong_rn16 late");
    assert_null(strstr(all_of("command", "name"), "unknown"));
    assert_text(line_of("summary", 0), "cause", "no_epc");
    assert_contains(
        shown_at(line_of("summary", 0), "diagnosis"),
        "1 unanswered, 1 broken off, 1 wrongly guessed, 1 with another RN16, 1 later than T2");
}

TEST(our_own_speculative_acks_are_named)
{
    write_file("slow.cfg", "radio = { model = \"pluto\"; latency_us = 2000; };"
                           "tags = ({ chip = \"ucode7\"; distance_m = 1.0; });");
    expect(0, "sdrfid read --radio sim:slow.cfg --bank tid --count 2 --rate 1M --record slow");
    expect(0, "sdrfid decode slow --format json");
    assert_contains(all_of("command", "ack_fault"), "wrong_guess");
    assert_null(strstr(all_of("command", "ack_fault"), "wrong_rn16"));
    assert_null(strstr(all_of("command", "name"), "unknown"));
    assert_int_equal(SUMMARY("replies_unclear"), 0);
}

TEST(the_report_marks_each_frame_and_judges_the_timing)
{
    struct bits bits;
    struct synth *synth = synth_create(&(struct synth_setup){.delimiter_us = 15, .offset_hz = 3e5});
    synth_read(synth, &bits);
    decode_synth(synth, "--frequency 866M --report page.html --label '<i>'");
    assert_string_equal(all_of("command", "frequency_hz"), "866300000 866300000");
    const char *page = read_file("page.html");
    assert_contains(page, text_of("<b class=\"reply\">EPC</b> epc=%s", hex_of(&bits)));
    assert_contains(page, "at 866.300 MHz");
    assert_contains(page, "i&#62;");
    assert_string_equal(expect(0, "grep -oP '(?<=class=\"span )\\w+' page.html | xargs")->out,
                        "command reply command reply\n");
    assert_string_equal(expect(0, "grep -c '<polygon' page.html")->out, "5\n");
    assert_string_equal(expect(0, "grep 'outside</b>' page.html | cut -d '>' -f 3")->out,
                        "Delimiter</td\n");
    assert_usage_error("would be overwritten", "sdrfid decode made_2M.cf32 --report made_2M.cf32");
    assert_usage_error("No such file", "sdrfid decode made_2M.cf32 --report nowhere/page.html");
}

static const char *labels_of(const char *path)
{
    static char labels[8000];
    json_t *meta = json_load_file(path, 0, NULL);
    const json_t *annotations = json_object_get(meta, "annotations");
    double last = 0;
    assert_text(json_object_get(meta, "global"), "core:datatype", "cf32_le");
    labels[0] = '\0';
    for (size_t i = 0; i < json_array_size(annotations); i++) {
        const json_t *annotation = json_array_get(annotations, i);
        assert_between(number_at(annotation, "core:sample_start"), last, 1e9);
        last = number_at(annotation, "core:sample_start");
        strncat(labels, text_of("%s ", text_at(annotation, "core:label")),
                sizeof labels - strlen(labels) - 1);
    }
    json_decref(meta);
    return text_of("%s", labels);
}

TEST(a_recorded_inventory_decodes_to_the_same_tags)
{
    write_file("near.cfg", "tags = ({ count = 6; distance_m = 2.0; far_distance_m = 4.0; });");
    expect(0, "sdrfid inventory --radio sim:near.cfg --tid --record live --format json");
    const char *epcs = text_of("%s", all_of("read", "epc"));
    double first_s = number_at(line_of("read", 0), "time_s");
    char kept[512];
    snprintf(kept, sizeof kept, "%s", epcs);
    assert_contains(labels_of("live.sigmf-meta"), "RN16 ACK EPC Req_RN reply Read reply ");

    expect(0, "sdrfid decode live --record copy --format json");
    assert_string_equal(all_of("read", "epc"), kept);
    assert_near(number_at(line_of("read", 0), "time_s"), first_s, 5e-6);
    assert_text(line_of("summary", 0), "simulated", "true");
    assert_contains(labels_of("copy.sigmf-meta"), "RN16 ACK EPC Req_RN reply Read reply ");
    assert_usage_error("would be overwritten", "sdrfid decode live --record live");
    expect(0, "cmp live.sigmf-data copy.sigmf-data");
    assert_usage_error("No space left",
                       "ln -s /dev/full full.sigmf-data; sdrfid inventory --record full");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_real_fm0_envelope),
        cmocka_unit_test(a_real_fast_link_from_mid_round),
        cmocka_unit_test(real_miller_2_with_a_carrier_that_drops),
        cmocka_unit_test(real_miller_4_from_a_reader_out_of_spec),
        cmocka_unit_test(a_real_reader_that_talks_over_the_tag),
        cmocka_unit_test(real_writes_from_the_first_microseconds),
        cmocka_unit_test(a_real_reply_under_an_ack),
        cmocka_unit_test(real_stray_pulses_are_no_reply),
        cmocka_unit_test(a_real_reader_off_centre),
        cmocka_unit_test(noise_across_a_real_reply_does_not_raise_its_snr),
        cmocka_unit_test(a_first_reply_under_real_phase_noise),
        cmocka_unit_test(pulses_that_chatter_as_a_real_readers_do),
        cmocka_unit_test(every_raw_format_at_any_scale),
        cmocka_unit_test(a_pipe_may_split_samples),
        cmocka_unit_test(sigmf_from_other_tools),
        cmocka_unit_test(bad_input_is_named_and_the_rest_is_kept),
        cmocka_unit_test(a_rate_or_format_is_suspected_only_if_another_fits),
        cmocka_unit_test(each_fault_of_an_ack_is_named),
        cmocka_unit_test(our_own_speculative_acks_are_named),
        cmocka_unit_test(the_report_marks_each_frame_and_judges_the_timing),
        cmocka_unit_test(a_recorded_inventory_decodes_to_the_same_tags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
