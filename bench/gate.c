#include "gate.h"

enum { RUNS = 20 };
#define PROMPT_S 0.06

/* A tag may take 1.5 ms to wake, and then needs a Select and a Query, and time to answer. */
#define BRIEF_S 0.004

struct row {
    const char *name;
    double latency_us;
    bool hopping;
    enum doorway_epcs epcs;
};

/* Half of the passages have a single armed tag, and the others 1 to 20. */
static void measure_passages(const struct row *row)
{
    static struct doorway_tally tally;
    size_t each = (wanted("PASSAGES", 2000) + 2 * (size_t)RUNS - 1) / (2 * (size_t)RUNS);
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
    size_t brief = 0;
    size_t lasting = 0;
    for (size_t i = 0; i < min_size(tally.caught, DOORWAY_MOST_PASSAGES); i++) {
        bool is_prompt = tally.delays_s[i] <= PROMPT_S + 1e-6 * row->latency_us;
        prompt += is_prompt;
        brief += !is_prompt && tally.first_powers_s[i] < BRIEF_S;
        lasting += tally.lasting_delays_s[i] <= PROMPT_S + 1e-6 * row->latency_us;
    }
    /* A passage that is merged with the one before has no alarm, and counts as not caught. */
    printf("%-18s %5zu/%-5zu %5zu %7.0f %7.0f %5.1f %% %5.1f %% %5.1f %% %5.1f %% %5.1f %% %5zu "
           "%5zu %7.0f\n",
           row->name, tally.caught, tally.passages, tally.split, 1e3 * doorway_delay_s(&tally, 0.5),
           1e3 * doorway_delay_s(&tally, 0.99), percent(prompt, tally.caught),
           percent(brief, tally.caught), percent(lasting, tally.caught),
           percent(lone_named, lone_tags),
           percent(tally.named - lone_named, tally.armed_tags - lone_tags), tally.wrong_names,
           tally.false_alarms, 1e3 * tally.longest_blind_s);
}

/* $PASSAGES shortens it. */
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
    printf(
        "1 to 20 armed tags among 100 disarmed ones, at 1.5 m/s with Rician fading (K = 6 dB).\n"
        "They are of one product, with new random 32-bit serial numbers in each passage.\n"
        "Prompt alarms come within 60 ms and the latency of a tag first having power; lasting:\n"
        "of one first having it for 20 ms on end. Brief: the late ones whose first power lasted\n"
        "under 4 ms, too short for any answer. Lone and group: the tags named.\n");
    printf("%-18s %11s %5s %7s %7s %7s %7s %7s %7s %7s %5s %5s %7s\n", "", "caught", "split",
           "p50, ms", "p99, ms", "prompt", "brief", "lasting", "lone", "group", "wrong", "false",
           "gap, ms");
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (is_wanted_row(i))
            measure_passages(&rows[i]);
}
