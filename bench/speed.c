/* The whole program, from a file in the page cache to JSON. Time is processor time on all threads,
 * which is what one core would take. */
#include "bench.h"

#include "recordings.h"

static double best_of_3(const char *command, const struct bench_file *file)
{
    double best_s = INFINITY;
    for (int i = 0; i < 3; i++)
        best_s = fmin(best_s, run_timed(text_of("%s %s", command, file->path), file->output_path));
    return best_s;
}

enum kind { PLAIN, WITH_PEER, HOPPING };

static void measure(const char *name, struct synth_setup setup, size_t samples, enum kind kind)
{
    struct bench_file file;
    setup.ebn0_db = 20;
    bench_file_make(&file, setup, 0, samples, kind == HOPPING);
    double reading_s = best_of_3("dd bs=64k status=none of=/dev/null <", &file);
    double ours_s = best_of_3(our_decoder(), &file);
    printf("%-28s %8.0f %9.1f %8.1f %% %12.0f", name, (double)file.samples / ours_s / 1e6,
           (double)file.samples / setup.rate_hz / ours_s, 100 * bench_file_share_read(&file),
           (double)file.samples / reading_s / 1e6);
    if (kind == WITH_PEER && peer_decoder()) {
        double peer_s = best_of_3(peer_decoder(), &file);
        printf("   peer: %.0f MS/s, %.1f %% read, %.1f times our time",
               (double)file.samples / peer_s / 1e6, 100 * bench_file_share_read(&file),
               peer_s / ours_s);
    }
    printf("\n");
    bench_file_remove(&file);
}

/* The receiver's DC, 30 dB under the carrier, is a second line to be followed. */
static void measure_hopping(double rate_hz)
{
    static const struct synth_setup links[] = {
        {.blf_hz = 250e3, .encoding = ENCODING_M4, .pilot = true, .tari_us = 20, .clock_span = 0.1},
        {.blf_hz = 640e3, .tari_us = 6.25, .clock_span = 0.15, .reversals = true},
    };
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        struct synth_setup setup = links[i];
        setup.rate_hz = rate_hz;
        setup.smear_us = setup.tari_us / 4;
        setup.dc = 0.03;
        measure(text_of("hopping %s %gk at %gM", encoding_names[setup.encoding], setup.blf_hz / 1e3,
                        rate_hz / 1e6),
                setup, (size_t)(2 * rate_hz), HOPPING);
    }
}

static void measure_growth(size_t samples)
{
    struct bench_file file;
    bench_file_make(&file, (struct synth_setup){.rate_hz = 2e6, .ebn0_db = 20}, 0, samples, false);
    double cpu_s = best_of_3(our_decoder(), &file);

    printf("%4.0f million samples: %.2f s, %.1f MB\n", (double)file.samples / 1e6, cpu_s,
           peak_memory_mb(text_of("decode %s", file.path)));
    bench_file_remove(&file);
}

void bench_speed(void)
{
    static const struct {
        double blf_hz, rate_hz, tolerance;
    } links[] = {{40e3, 2e6, 0.04},
                 {160e3, 2e6, 0.07},
                 {320e3, 4e6, 0.1},
                 {500e3, 8e6, 0.22},
                 {640e3, 8e6, 0.15}};
    printf("%-28s %8s %9s %10s %12s\n", "back-to-back reads", "MS/s", "x real", "EPCs",
           "file, MS/s");
    measure("fm0 40k at 2M, exact clock", (struct synth_setup){.rate_hz = 2e6, .tari_us = 24},
            60000000, WITH_PEER);
    for (size_t i = 0; i < COUNT_OF(links); i++)
        for (enum encoding encoding = ENCODING_FM0; encoding < ENCODING_COUNT; encoding++)
            measure(text_of("%s %gk at %gM", encoding_names[encoding], links[i].blf_hz / 1e3,
                            links[i].rate_hz / 1e6),
                    (struct synth_setup){links[i].rate_hz, links[i].blf_hz, encoding,
                                         .clock_span = links[i].tolerance},
                    16000000, PLAIN);
    measure_hopping(10e6);
    measure_hopping(30.72e6);
    measure_growth(20000000);
    measure_growth(200000000);
}
