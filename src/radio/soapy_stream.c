#include "radio/soapy_stream.h"

#include <stdlib.h>
#include <string.h>

#include "base/thread.h"

#define STEADY_S 2e-3
#define LONGEST_UNSTEADY_S 0.1

/* For the first write, in which a driver may have a thread to start. */
#define HEAD_START_S 8e-3

enum { WRITE_TIMEOUT_US = 100000, MOST_REPORTS = 2000, MOST_FIRST_JUMPS = 2 };

static size_t blocks_in(const struct soapy_stream *stream, double duration_s)
{
    return (size_t)ceil(duration_s * stream->setup.rate_hz / (double)stream->setup.block);
}

/* Every write has its time, since a LimeSDR sends a packet without one at once. Returns the count,
 * or SoapySDR's code. */
static int write_part(struct soapy_stream *stream, const iq *samples, size_t count, int flags)
{
    const struct soapy_input *input = &stream->input;
    flags |= stream->timed ? SOAPY_SDR_HAS_TIME : 0;
    long long time_ns =
        stream->timed ? input->next_ns + soapy_input_ns_in(input, (double)stream->ahead) : 0;
    return SoapySDRDevice_writeStream(input->device->handle, stream->output,
                                      (const void *[]){samples}, count, &flags, time_ns,
                                      WRITE_TIMEOUT_US);
}

enum status soapy_stream_write(struct soapy_stream *stream, const iq *samples, struct error *error)
{
    const struct soapy_device *device = stream->input.device;
    double give_up_s = INFINITY;
    stream->sending = true;
    for (size_t done = 0; done < stream->setup.block;) {
        size_t left = stream->setup.block - done;
        int result = write_part(stream, samples + done, left, 0);
        if (result == SOAPY_SDR_TIME_ERROR || result == SOAPY_SDR_UNDERFLOW) {
            stream->breaks->underflows++;
            result = (int)left;
        }
        if (result > 0) {
            done += (size_t)result;
            stream->ahead += result;
        } else if (result != SOAPY_SDR_TIMEOUT && result != 0) {
            return soapy_device_fail(device, "go on sending", result, error);
        } else if (thread_clock_s() > give_up_s) {
            return FAIL(error, STATUS_RADIO,
                        "%s has taken no samples for %g s; is it still connected?", device->name,
                        SOAPY_STALL_S);
        } else {
            give_up_s = fmin(give_up_s, thread_clock_s() + SOAPY_STALL_S);
        }
    }
    return STATUS_OK;
}

enum status soapy_stream_read(struct soapy_stream *stream, iq *samples, struct error *error)
{
    unsigned losses = stream->input.losses;
    for (size_t done = 0, count = 0; done < stream->setup.block; done += count)
        TRY(soapy_input_read(&stream->input, samples + done, stream->setup.block - done, &count,
                             error));
    stream->ahead -= (long long)stream->setup.block;
    stream->breaks->overflows += stream->input.losses != losses;
    return STATUS_OK;
}

static bool take_reports(struct soapy_stream *stream)
{
    const struct soapy_device *device = stream->input.device;
    bool late = false;
    for (int i = 0; i < MOST_REPORTS && device->driver->reports_lateness; i++) {
        int code = SoapySDRDevice_readStreamStatus(device->handle, stream->output, &(size_t){0},
                                                   &(int){0}, &(long long){0}, 0);
        if (code == SOAPY_SDR_UNDERFLOW || code == SOAPY_SDR_TIME_ERROR ||
            code == SOAPY_SDR_CORRUPTION)
            late = true;
        else if (code != 0)
            break;
    }
    return late;
}

void soapy_stream_look(struct soapy_stream *stream)
{
    stream->breaks->underflows += take_reports(stream);
}

/* A receiver may begin with stale samples and a jump, or with a backlog, and its times are then no
 * guide to the present. Such samples come at once, so a stretch is steady if it is whole and had to
 * be waited for. The first may only have waited for the driver to start. An unknown driver's times
 * are used only if they prove to count samples. */
