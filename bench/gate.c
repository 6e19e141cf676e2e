#include "bench.h"

#include "support/doorway.h"

enum { RUNS = 20 };

struct row {
    const char *name;
    double latency_us;
    bool hopping;
    enum doorway_epcs epcs;
};

static size_t wanted(const char *variable, size_t usual)
{
    const char *text = getenv(variable);
    return text ? strtoul(text, NULL, 10) : usual;
}

static double percent(size_t part, size_t whole)
{
    return 100.0 * (double)part / (double)whole;
}

/* Half of the passages have a single armed tag, and the others 1 to 20. */
static void measure_passages(const struct row *row)
{
    static struct doorway_tally tally;
    size_t each = (wanted("PASSAGES", 2000) + 2 * RUNS - 1) / (2 * (size_t)RUNS);
    size_t lone_tags = 0;
    size_t lone_named = 0;
    tally = (struct doorway_tally){.epcs = row->epcs};
    for (unsigned run = 0; run < 2 * RUNS; run++) {
        lone_tags = run <= RUNS ? tally.armed_tags : lone_tags;
        lone_named = run <= RUNS ? tally.named : lone_named;
        doorway_run((struct rig_setup){text_of(DOORWAY_RADIO "latency_us = %g;", row->latency_us),
                                       doorway_shopper(run < RUNS ? 1 : 1 + run % RUNS, run % RUNS),
                                       .seed = run, .regulated = row->hopping,
                                       .region = REGION_FCC},
                    DOORWAY_PERIOD_S, each, &tally);
    }
    size_t prompt = 0;
    for (size_t i = 0; i < min_size(tally.caught, DOORWAY_MOST_PASSAGES); i++)
        prompt += tally.delays_s[i] <= 0.06 + 1e-6 * row->latency_us;
    printf("%-18s %5zu/%-5zu %5zu %7.0f %7.0f %5.1f %% %5.1f %% %5.1f %% %5zu %5zu %7.0f\n",
           row->name, tally.caught, tally.passages, tally.split, 1e3 * doorway_delay_s(&tally, 0.5),
           1e3 * doorway_delay_s(&tally, 0.99), percent(prompt, tally.caught),
           percent(lone_named, lone_tags),
           percent(tally.named - lone_named, tally.armed_tags - lone_tags), tally.wrong_names,
           tally.false_alarms, 1e3 * tally.longest_blind_s);
}

/* $PASSAGES shortens it, and $ROW picks one row by its number. */
void bench_gate(void)
{
    static const struct row rows[] = {
        {"0.6 ms", 600, false, DOORWAY_NEW_SERIALS},
        {"0.6 ms, FCC", 600, true, DOORWAY_NEW_SERIALS},
        {"10 ms", 10000, false, DOORWAY_NEW_SERIALS},
        {"10 ms, FCC", 10000, true, DOORWAY_NEW_SERIALS},
        {"25 ms", 25000, false, DOORWAY_NEW_SERIALS},
        {"25 ms, FCC", 25000, true, DOORWAY_NEW_SERIALS},
        {"10 ms, random EPCs", 10000, false, DOORWAY_RANDOM_EPCS},
    };
    printf("1 to 20 armed tags among 100 disarmed ones, at 1.5 m/s with Rician fading (K = 6 dB).\n"
           "They are of one product, with new random 32-bit serial numbers in each passage.\n"
           "Prompt alarms come within 60 ms and the latency. Lone and group: the tags named.\n");
    printf("%-18s %11s %5s %7s %7s %7s %7s %7s %5s %5s %7s\n", "", "caught", "split", "p50, ms",
           "p99, ms", "prompt", "lone", "group", "wrong", "false", "gap, ms");
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (wanted("ROW", i + 1) == i + 1)
            measure_passages(&rows[i]);
}

void bench_false_alarms(void)
{
    static struct doorway_tally tally;
    for (uint64_t run = 0; tally.polls < 1000000; run++)
        doorway_run((struct rig_setup){text_of(DOORWAY_RADIO
                                               "latency_us = %g; tone_dbm = %d; tone_hz = %d;",
                                               600., -90 + 10 * (int)(run % 5),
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
