#include "radio/soapy_radio.h"

#include <assert.h>
#include <sched.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "base/text.h"
#include "dsp/oversampler.h"
#include "radio/soapy_automatics.h"
#include "radio/soapy_stream.h"
#include "radio/soapy_tuner.h"

/* Below the least gain, the samples alone take the power down by this much more. */
#define DIGITAL_RANGE_DB 30.0

/* A bladeRF turns +1 into a number beyond its 12 bits. */
#define GREATEST_SAMPLE (2047.0F / 2048)

/* Gain ranges depend on the frequency. */
#define USUAL_FREQUENCY_HZ 900e6

#define LOOK_INTERVAL_S 5e-3
#define REPORT_LAG_S 1e-3 /* from a late packet to the driver's word of it; assumed */

/* What the radio's filters may add to the delay, and what a slip that nobody reports may. */
#define LONGEST_FILTERS_S 1e-3
#define LONGEST_SLIP_S 30e-3
#define USUAL_FILTERS_S 200e-6 /* assumed, with room to spare */

enum { LEAST_BLOCK = 16, LONGEST_BLOCK = RADIO_MAX_BLOCK / 2 };

struct soapy_radio {
    struct radio radio;
    struct soapy_device device;
    struct soapy_tuner tuner;
    struct soapy_stream stream;
    struct oversampler *oversampler;
    size_t factor; /* the radio's samples for each of the reader's */
    struct radio_breaks breaks;
    bool running;
    bool unclosed;   /* the last transmit stream may still be open */
    double unlooked; /* samples to read before the next look for breaks, */
    bool looking;    /* and whether somebody waits for it */
    size_t filled;
    iq outgoing[LONGEST_BLOCK * OVERSAMPLER_MOST_FACTOR];
    iq incoming[LONGEST_BLOCK * OVERSAMPLER_MOST_FACTOR];
};

static struct soapy_radio *from_radio(struct radio *radio)
{
    return (struct soapy_radio *)radio;
}

static enum status tune(struct radio *radio, const struct radio_tuning *tuning, struct error *error)
{
    struct soapy_tuning wanted = {tuning->frequency_hz, tuning->gain_db,
                                  fmax(0, radio->greatest_power_dbm - tuning->power_dbm)};
    return soapy_tuner_tune(&from_radio(radio)->tuner, &wanted, error);
}

static size_t advance(const struct radio *radio)
{
    return (radio->ladder.rungs[radio->ladder.rung].queue - 1) * radio->block;
}

static enum status start(struct radio *radio, struct error *error)
{
    struct soapy_radio *soapy = from_radio(radio);
    size_t block = radio->block * soapy->factor;
    struct soapy_stream_setup setup = {radio->rate_hz * (double)soapy->factor,
                                       min_size(soapy->device.driver->packet, block), block,
                                       advance(radio) * soapy->factor};
    /* Without the right to real-time priority, the stream merely breaks more often. An unknown
     * driver may wait by spinning, which would then starve the machine. */
    if (soapy->device.driver->stamps && !radio->simulated)
        sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 40});
    oversampler_reset(soapy->oversampler);
    soapy->filled = 0;
    soapy->unlooked = 0;
    soapy->looking = false;
    soapy->running = true;
    TRY(soapy_stream_open(&soapy->stream, &soapy->device, &setup, &soapy->breaks, error));
    TRY(soapy_tuner_start(&soapy->tuner, error));
    TRY(soapy_stream_start(&soapy->stream, error));
    radio->started_s = soapy_device_clock_s(&soapy->device);
    return STATUS_OK;
}

static void scale_and_limit(iq *samples, size_t count, float scale)
{
    float *values = (float *)samples;
    for (size_t i = 0; i < 2 * count; i++) {
        float value = values[i] * scale;
        value = value < GREATEST_SAMPLE ? value : GREATEST_SAMPLE;
        values[i] = value > -GREATEST_SAMPLE ? value : -GREATEST_SAMPLE;
    }
}

static enum status write_samples(struct radio *radio, const iq *samples, size_t count,
                                 struct error *error)
{
    struct soapy_radio *soapy = from_radio(radio);
    assert(soapy->filled + count <= radio->block);
    oversampler_raise(soapy->oversampler, samples, count,
                      soapy->outgoing + soapy->filled * soapy->factor);
    soapy->filled += count;
    if (soapy->filled < radio->block)
        return STATUS_OK;
    soapy->filled = 0;
    scale_and_limit(soapy->outgoing, radio->block * soapy->factor,
                    (float)SOAPY_RADIO_HEADROOM * soapy->tuner.scale);
    return soapy_stream_write(&soapy->stream, soapy->outgoing, error);
}

static enum status read_samples(struct radio *radio, iq *samples, size_t count, struct error *error)
{
    struct soapy_radio *soapy = from_radio(radio);
    assert(count == radio->block);
    if (soapy->tuner.failed) {
        *error = soapy->tuner.error;
        return STATUS_RADIO;
    }
    TRY(soapy_stream_read(&soapy->stream, soapy->incoming, error));
    oversampler_lower(soapy->oversampler, soapy->incoming, count, samples);
    soapy->unlooked -= (double)count;
    if (soapy->unlooked <= 0) {
        soapy_stream_look(&soapy->stream);
        soapy->unlooked = LOOK_INTERVAL_S * radio->rate_hz;
        soapy->looking = false;
    }
    return STATUS_OK;
}