static enum status steady_input(struct soapy_stream *stream, struct error *error)
{
    struct soapy_input *input = &stream->input;
    unsigned overflows = stream->breaks->overflows;
    size_t blocks = blocks_in(stream, STEADY_S);
    double stretch_s = (double)(blocks * stream->setup.block) / stream->setup.rate_hz;
    size_t most = 2 + (size_t)(LONGEST_UNSTEADY_S / stretch_s);
    bool steady = false;
    for (size_t stretch = 0; stretch < most && !steady; stretch++) {
        unsigned losses = input->losses;
        double began_s = soapy_device_clock_s(input->device);
        for (size_t i = 0; i < blocks; i++)
            TRY(soapy_stream_read(stream, stream->scratch, error));
        steady = stretch > 0 && input->losses == losses &&
                 soapy_device_clock_s(input->device) - began_s > stretch_s / 2;
    }
    stream->breaks->overflows = overflows;
    input->stamped &= steady || input->losses <= MOST_FIRST_JUMPS || input->device->driver->stamps;
    stream->timed = input->stamped && input->has_time;
    return STATUS_OK;
}

static enum status write_silence(struct soapy_stream *stream, struct error *error)
{
    memset(stream->scratch, 0, stream->setup.block * sizeof *stream->scratch);
    return soapy_stream_write(stream, stream->scratch, error);
}

static enum status fall_into_step(struct soapy_stream *stream, struct error *error)
{
    long long advance = (long long)stream->setup.advance;
    take_reports(stream); /* of the stream before */
    stream->ahead =
        stream->timed ? advance + (long long)(blocks_in(stream, HEAD_START_S) * stream->setup.block)
                      : 0;
    do
        TRY(write_silence(stream, error));
    while (stream->ahead < advance);
    while (stream->ahead > advance)
        TRY(soapy_stream_read(stream, stream->scratch, error));
    return STATUS_OK;
}

enum status soapy_stream_open(struct soapy_stream *stream, struct soapy_device *device,
                              const struct soapy_stream_setup *setup, struct radio_breaks *breaks,
                              struct error *error)
{
    *stream = (struct soapy_stream){
        .setup = *setup,
        .input = {.device = device,
                  .rate_hz = setup->rate_hz,
                  .stamped = SoapySDRDevice_hasHardwareTime(device->handle, "")},
        .breaks = breaks,
        .scratch = calloc(setup->block, sizeof(iq)),
    };
    if (!stream->scratch)
        return FAIL_MEMORY(error);
    TRY(soapy_input_open(&stream->input, setup->packet, error));
    return soapy_device_open_stream(device, SOAPY_SDR_TX, setup->packet, &stream->output, error);
}

/* The receiver first, as a LimeSDR starts both directions with whichever comes first. */
enum status soapy_stream_start(struct soapy_stream *stream, struct error *error)
{
    const struct soapy_device *device = stream->input.device;
    TRY(soapy_input_start(&stream->input, error));
    TRY(soapy_device_check(device, "start sending",
                           SoapySDRDevice_activateStream(device->handle, stream->output, 0, 0, 0),
                           error));
    TRY(steady_input(stream, error));
    return fall_into_step(stream, error);
}

/* A USRP's transmitter is turned off by the end of the burst alone, a LimeSDR's by deactivating,
 * and a bladeRF's by closing. The burst ends in zeros, since a converter may hold its last value.
 */
bool soapy_stream_close(struct soapy_stream *stream)
{
    if (stream->sending) {
        size_t count = stream->setup.packet > 0 ? stream->setup.packet : stream->setup.block;
        soapy_stream_look(stream);
        memset(stream->scratch, 0, count * sizeof *stream->scratch);
        write_part(stream, stream->scratch, count, SOAPY_SDR_END_BURST);
    }
    bool closed = soapy_device_close_stream(stream->input.device, stream->output);
    soapy_input_close(&stream->input);
    free(stream->scratch);
    *stream = (struct soapy_stream){0};
    return closed;
}
