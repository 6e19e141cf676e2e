#include "radio/iio_radio.h"

#include <assert.h>
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/numeric.h"
#include "base/text.h"
#include "base/thread.h"
#include "radio/iio_control.h"
#include "radio/iio_stream.h"

enum { TIMEOUT_MS = 2000, TIMED_ROUND_TRIPS = 5 };

#define LOOK_INTERVAL_S 0.1

/* A push takes two round trips, and over USB the way of a block in each direction; and it must
 * leave time to catch up after a pause. These were found by trial on the emulator. */
#define ROUND_TRIPS_IN_A_BLOCK 3.2
#define REMOTE_BLOCK_BESIDES_US 2600.0

/* Unverified: owners report up to about +6 dBm. Erring high keeps within a region's limit. */
#define PLUTO_POWER_DBM 7.0

struct iio_radio {
    struct radio radio;
    struct iio_radio_setup setup;
    struct iio_context *context;
    struct ad936x chip;
    struct iio_stream *stream;
    struct iio_control control;
    struct ad936x_modes found;
    size_t unlooked; /* samples read since the last look for breaks */
    bool failed;
    float scale;
    char uri[256];
};

static struct iio_radio *from_radio(struct radio *radio)
{
    return (struct iio_radio *)radio;
}

static enum status noted(struct iio_radio *iio, enum status status)
{
    iio->failed |= status != STATUS_OK;
    return status;
}

static double clock_s(const struct iio_radio *iio)
{
    double simulated_s = 0;
    return iio_device_find_debug_attr(iio->chip.phy, IIO_RADIO_SIMULATED_CLOCK) &&
                   iio_device_debug_attr_read_double(iio->chip.phy, IIO_RADIO_SIMULATED_CLOCK,
                                                     &simulated_s) == 0
               ? simulated_s
               : thread_clock_s();
}

/* The attenuator's steps are refined digitally. */
static enum status tune(struct radio *radio, const struct radio_tuning *tuning, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    double gain_db = fmin(0, tuning->power_dbm - radio->greatest_power_dbm);
    double stepped_db =
        ceil(gain_db / AD936X_TX_GAIN_STEP_DB - 1e-6) * AD936X_TX_GAIN_STEP_DB + 0.0;
    struct ad936x_tuning wanted = {tuning->frequency_hz, tuning->gain_db, stepped_db};
    iio->scale = (float)(IIO_RADIO_HEADROOM * amplitude_from_db(gain_db - stepped_db));
    if (!iio->stream)
        return ad936x_tune(&iio->chip, &wanted, error);
    iio_control_tune(&iio->control, &wanted);
    return STATUS_OK;
}

static void look_for_breaks(struct radio *radio)
{
    struct iio_radio *iio = from_radio(radio);
    iio->unlooked = 0;
    if (iio->control.running)
        iio_control_look(&iio->control);
}

static bool busy(struct radio *radio)
{
    return iio_control_is_busy(&from_radio(radio)->control);
}

/* The stream is kept fed meanwhile, or its running dry would count. */
static enum status look_in_silence(struct iio_radio *iio, struct error *error)
{
    look_for_breaks(&iio->radio);
    while (busy(&iio->radio))
        TRY(noted(iio, iio_stream_idle(iio->stream, error)));
    return STATUS_OK;
}

static enum status start(struct radio *radio, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    struct iio_stream_setup setup = {radio->block, radio->ladder.rungs[radio->ladder.rung].queue,
                                     iio->setup.remote};
    /* A page fault would outlast the board's queue. Without the right to this, or to real-time
     * priority, the stream merely breaks more often. */
    if (iio->setup.urgent) {
        mlockall(MCL_CURRENT);
        sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 40});
    }
    TRY(noted(iio, iio_stream_open(&iio->stream, &iio->chip, &setup, error)));
    if (!iio_control_start(&iio->control, &iio->chip))
        return FAIL_MEMORY(error);
    TRY(look_in_silence(iio, error));
    radio->reports_breaks = !iio->control.blind;
    radio->started_s = clock_s(iio);
    return STATUS_OK;
}