static struct radio_breaks breaks(struct radio *radio)
{
    return from_radio(radio)->breaks;
}

/* What is queued must have had its turn on the air first. */
static void look_for_breaks(struct radio *radio)
{
    struct soapy_radio *soapy = from_radio(radio);
    if (!soapy->running || !radio->reports_breaks)
        return;
    soapy->unlooked = (double)advance(radio) + REPORT_LAG_S * radio->rate_hz;
    soapy->looking = true;
}

static bool busy(struct radio *radio)
{
    const struct soapy_radio *soapy = from_radio(radio);
    return soapy->running && (soapy->tuner.busy || soapy->looking);
}

/* In the reader's samples. A part of a packet would wait in the driver for the rest, so it
 * is left out unless it is nearly whole. */
static size_t block_of(const struct soapy_radio *soapy, double block_us)
{
    const struct soapy_driver *driver = soapy->device.driver;
    double block = clamp(round(block_us * 1e-6 * soapy->radio.rate_hz), LEAST_BLOCK, LONGEST_BLOCK);
    double packet = (double)driver->packet / (double)soapy->factor;
    if (packet == 0 || (driver->packet_key && block < packet))
        return (size_t)block;
    return (size_t)(packet * clamp(floor(block / packet + 0.05), 1, floor(LONGEST_BLOCK / packet)));
}

static void resize(struct radio *radio, size_t rung)
{
    const struct soapy_radio *soapy = from_radio(radio);
    double beyond_s = LONGEST_FILTERS_S + (radio->reports_breaks ? 0 : LONGEST_SLIP_S);
    radio->ladder.rung = rung;
    radio->block = block_of(soapy, radio->ladder.rungs[rung].block_us);
    radio->least_delay = advance(radio) + oversampler_delay(soapy->oversampler);
    radio->timed_delay = soapy->device.driver->stamps
                             ? radio->least_delay + (size_t)(USUAL_FILTERS_S * radio->rate_hz)
                             : 0;
    radio->longest_delay =
        radio->least_delay + 2 * radio->block + (size_t)(beyond_s * radio->rate_hz);
}

static void stop(struct radio *radio)
{
    struct soapy_radio *soapy = from_radio(radio);
    if (!soapy->running)
        return;
    soapy->running = false;
    soapy->unclosed = !soapy_stream_close(&soapy->stream);
    soapy_tuner_stop(&soapy->tuner);
    soapy_tuner_mute(&soapy->tuner, &(struct error){0});
}

static void destroy(struct soapy_radio *soapy)
{
    soapy_device_close(&soapy->device);
    oversampler_destroy(soapy->oversampler);
    free(soapy);
}

static enum status close_radio(struct radio *radio, struct error *error)
{
    struct soapy_radio *soapy = from_radio(radio);
    stop(radio);
    bool off = soapy_tuner_mute(&soapy->tuner, error) == STATUS_OK && !soapy->unclosed;
    destroy(soapy);
    return off ? STATUS_OK
               : FAIL(error, STATUS_RADIO,
                      "the radio could not be told to turn its transmitter off; unplug it to be "
                      "sure");
}

static enum status check_duplex(const struct soapy_device *device, struct error *error)
{
    bool sends = SoapySDRDevice_getNumChannels(device->handle, SOAPY_SDR_TX) > 0;
    if (sends && SoapySDRDevice_getFullDuplex(device->handle, SOAPY_SDR_TX, 0) &&
        SoapySDRDevice_getFullDuplex(device->handle, SOAPY_SDR_RX, 0))
        return STATUS_OK;
    return FAIL(error, STATUS_INPUT,
                "%s %s, and a reader must power the tags while it hears them. `sdrfid listen` can "
                "overhear another reader with it",
                device->name, sends ? "is half duplex" : "only receives");
}

/* The least that makes the packets short enough, at a rate that the radio has. */
static size_t choose_factor(const struct soapy_device *device, double rate_hz)
{
    size_t factor = 1;
    for (; factor < OVERSAMPLER_MOST_FACTOR; factor *= 2) {
        double raised_hz = rate_hz * (double)factor;
        if (raised_hz >= device->driver->least_rate_hz &&
            soapy_device_nearest_rate(device, SOAPY_SDR_RX, 0) < 1.05 * raised_hz)
            break;
    }
    return factor;
}

