#include "radio/iio_radio.h"

#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/break_monitor.h"

enum { TIMEOUT_MS = 2000 };

/* Unverified: owners report up to about +6 dBm. Erring high keeps within a region's limit. */
#define PLUTO_POWER_DBM 7.0

struct iio_radio {
    struct radio radio;
    struct iio_radio_setup setup;
    struct iio_context *context;
    struct ad936x chip;
    struct iio_stream *stream;
    struct break_monitor monitor;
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

static enum status tune(struct radio *radio, double frequency_hz, struct error *error)
{
    return ad936x_tune(&from_radio(radio)->chip, frequency_hz, error);
}

/* The attenuator's steps are refined digitally. */
static enum status set_power(struct radio *radio, double power_dbm, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    double gain_db = fmin(0, power_dbm - radio->greatest_power_dbm);
    double stepped_db =
        ceil(gain_db / AD936X_TX_GAIN_STEP_DB - 1e-6) * AD936X_TX_GAIN_STEP_DB + 0.0;
    iio->scale = (float)(IIO_RADIO_HEADROOM * amplitude_from_db(gain_db - stepped_db));
    return ad936x_set_tx_gain(&iio->chip, stepped_db, error);
}

static enum status set_gain(struct radio *radio, double gain_db, struct error *error)
{
    return ad936x_set_rx_gain(&from_radio(radio)->chip, gain_db, error);
}

static enum status start(struct radio *radio, struct error *error)
{
    struct iio_radio *iio = from_radio(radio);
    TRY(noted(iio, iio_stream_open(&iio->stream, &iio->chip, &iio->setup.stream, error)));
    if (!break_monitor_start(&iio->monitor, &iio->chip))
        return FAIL_MEMORY(error);
    while (!iio->monitor.armed)
        TRY(noted(iio, iio_stream_idle(iio->stream, error)));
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
    return noted(iio, iio_stream_read_block(iio->stream, samples, error));
}

static struct radio_breaks breaks(struct radio *radio)
{
    const struct break_monitor *monitor = &from_radio(radio)->monitor;
    return (struct radio_breaks){monitor->underflows, monitor->overflows};
}

static void stop(struct radio *radio)
{
    struct iio_radio *iio = from_radio(radio);
    struct error ignored;
    if (!iio->stream)
        return;
    break_monitor_finish(&iio->monitor, !iio->failed);
    while (!iio->failed && !iio->monitor.finished)
        noted(iio, iio_stream_idle(iio->stream, &ignored));
    break_monitor_join(&iio->monitor);
    iio_stream_close(iio->stream, iio->failed);
    iio->stream = NULL;
    if (!iio->failed)
        ad936x_set_tx_gain(&iio->chip, AD936X_LEAST_TX_GAIN_DB, &ignored);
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
    static const struct radio_ops ops = {
        tune, set_power, set_gain, start, write_samples, read_samples, breaks, stop, close_radio};
    const struct iio_radio_setup *setup = &iio->setup;
    const char *model = iio_context_get_attr_value(iio->context, "hw_model");
    double power_dbm =
        calibration(iio, setup->radio_power_dbm, IIO_RADIO_SIMULATED_POWER, PLUTO_POWER_DBM) +
        db_from_power(square(IIO_RADIO_HEADROOM)) + setup->amplifier_gain_db;
    power_dbm = round(power_dbm * 1e3) / 1e3;

    /* The transmit queue is filled at the start, so it shows as delay, not as lead. The gains are
     * those below 1.3 GHz. */
    iio->radio = (struct radio){
        .ops = &ops,
        .simulated = iio_context_get_attr_value(iio->context, IIO_RADIO_SIMULATED_POWER) != NULL,
        .rate_hz = setup->rate_hz,
        .block = setup->stream.block,
        .longest_delay = (2 * setup->stream.queue + 2) * setup->stream.block,
        .least_power_dbm = power_dbm + AD936X_LEAST_TX_GAIN_DB,
        .greatest_power_dbm = power_dbm,
        .usual_power_dbm = power_dbm,
        .least_gain_db = -1,
        .greatest_gain_db = 73,
        .full_scale_dbm =
            calibration(iio, setup->full_scale_dbm, IIO_RADIO_SIMULATED_FULL_SCALE, NAN),
    };
    text_append(iio->radio.name, sizeof iio->radio.name, "%s", model ? model : "AD936x");
}

enum status iio_radio_open(struct radio **opened, const struct iio_radio_setup *setup,
                           struct error *error)
{
    if (strlen(setup->uri) >= sizeof((struct iio_radio *)NULL)->uri)
        return FAIL(error, STATUS_INPUT, "the radio's URI is too long");
    struct iio_radio *iio = calloc(1, sizeof *iio);
    if (!iio)
        return FAIL_MEMORY(error);
    iio->setup = *setup;
    memcpy(iio->uri, setup->uri, strlen(setup->uri));
    enum status status = connect_radio(iio, error);
    if (status == STATUS_OK) {
        status = ad936x_set_up(&iio->chip, &iio->setup.rate_hz, error);
        if (status != STATUS_OK)
            ad936x_silence(&iio->chip, &(struct error){0});
    }
    if (status != STATUS_OK) {
        disconnect(iio);
        free(iio);
        return status;
    }
    describe(iio);
    *opened = &iio->radio;
    return STATUS_OK;
}
