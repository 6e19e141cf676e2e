#include "bench.h"

#include "recordings.h"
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
    bench_file_make(&file, setup, READS, 0);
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
    printf("%-34s %6.1f %6.1f", name, level_for_90_percent(ideal_share, &setup, low_db, low_db + 2),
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

void bench_false_reads(void)
{
    struct false_reads tally = measure_false_reads(1000000, 2);
    printf("1,000,000 slots of noise, or of up to 4 EPCs at once, at 2 to 25 dB:\n"
           "%zu EPCs were read that a tag sent, and %zu that none did\n",
           tally.captured, tally.invented);
}
