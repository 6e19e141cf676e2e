#include "bench.h"

#include <unistd.h>

#include "dsp/kernels.h"
#include "recordings.h"
#include "support/program.h"

static const struct {
    const char *name;
    void (*run)(void);
} sections[] = {
    {"speed", bench_speed},
    {"sensitivity", bench_sensitivity},
    {"coloured", bench_coloured},
    {"kernels", bench_kernels},
    {"curves", bench_curves},
    {"false-reads", bench_false_reads},
    {"inventory", bench_inventory},
    {"scaling", bench_scaling},
    {"range", bench_range},
    {"link", bench_link},
    {"soapy", bench_soapy},
    {"latency", bench_latency},
    {"handle", bench_handle},
    {"live", bench_live},
    {"collisions", bench_collisions},
    {"turnaround", bench_turnaround},
    {"gate", bench_gate},
    {"thieves", bench_gate_thieves},
    {"standing", bench_gate_standing},
    {"false-alarms", bench_false_alarms},
    {"provision", bench_provision},
    {"stock", bench_stock},
    {"llrp", bench_llrp},
    {"lab", bench_lab},
    {"slow-provision", bench_slow_provision},
};

/* Bisection down to half a dB, and then a straight line. */
double level_for_90_percent(double (*share_at)(const void *context, double level_db),
                            const void *context, double low_db, double high_db)
{
    double low = NAN;
    double high = NAN;
    while (high_db - low_db > 0.51) {
        double middle_db = (low_db + high_db) / 2;
        double share = share_at(context, middle_db);
        *(share < 0.9 ? &low_db : &high_db) = middle_db;
        *(share < 0.9 ? &low : &high) = share;
    }
    low = isnan(low) ? share_at(context, low_db) : low;
    high = isnan(high) ? share_at(context, high_db) : high;
    return low < 0.9 && high >= 0.9 ? low_db + (high_db - low_db) * (0.9 - low) / (high - low)
                                    : NAN;
}

/* Through time(1), since a process forked from here would start with our memory. */
double peak_memory_mb(const char *arguments)
{
    char path[] = "/tmp/sdrfid-bench-XXXXXX";
    close(mkstemp(path));
    run_timed(text_of("env time -f %%M -o %s \"$SDRFID\" %s 2>/dev/null", path, arguments),
              "/dev/null");
    double kilobytes = strtod(read_file(path), NULL);
    unlink(path);
    return kilobytes / 1e3;
}

int main(int argc, char **argv)
{
    bool any = false;
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("All signals and tags below are simulated. Kernels: %s.\n", kernels_fastest()->name);
    for (size_t i = 0; i < COUNT_OF(sections); i++) {
        if (argc > 1 && strcmp(argv[1], sections[i].name) != 0)
            continue;
        printf("\n== %s\n", sections[i].name);
        sections[i].run();
        any = true;
    }
    for (size_t i = 0; !any && i < COUNT_OF(sections); i++)
        fprintf(stderr, "%s%s\n", i ? "" : "No such section. There are:\n", sections[i].name);
    return !any;
}
