/* Each chip's passwords, locks and settings, judged by what the simulated chip holds afterwards. */
#include "provision/steps.h"
#include "support/rig.h"
#include "support/testing.h"
#include "ucode/features.h"
#include "ucode/lock.h"
#include "ucode/untraceable.h"

#define PASSWORD 0x1234ABCD
#define WITH_PASSWORD "access_password = \"1234ABCD\";"

static struct rig *rig;
static struct singulation tag;
static struct memory *memory;
static struct error error;

static int put_away(void **state)
{
    (void)state;
    if (rig)
        rig_close(rig);
    rig = NULL;
    return 0;
}

static enum status choose(uint32_t password)
{
    static const struct filters none;
    tag = (struct singulation){rig->station, .password_count = password != 0,
                               .passwords = {password}};
    return singulation_choose(&tag, &none, &(struct bits){0}, rig->tags, &error);
}

static void hold(const char *chip, const char *settings, uint32_t password)
{
    put_away(NULL);
    rig = RIG(.tags = text_of("{ chip = \"%s\"; %s }", chip, settings), .rate_hz = 1e6);
    memory = rig_memory(rig, 0);
    assert_ok(choose(password));
}

static uint32_t payload_of(const char *text)
{
    uint32_t payload = 0;
    assert_ok(lock_parse(&payload, text, &error));
    return payload;
}

static enum status lock(const char *text)
{
    return lock_apply(&tag, payload_of(text), &error);
}

static enum status configure(const char *text)
{
    struct config_change change = {0};
    assert_ok(config_change_parse(&change, text, &error));
    return features_change_config(&tag, &change, &(uint16_t){0}, &error);
}

static const char *names_of(unsigned consequences)
{
    static char names[256];
    consequences_name(consequences, names, sizeof names);
    return names;
}

static const char *foreseen(const char *text)
{
    struct tag_facts facts;
    uint32_t payload = payload_of(text);
    assert_ok(lock_plan(&tag, &payload, &error));
    assert_ok(lock_survey(&tag, &facts, &error));
    return names_of(consequences_of_lock(&facts, payload));
}

static enum status provision(struct job_row row, bool confirmed)
{
    enum provision_step steps[STEP_COUNT];
    TRY(provision_check_chip(&row, &tag.identity, &error));
    TRY(provision_check_tag(&row, &tag, confirmed, &error));
    for (size_t i = 0, count = provision_steps(&row, steps); i < count; i++)
        TRY(provision_do_step(&row, steps[i], &tag, &error));
    return STATUS_OK;
}

#define ROW(...) ((struct job_row){__VA_ARGS__})
#define assert_unwritten() assert_int_equal(world_tag(rig->world, 0)->write_cycles, 0)

TEST(every_later_chip_has_its_sheets_tid_and_sizes)
{
    static const struct {
        const char *key;
        uint32_t tid;
        unsigned epc_bits, user_bits;
    } chips[] = {{"ucode7m", 0xE2806891, 128, 32},       {"ucode7xm", 0xE2806D12, 448, 1024},
                 {"ucode7xm-2k", 0xE2806F12, 448, 2048}, {"ucode7xm+", 0xE2806D92, 448, 2048},
                 {"ucode8", 0xE2806894, 128, 0},         {"ucode8m", 0xE2806994, 96, 32},
                 {"ucode9", 0xE2806995, 96, 0},          {"monza-r6", 0xE2801160, 96, 0},
                 {"monza-r6p", 0xE2801170, 128, 32},     {"m730", 0xE2801191, 128, 0},
                 {"m750", 0xE2801190, 96, 32},           {"m770", 0xE28011A0, 128, 32},
                 {"m780", 0xE28011C0, 496, 128},         {"m781", 0xE28011C1, 128, 512},
                 {"m830", 0xE28011B0, 128, 0},           {"m850", 0xE28011B0, 96, 32}};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        struct memory_map told;
        struct memory_map measured;
        struct bits epc = bits_of("x3034257BF7194E4000001A85");
        hold(chips[i].key, "", 0);
        assert_int_equal(memory_password(tag.identity.tid), chips[i].tid);
        assert_ok(tag_memory_map(&tag, &told, &error));
        assert_ok(tag_memory_measure(&tag, &measured, &error));
        assert_true(16 * told.epc_words == chips[i].epc_bits &&
                    16 * told.open_words == chips[i].user_bits);
        assert_memory_equal(&told, &measured, sizeof told);
        assert_ok(tag_memory_write_epc(&tag, &epc, &error));
        assert_int_equal(memory->epc[7], 0x1A85);
    }
}

