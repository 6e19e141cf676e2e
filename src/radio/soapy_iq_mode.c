#include "radio/soapy_iq_mode.h"

#include <SoapySDR/Version.h>
#include <string.h>

typedef void (*setter)(SoapySDRDevice *device, int direction, size_t channel, bool automatic);

/* No C function reaches the right method, so it is taken from the device's table of virtual
 * methods. SoapySDR's ABI version stands for that table's layout, as its modules depend on it. */
#define KNOWN_ABI "0.8"
enum { PLACE_IN_KNOWN_ABI = 40 };

int soapy_set_iq_mode(SoapySDRDevice *device, int direction, size_t channel, bool automatic)
{
    if (strcmp(SoapySDR_getABIVersion(), KNOWN_ABI) != 0)
        return SoapySDRDevice_setIQBalanceMode(device, direction, channel, automatic);
    const setter *methods = *(const setter *const *)device;
    methods[PLACE_IN_KNOWN_ABI](device, direction, channel, automatic);
    return 0;
}
