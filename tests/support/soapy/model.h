/* The radios that the test module can be. The rows are taken from each driver's source, and not
 * from the reader's own table; times, powers and full scales are assumed. Arrays go by SoapySDR's
 * direction. This header is read by C++ too. */
#ifndef SDRFID_TESTS_SOAPY_MODEL_H
#define SDRFID_TESTS_SOAPY_MODEL_H

#include <SoapySDR/Types.h>
#include <stdbool.h>

enum family { FAMILY_UHD, FAMILY_BLADERF, FAMILY_LIME, FAMILY_RTLSDR, FAMILY_OTHER };

struct model {
    const char *driver, *driver_key, *hardware_key;
    const char *key, *value; /* the argument that picks it, if it is not its driver's last row */
    enum family family;
    bool receives_only, half_duplex, timed;

    SoapySDRRange rates[2];
    double rate_error; /* by which the reported rate is off, as a share */
    double clock_hz;   /* if not 0, the rate is this over a whole number */
    SoapySDRRange frequencies, gains[2];
    const char *antennas[2][5]; /* it starts on the first, */
    const char *wired[2];       /* and only this one leads to the scene */
    bool has_agc, has_dc_mode, has_iq_mode, hides_dc_mode, hides_iq_mode;
    bool has_ad9361;   /* with the ways of its driver's code for that chip */
    bool fills_frames; /* whatever `spp` says */

    size_t packet;
    double tune_us, lock_us; /* within the call, and after it */
    double round_trip_us, filters_us;
    double power_dbm, full_scale_dbm;
};

/* NULL for a driver that has no row. */
const struct model *model_find(const SoapySDRKwargs *arguments);

/* Each driver once, and then NULL. */
extern const char *const model_drivers[];

#endif
