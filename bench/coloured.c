#include "bench.h"

#include "support/coloured.h"

enum { READS = 500 };

static size_t wrong_epcs;

static double share_at(const void *setup, double level_dbc)
{
    struct coloured_reads reads = coloured_read(setup, level_dbc, READS);
    wrong_epcs += reads.wrong;
    return reads.share;
}

static void measure(struct coloured_setup setup)
{
    double ideal_dbc = coloured_ideal_dbc(&setup);
    double ours_dbc = level_for_90_percent(share_at, &setup, ideal_dbc - 0.5, ideal_dbc + 3.5);
    printf(" | %5.1f %3.1f %4.1f", ideal_dbc, ours_dbc - ideal_dbc,
           coloured_read(&setup, ours_dbc, READS).snr_db);
}

void bench_coloured(void)
{
    static const struct coloured_setup links[] = {
        {2e6, 40e3, ENCODING_FM0}, {2e6, 250e3, ENCODING_FM0}, {8e6, 640e3, ENCODING_FM0},
        {2e6, 160e3, ENCODING_M4}, {2e6, 40e3, ENCODING_M8},   {2e6, 250e3, ENCODING_M8},
    };
    printf(
        "For 90 %% of EPCs: the ideal's level in dBc, the dB more that we need, and our snr_db.\n"
        "Tag and leakage are 0, 45, 75 and 90 degrees apart; last, in the converter's noise "
        "alone.\n");
    for (int leakage_dbfs = -14; leakage_dbfs < 0; leakage_dbfs += 11) {
        for (size_t i = 0; i < COUNT_OF(links); i++) {
            static const double angles_deg[] = {0, 45, 75, 90};
            struct coloured_setup setup = links[i];
            setup.leakage_dbfs = (float)leakage_dbfs;
            printf("%3d dBFS %-3s %3.0fk", leakage_dbfs, encoding_names[setup.encoding],
                   setup.blf_hz / 1e3);
            for (size_t k = 0; k < COUNT_OF(angles_deg); k++) {
                setup.angle_deg = angles_deg[k];
                measure(setup);
            }
            setup.white = true;
            measure(setup);
            printf("\n");
        }
    }
    printf("wrong EPCs: %zu\n", wrong_epcs);
}
