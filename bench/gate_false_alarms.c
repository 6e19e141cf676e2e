/* Doorways that no thief passes. */
#include "gate.h"

#define SHOPPERS                                                                                   \
    "{ chip = \"ucode7\"; count = 6; " WALK " }, { chip = \"g2xm\"; count = 6; " WALK " }, "       \
    "{ chip = \"generic\"; eas = true; count = 3; " WALK " }"
#define WALK                                                                                       \
    "distance_m = 0.5; far_distance_m = 1.2; speed_m_s = 1.5; fading_k_db = 6; enter_s = 0.1; "    \
    "leave_s = 3.7; every_s = 4.8;"
#define SHELF                                                                                      \
    ", { chip = \"ucode7\"; eas = true; count = 12; distance_m = 1.5; far_distance_m = 6; "        \
    "fading_k_db = 6; }"

/* Each tag on a shelf may alarm once, when it first has power: within two rounds of the channels.
 */
#define SHELF_IS_NEW_S 48.0
enum { MOST_PERIODS_IN_A_RUN = 60 };

struct doorway {
    const char *name, *radio, *shelf;
    bool hopping;
};

static void watch(const struct doorway *doorway, uint64_t polls, struct doorway_tally *tally)
{
    double from_s = doorway->shelf[0] ? SHELF_IS_NEW_S : 0;
    *tally = (struct doorway_tally){.from_s = from_s};
    for (uint64_t run = 0; tally->polls < polls; run++) {
        double left_s = from_s + (double)(polls - tally->polls) / 100;
        size_t periods = min_size(MOST_PERIODS_IN_A_RUN, 1 + (size_t)(left_s / DOORWAY_PERIOD_S));
        uint64_t before = tally->polls;
        doorway_run(
            (struct rig_setup){text_of(DOORWAY_RADIO "latency_us = 10000; %s", doorway->radio),
                               text_of(SHOPPERS "%s", doorway->shelf), .seed = run,
                               .regulated = doorway->hopping, .region = REGION_FCC},
            DOORWAY_PERIOD_S, periods, tally);
        REQUIRE(tally->polls > before);
    }
    printf("%-30s %9llu %6zu %5zu %6zu", doorway->name, (unsigned long long)tally->polls,
           tally->false_alarms, tally->events[GATE_TAKEN], tally->events[GATE_FAULT]);
}

/* The share of the control windows that reached this grade. */
static double share_of(const struct doorway_tally *tally, enum grade least)
{
    uint64_t reached = 0;
    uint64_t all = 0;
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++) {
        all += tally->controls[grade];
        reached += grade >= least ? tally->controls[grade] : 0;
    }
    return (double)reached / (double)all;
}

/* $POLLS sets the length: a million take about half an hour. */
void bench_false_alarms(void)
{
    static const struct doorway doorways[] = {
        {"shoppers", "", "", false},
        {"a shelf", "", SHELF, false},
        {"a shelf, FCC", "", SHELF, true},
        {"a tone in the band, -60 dBm", "tone_dbm = -60; tone_hz = 310e3;", "", false},
        {"a tone, -40 dBm, FCC", "tone_dbm = -40; tone_hz = 150e3;", "", true},
        {"a reader at 500 kHz, -40 dBm", "neighbour_dbm = -40;", "", true},
        {"a reader at 600 kHz, -30 dBm",
         "neighbour_dbm = -30; neighbour_hz = -600e3; neighbour_tari_us = 12.5;", "", false},
        {"shelf, tone and reader, FCC", "neighbour_dbm = -50; tone_dbm = -60; tone_hz = 250e3;",
         SHELF, true},
    };
    static struct doorway_tally tally;
    printf("Disarmed tags walk by, at 10 ms. On the right, the share of control windows in which\n"
           "noise reached each grade, and the least that the gate assumes.\n");
    printf("%-30s %9s %6s %5s %6s %8s %8s %8s %8s\n", "", "polls", "alarms", "taken", "faults",
           "murmur", "preamble", "readable", "strong");
    for (size_t i = 0; i < COUNT_OF(doorways); i++) {
        if (!is_wanted_row(i))
            continue;
        watch(&doorways[i], wanted("POLLS", 1000000) / COUNT_OF(doorways), &tally);
        for (enum grade grade = GRADE_MURMUR; grade <= GRADE_STRONG; grade++)
            printf(" %8.0e", share_of(&tally, grade));
        printf("\n");
    }
    printf("%-59s", "assumed");
    for (enum grade grade = GRADE_MURMUR; grade <= GRADE_STRONG; grade++)
        printf(" %8.0e", odds_least_chance(grade));
    printf("\n");
    for (int duration_s = 30; duration_s <= 300 && !getenv("ROW"); duration_s *= 10)
        printf(
            "peak memory after %3d s of cfg/doorway.cfg: %.1f MB\n", duration_s,
            peak_memory_mb(text_of("gate --radio sim:cfg/doorway.cfg --duration %d", duration_s)));
}
