/* A reader's transmission against Gen2's masks. They hold while data is sent, so only the samples
 * within commands count: plain carrier would flatter, and tags would be blamed on the reader. */
#ifndef SDRFID_LAB_EMISSION_H
#define SDRFID_LAB_EMISSION_H

#include "dsp/mask.h"
#include "station/station.h"

enum mask_verdict {
    MASK_MET,
    MASK_BROKEN,
    MASK_UNPROVED, /* nothing is broken, but noise or the sample rate hides a part of the mask */
};

extern const char *const mask_kind_names[], *const mask_verdict_names[];

struct emission_result {
    size_t commands;
    double tari_us, centre_hz;
    const struct spectrum *spectrum; /* the emission's */
    struct {
        double band_hz, floor_db;
        struct mask_result levels;
        enum mask_verdict verdict;
    } masks[MASK_DENSE + 1];
};

struct emission;

/* NULL when out of memory. */
struct emission *emission_create(double rate_hz);
void emission_destroy(struct emission *emission);

/* From a recording. */
void emission_push(struct emission *emission, const iq *samples, size_t count);

/* Random data as our transmitter makes it, before any radio. */
enum status emission_render(struct emission *emission, const struct link *link,
                            struct error *error);

/* The same sent, and heard in the leakage; tags ignore it. The carrier is off afterwards. */
enum status emission_transmit(struct emission *emission, struct station *station,
                              struct error *error);

enum status emission_judge(struct emission *emission, double channel_hz,
                           struct emission_result *result, struct error *error);

#endif
