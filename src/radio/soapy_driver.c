#include "radio/soapy_driver.h"

#include <SoapySDR/Constants.h>
#include <string.h>

#include "base/numeric.h"

#define CAREFUL_DEFAULTS                                                                           \
    .usual = {4000, 5}, .power_dbm = 20, .full_scale_dbm = 10, .greatest_input_dbm = -15

static const struct soapy_driver drivers[] = {
    {
        .name = "uhd",
        .addresses = {"addr", "resource", "type=b200"},
        .address_help = "type=b200 for a B2xx, or addr=ADDRESS for an N2xx or X3xx",
        /* The usual 16 frames of a B2xx would hold only 2 ms of packets as short as ours. */
        .device_arguments = "num_recv_frames=256,num_send_frames=256",
        /* `spp` does not reach an X3xx, which fills its frames: these hold 256 samples. */
        .stream_arguments = "recv_frame_size=1040",
        .antennas = {[SOAPY_SDR_TX] = {"TX/RX"}, [SOAPY_SDR_RX] = {"RX2"}},
        .unlisted_dc_mode = "x300",
        .unlisted_iq_mode = "b200",
        .locks_later = true,
        .packet = 256,
        .packet_key = "spp",
        .usual = {128, 6},
        .stamps = true,
        .reports_lateness = true,
        .power_dbm = 20,
        .full_scale_dbm = 10,
        .greatest_input_dbm = -15,
    },
    {
        /* Late samples are sent late, and nothing says so. A buffer of 1024 has two headers. */
        .name = "bladerf",
        .stream_arguments = "buflen=1024,buffers=1024,transfers=32",
        .antennas = {[SOAPY_SDR_TX] = {"TX"}, [SOAPY_SDR_RX] = {"RX"}},
        .ad9361_registers = "RFIC",
        .needs_bandwidth = true,
        .least_rate_hz = 8e6,
        .packet = 1016,
        .usual = {128, 6},
        .stamps = true,
        .power_dbm = 8,
        .full_scale_dbm = 0,
        .greatest_input_dbm = 0,
    },
    {
        /* Its calibration runs the transmitter, at a power that is not ours to choose. Beyond PAD,
         * the overall gain overdrives the baseband amplifier. */
        .name = "lime",
        .module = "lms7",
        .stream_arguments = "latency=0,skipCal=true",
        .antennas = {[SOAPY_SDR_TX] = {"Auto", "BAND1"}, [SOAPY_SDR_RX] = {"Auto", "LNAL"}},
        .tx_gain_element = "PAD",
        .least_rate_hz = 8e6,
        .packet = 1020,
        .usual = {128, 6},
        .stamps = true,
        .reports_lateness = true,
        .power_dbm = 10,
        .full_scale_dbm = 10,
        .greatest_input_dbm = 0,
    },
    {.name = "remote", .addresses = {"remote"}, .address_help = "remote=ADDRESS", CAREFUL_DEFAULTS},
    {.name = "plutosdr", .refusal = "give the Pluto's libiio URI instead, such as ip:192.168.2.1"},
};

static const struct soapy_driver unknown_driver = {CAREFUL_DEFAULTS};

static bool has_address(const SoapySDRKwargs *arguments, const char *address)
{
    size_t length = strcspn(address, "=");
    for (size_t i = 0; i < arguments->size; i++)
        if (strncmp(arguments->keys[i], address, length) == 0 && !arguments->keys[i][length])
            return address[length] ? strcmp(arguments->vals[i], address + length + 1) == 0
                                   : arguments->vals[i][0] != '\0';
    return false;
}

enum status soapy_driver_find(const struct soapy_driver **driver, const SoapySDRKwargs *arguments,
                              struct error *error)
{
    const char *name = SoapySDRKwargs_get(arguments, "driver");
    if (!name || !name[0])
        return FAIL(error, STATUS_INPUT,
                    "a SoapySDR radio needs its driver named, or the network would be searched: "
                    "soapy:driver=uhd,type=b200, soapy:driver=bladerf or soapy:driver=lime, say");
    const struct soapy_driver *row = &unknown_driver;
    for (size_t i = 0; i < COUNT_OF(drivers); i++)
        if (strcmp(drivers[i].name, name) == 0)
            row = &drivers[i];

    if (row->refusal)
        return FAIL(error, STATUS_INPUT, "driver=%s would search the network: %s", name,
                    row->refusal);
    bool addressed = !row->addresses[0];
    for (size_t i = 0; i < COUNT_OF(row->addresses) && row->addresses[i]; i++)
        addressed |= has_address(arguments, row->addresses[i]);
    if (!addressed)
        return FAIL(error, STATUS_INPUT, "driver=%s would search the network: add %s", name,
                    row->address_help);
    *driver = row;
    return STATUS_OK;
}
