#include "bench.h"

#include "support/rig.h"

static const char *spread(unsigned count)
{
    return text_of("{ count = %u; distance_m = 1.0; far_distance_m = 3.16; }", count);
}

static void measure(const char *name, struct rig_setup setup, struct inventory_setup inventory)
{
    enum { SEEDS = 5 };
    double air_s = 0;
    size_t found = 0;
    size_t placed = 0;
    double started_s = thread_clock_s();
    for (setup.seed = 0; setup.seed < SEEDS; setup.seed++) {
        struct rig *rig = rig_open(&setup);
        rig_inventory(rig, inventory);
        air_s += phy_now_s(rig->phy);
        found += rig_found(rig);
        placed += world_scene(rig->world)->tag_count;
        rig_close(rig);
    }
    printf("%-44s %5zu/%-5zu %9.3f %8.0f %9.3f\n", name, found / SEEDS, placed / SEEDS,
           air_s / SEEDS, (double)found / air_s, (thread_clock_s() - started_s) / SEEDS);
}

void bench_inventory(void)
{
    static const unsigned counts[] = {100, 200, 500, 2000};
    static const struct inventory_setup once;
    printf("Mean of 5 seeds; 20 dB from the strongest tag to the weakest; air time includes "
           "starting up\n");
    printf("%-44s %11s %9s %8s %9s\n", "", "found", "air, s", "tags/s", "wall, s");
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        measure("zero latency, Tari 6.25 us, FM0 640 kHz",
                (struct rig_setup){.tags = spread(counts[i]), FASTEST_LINK}, once);
    measure("600 us, cut-through, FM0 40 kHz", (struct rig_setup){"latency_us = 600;", spread(100)},
            once);
    measure("900 us, cut-through, FM0 40 kHz", (struct rig_setup){"latency_us = 900;", spread(100)},
            once);
    measure("900 us, cut-through, with TIDs", (struct rig_setup){"latency_us = 900;", spread(100)},
            (struct inventory_setup){.read_tid = true});
    measure("10 ms, walk, random EPCs", (struct rig_setup){"latency_us = 10000;", spread(20)},
            once);
    measure(
        "10 ms, walk, serial numbers of one product",
        (struct rig_setup){
            "latency_us = 10000;",
            "{ count = 20; epc = \"3034257BF7194E4000001A85\"; epc_step = 1; distance_m = 2.0; }"},
        once);

    static const char old_tags[] =
        "{ chip = \"epc119\"; count = 100; distance_m = 1.0; far_distance_m = 3.16; }";
    measure("EPC 1.19, zero latency, 40/40 kbit/s",
            (struct rig_setup){.tags = old_tags, EPC119_LINK(40e3)}, once);
    measure("EPC 1.19, zero latency, 40/160 kbit/s",
            (struct rig_setup){.tags = old_tags, EPC119_LINK(160e3)}, once);
    measure("EPC 1.19, 10 ms, 40/160 kbit/s",
            (struct rig_setup){"latency_us = 10000;", old_tags, EPC119_LINK(160e3)}, once);

    struct rig *rig = RIG("latency_us = 10000;", spread(20));
    rig_inventory(rig, once);
    rig_inventory(rig, (struct inventory_setup){.duration_s = phy_now_s(rig->phy) + 2});
    printf("10 ms, walk, 20 known tags: %.0f re-reads/s\n", (double)(rig->tags->reads - 20) / 2);
    rig_close(rig);
}

static bool cuts_through(enum encoding encoding, double latency_us)
{
    struct rig *rig = RIG(text_of("latency_us = %g;", latency_us), spread(100),
                          {.blf_hz = 40e3, .encoding = encoding}, .rate_hz = 1e6);
    rig->station->method = METHOD_CUT_THROUGH;
    rig_inventory(rig, (struct inventory_setup){0});
    bool whole = rig_found(rig) == 100;
    rig_close(rig);
    return whole;
}

void bench_latency(void)
{
    printf("The most latency, in us, at 40 kHz, with tags that time out at exactly 20 Tpri\n");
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
