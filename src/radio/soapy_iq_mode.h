/* SoapySDR 0.8.1's SoapySDRDevice_setIQBalanceMode() calls the wrong method: it overwrites the
 * correction's value, and leaves the mode as it is. */
#ifndef SDRFID_RADIO_SOAPY_IQ_MODE_H
#define SDRFID_RADIO_SOAPY_IQ_MODE_H

#include <SoapySDR/Device.h>

/* Does what that function should. */
int soapy_set_iq_mode(SoapySDRDevice *device, int direction, size_t channel, bool automatic);

#endif
