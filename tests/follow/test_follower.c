#include "base/crc.h"
#include "support/heard.h"
#include "support/testing.h"

#define EPC_REPLY "x2000FEDCBA9876543210287F"

static void exchange(struct synth *synth, struct bits command, const char *reply, double delay_us)
{
    synth_command(synth, command);
    synth_reply(synth, bits_of(reply), delay_us);
}

static struct synth *singulated(struct synth_setup setup)
{
    struct synth *synth = synth_create(&setup);
    synth_query(synth);
    synth_reply(synth, bits_of("x1600"), 0);
    exchange(synth, bits_of("01 x1600"), EPC_REPLY, 0);
    exchange(synth, bits_of("xC116008B71"), "x16015B04", 0);
    return synth;
}

#define SINGULATED "Query 1600 ACK FEDCBA9876543210 Req_RN 1601 "

TEST(annex_k_is_followed)
{
    struct synth *synth =
        singulated((struct synth_setup){.blf_hz = 250e3, .encoding = ENCODING_M4});
    exchange(synth, bits_of("xC116019B50"), "x16026B67", 0);
    exchange(synth, bits_of("xC6BACC160163D6"), "x16015B04", 0);
    exchange(synth, bits_of("xC116019B50"), "x16037B46", 0);
    exchange(synth, bits_of("xC6D6DD16010165"), "x16015B04", 0);
    exchange(synth, bits_of("xC2 00 x00021601A096"), "0 xDEADC0DE1601B813", 0);
    assert_string_equal(hear_synth(synth)->transcript,
                        SINGULATED "Req_RN 1602 Access 1601 Req_RN 1603 Access 1601 Read DEADC0DE");
}

TEST(replies_may_come_20_ms_late)
{
    for (enum encoding encoding = ENCODING_FM0; encoding < ENCODING_COUNT; encoding++) {
        struct synth *synth = singulated((struct synth_setup){
            .blf_hz = 160e3, .encoding = encoding, .clock_span = 0.07, .ebn0_db = 15});
        exchange(synth, bits_of("xC3 01 x020436160111FD"), "0 x16017C15", 19900);
        exchange(synth, bits_of("xC5 0000100000 0000100000 x160103C5"), "1 x0416016566", 70);
        synth_command(synth, bits_of("xC8 11 x0002160144DD"));
        synth_wait(synth, 21000);
        exchange(synth, bits_of("xC4C8AF 000 x160125CB"), "x16015B04", 0);
        exchange(synth, bits_of("xC4D6DD 000 x16015963"), "0 x16017C15", 4321);
        assert_string_equal(hear_synth(synth)->transcript,
                            SINGULATED "Write 1601 Lock 04 BlockErase Kill 1601 Kill 1601");
    }
}

/* The reply is a real Higgs-EC's. */
TEST(a_read_to_the_end_of_a_bank_is_delimited_by_silence)
{
    struct synth *synth = singulated((struct synth_setup){0});
    exchange(synth, with_crc("xC2 10 x0000311F"), "0 xE200381160006015311FF03A", 0);
    exchange(synth, with_crc("xC2 11 x00001601"), "1 x031601E0F6", 0);
    assert_string_equal(hear_synth(synth)->transcript, SINGULATED "Read E200381160006015 Read 03");
}

TEST(truncated_replies_get_their_start_back)
{
    static const char *const crcs[] = {"E2F3", "287F", "287E"};
    for (size_t i = 0; i < COUNT_OF(crcs); i++) {
        struct synth *synth = synth_create(&(struct synth_setup){0});
        struct bits query = bits_of("1000 0 00 0 11 00 0 0000");
        bits_append(&query, crc5(&query, query.count), 5);
        synth_command(synth, bits_of("1010 100 000 01 00100000 00010000 xFEDC 1 x6F3E"));
        exchange(synth, query, "x1600", 0);
        exchange(synth, bits_of("01 x1600"), text_of("00000 xBA9876543210%s", crcs[i]), 0);
        assert_string_equal(hear_synth(synth)->transcript,
                            i < 2 ? "Select Query 1600 ACK FEDCBA9876543210"
                                  : "Select Query 1600 ACK !");
    }
}

TEST(any_link_is_found_without_a_query)
{
    static const double blfs_hz[] = {40e3, 97e3, 256e3, 640e3};
    for (unsigned k = 0; k < 8 * COUNT_OF(blfs_hz); k++) {
        double blf_hz = blfs_hz[k / 8];
        struct synth *synth = synth_create(&(struct synth_setup){.blf_hz = blf_hz,
                                                                 .rate_hz = fmax(1e6, 10 * blf_hz),
                                                                 .encoding = k % 4,
                                                                 .pilot = k / 4 % 2,
                                                                 .clock_span = 0.04,
                                                                 .ebn0_db = 18,
                                                                 .seed = k});
        exchange(synth, bits_of("0000"), "xA5C3", 0);
        exchange(synth, bits_of("01 xA5C3"), EPC_REPLY, 0);
        synth_command(synth, bits_of("0000"));
        assert_string_equal(hear_synth(synth)->transcript,
                            "QueryRep A5C3 ACK FEDCBA9876543210 QueryRep");
    }
}

