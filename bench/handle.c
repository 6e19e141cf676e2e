#include "bench.h"

#include "reader/quickest.h"
#include "support/handles.h"

#define TAG(more) "{ chip = \"ucode7\"; distance_m = 1; " more " }"

static struct handle_costs costs_at(int latency_us, const char *tag, unsigned seeds)
{
    return handle_costs((struct rig_setup){text_of(HARD_WORLD "latency_us = %d;", latency_us), tag},
                        seeds);
}

static void measure_handles(unsigned seeds)
{
    static const int latencies_us[] = {1000, 1250, 1500, 1750, 2000, 2250, 2500, 2750};
    printf(
        "From the first Query to a lone tag's handle, over %u seeds; any legal clock and drift\n",
        seeds);
    printf("%7s %-12s %-8s %8s %8s %10s %9s %9s %9s\n", "lat.,us", "method", "link", "tries",
           "calc.", "guessing,s", "handle,s", "calc.,s", "failures");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        struct handle_costs costs = costs_at(latencies_us[i], TAG(""), seeds);
        printf("%7.0f %-12s %-3s %2.0fk  %8.1f %8.1f %10.3f %9.3f %9.3f %9u\n", costs.latency_us,
               method_names[costs.method], encoding_names[costs.link.encoding],
               costs.link.blf_hz / 1e3, costs.tries, costs.calculated_tries, costs.guessing_s,
               costs.handle_s, costs.calculated_s, costs.failures);
    }
    printf("The fastest and the slowest legal tag, in seconds\n");
    for (int latency_us = 1500; latency_us <= 2500; latency_us += 500)
        printf(
            "%7d %9.3f %9.3f\n", latency_us,
            costs_at(latency_us, TAG("clock_error = 1; clock_drift = 1;"), seeds / 2).handle_s,
            costs_at(latency_us, TAG("clock_error = -1; clock_drift = -1;"), seeds / 2).handle_s);
}

static void measure_inventory(enum region_id region, int latency_us, const char *epcs,
                              bool read_tid)
{
    static const enum method_choice choices[] = {CHOICE_AUTO, CHOICE_SPECULATIVE, CHOICE_WALK};
    static const struct filters none;
    enum { SEEDS = 3 };
    printf(" |");
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        double found = 0;
        double air_s = 0;
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            struct error error;
            struct rig *rig =
                RIG(text_of(HARD_WORLD "latency_us = %d;", latency_us),
                    text_of("{ count = 20; distance_m = 0.5; far_distance_m = 1.58; %s }", epcs),
                    .choice = choices[i], .seed = seed, .regulated = true, .region = region);
            struct inventory_setup setup = {.session = 2,
                                            .read_tid = read_tid,
                                            .listens_further = true,
                                            .expected_tags = 16,
                                            .filters = &none};
            assert_ok(quickest_inventory(rig->station, &setup, rig->tags, &rig->counts, &error));
            found += (double)rig_found(rig);
            air_s += phy_now_s(rig->phy);
            rig_close(rig);
        }
        printf(" %5.1f", found / air_s);
    }
}

static void measure_inventories(enum region_id region)
{
    static const int latencies_us[] = {1200, 1350, 1500, 1750, 2000, 2250};
    printf("Tags/s in an inventory of 20 in region %s: auto, speculative and walk\n",
           region_names[region]);
    printf("%7s | %17s | %17s | %17s\n", "lat.,us", "random EPCs", "one product",
           "random, with TIDs");
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++) {
        printf("%7d", latencies_us[i]);
        measure_inventory(region, latencies_us[i], "", false);
        measure_inventory(region, latencies_us[i],
                          "epc = \"3034257BF7194E4000001A85\"; epc_step = 1;", false);
        measure_inventory(region, latencies_us[i], "", true);
        printf("\n");
    }
}

/* $SEEDS shortens it. */
void bench_handle(void)
{
    measure_handles((unsigned)wanted("SEEDS", 200));
    measure_inventories(REGION_LAB);
    measure_inventories(REGION_FCC);
}