static enum status write_samples(struct radio *radio, const iq *samples, size_t count,
                                 struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    return noted(iio, iio_stream_write(iio->stream, samples, count, iio->scale, error));
}

static enum status read_samples(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    assert(count == radio->block);
    if (iio->control.failed) {
        *error = iio->control.error;
        return STATUS_RADIO;
    }
    iio->unlooked += count;
    if ((double)iio->unlooked > LOOK_INTERVAL_S * radio->rate_hz && !busy(radio))
        look_for_breaks(radio);
    return noted(iio, iio_stream_read_block(iio->stream, samples, error));
}

static struct radio_breaks breaks(struct radio *radio)
{
    const struct iio_control *control = &from_radio(radio)->control;
    return (struct radio_breaks){control->underflows, control->overflows};
}

/* The transmit queue is filled at the start, so it shows as delay, not as lead. An early underflow
 * adds to it, until the kernel's two queues and our own are full. */
static void resize(struct radio *radio, size_t rung)
{
    struct buffers buffers = radio->ladder.rungs[rung];
    radio->ladder.rung = rung;
    radio->block = (size_t)clamp(2 * round(buffers.block_us * 1e-6 * radio->rate_hz / 2), 16,
                                 RADIO_MAX_BLOCK / 2.0);
    radio->least_delay = (buffers.queue - 1) * radio->block;
    radio->longest_delay = (3 * buffers.queue + 2) * radio->block;
}

static void stop(struct radio *radio)
{
    struct iio_radio *iio = from_radio(radio);
    struct error ignored;
    if (!iio->stream)
        return;
    if (!iio->failed)
        look_in_silence(iio, &ignored);
    iio_control_stop(&iio->control);
    iio_stream_close(iio->stream, iio->failed);
    iio->stream = NULL;
    if (!iio->failed)
        ad936x_attenuate(&iio->chip, &ignored);
}

static enum status connect_radio(struct iio_radio *iio, struct error *error)
{
    /* libiio 0.24 overwrites the colon before a port. */
    char uri[sizeof iio->uri];
    memcpy(uri, iio->uri, sizeof uri);
    iio->context = iio_create_context_from_uri(uri);
    if (!iio->context)
        return FAIL(error, STATUS_RADIO, "no radio answers at %s: %s", iio->uri, strerror(errno));
    iio_context_set_timeout(iio->context, TIMEOUT_MS);
    return ad936x_find(&iio->chip, iio->context, error);
}

static void disconnect(struct iio_radio *iio)
{
    if (iio->context)
        iio_context_destroy(iio->context);
    iio->context = NULL;
}

/* After a timeout, late answers on the old connection would be taken for new ones. */
static enum status silence(struct iio_radio *iio, struct error *error)
{
    enum status status = iio->failed ? STATUS_RADIO : ad936x_silence(&iio->chip, error);
    if (status != STATUS_OK) {
        disconnect(iio);
        status = connect_radio(iio, error);
        if (status == STATUS_OK)
            status = ad936x_silence(&iio->chip, error);
    }
    if (status != STATUS_OK)
        error_set(error,
                  "the radio could not be told to turn its transmitter off. Without samples it "
                  "sends no carrier, but unplug it to be sure");
    return status;
}

static enum status close_radio(struct radio *radio, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    stop(radio);
    enum status status = silence(iio, error);
    if (status == STATUS_OK)
        ad936x_restore(&iio->chip, &iio->found);
    disconnect(iio);
    free(iio);
    return status;
}

static double calibration(const struct iio_radio *iio, double given, const char *attribute,
                          double usual)
{
    const char *published = iio_context_get_attr_value(iio->context, attribute);
    return !isnan(given) ? given : published ? strtod(published, NULL) : usual;
}

