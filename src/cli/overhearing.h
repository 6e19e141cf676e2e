/* What decode and listen share: samples go in, and records come out to every sink. */
#ifndef SDRFID_CLI_OVERHEARING_H
#define SDRFID_CLI_OVERHEARING_H

#include "cli/lab_report.h"
#include "follow/band.h"
#include "follow/overheard.h"
#include "radio/recorder.h"
#include "radio/recording.h"

struct overheard_source {
    const char *name;
    double rate_hz;
    bool is_envelope, simulated;
    double (*centre_hz)(const void *context, int64_t sample); /* 0 if it is not known */
    /* Optional. Gets each record but the summary before it is shown, and may add to it. */
    void (*publish)(const void *context, struct record *record, double time_s);
    const void *context;
};

/* It starts zeroed, and the caller fills in the first part. */
struct overhearing {
    struct output *output;
    struct overheard_source source;
    struct recorder *recorder; /* optional; is closed with the rest */
    double scale_db;           /* by which the latest samples have been amplified */

    int64_t samples;
    struct band *band;

    /* Private. */
    struct taglist *tags;
    const struct report_options *report;
    struct page *page;
    struct traffic_sketch *sketch;
    struct record record;
};

/* Before opening. Refuses a report that could not be saved. */
enum status overhearing_want_report(struct overhearing *overhearing,
                                    const struct invocation *invocation,
                                    const struct report_options *options, struct error *error);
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
void overhearing_show_tags(struct overhearing *overhearing);
void overhearing_show_summary(const struct overhearing *overhearing,
                              const struct conclusion *conclusion);

/* As lab_report_save(). */
enum status overhearing_save_report(struct overhearing *overhearing,
                                    const struct conclusion *conclusion, enum status status,
                                    struct error *error);

/* Safe at any stage. Returns `status`, or else what became of the recorder. */
enum status overhearing_close(struct overhearing *overhearing, enum status status);

#endif
