/* Writes received samples as an annotated SigMF recording (cf32_le). */
#ifndef SDRFID_RADIO_RECORDER_H
#define SDRFID_RADIO_RECORDER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/status.h"
#include "dsp/iq.h"

struct recorder_setup {
    const char *name; /* with or without a SigMF suffix */
    double rate_hz;
    const char *hardware;
    bool simulated;
    bool live;          /* never wait for the disk: if it falls behind, the recording ends */
    const char *source; /* a file that must not be overwritten, or NULL */
};

struct recorder;

enum status recorder_open(struct recorder **opened, const struct recorder_setup *setup,
                          struct error *error);

/* Completes the metadata, and reports anything that went wrong since opening. Takes NULL. */
enum status recorder_close(struct recorder *recorder, struct error *error);

void recorder_write(struct recorder *recorder, const iq *samples, size_t count);

/* Starts a capture segment. Allocates. */
void recorder_tune(struct recorder *recorder, int64_t sample, double frequency_hz);

/* In the order of their starts. The texts are the program's own, and need no escaping. */
void recorder_annotate(struct recorder *recorder, double start, double end, const char *label,
                       const char *comment);

#endif