TEST(damaged_frames_are_shown_as_such)
{
    struct synth *synth = singulated((struct synth_setup){0});
    synth_command(synth, bits_of("xC116019B51"));
    synth_wait(synth, 2000);
    synth_command(synth, bits_of("xD0123456"));
    exchange(synth, bits_of("01 x1601"), "x2000FEDCBA9876543211287F", 0);
    const struct heard *heard = hear_synth(synth);
    assert_string_equal(heard->transcript, SINGULATED "Req_RN! unknown ACK !");
    assert_int_equal(heard->epc_count, 1);
}

TEST(nxp_commands_are_named)
{
    struct synth *synth = singulated((struct synth_setup){0});
    exchange(synth, with_crc("xE003 1 x1601"), "0 x16017C15", 3000);
    exchange(synth, bits_of("xE0041FFB 0 00 0 x73E6"), "0 x690AEC7CD215D8F9", 0);
    assert_string_equal(hear_synth(synth)->transcript,
                        SINGULATED "ChangeEAS 1601 EAS_Alarm 3485763E690AEC7C8");
}

/* The second tag's frame has a good CRC and wins symbol by symbol, yet it is not believed. */
TEST(a_good_crc_is_not_enough)
{
    struct synth *synth = singulated((struct synth_setup){.ebn0_db = 35});
    struct bits other = with_crc("x20000123456789ABCDEF");
    synth_command(synth, bits_of("01 x1600"));
    struct rng same_delay = synth->rng;
    synth_reply(synth, bits_of(EPC_REPLY), 0);
    synth->rng = same_delay;
    synth->channel *= 1.4;
    synth_reply(synth, other, 0);
    const struct heard *heard = hear_synth(synth);
    assert_string_equal(heard->transcript, SINGULATED "ACK ?");
    assert_true(bits_equal(&heard->last_reply.bits, &other));
}

/* The two agree in all but the serial number and the CRC, so the reply as a whole looks clear. */
TEST(a_collision_in_the_last_words_alone_is_not_believed)
{
    struct synth *synth = singulated((struct synth_setup){.ebn0_db = 25});
    synth_command(synth, bits_of("01 x1600"));
    struct rng same_delay = synth->rng;
    synth_reply(synth, with_crc("x30003034257BF7194E4000000000"), 0);
    synth->rng = same_delay;
    synth->channel *= 0.44;
    synth_reply(synth, with_crc("x30003034257BF7194E400000AAAA"), 0);
    const struct heard *heard = hear_synth(synth);
    assert_string_equal(heard->transcript, SINGULATED "ACK ?");
    assert_between(heard->last_reply.quality.clarity, 10, 100);
    assert_between(heard->last_reply.quality.weakest, 0.5, 1);
}

TEST(noise_and_collisions_give_no_epc_that_was_not_sent)
{
    struct false_reads tally = measure_false_reads(1500, 1);
    assert_int_equal(tally.invented, 0);
    assert_between(tally.captured, 20, 1000);
}

/* Under the sanitizers, this also shows that no estimate runs out of range. */
TEST(huge_samples_give_no_wrong_epc)
{
    struct rng rng = {4};
    size_t right = 0;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct bits epc;
        struct synth *synth =
            synth_create(&(struct synth_setup){1e6, 160e3, seed % 4, seed % 8 > 3, seed});
        synth_read(synth, &epc);
        synth_finish(synth);
        for (uint32_t glitches = 1 + rng_below(&rng, 3); glitches > 0; glitches--)
            synth->samples[1500 + rng_below(&rng, (uint32_t)synth->count - 1500)] =
                (iq)(pow(10, rng_uniform(&rng, -1, 12)) * iq_phasor(rng_uniform(&rng, 0, 7)));
        const struct heard *heard = hear(synth->samples, synth->count, 1e6);
        synth_destroy(synth);
        assert_true(heard->epc_count == 0 || bits_equal(&heard->epcs[0], &epc));
        right += heard->epc_count;
    }
    assert_between(right, 10, 300);
}

TEST(noise_holds_no_commands)
{
    static iq noise[400000];
    struct rng rng = {9};
    for (size_t i = 0; i < COUNT_OF(noise); i++)
        noise[i] = 0.01F * rng_noise(&rng) + (i / 3000 % 2 ? 1.F : 0.F);
    assert_int_equal(hear(noise, COUNT_OF(noise), 8e5)->counts.commands, 0);
    assert_int_equal(hear(noise, COUNT_OF(noise), 4e6)->counts.commands, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(annex_k_is_followed),
        cmocka_unit_test(replies_may_come_20_ms_late),
        cmocka_unit_test(a_read_to_the_end_of_a_bank_is_delimited_by_silence),
        cmocka_unit_test(truncated_replies_get_their_start_back),
        cmocka_unit_test(any_link_is_found_without_a_query),
        cmocka_unit_test(damaged_frames_are_shown_as_such),
        cmocka_unit_test(nxp_commands_are_named),
        cmocka_unit_test(a_good_crc_is_not_enough),
        cmocka_unit_test(a_collision_in_the_last_words_alone_is_not_believed),
        cmocka_unit_test(noise_and_collisions_give_no_epc_that_was_not_sent),
        cmocka_unit_test(huge_samples_give_no_wrong_epc),
        cmocka_unit_test(noise_holds_no_commands),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
