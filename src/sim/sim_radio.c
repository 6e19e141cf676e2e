#include "sim/sim_radio.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "sim/frontend.h"

/* This much of the latency is spent in filters, where the reader has to measure it; the rest is
 * the lead that the transmit stream must have. */
#define FILTER_DELAY_S 16e-6

#define PACING_STEP_S 2e-3

struct sim_radio {
    struct radio radio;
    struct world *world;
    struct world_ports ports;
    bool running, paced;
    double clock_offset_s, paced_to_s;
    size_t delay;
    size_t capacity, head, count;
    iq queue[];
};

static struct sim_radio *from_radio(struct radio *radio)
{
    return (struct sim_radio *)radio;
}

static enum status tune(struct radio *radio, double frequency_hz, struct error *error)
{
    (void)error;
    from_radio(radio)->ports.frequency_hz = frequency_hz;
    return STATUS_OK;
}

static enum status set_power(struct radio *radio, double power_dbm, struct error *error)
{
    (void)error;
    from_radio(radio)->ports.power_dbm = power_dbm;
    return STATUS_OK;
}

static enum status set_gain(struct radio *radio, double gain_db, struct error *error)
{
    (void)error;
    from_radio(radio)->ports.gain_db = gain_db;
    return STATUS_OK;
}

static enum status start(struct radio *radio, struct error *error)
{
    (void)error;
    struct sim_radio *sim = from_radio(radio);
    world_set_ports(sim->world, &sim->ports);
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
        world_run(sim->world, samples + done, sim->queue + tail, part);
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

static void stop(struct radio *radio)
{
    struct sim_radio *sim = from_radio(radio);
    if (sim->running)
        world_drop_carrier(sim->world);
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
    static const struct radio_ops ops = {
        tune, set_power, set_gain, start, write_samples, read_samples, breaks, stop, close_radio};
    const struct scene_radio *scene = &world_scene(world)->radio;
    size_t latency = (size_t)ceil(scene->latency_us * 1e-6 * rate_hz - 1e-6);
    size_t capacity = latency + RADIO_MAX_BLOCK;
    struct sim_radio *sim = calloc(1, sizeof *sim + capacity * sizeof(iq));
    if (!sim)
        return FAIL_MEMORY(error);
    sim->world = world;
    sim->paced = paced;
    sim->clock_offset_s = thread_clock_s() - world_time(world);
    sim->ports.rate_hz = rate_hz;
    sim->capacity = capacity;
    sim->delay = min_size(latency, (size_t)(FILTER_DELAY_S * rate_hz));
    sim->radio = (struct radio){
        .ops = &ops,
        .name = "simulated radio",
        .simulated = true,
        .rate_hz = rate_hz,
        .lead = latency - sim->delay,
        .block = 1,
        .longest_delay = sim->delay,
        .least_power_dbm = -60,
        .greatest_power_dbm = 40,
        .usual_power_dbm = scene->power_dbm,
        .least_gain_db = -1,
        .greatest_gain_db = 73,
        .full_scale_dbm = FRONTEND_FULL_SCALE_DBM,
    };
    *opened = &sim->radio;
    return STATUS_OK;
}
