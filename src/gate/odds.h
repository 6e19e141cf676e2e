/* What an answer is worth: minus the logarithm of the chance that noise or interference gave it.
 * The chances are learnt from control windows, in which no tag can answer, and are never taken for
 * less than a real carrier's noise makes them. */
#ifndef SDRFID_GATE_ODDS_H
#define SDRFID_GATE_ODDS_H

#include "reader/prober.h"

enum grade {
    GRADE_SILENCE,
    GRADE_MURMUR,   /* louder than the noise, as a crowd is */
    GRADE_PREAMBLE, /* and one was found */
    GRADE_READABLE,
    GRADE_STRONG,
    GRADE_CODE, /* EAS_Alarm's, which no interference looks like */
    GRADE_COUNT,
};

/* Starts zeroed. */
struct odds {
    uint64_t controls[GRADE_COUNT];                   /* how many had each grade */
    double lately[GRADE_COUNT], usually[GRADE_COUNT]; /* the share with at least this one */
};

enum grade odds_grade(const struct answer *answer, bool to_eas_alarm);
void odds_learn(struct odds *odds, enum grade control);

/* Until the next controls have shown otherwise, takes any reply but the code for likely. */
void odds_doubt(struct odds *odds);

double odds_weight(const struct odds *odds, enum grade grade);

/* The least share of empty windows that is assumed to reach this grade. */
double odds_least_chance(enum grade grade);

/* Most controls are answered, so nothing can be proved. */
bool odds_are_jammed(const struct odds *odds);

#endif
