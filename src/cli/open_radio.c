#include "cli/open_radio.h"

#include <string.h>

#include "base/numeric.h"
#include "cli/interrupt.h"
#include "radio/iio_radio.h"
#include "radio/soapy_radio.h"
#include "sim/sim_radio.h"
#include "sim/state.h"

/* Owners report that USB and Ethernet hold with blocks of over 5,000 samples, and that the board's
 * own processor does with blocks of about 500 us. The queue outlasts a pause of the host's. */
static const struct connection {
    const char *prefix;
    double rate_hz;
    struct buffers usual;
    bool remote;
} connections[] = {
    {"local:", 1e6, {512, 3}, false},
    {"usb:", 1.5e6, {4000, 5}, true},
    {"ip:", 1.5e6, {4000, 5}, true},
};

static const struct connection *connection_of(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(connections); i++)
        if (strncmp(name, connections[i].prefix, strlen(connections[i].prefix)) == 0)
            return &connections[i];
    return NULL;
}

const char *soapy_arguments(const char *name)
{
    if (strcmp(name, "soapy") == 0)
        return "";
    return strncmp(name, "soapy:", 6) == 0 ? name + 6 : NULL;
}

static bool is_real(const char *name)
{
    return connection_of(name) || soapy_arguments(name);
}

bool is_built_in_radio(const struct radio_options *options)
{
    return !is_real(options->world.name);
}

double usual_rate_hz(const struct radio_options *options)
{
    const struct connection *connection = connection_of(options->world.name);
    return connection ? connection->rate_hz : 2e6;
}

enum status open_world(struct opened_radio *opened, const struct world_options *options,
                       int64_t seed, struct error *error)
{
    const char *name = options->name;
    struct scene scene;
    if (strcmp(name, "sim") != 0 && (strncmp(name, "sim:", 4) != 0 || !name[4]))
        return FAIL(error, STATUS_INPUT, "--radio: '%s' is not sim or sim:SCENE.cfg%s", name,
                    is_real(name) ? ""
                                  : ", nor a libiio URI such as ip:192.168.2.1, usb: or local:, "
                                    "nor soapy:driver=NAME");
    TRY(scene_load(&scene, name[3] ? name + 4 : NULL, error));
    opened->world = world_create(&scene, simulation_seed(seed));
    if (!opened->world)
        return FAIL_MEMORY(error);
    if (options->sim_state[0]) {
        TRY(state_load(opened->world, options->sim_state, error));
        opened->state_path = options->sim_state;
    }
    return STATUS_OK;
}

static enum status open_soapy(struct opened_radio *opened, const struct radio_options *options,
                              double rate_hz, struct error *error)
{
    if (options->region != REGION_LAB && isnan(options->radio_power_dbm))
        return FAIL(error, STATUS_INPUT,
                    "this radio's gain says nothing about its power, so region %s needs "
                    "--radio-power. To measure it, connect the radio's own output through an "
                    "attenuator to a power meter or spectrum analyser, run `sdrfid doctor` with "
                    "this --radio and --region lab --duration 10 --frequency in your band, and add "
                    "the attenuation and %.1f dB to the peak reading",
                    region_names[options->region], -db_from_power(square(SOAPY_RADIO_HEADROOM)));
    opened->may_shorten_buffers = true;
    opened->power_is_guessed = isnan(options->radio_power_dbm);
    struct soapy_radio_setup setup = {
        .arguments = soapy_arguments(options->world.name),
        .rate_hz = rate_hz,
        .given = {options->block_us, (unsigned)options->queue},
        .radio_power_dbm = options->radio_power_dbm,
        .amplifier_gain_db = options->amplifier_gain_db,
        .full_scale_dbm = options->full_scale_dbm,
    };
    return soapy_radio_open(&opened->radio, &setup, error);
}

static enum status open_iio(struct opened_radio *opened, const struct radio_options *options,
                            double rate_hz, struct error *error)
{
    const struct connection *connection = connection_of(options->world.name);
    if (strcmp(options->world.name, "ip:") == 0)
        return FAIL(error, STATUS_INPUT,
                    "--radio ip: needs an address; a Pluto's is usually ip:192.168.2.1");
    opened->may_shorten_buffers = !connection->remote;
    struct iio_radio_setup setup = {
        .uri = options->world.name,
        .rate_hz = rate_hz,
        .given = {options->block_us, (unsigned)options->queue},
        .usual = connection->usual,
        .remote = connection->remote,
        .urgent = !connection->remote,
        .radio_power_dbm = options->radio_power_dbm,
        .amplifier_gain_db = options->amplifier_gain_db,
        .full_scale_dbm = options->full_scale_dbm,
    };
    return iio_radio_open(&opened->radio, &setup, error);
}

static enum status open_real(struct opened_radio *opened, const struct radio_options *options,
                             double rate_hz, struct error *error)
{
    if (options->region == NOT_CHOSEN)
        return FAIL(
            error, STATUS_INPUT,
            "a real radio does not transmit until a region is chosen: give --region fcc, etsi "
            "or etsi-upper, or lab for a shielded or cabled set-up");
    if (options->world.sim_state[0])
        return FAIL(error, STATUS_INPUT,
                    "--sim-state is for a simulated radio; give it to sdrfid emulate");
    opened->real_time = true;
    interrupt_guard_transmitter();
    return soapy_arguments(options->world.name) ? open_soapy(opened, options, rate_hz, error)
                                                : open_iio(opened, options, rate_hz, error);
}

enum status open_radio(struct opened_radio *opened, const struct radio_options *options,
                       int64_t seed, double rate_hz, struct error *error)
{
    if (rate_hz > RADIO_MOST_RATE_HZ)
        return FAIL(error, STATUS_INPUT, "a live sample rate is at most %g MHz",
                    RADIO_MOST_RATE_HZ / 1e6);
    if (is_real(options->world.name))
        return open_real(opened, options, rate_hz, error);
    TRY(open_world(opened, &options->world, seed, error));
    opened->real_time = options->world.realtime;
    return sim_radio_open(&opened->radio, opened->world, rate_hz, options->world.realtime, error);
}

enum status checkpoint_radio(struct opened_radio *opened, struct error *error)
{
    return opened->state_path ? state_save(opened->world, opened->state_path, error) : STATUS_OK;
}

enum status close_radio(struct opened_radio *opened, struct error *error)
{
    enum status status =
        opened->radio ? opened->radio->ops->close(opened->radio, error) : STATUS_OK;
    if (status == STATUS_OK)
        status = checkpoint_radio(opened, error);
    world_destroy(opened->world);
    *opened = (struct opened_radio){0};
    return status;
}
