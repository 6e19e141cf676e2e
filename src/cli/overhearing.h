/* What decode and listen share: samples go in, and records come out to every sink. */
#ifndef SDRFID_CLI_OVERHEARING_H
#define SDRFID_CLI_OVERHEARING_H

#include "follow/band.h"
#include "follow/overheard.h"
#include "radio/recorder.h"
#include "reader/taglist.h"
#include "report/output.h"

/* The caller fills in the first part, and zeroes the rest. */
struct overhearing {
    struct output *output;
    double rate_hz;
    bool is_envelope, simulated;
    double (*centre_hz)(const void *context, int64_t sample); /* 0 if it is not known */
    const void *context;
    struct traffic_observer also; /* optional: is told all that the band tells */

    /* These may be set or changed at any time. */
    struct recorder *recorder; /* is closed with the rest */
    double scale_db;           /* by which the samples have been amplified */

    int64_t samples;
    struct band *band;
    struct taglist *tags;

    /* Private. */
    struct record record;
};

enum status overhearing_open(struct overhearing *overhearing, struct error *error);

/* Up to BAND_STEP samples are put at band_space(), and then this gets their number. */
enum status overhearing_take(struct overhearing *overhearing, size_t count, struct error *error);
enum status overhearing_finish(struct overhearing *overhearing, struct error *error);

/* `facts` needs only what the band cannot know. The summary may be added to before it is shown. */
struct conclusion {
    struct overheard facts;
    struct error diagnosis;
    struct record summary;
};

void overhearing_conclude(const struct overhearing *overhearing, struct conclusion *conclusion);
void overhearing_show(const struct overhearing *overhearing, const struct conclusion *conclusion);

/* Safe at any stage. Returns `status`, or else what became of the recorder. */
enum status overhearing_close(struct overhearing *overhearing, enum status status);

#endif
