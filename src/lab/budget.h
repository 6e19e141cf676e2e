/* The link budget: from what was measured at the ports to what the tag is like, and back. */
#ifndef SDRFID_LAB_BUDGET_H
#define SDRFID_LAB_BUDGET_H

#include "lab/curve.h"

struct budget {
    const struct curve *calibration; /* or NULL, for free space over these three: */
    double distance_m, antenna_gain_dbi, cable_loss_db;

    /* The reader that ranges are given for. */
    double eirp_dbm, reader_sensitivity_dbm;
};

/* Adds path loss, power on the tag both ways, field, delta RCS and ranges, where they can be known.
 */
void budget_apply(const struct budget *budget, struct point *point);

/* The calibration that a point measured on the reference tag gives. Without the reference's
 * backscatter, the way back is taken to lose as much as the way there. */
struct point budget_calibrate(const struct point *measured, const struct curve *reference);

/* Limits are straight lines between their points, and do not reach beyond the last. */
struct limit {
    enum quantity limit, quantity, uncertainty;
    double sign; /* 1 for a maximum */
};

extern const struct limit budget_limits[];

enum grade { GRADE_UNLIMITED, GRADE_PASS, GRADE_FAIL };

/* A value that could not be measured fails. `why` names the first limit that is broken. */
enum grade budget_grade(const struct curve *limits, const struct point *point, struct error *why);

/* Whether a value lies within its uncertainty of a limit. */
bool budget_is_close(const struct curve *limits, const struct point *point);

#endif
