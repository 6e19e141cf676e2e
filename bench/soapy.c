/* Through the real SoapySDR, against the tests' module: what the reader costs, and the latency. */
#include "bench.h"

#include "scratch.h"
#include "support/soapy.h"

#define FIELD                                                                                      \
    "{ count = 20; distance_m = 0.2; far_distance_m = 0.5; },"                                     \
    "{ chip = \"g2xm\"; eas = true; distance_m = 0.3; }"

enum { REPEATS = 3 };

static void run_on(int radio, const char *more, const char *command)
{
    run("sdrfid %s %s", command, soapy_options(radio, more));
}

/* The streaming thread's processor time outside the module, over the time that was streamed. */
static void measure_load(const char *name, int radio, const char *command)
{
    double least = INFINITY;
    double most = 0;
    for (int i = 0; i < REPEATS; i++) {
        run_on(radio, "", text_of("%s --region fcc --duration 3", command));
        double share = TRUTH("client_s") / TRUTH("streamed_s");
        least = fmin(least, share);
        most = fmax(most, share);
    }
    printf("%-44s %4.0f MS/s %5.1f to %4.1f %%\n", name, TRUTH("rate_hz") / 1e6, 100 * least,
           100 * most);
}

static void measure_latency(const char *name, int radio)
{
    run_on(radio, "", "inventory --region etsi");
    printf("%-14s %6.0f us, %-12s", name, SUMMARY("latency_us"),
           text_at(line_of("summary", 0), "method"));
    run_on(radio, "", "doctor --region etsi --duration 0.3");
    printf(" %6.0f us", SUMMARY("proposed_latency_us"));
    run_on(radio, ",clock=host", "inventory --region etsi --duration 5");
    printf(" %6.0f us, %.0f breaks\n", SUMMARY("latency_us"), SUMMARY("realignments"));
}

static void measure_all(void)
{
    soapy_place(FIELD);

    printf("Share of one core, for 21 tags and with hopping, in %d runs of 3 s\n", REPEATS);
    measure_load("LimeSDR, inventory", SOAPY_LIME, "inventory");
    measure_load("bladeRF, inventory", SOAPY_BLADERF_2, "inventory");
    measure_load("bladeRF, inventory with TIDs", SOAPY_BLADERF_2, "inventory --tid");
    measure_load("bladeRF, walk", SOAPY_BLADERF_2, "inventory --method walk");
    measure_load("bladeRF, gate", SOAPY_BLADERF_2, "gate");
    measure_load("B200, inventory", SOAPY_B200, "inventory");
    measure_load("B200, inventory with --rate 8M", SOAPY_B200, "inventory --rate 8M");

    printf("Latency: at first; the least that doctor finds; after 5 s in which the reader's own "
           "processor time passes too\n");
    measure_latency("B200", SOAPY_B200);
    measure_latency("N210", SOAPY_N210);
    measure_latency("X310", SOAPY_X310);
    measure_latency("bladeRF 2.0", SOAPY_BLADERF_2);
    measure_latency("bladeRF x40", SOAPY_BLADERF_X40);
    measure_latency("LimeSDR", SOAPY_LIME);
    measure_latency("another", SOAPY_PLAIN);
}

void bench_soapy(void)
{
    in_scratch_folder(measure_all);
}
