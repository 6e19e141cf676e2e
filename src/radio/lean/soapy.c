/* For a build without SoapySDR. */
#include "radio/soapy_radio.h"
#include "radio/soapy_receiver.h"

static enum status refuse(struct error *error)
{
    return FAIL(error, STATUS_INPUT,
                "this build, for the Pluto's own processor, has no SoapySDR; the board's radio is "
                "local:");
}

enum status soapy_radio_open(struct radio **opened, const struct soapy_radio_setup *setup,
                             struct error *error)
{
    (void)opened;
    (void)setup;
    return refuse(error);
}

enum status soapy_receiver_open(struct receiver **opened, const struct receiver_setup *setup,
                                struct error *error)
{
    (void)opened;
    (void)setup;
    return refuse(error);
}
