/* How long after a reply's last sample the next command is ready, on a processor that must keep up
 * with the air: work starts when its samples are there and all earlier work is done. */
#include "bench.h"

#include "support/rig.h"

enum { MOST_COMMANDS = 1 << 16, REPEATS = 5, MOST_STEPS = 1 << 21 };

/* The work between two calls to the radio. */
struct step {
    double arrival_s;
    float work_s;
    bool queues_command, follows_reply;
};

static struct {
    struct radio_ops ops;
    const struct radio_ops *real;
    struct phy *phy;
    struct station *station;
    double sounded_at; /* a command after a sounding follows no reply, and is left out */
    double left_s, arrival_s, queued_s;
    size_t frames, count;
    struct world *world;
    bool first_run, tag_has_sent;
    struct step steps[MOST_STEPS];
} probe;

/* The runs are alike to the sample, so the least of each step is its time without interruptions. */
static void enter(void)
{
    float work_s = (float)(thread_clock_s() - probe.left_s);
    size_t frames = probe.phy->first_frame + probe.phy->frame_count;
    struct step *step = &probe.steps[probe.count];
    *step = (struct step){probe.arrival_s, probe.first_run ? work_s : fminf(work_s, step->work_s),
                          frames != probe.frames && probe.station->sounded_at == probe.sounded_at};
    step->follows_reply = probe.tag_has_sent;
    probe.tag_has_sent &= frames == probe.frames;
    probe.sounded_at = frames != probe.frames ? probe.station->sounded_at : probe.sounded_at;
    probe.queued_s = frames != probe.frames ? world_time(probe.world) : probe.queued_s;
    probe.frames = frames;
    probe.count += probe.count + 1 < MOST_STEPS;
}

static enum status timed_write(struct radio *radio, const iq *samples, size_t count,
                               struct error *error)
{
    enter();
    enum status status = probe.real->write(radio, samples, count, error);
    for (size_t i = 0; i < world_scene(probe.world)->tag_count; i++)
        probe.tag_has_sent |= world_tag(probe.world, i)->modulator.start > probe.queued_s;
    probe.left_s = thread_clock_s();
    return status;
}

static enum status timed_read(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    enter();
    enum status status = probe.real->read(radio, samples, count, error);
    probe.arrival_s += (double)count / radio->rate_hz;
    probe.left_s = thread_clock_s();
    return status;
}

static void measure(const char *name, struct rig_setup setup, double duration_s)
{
    static double delays_s[2][MOST_COMMANDS]; /* after silence, and after a reply */
    setup.tags = "{ count = 100; distance_m = 1.0; far_distance_m = 3.16; }";
    for (int run = 0; run < REPEATS; run++) {
        struct rig *rig = rig_open(&setup);
        probe.real = rig->radio->ops;
        probe.ops = *probe.real;
        probe.ops.write = timed_write;
        probe.ops.read = timed_read;
        probe.phy = rig->phy;
        probe.world = rig->world;
        probe.queued_s = 0;
        probe.station = rig->station;
        probe.count = 0;
        probe.arrival_s = 0;
        probe.first_run = run == 0;
        rig->radio->ops = &probe.ops;
        probe.left_s = thread_clock_s();
        rig_inventory(rig, (struct inventory_setup){.duration_s = duration_s});
        rig->radio->ops = probe.real;
        rig_close(rig);
    }
    size_t counts[2] = {0, 0};
    double done_s = 0;
    double busy_s = 0;
    for (const struct step *step = probe.steps + 1; step < probe.steps + probe.count; step++) {
        done_s = fmax(done_s, step->arrival_s) + step->work_s;
        busy_s += step->work_s;
        size_t *count = &counts[step->follows_reply];
        if (step->queues_command && *count < MOST_COMMANDS)
            delays_s[step->follows_reply][(*count)++] = 1e6 * (done_s - step->arrival_s);
    }
    printf("%-30s %8zu %7.1f %7.1f %7.1f %13.1f %7.1f %%\n", name, counts[1],
           percentile(delays_s[1], counts[1], 0.5), percentile(delays_s[1], counts[1], 0.99),
           percentile(delays_s[1], counts[1], 0.999), percentile(delays_s[0], counts[0], 0.999),
           100 * busy_s / probe.arrival_s);
}

void bench_turnaround(void)
{
    printf(
        "Microseconds until the next command is ready, in an inventory of 100 tags over 20 dB\n");
    printf("%-30s %8s %7s %7s %7s %13s %9s\n", "", "replies", "p50", "p99", "p99.9", "empty, p99.9",
           "busy");
    measure("fm0 40k at 1M", (struct rig_setup){.link.blf_hz = 40e3, .rate_hz = 1e6}, 20);
    measure("fm0 40k at 1M, cut-through", (struct rig_setup){"latency_us = 900;", .rate_hz = 1e6},
            20);
    measure("fm0 250k at 2M", (struct rig_setup){.link.blf_hz = 250e3}, 5);
    measure("m4 250k at 2M", (struct rig_setup){.link = {.blf_hz = 250e3, .encoding = ENCODING_M4}},
            10);
    measure("fm0 640k at 8M", (struct rig_setup){FASTEST_LINK}, 2);
}