/* Both are read again, as setting one rate may move the other. */
static enum status set_rates(struct soapy_radio *soapy, double *rate_hz, struct error *error)
{
    struct soapy_device *device = &soapy->device;
    soapy->factor = choose_factor(device, *rate_hz);
    double raised_hz = *rate_hz * (double)soapy->factor;
    TRY(soapy_device_set_up(device, SOAPY_SDR_RX, &raised_hz, error));
    TRY(soapy_device_set_up(device, SOAPY_SDR_TX, &raised_hz, error));
    double tx_hz = SoapySDRDevice_getSampleRate(device->handle, SOAPY_SDR_TX, 0);
    double rx_hz = SoapySDRDevice_getSampleRate(device->handle, SOAPY_SDR_RX, 0);
    if (!(fabs(tx_hz / rx_hz - 1) < 1e-8))
        return FAIL(error, STATUS_RADIO,
                    "%s sends at %.9g MS/s but receives at %.9g, and a reader needs one rate",
                    device->name, tx_hz / 1e6, rx_hz / 1e6);
    *rate_hz = raised_hz / (double)soapy->factor;
    soapy->oversampler = oversampler_create(soapy->factor);
    return soapy->oversampler ? STATUS_OK : FAIL_MEMORY(error);
}

/* With its blocks in whole packets, a rung may be no longer than the one below, and is left out. */
static enum status build_ladder(struct soapy_radio *soapy, struct buffers given,
                                struct error *error)
{
    struct buffers usual = soapy->device.driver->usual;
    struct ladder plain;
    struct ladder *ladder = &soapy->radio.ladder;
    TRY(ladder_build(&plain, given, usual, 0, error));
    while (given.block_us == 0 && given.queue == 0 && plain.rung + 1 < plain.count &&
           buffers_queued_us(plain.rungs[plain.rung]) < buffers_queued_us(usual))
        plain.rung++;
    for (size_t i = 0; i < plain.count; i++) {
        struct buffers rung = plain.rungs[i];
        rung.block_us = 1e6 * (double)block_of(soapy, rung.block_us) / soapy->radio.rate_hz;
        if (i == 0 || buffers_queued_us(rung) > buffers_queued_us(ladder->rungs[ladder->count - 1]))
            ladder->rungs[ladder->count++] = rung;
        if (i == plain.rung)
            ladder->rung = ladder->count - 1;
    }
    resize(&soapy->radio, ladder->rung);
    return STATUS_OK;
}

static void describe(struct soapy_radio *soapy, const struct soapy_radio_setup *setup,
                     double rate_hz)
{
    static const struct radio_ops ops = {tune,   start,           write_samples, read_samples,
                                         breaks, look_for_breaks, busy,          resize,
                                         stop,   close_radio};
    const struct soapy_driver *driver = soapy->device.driver;
    SoapySDRRange tx_gains = soapy->tuner.tx_gains;
    SoapySDRRange rx_gains = soapy_device_gains(&soapy->device, SOAPY_SDR_RX);
    double power_dbm =
        (isnan(setup->radio_power_dbm) ? driver->power_dbm : setup->radio_power_dbm) +
        db_from_power(square(SOAPY_RADIO_HEADROOM)) + setup->amplifier_gain_db;
    power_dbm = round(power_dbm * 1e3) / 1e3;
    soapy->radio = (struct radio){
        .ops = &ops,
        .simulated = soapy->device.simulated,
        .rate_hz = rate_hz,
        .reports_breaks = driver->reports_lateness,
        .may_slip = true,
        .least_power_dbm = power_dbm - (tx_gains.maximum - tx_gains.minimum) - DIGITAL_RANGE_DB,
        .greatest_power_dbm = power_dbm,
        .usual_power_dbm = power_dbm,
        .least_gain_db = rx_gains.minimum,
        .greatest_gain_db = rx_gains.maximum,
        .full_scale_dbm = setup->full_scale_dbm,
        .greatest_input_dbm = driver->greatest_input_dbm,
        .is_delicate = true,
        .assumed_full_scale_dbm = driver->full_scale_dbm,
    };
    text_append(soapy->radio.name, sizeof soapy->radio.name, "%s", soapy->device.name);
}

static enum status set_up(struct soapy_radio *soapy, const struct soapy_radio_setup *setup,
                          struct error *error)
{
    double rate_hz = setup->rate_hz;
    TRY(soapy_device_open(&soapy->device, setup->arguments, error));
    TRY(check_duplex(&soapy->device, error));
    TRY(soapy_tuner_init(&soapy->tuner, &soapy->device, error));
    TRY(set_rates(soapy, &rate_hz, error));
    TRY(soapy_automatics_turn_off(&soapy->device, error));
    SoapySDRDevice_setFrequency(soapy->device.handle, SOAPY_SDR_RX, 0, USUAL_FREQUENCY_HZ, NULL);
    describe(soapy, setup, rate_hz);
    return build_ladder(soapy, setup->given, error);
}

enum status soapy_radio_open(struct radio **opened, const struct soapy_radio_setup *setup,
                             struct error *error)
{
    /* Buffers that cannot be had are refused before the radio is touched. */
    TRY(ladder_build(&(struct ladder){0}, setup->given, setup->given, 0, error));
    struct soapy_radio *soapy = calloc(1, sizeof *soapy);
    if (!soapy)
        return FAIL_MEMORY(error);
    enum status status = set_up(soapy, setup, error);
    if (status == STATUS_OK)
        *opened = &soapy->radio;
    else
        destroy(soapy);
    return status;
}
