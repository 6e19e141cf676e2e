#include "bench.h"

#include <signal.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include "provision/provision.h"
#include "support/rig.h"

/* The two take turns too often for a clock to be read, so the profiling timer samples which of them
 * is running. */
static volatile sig_atomic_t in_simulator, ticks[2];
static const struct radio_ops *simulator;

static void on_tick(int signal_number)
{
    (void)signal_number;
    ticks[in_simulator]++;
}

static enum status write_samples(struct radio *radio, const iq *samples, size_t count,
                                 struct error *error)
{
    in_simulator = true;
    enum status status = simulator->write(radio, samples, count, error);
    in_simulator = false;
    return status;
}

static enum status tune(struct radio *radio, const struct radio_tuning *tuning, struct error *error)
{
    in_simulator = true;
    enum status status = simulator->tune(radio, tuning, error);
    in_simulator = false;
    return status;
}

static void ignore_result(void *context, const struct provision_result *result)
{
    (void)context;
    (void)result;
}

static void load_job(struct job *job, const char *path, size_t rows, bool secures)
{
    struct error error;
    FILE *file = fopen(path, "w");
    REQUIRE(file);
    fputs(secures ? "epc,kill_password,access_password,lock\n" : "epc\n", file);
    for (size_t i = 1; i <= rows; i++)
        fprintf(file, "urn:epc:id:sgtin:0614141.812345.%zu%s\n", i,
                secures ? ",11112222,33334444,epc=locked kill=locked access=locked" : "");
    fclose(file);
    assert_ok(job_load(job, path, &error));
    unlink(path);
}

struct cost {
    double air_s, reader_s, simulator_s;
};

static struct cost measure(size_t rows)
{
    static const struct filters none;
    struct error error;
    struct job job = {0};
    struct journal *journal = NULL;
    struct provision_counts counts = {0};
    char path[] = "/tmp/sdrfid-bench-XXXXXX";
    close(mkstemp(path));
    load_job(&job, path, rows, false);
    assert_ok(journal_open(&journal, path, JOURNAL_SIMULATED, &error));
    struct rig *rig =
        RIG(.tags = text_of("{ chip = \"ucode7\"; count = %zu; far_distance_m = 2; }", rows));
    struct radio_ops ops = *(simulator = rig->radio->ops);
    ops.write = write_samples;
    ops.tune = tune;
    rig->radio->ops = &ops;

    ticks[0] = ticks[1] = 0;
    clock_t started = clock();
    setitimer(ITIMER_PROF, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    assert_ok(
        provision_run(&(struct provision_setup){rig->station, &none, .on_result = ignore_result},
                      &job, journal, &counts, &error));
    setitimer(ITIMER_PROF, &(struct itimerval){0}, NULL);
    double tick_s = (double)(clock() - started) / CLOCKS_PER_SEC / (ticks[0] + ticks[1]);
    struct cost cost = {phy_now_s(rig->phy), ticks[0] * tick_s, ticks[1] * tick_s};
    printf("%5zu rows %9.1f %9.2f %12.2f %9.2f\n", rows, cost.air_s, cost.reader_s,
           cost.simulator_s, cost.reader_s + cost.simulator_s);

    rig_close(rig);
    journal_close(journal);
    job_release(&job);
    unlink(path);
    return cost;
}

static void measure_slow_radio(int latency_us, enum region_id region)
{
    static const struct filters none;
    struct error error;
    struct job job = {0};
    struct journal *journal = NULL;
    struct provision_counts counts = {0};
    char path[] = "/tmp/sdrfid-bench-XXXXXX";
    close(mkstemp(path));
    load_job(&job, path, 100, true);
    assert_ok(journal_open(&journal, path, JOURNAL_SIMULATED, &error));
    struct rig *rig = RIG(text_of(HARD_WORLD "latency_us = %d;", latency_us), NEAR_TAGS(100),
                          .choice = CHOICE_SPECULATIVE, .regulated = true, .region = region);
    provision_run(&(struct provision_setup){rig->station, &none, .confirmed = true,
                                            .on_result = ignore_result},
                  &job, journal, &counts, &error);
    printf("%7d %-6s %9zu %9.1f %9u\n", latency_us, region_names[region], counts.done,
           phy_now_s(rig->phy), rig->station->counts.hops);
    rig_close(rig);
    journal_close(journal);
    job_release(&job);
    unlink(path);
}

void bench_slow_provision(void)
{
    printf("EPC, both passwords and a lock for each of 100 blank UCODE 7 in the hard world\n");
    printf("%7s %-6s %9s %9s %9s\n", "lat.,us", "region", "rows done", "air, s", "hops");
    measure_slow_radio(2000, REGION_ETSI);
    measure_slow_radio(2000, REGION_FCC);
}

void bench_provision(void)
{
    sigaction(SIGPROF, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_RESTART}, NULL);
    printf("An EPC for each of as many blank UCODE 7, all in the field at once; no latency\n");
    printf("%10s %9s %9s %12s %9s\n", "", "air, s", "reader, s", "simulator, s", "both, s");
    struct cost few = measure(200);
    struct cost many = measure(2000);
    printf("%10s %9.1f %9.1f %12.1f %9.1f\n", "ratio", many.air_s / few.air_s,
           many.reader_s / few.reader_s, many.simulator_s / few.simulator_s,
           (many.reader_s + many.simulator_s) / (few.reader_s + few.simulator_s));
}
