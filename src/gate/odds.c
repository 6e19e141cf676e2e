#include "gate/odds.h"

#include <math.h>

#define STRONG_SNR_DB 13.0
#define JAMMED_SHARE 0.6
#define DOUBTED_SHARE 0.1

/* In controls. */
#define SHORT_MEMORY 20.0
#define LONG_MEMORY 2000.0

/* `make bench ONLY=false-alarms` prints these beside what the controls gave. */
static const double least_chances[GRADE_COUNT] = {
    [GRADE_SILENCE] = 1,     [GRADE_MURMUR] = 1e-2, [GRADE_PREAMBLE] = 3e-3,
    [GRADE_READABLE] = 1e-4, [GRADE_STRONG] = 3e-7, [GRADE_CODE] = 1e-12,
};

double odds_least_chance(enum grade grade)
{
    return least_chances[grade];
}

enum grade odds_grade(const struct answer *answer, bool to_eas_alarm)
{
    if (!answer->heard)
        return GRADE_SILENCE;
    if (!answer->clear)
        return answer->sighted ? GRADE_PREAMBLE : GRADE_MURMUR;
    if (to_eas_alarm)
        return GRADE_CODE;
    return answer->sighting.snr_db > STRONG_SNR_DB ? GRADE_STRONG : GRADE_READABLE;
}

/* A share that fades for ever would end in slow, denormal arithmetic. */
static void follow(double *share, bool reached, double memory)
{
    *share += (reached - *share) / memory;
    *share = *share < 1e-15 ? 0 : *share;
}

void odds_learn(struct odds *odds, enum grade control)
{
    odds->controls[control]++;
    for (enum grade grade = GRADE_MURMUR; grade < GRADE_COUNT; grade++) {
        follow(&odds->lately[grade], control >= grade, SHORT_MEMORY);
        follow(&odds->usually[grade], control >= grade, LONG_MEMORY);
    }
}

void odds_doubt(struct odds *odds)
{
    for (enum grade grade = GRADE_MURMUR; grade < GRADE_CODE; grade++)
        odds->lately[grade] = fmax(odds->lately[grade], DOUBTED_SHARE);
}

/* What has reached one grade may well reach the next, though no control has shown it yet. */
double odds_weight(const struct odds *odds, enum grade grade)
{
    double learnt = 0;
    for (enum grade lower = GRADE_MURMUR; lower <= grade && grade != GRADE_CODE; lower++)
        learnt = fmax(learnt / 10, fmax(odds->lately[lower], odds->usually[lower]));
    return -log(fmin(1, least_chances[grade] + learnt));
}

bool odds_are_jammed(const struct odds *odds)
{
    return odds->lately[GRADE_MURMUR] > JAMMED_SHARE;
}
