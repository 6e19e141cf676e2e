/* Benchmarks. Each section prints its figures and judges nothing. */
#ifndef SDRFID_BENCH_BENCH_H
#define SDRFID_BENCH_BENCH_H

#include "base/thread.h"
#include "support/testing.h"

/* The number in an environment variable. */
static inline size_t wanted(const char *variable, size_t usual)
{
    const char *text = getenv(variable);
    return text ? strtoul(text, NULL, 10) : usual;
}

void bench_speed(void);
void bench_sensitivity(void);
void bench_kernels(void);
void bench_coloured(void);
void bench_scaling(void);
void bench_curves(void);
void bench_false_reads(void);
void bench_inventory(void);
void bench_link(void);
void bench_soapy(void);
void bench_range(void);
void bench_latency(void);
void bench_handle(void);
void bench_live(void);
void bench_collisions(void);
void bench_turnaround(void);
void bench_gate(void);
void bench_gate_thieves(void);
void bench_gate_standing(void);
void bench_false_alarms(void);
void bench_provision(void);
void bench_stock(void);
void bench_llrp(void);
void bench_lab(void);
void bench_slow_provision(void);

/* Of the program with these arguments. */
double peak_memory_mb(const char *arguments);

/* The level at which `share_at` reaches 90 %, between two levels in dB. */
double level_for_90_percent(double (*share_at)(const void *context, double level_db),
                            const void *context, double low_db, double high_db);

#endif
