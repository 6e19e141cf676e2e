#include "radio/soapy_input.h"

#include <stdlib.h>

#include "base/thread.h"

enum { TIMEOUT_US = 100000 };

enum status soapy_input_open(struct soapy_input *input, size_t packet, struct error *error)
{
    return soapy_device_open_stream(input->device, SOAPY_SDR_RX, packet, &input->stream, error);
}

enum status soapy_input_start(struct soapy_input *input, struct error *error)
{
    int code = SoapySDRDevice_activateStream(input->device->handle, input->stream, 0, 0, 0);
    return soapy_device_check(input->device, "start receiving", code, error);
}

void soapy_input_close(struct soapy_input *input)
{
    soapy_device_close_stream(input->device, input->stream);
    input->stream = NULL;
}

/* Each time is held only against the one before, since a driver may count in another rate than it
 * reports. */
static void note_arrival(struct soapy_input *input, size_t count, int flags, long long time_ns)
{
    if (input->stamped && (flags & SOAPY_SDR_HAS_TIME)) {
        input->losing |=
            input->has_time && llabs(time_ns - input->next_ns) > soapy_input_ns_in(input, 0.6);
        input->has_time = true;
        input->next_ns = time_ns;
    }
    input->next_ns += soapy_input_ns_in(input, (double)count);
    input->losses += input->losing;
    input->losing = false;
    input->silent_since_s = 0;
}

enum status soapy_input_read(struct soapy_input *input, iq *samples, size_t capacity, size_t *count,
                             struct error *error)
{
    int flags = 0;
    long long time_ns = 0;
    int result =
        SoapySDRDevice_readStream(input->device->handle, input->stream, (void *[]){samples},
                                  capacity, &flags, &time_ns, TIMEOUT_US);
    *count = result > 0 ? (size_t)result : 0;
    if (result > 0) {
        note_arrival(input, *count, flags, time_ns);
        return STATUS_OK;
    }
    if (result == SOAPY_SDR_OVERFLOW || result == SOAPY_SDR_CORRUPTION)
        input->losing = true;
    else if (result != SOAPY_SDR_TIMEOUT && result != 0)
        return soapy_device_fail(input->device, "go on receiving", result, error);

    if (input->silent_since_s == 0)
        input->silent_since_s = thread_clock_s();
    if (thread_clock_s() - input->silent_since_s > SOAPY_STALL_S)
        return FAIL(error, STATUS_RADIO, "%s has sent no samples for %g s; is it still connected?",
                    input->device->name, SOAPY_STALL_S);
    return STATUS_OK;
}