TEST(a_whole_tamper_loop_reads_as_1)
{
    static const struct {
        const char *settings;
        uint16_t word;
        bool broken;
    } seals[] = {{"", 0x8040, false},
                 {"tampered = true;", 0x0040, true},
                 {"external_supply = true;", 0x4040, false}};
    for (size_t i = 0; i < COUNT_OF(seals); i++) {
        uint16_t word = 0;
        hold("g2il+", seals[i].settings, 0);
        assert_ok(features_read_config(&tag, &word, &error));
        assert_int_equal(word, seals[i].word);
        uint32_t meanings = config_decode(chip_config(chip_from_tid(&tag.identity)), word);
        assert_int_equal((meanings & CONFIG_TAMPER) != 0, seals[i].broken);
    }
}

/* It reads to 9.25 m. */
TEST(a_g2x_is_written_at_half_its_range)
{
    hold("g2xm", "distance_m = 4.5;", 0);
    assert_ok(tag_memory_write(&tag, BANK_USER, 0, (uint16_t[]){1}, 1, &error));
    hold("g2xm", "distance_m = 4.8;", 0);
    assert_refused(tag_memory_write(&tag, BANK_USER, 0, (uint16_t[]){1}, 1, &error), "power");
}

TEST(a_row_disarms_every_chip_with_a_psf_or_fails)
{
    static const char *const chips[] = {"ucode7m", "ucode7xm", "ucode8", "ucode8m", "ucode9"};
    for (size_t i = 0; i < COUNT_OF(chips); i++) {
        hold(chips[i], "eas = true;", 0);
        assert_ok(provision(ROW(.has_eas = true), false));
        assert_int_equal(memory->config, 0x0040);
    }
    hold("generic", "tid = \"E2806A16\"; eas = true;", 0);
    assert_refused(provision(ROW(.has_eas = true), true),
                   "cannot tell whether a UCODE 9xe has EAS");
    hold("m730", "", 0);
    assert_refused(provision(ROW(.has_eas = true, .eas = true), true), "has no EAS");
    assert_ok(provision(ROW(.has_eas = true), false));
}

TEST(a_bits_name_and_not_its_mask_says_what_is_set)
{
    uint16_t word = 0;
    hold("ucode8m", "", 0);
    assert_refused(configure("conditional_reduction=on"), "has no conditional_reduction");
    assert_refused(configure("protect_user=on"), "has no protect_user");
    assert_ok(configure("self_tuning_off=on"));
    assert_ok(lock("epc=locked user=locked"));
    assert_ok(features_read_config(&tag, &word, &error));
    assert_int_equal(word, 0x8148);

    hold("m770", "", 0);
    assert_refused(configure("range_reduction=on"), "password is zero");
    hold("m770", WITH_PASSWORD "distance_m = 0.5;", PASSWORD);
    assert_ok(configure("self_tuning_off=on range_reduction=on"));
    assert_ok(configure("unkillable=on"));
    assert_int_equal(memory->settings, 0x000D);
    assert_refused(configure("unkillable=off"), "locked");
    assert_refused(lock_kill(&tag, PASSWORD, &error), "unkillable");
}

