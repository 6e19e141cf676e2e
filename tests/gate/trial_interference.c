/* Shelves whose tags are as faint as what disturbs the gate. */
#include "support/doorway.h"
#include "support/testing.h"

#define SHOP DOORWAY_RADIO "latency_us = 10000;"
#define THIEF                                                                                      \
    "{ chip = \"ucode7\"; eas = true; epc = \"BBBB0002\"; antenna_gain_dbi = -6; distance_m = "    \
    "0.8; speed_m_s = 1.5; fading_k_db = 6; enter_s = 72.2; leave_s = 75.8; every_s = 6; }"
#define SHELF                                                                                      \
    "{ chip = \"ucode7\"; eas = true; count = 12; distance_m = 1.5; far_distance_m = 6; "          \
    "fading_k_db = 6; }"

static struct doorway_tally tally;

/* Thieves come from the 13th period on. */
TEST(a_faint_shelf_rings_no_more_and_hides_no_thief)
{
    static const char *const radios[] = {
        SHOP "neighbour_dbm = -50; tone_dbm = -60; tone_hz = 250e3;",
        SHOP "neighbour_dbm = -35;",
    };
    for (size_t i = 0; i < COUNT_OF(radios); i++) {
        tally = (struct doorway_tally){.from_s = 42, .new_thieves = true};
        doorway_run((struct rig_setup){radios[i], THIEF ", " SHELF, .seed = 2, .regulated = true,
                                       .region = REGION_FCC},
                    6, 16, &tally);
        assert_true(tally.passages == 4 && tally.caught == 4 && tally.wrong_names == 0);
        assert_int_equal(tally.false_alarms + tally.events[GATE_TAKEN], 0);
        assert_between(tally.events[GATE_STANDING], 6, 12);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_faint_shelf_rings_no_more_and_hides_no_thief),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
