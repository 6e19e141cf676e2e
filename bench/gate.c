#include "bench.h"

#include "support/doorway.h"

static const double latencies_us[] = {600, 10000};

/* Half of the passages have a single armed tag, which is the hardest case. $PASSAGES
 * shortens it. */
static void measure_passages(const char *name, double latency_us, bool hopping)
{
    static struct doorway_tally tally;
    const char *wanted = getenv("PASSAGES");
    size_t each = (wanted ? strtoul(wanted, NULL, 10) : 1000) / 40;
    memset(&tally, 0, sizeof tally);
    for (unsigned run = 0; run < 40; run++)
        doorway_run((struct rig_setup){text_of(DOORWAY_RADIO "latency_us = %g;", latency_us),
                                       doorway_shopper(run % 2 ? 1 : 1 + run / 2, run / 2),
                                       .seed = run, .regulated = hopping, .region = REGION_FCC},
                    DOORWAY_PERIOD_S, each ? each : 1, &tally);
    printf("%-14s %5zu/%-5zu %5zu %7.1f %7.1f %7.0f %% %5zu %5zu %7.0f\n", name, tally.caught,
           tally.passages, tally.split, 1e3 * doorway_delay_s(&tally, 0.5),
           1e3 * doorway_delay_s(&tally, 0.99),
           100.0 * (double)tally.named / (double)tally.armed_tags, tally.wrong_names,
           tally.false_alarms, 1e3 * tally.longest_blind_s);
}

void bench_gate(void)
{
    printf(
        "1 to 20 armed tags among 100 disarmed ones, at 1.5 m/s with Rician fading (K = 6 dB)\n");
    printf("%-14s %11s %5s %7s %7s %9s %5s %5s %7s\n", "", "caught", "split", "p50, ms", "p99, ms",
           "named", "wrong", "false", "gap, ms");
    measure_passages("600 us", latencies_us[0], false);
    measure_passages("10 ms", latencies_us[1], false);
    measure_passages("10 ms, FCC", latencies_us[1], true);
}

void bench_false_alarms(void)
{
    static struct doorway_tally tally;
    for (uint64_t run = 0; tally.polls < 1000000; run++)
        doorway_run((struct rig_setup){text_of(DOORWAY_RADIO
                                               "latency_us = %g; tone_dbm = %d; tone_hz = %d;",
                                               latencies_us[run % 2], -90 + 10 * (int)(run % 5),
                                               100000 + 25000 * (int)(run % 13)),
                                       doorway_shopper(0, 0), .seed = run},
                    DOORWAY_PERIOD_S, 10, &tally);
    printf("%llu polls with 100 disarmed tags walking by, and a tone of -90 to -50 dBm at 100 to "
           "400 kHz:\n"
           "%zu alarms, %zu faults\n",
           (unsigned long long)tally.polls, tally.events[GATE_ALARM], tally.events[GATE_FAULT]);
    for (int duration_s = 60; duration_s <= 600; duration_s *= 10)
        printf(
            "peak memory after %3d s of cfg/doorway.cfg: %.1f MB\n", duration_s,
            peak_memory_mb(text_of("gate --radio sim:cfg/doorway.cfg --duration %d", duration_s)));
}