TEST(an_m700_has_one_password)
{
    unsigned consequences = 0;
    uint16_t two[] = {1, 2, 3, 4};
    hold("m730", "", 0);
    assert_refused(tag_memory_write(&tag, BANK_RESERVED, 0, two, 4, &error), "cannot differ");
    assert_refused(provision(ROW(.has_password = {true, true}, .passwords = {0, PASSWORD}), true),
                   "cannot differ");
    assert_refused(provision(ROW(.has_password = {false, true}, .passwords = {0, PASSWORD}), false),
                   "also its kill password");
    assert_refused(lock("kill=permalocked access=locked"), "different locks");
    assert_unwritten();
    assert_ok(tag_memory_consequences(&tag, BANK_RESERVED, 0, two, 2, &consequences, &error));
    assert_string_equal(names_of(consequences), "shared_password");

    /* The kill password's address changes what the reader must present from then on. */
    assert_ok(tag_memory_write_password(&tag, KILL_PASSWORD_WORD, PASSWORD, &error));
    singulation_restart(&tag);
    assert_ok(lock("access=locked"));
    assert_true(memory_password(memory->reserved + 2) == PASSWORD && memory->locks == 0x28C);
    assert_ok(lock_kill(&tag, PASSWORD, &error));
}

TEST(a_monza_r6_is_locked_whole_and_has_no_passwords)
{
    hold("monza-r6", "", 0);
    assert_refused(lock("epc=locked"), "only one lock");
    assert_refused(lock_kill(&tag, PASSWORD, &error), "cannot be killed");
    assert_refused(provision(ROW(.has_password = {false, true}, .passwords = {0, PASSWORD}), true),
                   "has no access password");
    assert_unwritten();
    assert_string_equal(foreseen("epc=permalocked"), "all_fixed");
    assert_ok(provision(ROW(.lock_payload = payload_of("epc=permalocked")), true));
    assert_int_equal(memory_lock(memory, LOCK_EPC), LOCK_PERMALOCKED);
    hold("ucode7m", "", 0);
    assert_refused(provision(ROW(.has_password = {true}, .passwords = {PASSWORD}), true),
                   "has no kill password");
}

/* The second is a chip like Monza R6 that the table does not know. */
TEST(a_locked_password_is_not_taken_for_one_that_is_set)
{
    hold("ucode7", "", 0);
    assert_ok(lock("access=permalocked"));
    assert_ok(lock("all=permalocked"));
    hold("monza-r6", "tid = \"E2801171\";", 0);
    assert_ok(lock("all=permalocked"));
    assert_int_equal(memory_lock(memory, LOCK_EPC), LOCK_PERMALOCKED);
    hold("ucode8", WITH_PASSWORD, 0);
    memory->locks |= 0x080;
    assert_refused(lock("epc=locked"), "has an access password");
}

TEST(nothing_irreversible_is_done_to_a_chip_without_a_sheet)
{
    hold("ucode9", "kill_password = \"1234ABCD\";", 0);
    assert_refused(lock("epc=permalocked"), "data sheet was not available");
    assert_refused(lock("kill=permaunlocked"), "data sheet was not available");
    assert_refused(lock_kill(&tag, PASSWORD, &error), "data sheet was not available");
    assert_refused(lock_blocks(&tag, 0x8000, &(uint16_t){0}, &error), "data sheet");
    assert_refused(provision(ROW(.epc_words = 1, .lock_payload = LOCK_EVERYTHING), true), "sheet");
    assert_unwritten();
    assert_ok(lock("epc=locked"));
    hold("generic", "tid = \"E2806897\";", 0);
    assert_refused(lock("epc=locked"), "data sheet was not available");
}

TEST(the_right_password_is_taken_after_a_security_timeout)
{
    hold("ucode8", WITH_PASSWORD "kill_password = \"DEADC0DE\";", 1);
    singulation_expect_password(&tag, PASSWORD);
    assert_ok(singulation_ready(&tag, &error));
    assert_between(phy_now_s(rig->phy), 0.2, 0.4);
    world_tag(rig->world, 0)->refuses_until = world_time(rig->world) + 0.15;
    assert_ok(lock_kill(&tag, 0xDEADC0DE, &error));
}

