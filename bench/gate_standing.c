/* Armed tags that stay by the door. */
#include "gate.h"

#include "base/text.h"

#define RADIO DOORWAY_RADIO "latency_us = 10000;"
#define ARMED "chip = \"ucode7\"; eas = true;"

enum { CARRIED_OFF = 8, EDGE_RUNS = 4 };
#define APART_S 2.7
#define TO_STAND_S 15.0
#define TO_NAME_ONE_S 0.5
#define EDGE_RUN_S 16.0

static struct doorway_tally tally;

/* They vanish, which shows later than a motion does. */
static void carry_off(unsigned standing, bool hopping)
{
    char tags[2048] = "";
    double delays_s[CARRIED_OFF];
    double from_s = TO_STAND_S + TO_NAME_ONE_S * standing;
    text_append(tags, sizeof tags,
                "{ " ARMED "epc = \"3034257BF7194E4100000000\"; epc_step = 977; count = %u; "
                "distance_m = 1; far_distance_m = 2; }",
                standing - CARRIED_OFF);
    for (unsigned i = 0; i < CARRIED_OFF; i++)
        text_append(tags, sizeof tags,
                    ", { " ARMED "epc = \"3034257BF7194E42%08X\"; distance_m = %g; leave_s = %g; }",
                    977 * i, 1 + 0.13 * i, from_s + APART_S * i);
    tally = (struct doorway_tally){0};
    doorway_run(
        (struct rig_setup){RADIO, tags, .seed = 1, .regulated = hopping, .region = REGION_FCC},
        from_s + APART_S * (CARRIED_OFF + 1), 1, &tally);
    double after_s = from_s;
    for (unsigned i = 0; i < CARRIED_OFF; i++) {
        after_s = nextafter(doorway_first_s(&tally, GATE_TAKEN, after_s), INFINITY);
        delays_s[i] = after_s - (from_s + APART_S * i);
    }
    printf(" %6zu %8zu %5zu/%d %7.2f %7.2f", tally.events[GATE_ALARM], tally.events[GATE_STANDING],
           tally.events[GATE_TAKEN], CARRIED_OFF, percentile(delays_s, CARRIED_OFF, 0.5),
           percentile(delays_s, CARRIED_OFF, 1));
}

static void flicker(double latency_us)
{
    static const char *const tags[] = {"chip = \"ucode7\"; distance_m = 5.8;",
                                       "chip = \"g2il\"; distance_m = 4.3;",
                                       "chip = \"ucode9\"; distance_m = 7.6;"};
    size_t heard = 0;
    size_t once = 0;
    size_t stood = 0;
    for (unsigned run = 0; run < EDGE_RUNS * COUNT_OF(tags); run++) {
        tally = (struct doorway_tally){0};
        doorway_run((struct rig_setup){text_of(DOORWAY_RADIO "latency_us = %g;", latency_us),
                                       text_of("{ %s eas = true; fading_k_db = 6; }",
                                               tags[run % COUNT_OF(tags)]),
                                       .seed = run, .regulated = true, .region = REGION_FCC},
                    EDGE_RUN_S, 1, &tally);
        heard += tally.events[GATE_ALARM] > 0;
        once += tally.events[GATE_ALARM] == 1;
        stood += tally.events[GATE_STANDING];
    }
    printf("%4g ms %6zu %9zu %9zu\n", latency_us / 1e3, heard, once, stood);
}

void bench_gate_standing(void)
{
    static const unsigned displays[] = {10, 100, 500};
    static const double latencies_us[] = {600, 10000, 25000};
    printf("Of a display, %d tags vanish in turn, and the seconds to `taken`. At 10 ms; on the\n"
           "left on one channel, on the right with FCC hopping.\n%4s",
           CARRIED_OFF, "tags");
    for (int hopping = 0; hopping <= 1; hopping++)
        printf(" %6s %8s %7s %7s %7s", "alarms", "standing", "taken", "median", "most");
    printf("\n");
    for (size_t i = 0; i < COUNT_OF(displays); i++) {
        if (!is_wanted_row(i))
            continue;
        printf("%4u", displays[i]);
        carry_off(displays[i], false);
        carry_off(displays[i], true);
        printf("\n");
    }
    printf("A lone tag that has power on some FCC channels, for %g s; in runs.\n%7s %6s %9s %9s\n",
           EDGE_RUN_S, "", "heard", "one alarm", "standing");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++)
        if (is_wanted_row(COUNT_OF(displays) + i))
            flicker(latencies_us[i]);
}
