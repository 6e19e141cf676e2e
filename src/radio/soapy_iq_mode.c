#include "radio/soapy_iq_mode.h"

#include <SoapySDR/Version.h>
#include <dlfcn.h>
#include <string.h>

typedef void (*setter)(SoapySDRDevice *device, int direction, size_t channel, bool automatic);

enum { WORDS_BEFORE_METHODS = 2, MOST_METHODS = 200 };

/* No C function reaches the right method, so it is taken from the device's table of virtual
 * methods, at the place where the base class's table has its own (Itanium C++ ABI, 2.5). */
static setter find_method(const SoapySDRDevice *device)
{
    void *program = dlopen(NULL, RTLD_LAZY);
    if (!program)
        return NULL;
    void *const *base_table = dlsym(program, "_ZTVN8SoapySDR6DeviceE");
    const void *base_method =
        dlsym(program, sizeof(size_t) == 8 ? "_ZN8SoapySDR6Device16setIQBalanceModeEimb"
                                           : "_ZN8SoapySDR6Device16setIQBalanceModeEijb");
    dlclose(program);
    const setter *methods = *(const setter *const *)device;
    for (size_t i = 0; base_table && base_method && i < MOST_METHODS; i++)
        if (base_table[WORDS_BEFORE_METHODS + i] == base_method)
            return methods[i];
    return NULL;
}

int soapy_set_iq_mode(SoapySDRDevice *device, int direction, size_t channel, bool automatic)
{
    setter method = strcmp(SoapySDR_getABIVersion(), "0.8") == 0 ? find_method(device) : NULL;
    if (!method)
        return SoapySDRDevice_setIQBalanceMode(device, direction, channel, automatic);
    method(device, direction, channel, automatic);
    return 0;
}
