/* Measures a set-up, and says what it can do and what to change. */
#ifndef SDRFID_DOCTOR_DOCTOR_H
#define SDRFID_DOCTOR_DOCTOR_H

#include "doctor/range.h"
#include "station/latency.h"
#include "station/station.h"

enum health { HEALTH_OK, HEALTH_WARNING, HEALTH_FAULT };

extern const char *const health_names[];

struct finding {
    const char *name;
    enum health health;
    struct error text;
};

struct link_verdict {
    struct link link;
    enum method method;
    double limit_us; /* the most latency at which tags are acknowledged */
    bool needs_higher_rate;
};

enum { DOCTOR_MAX_FINDINGS = 10, DOCTOR_MAX_LINKS = 8, DOCTOR_OPERATIONS = 4 };

struct checkup {
    double noise_dbfs_hz, phase_noise_dbc_hz, weakest_tag_dbfs; /* NAN if not measured */
    struct range range;
    double proposed_gain_db;
    struct buffers least_buffers; /* that held; zero if none were tried, or none did */
    double least_latency_us;
    double handle_s; /* the mean air time for one; NAN if there can be none */
    enum health health;

    size_t finding_count, link_count;
    struct finding findings[DOCTOR_MAX_FINDINGS];
    struct link_verdict links[DOCTOR_MAX_LINKS];
    struct finding operations[DOCTOR_OPERATIONS]; /* HEALTH_FAULT: not possible */
};

/* Sends harmless commands for `duration_s`, to see whether samples are lost; and as long for each
 * size of buffers that it tries. With 0, it chooses the times. `patience_s` is as for
 * ack_link_check(). */
void doctor_examine(struct station *station, double duration_s, double patience_s,
                    struct checkup *checkup);

#endif
