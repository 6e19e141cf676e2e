#include "bench.h"

#include "recordings.h"
#include "report/plot.h"
#include "support/heard.h"

enum { READS = 1000 };

static size_t wrong_epcs;

static double our_share(const void *context, double ebn0_db)
{
    struct synth_setup setup = *(const struct synth_setup *)context;
    setup.ebn0_db = ebn0_db;
    struct read_rate rate = measure_reads(setup, READS);
    wrong_epcs += rate.wrong;
    return (double)rate.right / (double)rate.sent;
}

static double peer_share(const void *context, double ebn0_db)
{
    struct synth_setup setup = *(const struct synth_setup *)context;
    struct bench_file file;
    setup.ebn0_db = ebn0_db;
    bench_file_make(&file, setup, READS, 0, false);
    run_timed(text_of("%s %s", peer_decoder(), file.path), file.output_path);
    double share = bench_file_share_read(&file);
    bench_file_remove(&file);
    return share;
}

/* Told timing and channel, FM0 decides 128 antipodal symbols of energy Eb. In Miller the nearest
 * wrong sequence differs in half a bit, and each bit has one such neighbour. */
static double ideal_share(const void *context, double ebn0_db)
{
    const struct synth_setup *setup = context;
    double energy = power_from_db(ebn0_db) / (setup->encoding == ENCODING_FM0 ? 1 : 2);
    double neighbours = setup->encoding == ENCODING_FM0 ? 128 : 64;
    return pow(1 - erfc(sqrt(energy)) / 2, neighbours);
}

static void measure(const char *name, struct synth_setup setup, bool with_peer)
{
    double low_db = setup.encoding == ENCODING_FM0 ? 6.5 : 9;
    printf("%-34s", name); /* before text_of() uses its place again */
    printf(" %6.1f %6.1f", level_for_90_percent(ideal_share, &setup, low_db, low_db + 2),
           level_for_90_percent(our_share, &setup, low_db, low_db + 2));
    if (with_peer && peer_decoder()) {
        double level_db = level_for_90_percent(peer_share, &setup, low_db, low_db + 8);
        if (isnan(level_db))
            printf("   peer: never; %.0f %% at 25 dB", 100 * peer_share(&setup, 25));
        else
            printf("   peer: %.1f", level_db);
    }
    printf("\n");
}

void bench_sensitivity(void)
{
    static const struct {
        double blf_hz, rate_hz, tolerance;
    } links[] = {{40e3, 2e6, 0.04}, {160e3, 4e6, 0.07}, {500e3, 8e6, 0.22}, {640e3, 8e6, 0.15}};
    printf("Eb/N0 in dB for 90 %% of 96-bit EPCs; %d reads a point, leakage 30 dB over the tag\n",
           READS);
    printf("%-34s %6s %6s\n", "", "ideal", "ours");
    measure("fm0 40k, exact clock", (struct synth_setup){.rate_hz = 2e6, .tari_us = 24}, true);
    for (enum encoding encoding = ENCODING_FM0; encoding < ENCODING_COUNT; encoding++)
        for (size_t i = encoding != ENCODING_FM0; i < COUNT_OF(links); i++)
            measure(text_of("%s %gk, clock +-%g %% and drift", encoding_names[encoding],
                            links[i].blf_hz / 1e3, 100 * links[i].tolerance),
                    (struct synth_setup){links[i].rate_hz, links[i].blf_hz, encoding,
                                         .tari_us = i ? 0 : 24, .clock_span = links[i].tolerance},
                    i == 0);
    printf("wrong EPCs: %zu\n", wrong_epcs);
}

/* Writes the share of EPCs that are missed, against Eb/N0, to $CURVES/NAME.svg. */
static void draw_curves(const char *name, const struct synth_setup setups[3],
                        const char *const labels[3], double from_db)
{
    enum { POINTS = 11, LINES = 5 };
    static double levels_db[POINTS];
    static double missed[LINES][POINTS];
    struct plot plot = {name, "Eb/N0, dB (simulated)", "EPCs missed, %", 1};
    for (size_t line = 0; line < LINES; line++) {
        bool peer = line == LINES - 1;
        if (peer && !(peer_decoder() && setups[0].encoding == ENCODING_FM0))
            break;
        const char *label = peer   ? "outside decoder, exact clock"
                            : line ? labels[line - 1]
                                   : "ideal receiver";
        const struct synth_setup *setup = &setups[line && !peer ? line - 1 : 0];
        printf("%-30s", label);
        for (size_t i = 0; i < POINTS; i++) {
            levels_db[i] = from_db + 0.5 * (double)i;
            missed[line][i] = 100 - 100 * (peer   ? peer_share
                                           : line ? our_share
                                                  : ideal_share)(setup, levels_db[i]);
            printf(" %5.1f", missed[line][i]);
        }
        printf("\n");
        plot_add(&plot, (struct series){label, POINTS, sizeof(double), levels_db, missed[line],
                                        line ? (unsigned)line - 1 : 6, .unmarked = line == 0});
    }
    FILE *file =
        fopen(text_of("%s/%s.svg", getenv("CURVES") ? getenv("CURVES") : "build", name), "w");
    REQUIRE(file);
    plot_svg(&plot, file);
    REQUIRE(fclose(file) == 0);
}

void bench_curves(void)
{
    printf(
        "EPCs missed, in %%, in steps of 0.5 dB from an Eb/N0 of 5 dB (FM0) and 7.5 dB (Miller)\n");
    draw_curves("errors-fm0",
                (struct synth_setup[]){{2e6, 40e3, .tari_us = 24},
                                       {2e6, 40e3, .tari_us = 24, .clock_span = 0.04},
                                       {8e6, 500e3, .clock_span = 0.22}},
                (const char *[]){"FM0 40 kHz, exact clock", "FM0 40 kHz, 4 % and drift",
                                 "FM0 500 kHz, 22 % and drift"},
                5);
    draw_curves("errors-miller",
                (struct synth_setup[]){{8e6, 500e3, ENCODING_M2, .clock_span = 0.22},
                                       {8e6, 500e3, ENCODING_M4, .clock_span = 0.22},
                                       {8e6, 500e3, ENCODING_M8, .clock_span = 0.22}},
                (const char *[]){"Miller-2 500 kHz, 22 % and drift", "Miller-4, likewise",
                                 "Miller-8, likewise"},
                7.5);
    printf("wrong EPCs: %zu\n", wrong_epcs);
}

void bench_false_reads(void)
{
    struct false_reads tally = measure_false_reads(1000000, 2);
    printf("1,000,000 slots of noise, or of up to 4 EPCs at once, at 2 to 25 dB:\n"
           "%zu EPCs were read that a tag sent, and %zu that none did\n",
           tally.captured, tally.invented);
}