TEST(a_lock_is_foreseen_from_what_the_tag_holds)
{
    hold("ucode8", "eas = true;", 0);
    assert_string_equal(foreseen("epc=permalocked"), "armed_for_ever epc_fixed");
    assert_string_equal(foreseen("kill=permalocked tid=locked"), "unkillable no_password");
    hold("g2im", "eas = true; kill_password = \"00000001\";" WITH_PASSWORD, PASSWORD);
    assert_string_equal(foreseen("epc=permalocked"),
                        "epc_fixed password_readable kill_password_readable");
    assert_ok(lock("access=locked kill=locked"));
    assert_string_equal(foreseen("epc=locked"), "");
    hold("monza-r6p", "", 0);
    assert_string_equal(foreseen("epc=unlocked"), "map_frozen");
    assert_refused(provision(ROW(.lock_payload = payload_of("epc=locked")), false),
                   "map is frozen");
    assert_unwritten();
}

TEST(an_m800s_map_is_chosen_once)
{
    hold("m830", "", 0);
    assert_refused(provision(ROW(.user_words = 1), true), "only 0 bits of user memory");
    assert_ok(configure("other_map=on"));
    assert_refused(provision(ROW(.epc_words = 8), true), "does not fit");
    assert_ok(provision(ROW(.user_words = 2, .user = {1, 2}), false));
    assert_refused(configure("other_map=off"), "locked");
}

TEST(a_new_gs1_epc_gets_a_gs1_pc)
{
    static const struct {
        const char *epc;
        uint16_t old_pc, pc;
    } writes[] = {{"x3034257BF7194E4000001A85", 0x31A2, 0x3000},
                  {"x3034257BF7194E4000001A85", 0x3001, 0x3000},
                  {"xCAFE0001", 0x31A2, 0x11A2}};
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        struct bits epc = bits_of(writes[i].epc);
        hold("ucode8", "", 0);
        memory->epc[1] = writes[i].old_pc;
        assert_ok(tag_memory_write_epc(&tag, &epc, &error));
        assert_int_equal(memory->epc[1], writes[i].pc);
    }
}

static enum status hide(const char *text, bool *verified)
{
    struct untraceable request = {0};
    TRY(untraceable_parse(&request, text, &error));
    return untraceable_apply(&tag, &request, verified, &error);
}

TEST(untraceable_hides_and_shows_again)
{
    bool verified = false;
    hold("ucode7", WITH_PASSWORD, PASSWORD);
    assert_refused(hide("tid=hide", &verified), "has no Untraceable");
    hold("ucode8m", "", 0);
    assert_refused(hide("tid=hide", &verified), "password is zero");
    assert_refused(hide("length=40", &verified), "multiple of 16");

    hold("ucode8m", WITH_PASSWORD "distance_m = 3;", PASSWORD);
    assert_refused(hide("length=128", &verified), "no such memory");
    assert_ok(hide("length=0 epc=hide tid=hide user=hide", &verified));
    assert_true(verified && memory->untraceable == 0x0F);
    assert_ok(choose(0));
    assert_true(tag.identity.tid_words == 0 && identity_epc_words(&tag.identity) == 0);
    assert_ok(choose(PASSWORD));
    assert_string_equal(chip_name(chip_from_tid(&tag.identity)), "UCODE 8m");
    assert_ok(hide("length=96", &verified));
    assert_true(verified && memory->untraceable == 0 && memory->epc[1] == 0x3400);
    assert_ok(hide("range=reduced", &verified));
    assert_true(!verified && world_tag(rig->world, 0)->state == TAG_OFF);
}

