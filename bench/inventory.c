#include "bench.h"

#include "support/rig.h"

static const char *spread(const char *chip, size_t count, double nearest_m)
{
    return text_of("{ chip = \"%s\"; count = %zu; distance_m = %g; far_distance_m = %g; }", chip,
                   count, nearest_m, 3.16 * nearest_m);
}

static void measure_in(struct rig_setup setup, struct inventory_setup inventory)
{
    enum { SEEDS = 5 };
    double air_s = 0;
    size_t found = 0;
    double started_s = thread_clock_s();
    for (setup.seed = 0; setup.seed < SEEDS; setup.seed++) {
        struct rig *rig = rig_open(&setup);
        rig_inventory(rig, inventory);
        air_s += phy_now_s(rig->phy);
        found += rig_found(rig);
        rig_close(rig);
    }
    printf(" | %6.1f %6.2f %6.0f %6.2f", (double)found / SEEDS, air_s / SEEDS,
           (double)found / air_s, (thread_clock_s() - started_s) / SEEDS);
}

struct trial {
    const char *name, *chip;
    size_t count;
    double latency_us;
    struct rig_setup setup;
    bool read_tid, one_product;
};

static void measure(const struct trial *field)
{
    printf("%-38s %4zu", field->name, field->count);
    for (int column = 0; column < 3; column++) {
        char radio[64];
        char tags[256];
        struct rig_setup setup = field->setup;
        snprintf(radio, sizeof radio, "%s latency_us = %g;", column < 2 ? HARD_WORLD : "",
                 field->latency_us);
        snprintf(tags, sizeof tags, "%s", spread(field->chip, field->count, column ? 1 : 0.5));
        if (field->one_product)
            snprintf(strchr(tags, '}'), 64, "epc = \"3034257BF7194E4000001A85\"; epc_step = 1; }");
        setup.radio = radio;
        setup.tags = tags;
        measure_in(setup,
                   (struct inventory_setup){.read_tid = field->read_tid, .listens_further = true});
    }
    printf("\n");
}

void bench_inventory(void)
{
    static const struct trial fields[] = {
        {"filters only, Tari 6.25 us, FM0 640k", "generic", 200, 0, {FASTEST_LINK}},
        {"the same", "generic", 2000, 0, {FASTEST_LINK}},
        {"600 us, cut-through", "generic", 100, 600},
        {"900 us, cut-through", "generic", 100, 900},
        {"900 us, cut-through, with TIDs", "generic", 100, 900, .read_tid = true},
        {"10 ms, walk, random EPCs", "generic", 20, 10000},
        {"10 ms, walk, one product", "generic", 20, 10000, .one_product = true},
        {"EPC 1.19, filters only, 40/40 kbit/s", "epc119", 100, 0, {EPC119_LINK(40e3)}},
        {"EPC 1.19, filters only, 40/160 kbit/s", "epc119", 100, 0, {EPC119_LINK(160e3)}},
        {"EPC 1.19, 10 ms, 40/160 kbit/s", "epc119", 100, 10000, {EPC119_LINK(160e3)}},
    };
    printf("Mean of 5 seeds: tags found, air time with start-up in s, tags/s, and time to simulate "
           "in s\n");
    printf("%-38s %4s | %-27s | %-27s | %s\n", "", "tags", "hard world, 0.5 to 1.6 m",
           "hard world, 1 to 3.2 m", "white noise, 1 to 3.2 m");
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        measure(&fields[i]);

    struct rig *rig = RIG(HARD_WORLD "latency_us = 10000;", NEAR_TAGS(20));
    rig_inventory(rig, (struct inventory_setup){0});
    rig_inventory(rig, (struct inventory_setup){.duration_s = phy_now_s(rig->phy) + 2});
    printf("10 ms, walk, 20 known tags in the hard world: %.0f re-reads/s\n",
           (double)(rig->tags->reads - 20) / 2);
    rig_close(rig);
}

static bool cuts_through(enum encoding encoding, double latency_us)
{
    struct rig *rig = RIG(text_of(HARD_WORLD "latency_us = %g;", latency_us), NEAR_TAGS(100),
                          {.blf_hz = 40e3, .encoding = encoding}, .rate_hz = 1e6);
    rig->station->method = METHOD_CUT_THROUGH;
    rig_inventory(rig, (struct inventory_setup){0});
    bool whole = rig_found(rig) == 100;
    rig_close(rig);
    return whole;
}

void bench_latency(void)
{
    printf("The most latency, in us, at 40 kHz in the hard world, with tags that time out at "
           "exactly 20 Tpri\n");
    printf("%-6s %14s %22s %24s\n", "", "ordinary ACK", "cut-through, any tag",
           "100 tags found whole");
    for (enum encoding encoding = ENCODING_FM0; encoding < ENCODING_COUNT; encoding++) {
        struct error error;
        struct link link = {.blf_hz = 40e3, .dr = DR_AUTO, .encoding = encoding};
        assert_ok(link_complete(&link, &error));
        int latency_us = 10 * (int)(latency_limit_us(&link, METHOD_CUT_THROUGH) / 10);
        while (cuts_through(encoding, latency_us + 10))
            latency_us += 10;
        printf("%-6s %14.0f %22.0f %24d\n", encoding_names[encoding],
               latency_limit_us(&link, METHOD_ACK), latency_limit_us(&link, METHOD_CUT_THROUGH),
               latency_us);
    }
}