static void describe(struct iio_radio *iio)
{
    static const struct radio_ops ops = {tune,   start,           write_samples, read_samples,
                                         breaks, look_for_breaks, busy,          resize,
                                         stop,   close_radio};
    const struct iio_radio_setup *setup = &iio->setup;
    const char *model = iio_context_get_attr_value(iio->context, "hw_model");
    double power_dbm =
        calibration(iio, setup->radio_power_dbm, IIO_RADIO_SIMULATED_POWER, PLUTO_POWER_DBM) +
        db_from_power(square(IIO_RADIO_HEADROOM)) + setup->amplifier_gain_db;
    power_dbm = round(power_dbm * 1e3) / 1e3;

    /* The gains are those below 1.3 GHz. */
    iio->radio = (struct radio){
        .ops = &ops,
        .simulated = iio_context_get_attr_value(iio->context, IIO_RADIO_SIMULATED_POWER) != NULL,
        .rate_hz = setup->rate_hz,
        .least_power_dbm = power_dbm + AD936X_LEAST_TX_GAIN_DB,
        .greatest_power_dbm = power_dbm,
        .usual_power_dbm = power_dbm,
        .least_gain_db = -1,
        .greatest_gain_db = 73,
        .full_scale_dbm =
            calibration(iio, setup->full_scale_dbm, IIO_RADIO_SIMULATED_FULL_SCALE, NAN),
        .greatest_input_dbm = AD936X_GREATEST_INPUT_DBM,
    };
    text_append(iio->radio.name, sizeof iio->radio.name, "%s", model ? model : "AD936x");
}

/* The least of several, since a pause says nothing about the rest. */
static double round_trip_us(const struct iio_radio *iio)
{
    double least_s = INFINITY;
    for (int i = 0; i < TIMED_ROUND_TRIPS; i++) {
        double asked_s = clock_s(iio);
        iio_context_get_version(iio->context, NULL, NULL, NULL);
        least_s = fmin(least_s, clock_s(iio) - asked_s);
    }
    return 1e6 * least_s;
}

static enum status set_up(struct iio_radio *iio, struct error *error)
{
    struct iio_radio_setup *setup = &iio->setup;
    enum status status = ad936x_set_up(&iio->chip, &setup->rate_hz, &iio->found, error);
    if (status != STATUS_OK) {
        ad936x_silence(&iio->chip, &(struct error){0});
        ad936x_restore(&iio->chip, &iio->found);
        return status;
    }
    describe(iio);
    double least_block_us =
        setup->remote ? ROUND_TRIPS_IN_A_BLOCK * round_trip_us(iio) + REMOTE_BLOCK_BESIDES_US : 0;
    TRY(ladder_build(&iio->radio.ladder, setup->given, setup->usual, least_block_us, error));
    resize(&iio->radio, iio->radio.ladder.rung);
    return STATUS_OK;
}

enum status iio_radio_open(struct radio **opened, const struct iio_radio_setup *setup,
                           struct error *error)
{
    if (strlen(setup->uri) >= sizeof((struct iio_radio *)NULL)->uri)
        return FAIL(error, STATUS_INPUT, "the radio's URI is too long");
    /* Buffers that cannot be had are refused before the radio is touched. */
    TRY(ladder_build(&(struct ladder){0}, setup->given, setup->usual, 0, error));
    struct iio_radio *iio = calloc(1, sizeof *iio);
    if (!iio)
        return FAIL_MEMORY(error);
    iio->setup = *setup;
    memcpy(iio->uri, setup->uri, strlen(setup->uri));
    enum status status = connect_radio(iio, error);
    if (status == STATUS_OK)
        status = set_up(iio, error);
    if (status != STATUS_OK) {
        disconnect(iio);
        free(iio);
        return status;
    }
    *opened = &iio->radio;
    return STATUS_OK;
}
