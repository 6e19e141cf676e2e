#include "sim/sim_radio.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "sim/frontend.h"

/* Without the AD936x's filters, this much of the latency stands for them, so that the reader has to
 * measure it; the rest is the lead that the transmit stream must have. */
#define FILTER_DELAY_S 16e-6

#define PACING_STEP_S 2e-3

struct sim_radio {
    struct radio radio;
    struct world *world;
    struct world_ports ports;
    bool running, paced;
    size_t unlocked; /* samples until the synthesisers have settled */
    double clock_offset_s, paced_to_s;
    double stopped_s; /* by the clock; 0 before the first stream has ended */
    size_t delay;
    size_t capacity, head, count;
    iq queue[];
};

static struct sim_radio *from_radio(struct radio *radio)
{
    return (struct sim_radio *)radio;
}

/* A synthesiser that is on its way powers no tag, and hears nothing. */
static enum status tune(struct radio *radio, const struct radio_tuning *tuning, struct error *error)
{
    (void)error;
    struct sim_radio *sim = from_radio(radio);
    bool moves = tuning->frequency_hz != sim->ports.frequency_hz;
    double tuning_s = moves ? 2e-6 * world_scene(sim->world)->radio.tune_us : 0;
    sim->ports = (struct world_ports){radio->rate_hz, tuning->frequency_hz, tuning->power_dbm,
                                      tuning->gain_db, SCENE_NONE_DB};
    struct world_ports ports = sim->ports;
    sim->unlocked = sim->running ? (size_t)ceil(tuning_s * radio->rate_hz) : 0;
    if (sim->unlocked > 0)
        ports.power_dbm = ports.gain_db = SCENE_NONE_DB;
    if (!sim->running)
        world_rest(sim->world, tuning_s);
    world_set_ports(sim->world, &ports);
    return STATUS_OK;
}

static enum status start(struct radio *radio, struct error *error)
{
    (void)error;
    struct sim_radio *sim = from_radio(radio);
    /* A paced world goes on without the carrier, and does not hurry afterwards to catch up. */
    if (sim->paced && sim->stopped_s > 0) {
        world_rest(sim->world, thread_clock_s() - sim->stopped_s);
        sim->clock_offset_s = thread_clock_s() - world_time(sim->world);
    }
    radio->started_s = world_time(sim->world);
    memset(sim->queue, 0, sim->delay * sizeof *sim->queue);
    sim->head = 0;
    sim->count = sim->delay;
    sim->running = true;
    return STATUS_OK;
}

static enum status write_samples(struct radio *radio, const iq *samples, size_t count,
                                 struct error *error)
{
    struct sim_radio *sim = from_radio(radio);
    if (!sim->running || sim->count + count > sim->capacity)
        return FAIL(error, STATUS_RADIO, "the simulated radio is stopped, or is not being read");
    for (size_t done = 0; done < count;) {
        size_t tail = (sim->head + sim->count) % sim->capacity;
        size_t part = min_size(count - done, sim->capacity - tail);
        part = sim->unlocked > 0 ? min_size(part, sim->unlocked) : part;
        world_run(sim->world, samples + done, sim->queue + tail, part);
        if (sim->unlocked > 0 && (sim->unlocked -= part) == 0)
            world_set_ports(sim->world, &sim->ports);
        sim->count += part;
        done += part;
    }
    if (sim->paced && world_time(sim->world) > sim->paced_to_s + PACING_STEP_S) {
        sim->paced_to_s = world_time(sim->world);
        thread_sleep_until(sim->paced_to_s + sim->clock_offset_s);
    }
    return STATUS_OK;
}

static enum status read_samples(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    struct sim_radio *sim = from_radio(radio);
    if (!sim->running || sim->count < count + radio->lead + sim->delay)
        return FAIL(error, STATUS_RADIO,
                    "samples were read sooner than the simulated latency allows");
    size_t first = min_size(count, sim->capacity - sim->head);
    memcpy(samples, sim->queue + sim->head, first * sizeof *samples);
    memcpy(samples + first, sim->queue, (count - first) * sizeof *samples);
    sim->head = (sim->head + count) % sim->capacity;
    sim->count -= count;
    return STATUS_OK;
}

static struct radio_breaks breaks(struct radio *radio)
{
    (void)radio;
    return (struct radio_breaks){0, 0};
}

static void look_for_breaks(struct radio *radio)
{
    (void)radio;
}

static bool busy(struct radio *radio)
{
    return from_radio(radio)->unlocked > 0;
}

static void stop(struct radio *radio)
{
    struct sim_radio *sim = from_radio(radio);
    if (sim->running) {
        world_rest(sim->world, 0);
        sim->stopped_s = thread_clock_s();
    }
    sim->running = false;
}

static enum status close_radio(struct radio *radio, struct error *error)
{
    (void)error;
    stop(radio);
    free(radio);
    return STATUS_OK;
}

enum status sim_radio_open(struct radio **opened, struct world *world, double rate_hz, bool paced,
                           struct error *error)
{
    static const struct radio_ops ops = {tune,   start,           write_samples, read_samples,
                                         breaks, look_for_breaks, busy,          NULL,
                                         stop,   close_radio};
    const struct scene_radio *scene = &world_scene(world)->radio;
    size_t latency = (size_t)ceil(scene->latency_us * 1e-6 * rate_hz - 1e-6);
    size_t capacity = latency + RADIO_MAX_BLOCK;
    struct sim_radio *sim = calloc(1, sizeof *sim + capacity * sizeof(iq));
    if (!sim)
        return FAIL_MEMORY(error);
    sim->world = world;
    sim->paced = paced;
    sim->clock_offset_s = thread_clock_s() - world_time(world);

    sim->capacity = capacity;
    struct ad936x_fir fir;
    ad936x_fir_design(&fir, rate_hz);
    world_set_filters(world, scene->filters ? &fir : NULL);
    sim->delay = scene->filters ? 0 : min_size(latency, (size_t)(FILTER_DELAY_S * rate_hz));
    size_t delay =
        scene->filters ? (size_t)ceil(fir_delay(&fir.tx) + fir_delay(&fir.rx)) : sim->delay;
    sim->radio = (struct radio){
        .ops = &ops,
        .name = "simulated radio",
        .simulated = true,
        .rate_hz = rate_hz,
        .lead = latency - min_size(latency, delay),
        .block = 1,
        .longest_delay = delay,
        .reports_breaks = true,
        .least_power_dbm = -60,
        .greatest_power_dbm = 40,
        .usual_power_dbm = scene->power_dbm,
        .least_gain_db = -1,
        .greatest_gain_db = 73,
        .full_scale_dbm = FRONTEND_FULL_SCALE_DBM,
        .greatest_input_dbm = INFINITY,
    };
    *opened = &sim->radio;
    return STATUS_OK;
}
