#include "bench.h"

#include "scratch.h"
#include "support/emulated.h"

#define FIELD "{ chip = \"ucode7\"; count = 20; distance_m = 0.5; far_distance_m = 2.5; }"

enum { LONG_RUN_S = 60 };

static struct truth run_on(int round_trip_us, unsigned seed, const char *more)
{
    char radio[128];
    char options[32];
    snprintf(radio, sizeof radio, HARD_WORLD "round_trip_us = %d;", round_trip_us);
    snprintf(options, sizeof options, "--seed %u", seed);
    return emulation_run((struct emulation){radio, FIELD, options}, 0,
                         text_of("inventory --region fcc --seed %u %s", seed, more));
}

static void measure(int round_trip_us, unsigned runs)
{
    unsigned whole = 0;
    double restarts = 0;
    double air_s = 0;
    for (unsigned seed = 1; seed <= runs; seed++) {
        restarts += run_on(round_trip_us, seed, "").streams - 1;
        whole += SUMMARY("tags") == 20;
        air_s += SUMMARY("air_time_s");
    }
    struct truth truth = run_on(round_trip_us, 1, text_of("--duration %d", LONG_RUN_S));
    printf("%7d %5u/%-4u %7.2f %8.0f %6.0f x %.0f %8.1f %8.0f %7.1f %% %+7.3f %% %+7.2f\n",
           round_trip_us, whole, runs, air_s / runs, restarts, SUMMARY("block_us"),
           SUMMARY("queue"), SUMMARY("latency_us") / 1e3, truth.streams - 1,
           100 * truth.carrier_on_s / truth.carrier_span_s,
           100 * (SUMMARY("air_time_s") / truth.carrier_span_s - 1),
           truth.power_dbm - SUMMARY("power_dbm"));
}

/* $RUNS shortens it. */
static void measure_all(void)
{
    static const int round_trips_us[] = {200, 300, 750, 1500};
    const char *runs = getenv("RUNS");
    printf("20 tags at 0.5 to 2.5 m, through libiio and the emulator, with nothing set but the "
           "region FCC.\n"
           "Single inventories on the left, and one of %d s on the right.\n",
           LONG_RUN_S);
    printf("%7s %10s %7s %8s %10s %8s %8s %9s %9s %7s\n", "trip,us", "whole", "air, s", "restarts",
           "buffers", "lat., ms", "restarts", "carrier", "clock", "power");
    for (size_t i = 0; i < COUNT_OF(round_trips_us); i++)
        measure(round_trips_us[i], runs ? (unsigned)strtoul(runs, NULL, 10) : 100);
}

void bench_link(void)
{
    in_scratch_folder(measure_all);
}
