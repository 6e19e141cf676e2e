/* What people and SDR programs say of a recording in its file's name. */
#ifndef SDRFID_RADIO_RECORDING_NAME_H
#define SDRFID_RADIO_RECORDING_NAME_H

struct name_facts {
    double rate_hz, frequency_hz; /* 0 if it does not say */
    const char *format;           /* the extension, unless the name says more; may be empty */
};

struct name_facts recording_name_facts(const char *name);

#endif
