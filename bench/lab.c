#include "bench.h"

#include "scratch.h"
#include "support/chamber.h"

#define LABEL "chip = \"ucode7\"; threshold_noise_db = 0.05; "
#define LAB "--radio sim:scene.cfg --format json "

enum { SEEDS = 5 };

static void measure_pattern(double distance_m)
{
    double worst_db = 0;
    double deepest_db = 0;
    double air_s = 0;
    place(USB_PLUTO, text_of("{" LABEL "dipole = true; distance_m = %g; }", distance_m));
    for (int seed = 1; seed <= SEEDS; seed++) {
        run("sdrfid pattern " LAB "--at 915M --distance %g --seed %d --from-angle -83 "
            "--to-angle 83 --angle-step 4.15",
            distance_m, seed);
        air_s += SUMMARY("air_time_s") / (double)count_of("point") / SEEDS;
        for (int i = 0; i < (int)count_of("point"); i++) {
            double loss_db = dipole_loss_db(at(i, "angle_deg"));
            if (!text_at(line_of("point", i), "sensitivity_dbm"))
                continue;
            worst_db = fmax(worst_db, fabs(at(i, "sensitivity_dbm") + 21 - loss_db));
            deepest_db = fmax(deepest_db, loss_db);
        }
    }
    printf("%.1f m: within %.2f dB down to %.1f dB, %.2f s an angle\n", distance_m, worst_db,
           deepest_db, air_s);
}

static void measure_batch(const char *region, const char *frequencies)
{
    enum { LABELS = 50 };
    double sum_s = 0;
    double most_s = 0;
    place(USB_PLUTO, text_of("{" LABEL "distance_m = 0.5; count = %d; spread_db = 0.5; "
                             "enter_s = 1; leave_s = 3; stagger_s = 2.1; }",
                             LABELS));
    write_file("limits.csv", "frequency_mhz,max_sensitivity_dbm\n860,-20\n930,-20\n");
    run("timeout -s INT 120 sdrfid batch " LAB "--distance 0.5 --limits limits.csv --feed auto "
        "--count %d --region %s --at %s",
        LABELS, region, frequencies);
    for (int i = 0; i < (int)count_of("label"); i++) {
        sum_s += number_at(line_of("label", i), "took_s");
        most_s = fmax(most_s, number_at(line_of("label", i), "took_s"));
    }
    printf("%-5s %zu labels, %.2f s each, %.2f s at most\n", region, count_of("label"),
           sum_s / (double)count_of("label"), most_s);
}

/* A matched UCODE 7 at its threshold sends back -33.04 dBm. */
static void measure_backscatter(double distance_m)
{
    double worst_db = 0;
    double uncertainty_db = 0;
    size_t points = 0;
    size_t covered = 0;
    place(USB_PLUTO, text_of("{" LABEL "distance_m = %g; }", distance_m));
    run("sdrfid sweep " LAB "--from 860M --to 960M --step 2.5M --distance %g", distance_m);
    for (int i = 0; i < (int)count_of("point"); i++) {
        if (!text_at(line_of("point", i), "backscatter_dbm"))
            continue;
        double error_db = fabs(at(i, "backscatter_dbm") + 33.04);
        worst_db = fmax(worst_db, error_db);
        uncertainty_db += at(i, "backscatter_uncertainty_db");
        covered += error_db <= at(i, "backscatter_uncertainty_db");
        points++;
    }
    printf("%.1f m: %zu of %zu points measured, %.2f dB off at most; %zu within their +-%.2f dB; "
           "%.2f s a point\n",
           distance_m, points, count_of("point"), worst_db, covered,
           uncertainty_db / (double)points, SUMMARY("air_time_s") / (double)count_of("point"));
}

static void measure_all(void)
{
    static const double distances_m[] = {0.5, 1, 2, 4, 8};
    printf("At 10 ms of latency. A dipole's pattern against the formula:\n");
    measure_pattern(0.5);
    measure_pattern(1);
    printf("Labels that arrive, judged at three frequencies; looking and tuning included:\n");
    measure_batch("lab", "866.3M,902M,928M");
    measure_batch("etsi", "865.7M,866.3M,867.5M");
    printf("Backscatter from 860 to 960 MHz:\n");
    for (size_t i = 0; i < COUNT_OF(distances_m); i++)
        measure_backscatter(distances_m[i]);
}

void bench_lab(void)
{
    in_scratch_folder(measure_all);
}
