#include "sim/world.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"
#include "sim/audience.h"
#include "sim/frontend.h"
#include "sim/path.h"
#include "sim/tag_epc119.h"
#include "ucode/nxp_commands.h"

/* A tag's capacitor bridges the pulses: its supply is the envelope's peak over the last
 * two ticks. */
#define TICK_S 25e-6
#define METER_LEAST_LEVEL 0.01F
#define METER_ON_LEVEL 0.1F
enum { MAX_TICK_SAMPLES = FRONTEND_MAX_SAMPLES };

struct link_to_tag {
    struct path path;
    double complex gain;
    double gain_db, next_change;
    bool epc119;
    bool listed; /* among the senders */
};

struct world {
    struct scene scene;
    struct world_ports ports;
    struct world_meter meter;
    struct fir tx_fir;
    struct frontend frontend;
    struct slicer slicer;
    struct epc119_slicer epc119_slicers[2];
    bool has_epc119;

    double epoch; /* when the rate was last set */
    int64_t samples;
    size_t tick_samples, tick_filled;
    float peak, last_peak, supply;
    double carrier_mw;
    double next_change;

    struct sim_tag *tags;
    struct link_to_tag *links;
    struct audience *audience;
    size_t *senders, sender_count;
};

/* A tag knows a command's length from its code and fields. */
static bool is_unfinished(const struct bits *bits)
{
    enum { USUAL_CODE_BITS = 8 };
    struct command command;
    struct bits whole;
    struct command_verdict verdict = command_decode(bits, nxp_commands, &command);
    if (verdict.length_ok)
        return false;
    if (!command.layout)
        return bits->count < USUAL_CODE_BITS;
    if (command.layout->fields[verdict.field_count].name)
        return true;
    command_encode(&command, &whole);
    return whole.count > bits->count;
}

struct world *world_create(struct scene *scene, uint64_t seed)
{
    struct world *world = calloc(1, sizeof *world);
    if (!world) {
        scene_release(scene);
        return NULL;
    }
    world->scene = *scene;
    world->tags = calloc(scene->tag_count + 1, sizeof *world->tags);
    world->links = calloc(scene->tag_count + 1, sizeof *world->links);
    world->senders = calloc(scene->tag_count + 1, sizeof *world->senders);
    world->audience = audience_create(world->tags, scene->tag_count);
    if (!world->tags || !world->audience || !world->links || !world->senders) {
        world_destroy(world);
        return NULL;
    }
    struct rng rng = {seed};
    frontend_init(&world->frontend, &world->scene.radio, rng_fork(&rng));
    for (size_t i = 0; i < scene->tag_count; i++)
        tag_init(&world->tags[i], &scene->tags[i], rng_fork(&rng));
    for (size_t i = 0; i < scene->tag_count; i++) {
        path_init(&world->links[i].path, &world->scene.radio, &scene->tags[i], &rng);
        world->has_epc119 |= world->links[i].epc119 = chip_has(scene->tags[i].chip, CHIP_EPC119);
    }
    world->epc119_slicers[1].shallow = true;
    world->slicer.is_unfinished = is_unfinished;
    world->meter = (struct world_meter){.first_s = NAN, .last_s = NAN, .greatest_input_dbm = NAN};
    return world;
}

void world_destroy(struct world *world)
{
    if (!world)
        return;
    scene_release(&world->scene);
    audience_destroy(world->audience);
    free(world->tags);
    free(world->links);
    free(world->senders);
    free(world);
}

double world_time(const struct world *world)
{
    return world->epoch + (world->samples ? (double)world->samples / world->ports.rate_hz : 0);
}

struct scene *world_scene(struct world *world)
{
    return &world->scene;
}

struct sim_tag *world_tag(struct world *world, size_t index)
{
    audience_wake_all(world->audience);
    return &world->tags[index];
}

static void supply_tags(struct world *world, bool all)
{
    double now = world_time(world);
    double carrier_dbm = world->ports.power_dbm + db_from_power(square(world->supply));
    world->carrier_mw = power_from_db(carrier_dbm);
    if (world->supply > 0)
        world->meter.greatest_input_dbm =
            fmax(world->meter.greatest_input_dbm, carrier_dbm - world->scene.radio.isolation_db);
    world->next_change = INFINITY;
    for (size_t i = 0; i < world->scene.tag_count; i++) {
        struct link_to_tag *link = &world->links[i];
        bool moved = now >= link->next_change;
        if (moved) {
            link->gain = path_gain(&link->path, now);
            link->gain_db = db_from_power(iq_power(link->gain));
            link->next_change = path_next_change(&link->path, now);
        }
        if (moved || all)
            tag_supply(&world->tags[i], carrier_dbm + link->gain_db, now);
        world->next_change =
            link->next_change < world->next_change ? link->next_change : world->next_change;
    }
}

void world_set_ports(struct world *world, const struct world_ports *ports)
{
    if (ports->rate_hz != world->ports.rate_hz) {
        world->epoch = world_time(world);
        world->samples = 0;
        world->tick_filled = 0;
        world->tick_samples = (size_t)clamp(ceil(TICK_S * ports->rate_hz), 1, MAX_TICK_SAMPLES);
    }
    world->ports = *ports;
    frontend_configure(&world->frontend, ports->rate_hz, ports->frequency_hz, ports->power_dbm,
                       ports->gain_db, ports->dc_dbfs);
    for (size_t i = 0; i < world->scene.tag_count; i++) {
        path_tune(&world->links[i].path, ports->frequency_hz);
        world->links[i].next_change = 0;
    }
    supply_tags(world, true);
}

void world_turn(struct world *world, double angle_deg)
{
    world->scene.radio.turntable_deg = angle_deg;
    world_set_ports(world, &world->ports);
}