TEST(tags_that_untraceable_makes_alike_are_not_confused)
{
    struct filters first = {0};
    struct bits tid;
    bool verified = false;
    put_away(NULL);
    rig = RIG(.tags = "{ chip = \"ucode8\"; count = 2; " WITH_PASSWORD " }");
    for (size_t i = 0; i < 2; i++) {
        struct identity identity = rig_identity(rig, i);
        identity_tid(&identity, &tid);
        first.count = 0;
        assert_ok(filters_require(&first, BANK_TID, 0, &tid, &error));
        tag = (struct singulation){rig->station, .password_count = 1, .passwords = {PASSWORD}};
        assert_ok(singulation_choose(&tag, &first, &(struct bits){0}, rig->tags, &error));
        assert_ok(hide("length=32 epc=hide tid=model", &verified));
        assert_true(verified);
    }
    assert_refused(choose(PASSWORD), "2 tags are in the field");
}

/* With no EPC and no TID, nothing selects it but what selects all. */
TEST(a_tag_that_hides_everything_is_restored_among_others)
{
    struct filters others_out = {0};
    bool verified = false;
    put_away(NULL);
    rig = RIG(.tags = "{ chip = \"ucode8\"; " WITH_PASSWORD
                      " }, { chip = \"ucode8\"; count = 5; " WITH_PASSWORD " }");
    memory = rig_memory(rig, 0);
    memory->epc[1] = 0;
    memory->untraceable = 0x0F;
    assert_ok(filters_parse(&others_out, "tid:0:E2:5", &error));
    tag = (struct singulation){rig->station, .password_count = 1, .passwords = {PASSWORD}};
    assert_ok(singulation_choose(&tag, &others_out, &(struct bits){0}, rig->tags, &error));
    assert_ok(hide("length=96", &verified));
    assert_true(verified && memory->untraceable == 0 && memory->epc[1] == 0x3000);
    for (size_t i = 1; i < 6; i++)
        assert_int_equal(world_tag(rig->world, i)->write_cycles, 0);
}

TEST(transparent_mode_passes_data_to_the_pad)
{
    struct error error;
    struct filters none = {0};
    struct bits data = bits_of("xC0FFEE");
    uint16_t word = 0;
    struct rig *rig = RIG(.tags = "{ chip = \"g2il+\"; }");
    struct singulation singulation = {rig->station};
    assert_ok(singulation_choose(&singulation, &none, &(struct bits){0}, rig->tags, &error));
    assert_ok(features_change_config(
        &singulation, &(struct config_change){CONFIG_TRANSPARENT, CONFIG_TRANSPARENT}, &word,
        &error));
    world_tag(rig->world, 0)->pad_output.count = 0;
    assert_ok(features_send_transparent(&singulation, &data, &error));
    phy_wait(rig->phy, rig->phy->clear_at);
    assert_true(bits_equal(&world_tag(rig->world, 0)->pad_output, &data));
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_later_chip_has_its_sheets_tid_and_sizes),
        cmocka_unit_test(a_whole_tamper_loop_reads_as_1),
        cmocka_unit_test(a_g2x_is_written_at_half_its_range),
        cmocka_unit_test(a_row_disarms_every_chip_with_a_psf_or_fails),
        cmocka_unit_test(a_bits_name_and_not_its_mask_says_what_is_set),
        cmocka_unit_test(an_m700_has_one_password),
        cmocka_unit_test(a_monza_r6_is_locked_whole_and_has_no_passwords),
        cmocka_unit_test(a_locked_password_is_not_taken_for_one_that_is_set),
        cmocka_unit_test(nothing_irreversible_is_done_to_a_chip_without_a_sheet),
        cmocka_unit_test(the_right_password_is_taken_after_a_security_timeout),
        cmocka_unit_test(a_lock_is_foreseen_from_what_the_tag_holds),
        cmocka_unit_test(an_m800s_map_is_chosen_once),
        cmocka_unit_test(a_new_gs1_epc_gets_a_gs1_pc),
        cmocka_unit_test(untraceable_hides_and_shows_again),
        cmocka_unit_test(tags_that_untraceable_makes_alike_are_not_confused),
        cmocka_unit_test(a_tag_that_hides_everything_is_restored_among_others),
        cmocka_unit_test(transparent_mode_passes_data_to_the_pad),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
