/* Processor time against the size of the field, for reader and simulator apart. */
#include "bench.h"

#include <time.h>

#include "support/rig.h"

static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    double spent_s;
} radio_clock;

static enum status timed_write(struct radio *radio, const iq *samples, size_t count,
                               struct error *error)
{
    radio_clock.spent_s -= thread_clock_s();
    enum status status = radio_clock.real->write(radio, samples, count, error);
    radio_clock.spent_s += thread_clock_s();
    return status;
}

static enum status timed_read(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    radio_clock.spent_s -= thread_clock_s();
    enum status status = radio_clock.real->read(radio, samples, count, error);
    radio_clock.spent_s += thread_clock_s();
    return status;
}

/* The processor's own clock is too slow to read for every block, so it is shared out by the wall's.
 */
static void measure(const char *name, struct rig_setup setup, size_t count)
{
    setup.tags = text_of("{ count = %zu; distance_m = 0.5; far_distance_m = 1.58; }", count);
    struct rig *rig = rig_open(&setup);
    radio_clock.real = rig->radio->ops;
    radio_clock.ops = *radio_clock.real;
    radio_clock.ops.write = timed_write;
    radio_clock.ops.read = timed_read;
    radio_clock.spent_s = 0;
    rig->radio->ops = &radio_clock.ops;

    clock_t start = clock();
    double started_s = thread_clock_s();
    rig_inventory(rig, (struct inventory_setup){.listens_further = true});
    double simulated = radio_clock.spent_s / (thread_clock_s() - started_s);
    double all_s = (double)(clock() - start) / CLOCKS_PER_SEC;
    printf("%-18s %6zu %7.0f %9.3f %9.3f\n", name, rig_found(rig),
           (double)rig->tags->count / phy_now_s(rig->phy), all_s * (1 - simulated),
           all_s * simulated);
    rig_close(rig);
}

void bench_scaling(void)
{
    printf("%-18s %6s %7s %9s %9s\n", "Processor time, s", "found", "tags/s", "reader",
           "simulator");
    for (size_t count = 100; count <= 1000; count *= 10)
        measure("walk at 10 ms", (struct rig_setup){HARD_WORLD "latency_us = 10000;"}, count);
    for (size_t count = 2000; count <= 20000; count *= 10)
        measure("ACK, FM0 640 kHz", (struct rig_setup){HARD_WORLD, FASTEST_LINK}, count);
}
