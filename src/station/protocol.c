#include "station/protocol.h"

static enum status check_rate(const struct link *link, double rate_hz, struct error *error)
{
    if (rate_hz < link_least_rate_hz(link) * 0.999)
        return FAIL(error, STATUS_INPUT,
                    "a sample rate of %g kHz cannot carry this link, which needs %g kHz: 6 samples "
                    "to a Tari and 4 or so to a cycle of the BLF",
                    rate_hz / 1e3, link_least_rate_hz(link) / 1e3);
    return STATUS_OK;
}

const struct protocol protocol_gen2 = {
    .name = "gen2",
    .acknowledges = true,
    .complete = link_complete,
    .timing = link_timing,
    .check_rate = check_rate,
};