void world_set_filters(struct world *world, const struct ad936x_fir *fir)
{
    static const struct ad936x_fir bypassed = {{.factor = 1}, {.factor = 1}};
    fir_load(&world->tx_fir, &(fir ? fir : &bypassed)->tx, true);
    fir_load(&world->frontend.fir, &(fir ? fir : &bypassed)->rx, false);
}

void world_rest(struct world *world, double duration_s)
{
    bool had_carrier = world->supply > 0;
    world->peak = world->last_peak = world->supply = 0;
    if (had_carrier)
        supply_tags(world, true);
    fir_clear(&world->tx_fir);
    world->epoch += duration_s;
}

const struct world_meter *world_meter(const struct world *world)
{
    return &world->meter;
}

static void list_if_sending(struct world *world, size_t index)
{
    if (world->tags[index].sending && !world->links[index].listed) {
        world->links[index].listed = true;
        world->senders[world->sender_count++] = index;
    }
}

static void broadcast_epc119(struct world *world, const struct epc119_frame *frame)
{
    for (size_t i = 0; i < world->scene.tag_count; i++) {
        if (world->links[i].epc119)
            epc119_hear(&world->tags[i], frame);
        list_if_sending(world, i);
    }
}

/* All tags see the same envelope but for its scale, so one demodulator serves them all. */
static void broadcast(struct world *world, const struct sliced_frame *frame)
{
    struct command command;
    struct command_verdict verdict = command_decode(&frame->bits, nxp_commands, &command);
    bool valid =
        verdict.length_ok && verdict.crc_ok && command.layout->preamble == (frame->trcal > 0);
    const uint32_t *indices = NULL;
    size_t count = audience_of(world->audience, frame, valid ? &command : NULL, &indices);
    for (size_t k = 0; k < count; k++) {
        size_t i = indices[k];
        if (!world->links[i].epc119)
            tag_hear(&world->tags[i], frame, valid ? &command : NULL);
        list_if_sending(world, i);
    }
}

static void reflect(struct world *world, iq *samples, size_t count)
{
    double amplitude = world->sender_count ? amplitude_from_db(world->ports.power_dbm) : 0;
    memset(samples, 0, count * sizeof *samples);
    for (size_t k = world->sender_count; k-- > 0;) {
        struct sim_tag *tag = &world->tags[world->senders[k]];
        struct link_to_tag *link = &world->links[world->senders[k]];
        iq step = (iq)(amplitude * tag_modulation(tag) * link->gain * link->gain);
        tag->sending = tag->sending && modulator_add(&tag->modulator, step, world_time(world),
                                                     world->frontend.period, samples, count);
        if (!tag->sending) {
            link->listed = false;
            world->senders[k] = world->senders[--world->sender_count];
        }
    }
}

static void listen(struct world *world, const iq *sent, size_t count)
{
    float envelope[MAX_TICK_SAMPLES];
    double time = world_time(world);
    double period = world->frontend.period;
    float scale = world->supply > 0 ? 1 / world->supply : 0;
    kernels_fastest()->magnitude(sent, envelope, count);
    float least = 0;
    float greatest = 0;
    kernels_fastest()->extremes(envelope, count, &least, &greatest);
    world->peak = fmaxf(world->peak, greatest);
    /* Plain carrier, with no frame about to end: only its last sample matters. */
    bool plain = slicer_is_idle(&world->slicer, least * scale, time + (double)count * period);
    for (size_t i = plain ? count - 1 : 0; i < count; i++) {
        if (slicer_step(&world->slicer, envelope[i] * scale, time + (double)i * period, period))
            broadcast(world, &world->slicer.frame);
    }
    for (size_t k = 0; k < COUNT_OF(world->epc119_slicers) && world->has_epc119; k++)
        for (size_t i = 0; i < count; i++)
            if (epc119_slicer_step(&world->epc119_slicers[k], envelope[i] * scale,
                                   time + (double)i * period, period))
                broadcast_epc119(world, &world->epc119_slicers[k].frame);
}

static void read_meter(struct world *world)
{
    struct world_meter *meter = &world->meter;
    if (world->supply < METER_LEAST_LEVEL)
        return;
    double tick_s = (double)world->tick_samples * world->frontend.period;
    meter->last_s = world_time(world);
    meter->first_s = fmin(meter->first_s, meter->last_s);
    if (world->supply > METER_ON_LEVEL) {
        meter->on_s += tick_s;
        meter->energy_mws += tick_s * world->carrier_mw;
    }
}

/* A fall of under 3 % while the carrier is modulated is the pulses' doing, and is bridged. */
static void end_tick(struct world *world)
{
    float supply = fmaxf(world->peak, world->last_peak);
    bool modulated = world_time(world) - world->slicer.last_rise < 4 * TICK_S;
    bool changed =
        supply > 1.0002F * world->supply || supply < (modulated ? 0.97F : 0.9998F) * world->supply;
    world->last_peak = world->peak;
    world->peak = 0;
    world->tick_filled = 0;
    if (changed)
        world->supply = supply;
    if (changed || world_time(world) >= world->next_change)
        supply_tags(world, changed);
    read_meter(world);
}

void world_run(struct world *world, const iq *sent, iq *received, size_t count)
{
    for (size_t done = 0; done < count;) {
        size_t part = min_size(count - done, world->tick_samples - world->tick_filled);
        iq filtered[MAX_TICK_SAMPLES];
        fir_run(&world->tx_fir, sent + done, filtered, part);
        listen(world, filtered, part);
        reflect(world, received + done, part);
        frontend_receive(&world->frontend, filtered, received + done, part, world_time(world));
        world->samples += (int64_t)part;
        world->tick_filled += part;
        done += part;
        if (world->tick_filled == world->tick_samples)
            end_tick(world);
    }
}
