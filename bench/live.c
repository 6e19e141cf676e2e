#include "bench.h"

#include "support/slots.h"

enum { SLOTS = 2000 };

static const struct link slowest = {.blf_hz = 40e3};
static const struct link fastest = {.tari_us = 6.25, .blf_hz = 640e3};

static double share_acknowledged(struct link link, double latency_us, bool recover, unsigned tags,
                                 double ebn0_db)
{
    return (double)slots_measure(link, latency_us, recover, tags, ebn0_db, SLOTS).acknowledged /
           SLOTS;
}

static bool completes(struct link link, double latency_us, double ebn0_db)
{
    bool whole = true;
    for (uint64_t seed = 0; seed < 5 && whole; seed++) {
        struct rig *rig = RIG(slots_radio(ebn0_db, &link, latency_us),
                              "{ count = 50; distance_m = 2.0; }", link, .seed = seed);
        rig_inventory(rig, (struct inventory_setup){0});
        whole = rig_found(rig) == 50;
        rig_close(rig);
    }
    return whole;
}

static void measure_level(const char *name, struct link link, double latency_us)
{
    printf("%-30s", name);
    for (int ebn0_db = 6; ebn0_db <= 12; ebn0_db += 2)
        printf(" %5.1f %%",
               100 - 100 * share_acknowledged(link, latency_us, true, 1,
                                              ebn0_db + (link.encoding == ENCODING_FM0 ? 0 : 2.5)));
    double ebn0_db = link.encoding == ENCODING_FM0 ? 10 : 12.5;
    while (completes(link, latency_us, ebn0_db - 0.5))
        ebn0_db -= 0.5;
    printf(" %12.1f dB\n", ebn0_db);
}

void bench_live(void)
{
    printf("In white noise: RN16s missed or wrong at an Eb/N0 (2.5 dB more for Miller), and the "
           "least at which 50 "
           "tags are found whole in 5 runs\n");
    printf("%-30s %7s %7s %7s %7s %15s\n", "", "6 dB", "8 dB", "10 dB", "12 dB", "inventory");
    measure_level("fm0 40k, ordinary ACK", slowest, 0);
    measure_level("fm0 40k, cut-through at 900 us", slowest, 900);
    measure_level("fm0 640k, ordinary ACK", fastest, 0);
    measure_level("m4 250k, ordinary ACK", (struct link){.blf_hz = 250e3, .encoding = ENCODING_M4},
                  0);
}

static double tags_per_second(const char *tags, bool recover)
{
    double air_s = 0;
    size_t found = 0;
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct rig *rig = RIG(.tags = tags, FASTEST_LINK, .seed = seed);
        rig->phy->ignore_collisions = !recover;
        rig_inventory(rig, (struct inventory_setup){0});
        air_s += phy_now_s(rig->phy);
        found += rig_found(rig);
        rig_close(rig);
    }
    return (double)found / air_s;
}

static void measure_pairs(const char *name, struct link link, double latency_us)
{
    printf("%-30s %5.1f %% %5.1f %%   ", name,
           100 * share_acknowledged(link, latency_us, true, 2, 20),
           100 * share_acknowledged(link, latency_us, false, 2, 20));
    for (unsigned tags = 1; tags <= SLOT_MOST_TAGS; tags++)
        printf(" %5.0f %%",
               100.0 *
                   (double)slots_measure(link, latency_us, true, tags, 20, SLOTS).counted[tags] /
                   SLOTS);
    printf("\n");
}

void bench_collisions(void)
{
    static const char *const fields[][2] = {
        {"over 20 dB", "{ count = 500; distance_m = 1.0; far_distance_m = 3.16; }"},
        {"within 3 dB", "{ count = 500; distance_m = 1.8; far_distance_m = 2.14; }"},
        {"all at one distance", "{ count = 500; distance_m = 2.0; }"},
    };
    printf("In white noise: two tags, at 20 dB and up to 3 dB less: slots in which one is "
           "acknowledged, with "
           "recovery and without.\n"
           "Then how often slots of 1, 2, and 3 or more tags are counted rightly.\n");
    measure_pairs("fm0 640k", fastest, 0);
    measure_pairs("fm0 250k", (struct link){.blf_hz = 250e3}, 0);
    measure_pairs("fm0 40k", slowest, 0);
    measure_pairs("fm0 40k, cut-through at 600 us", slowest, 600);
    for (enum encoding encoding = ENCODING_M2; encoding < ENCODING_COUNT; encoding++)
        measure_pairs(encoding_names[encoding],
                      (struct link){.blf_hz = 250e3, .encoding = encoding}, 0);
    printf("500 tags, zero latency, FM0 640 kHz, 10 seeds: tags/s with recovery and without\n");
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        printf("%-30s %7.0f %7.0f\n", fields[i][0], tags_per_second(fields[i][1], true),
               tags_per_second(fields[i][1], false));
}
