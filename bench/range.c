#include "bench.h"

#include "support/rig.h"

#define FAR_FIELD "{ chip = \"ucode7\"; count = 40; distance_m = 1; far_distance_m = 12; }"

static const struct inventory_setup unaided = {.listens_further = true};

/* $SEEDS shortens it. */
static void measure(struct rig_setup setup, struct inventory_setup inventory, double latency_us)
{
    unsigned seeds = (unsigned)wanted("SEEDS", 20);
    char radio[64];
    double found = 0;
    double air_s = 0;
    snprintf(radio, sizeof radio, HARD_WORLD "latency_us = %g;", latency_us);
    setup.radio = radio;
    for (setup.seed = 0; setup.seed < seeds; setup.seed++) {
        struct rig *rig = rig_open(&setup);
        rig_inventory(rig, inventory);
        found += (double)rig_found(rig);
        air_s += phy_now_s(rig->phy);
        rig_close(rig);
    }
    printf(" | %5.1f %6.2f", found / seeds, air_s / seeds);
}

static void measure_row(const char *name, struct rig_setup setup, struct inventory_setup inventory)
{
    static const double latencies_us[] = {600, 2000, 10000};
    printf("%-36s", name);
    for (size_t i = 0; i < COUNT_OF(latencies_us); i++)
        measure(setup, inventory, latencies_us[i]);
    printf("\n");
}

/* Of the nearest tag that is missed, less one step. */
static double whole_up_to_m(double isolation_db, double power_dbm)
{
    enum { COUNT = 40 };
    static const double nearest_m = 0.5;
    static const double farthest_m = 20;
    struct rig *rig =
        RIG(text_of(HARD_WORLD "latency_us = 2000; isolation_db = %g; power_dbm = %g;",
                    isolation_db, power_dbm),
            text_of("{ chip = \"ucode7\"; count = %d; distance_m = %g; far_distance_m = %g; }",
                    COUNT, nearest_m, farthest_m));
    rig_inventory(rig, unaided);
    size_t whole = 0;
    for (; whole < COUNT; whole++) {
        struct identity identity = rig_identity(rig, whole);
        if (!taglist_find(rig->tags, &identity))
            break;
    }
    rig_close(rig);
    return whole ? nearest_m * pow(farthest_m / nearest_m, (double)(whole - 1) / (COUNT - 1)) : 0;
}

void bench_range(void)
{
    static const double blfs_hz[] = {160e3, 250e3, 320e3, 640e3};
    static const double powers_dbm[] = {6, 20, 30};
    printf("The distance in m up to which every UCODE 7 is found, at 6, 20 and 30 dBm\n");
    for (int isolation_db = 30; isolation_db <= 60; isolation_db += isolation_db < 40 ? 5 : 10) {
        printf("%d dB of isolation", isolation_db);
        for (size_t i = 0; i < COUNT_OF(powers_dbm); i++)
            printf(" %6.1f", whole_up_to_m(isolation_db, powers_dbm[i]));
        printf("\n");
    }

    printf("Tags found and air time in s, at 0.6, 2 and 10 ms. 40 tags from 1 to 12 m:\n");
    measure_row("defaults", (struct rig_setup){.tags = FAR_FIELD}, unaided);
    measure_row("the first link alone", (struct rig_setup){.tags = FAR_FIELD},
                (struct inventory_setup){0});
    for (size_t i = 0; i < COUNT_OF(blfs_hz); i++)
        measure_row(
            text_of("Miller-8 %g kHz at a gain of 11 dB", blfs_hz[i] / 1e3),
            (struct rig_setup){
                NULL, FAR_FIELD, {.blf_hz = blfs_hz[i], .encoding = ENCODING_M8}, .gain_db = 11},
            (struct inventory_setup){0});
    printf("100 tags nearby:\n");
    const char *near =
        "{ chip = \"ucode7\"; count = 100; distance_m = 0.5; far_distance_m = 1.6; }";
    measure_row("defaults", (struct rig_setup){.tags = near}, unaided);
    measure_row("the first link alone", (struct rig_setup){.tags = near},
                (struct inventory_setup){0});
}
