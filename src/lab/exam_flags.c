/* How long the tag keeps its flags (Gen2 Table 6.20). */
#include "base/numeric.h"
#include "lab/exam.h"

#define LEAST_S1_S 0.5
#define MOST_S1_S 5.0
#define LONGEST_S1_S 10.0
#define S1_POLL_US 20e3

#define LEAST_UNPOWERED_S 2.0
#define LONGEST_REST_S 16.0
#define MARKS_US 80e3

/* A rest lasts a little longer than is asked, and the first must not pass the limit. */
#define FIRST_REST_S (LEAST_UNPOWERED_S - 0.05)
#define CLOSE_ENOUGH 1.15

enum { S0_TRIALS = 4, MOST_RESTS = 9, LASTING_FLAGS = 3 };

/* The gap is the one with which this reader resets tags. */
static bool forgets_s0(struct exam *exam, void *context)
{
    (void)context;
    exam_begin(exam, MARKS_US);
    exam_mark(exam, SELECT_TARGET_SL);
    exam_mark(exam, 0);
    station_blink(exam->station, 1);
    return exam_hear(exam, exam_query(exam, SEL_SL, 0, TARGET_A), NULL);
}

static void examine_s0(struct exam *exam)
{
    struct finding finding = exam_finding("s0_persistence", NULL);
    finding.successes = exam_repeat(exam, forgets_s0, NULL, finding.tries = S0_TRIALS);
    bool passes = finding.successes + 1 >= S0_TRIALS;
    exam_report(exam, &finding, passes ? FINDING_PASS : FINDING_FAIL,
                passes ? NULL
                       : "S0 outlasts a short gap in the carrier, which so does not reset the tag");
}

static double queued_s(const struct phy *phy)
{
    return phy_next_start(phy) / phy->radio->rate_hz;
}

/* A round would hold the flag, so the tag is asked for A, and takes part in none while it has B. */
static void examine_s1(struct exam *exam)
{
    struct finding finding = exam_finding("s1_persistence", "s");
    struct phy *phy = exam->phy;
    finding.least = LEAST_S1_S;
    finding.most = MOST_S1_S;
    exam_begin(exam, MARKS_US);
    exam_mark(exam, SELECT_TARGET_SL);
    exam_select(exam, filter_select_all(1, ACTION_ASSERT_KEEP));
    double set_s = queued_s(phy);
    exam_select(exam, filter_select_all(1, ACTION_DEASSERT_KEEP));
    while (isnan(finding.high) && !(finding.low > LONGEST_S1_S) && !station_halted(exam->station)) {
        if (station_due(exam->station, S1_POLL_US))
            station_service(exam->station, S1_POLL_US);
        double asked_s = queued_s(phy) - set_s;
        double end = exam_query(exam, SEL_SL, 1, TARGET_A);
        *(exam_hear(exam, end, NULL) ? &finding.high : &finding.low) = asked_s;
        phy_hold(phy, end + phy_samples_in(phy, S1_POLL_US));
    }
    finding.value = (finding.low + finding.high) / 2;
    bool passes = finding.high >= finding.least && finding.low <= finding.most;
    exam_report(exam, &finding, passes ? FINDING_PASS : FINDING_FAIL,
                passes ? NULL : "outside Gen2's limits");
}

/* The flag whose time is least well known decides. NAN once all are known well enough. */
static double next_rest_s(const struct finding *findings)
{
    double widest = CLOSE_ENOUGH;
    double rest_s = NAN;
    for (const struct finding *finding = findings; finding < findings + LASTING_FLAGS; finding++) {
        double low_s = fmax(finding->low, 0);
        if (isnan(finding->high) && low_s < LONGEST_REST_S)
            return clamp(2.05 * low_s, FIRST_REST_S, LONGEST_REST_S);
        if (finding->high / fmax(low_s, 0.1) > widest) {
            widest = finding->high / fmax(low_s, 0.1);
            rest_s = (low_s + finding->high) / 2;
        }
    }
    return rest_s;
}

static bool has_kept(struct exam *exam, void *context)
{
    const unsigned *target = context;
    if (station_due(exam->station, MARKS_US))
        station_service(exam->station, MARKS_US);
    return exam_hear(exam,
                     *target == SELECT_TARGET_SL ? exam_query(exam, SEL_SL, 0, TARGET_A)
                                                 : exam_query(exam, SEL_ALL, *target, TARGET_B),
                     NULL);
}

static void examine_unpowered(struct exam *exam)
{
    unsigned targets[LASTING_FLAGS] = {EXAM_SESSION, 3, SELECT_TARGET_SL};
    struct finding findings[LASTING_FLAGS] = {exam_finding("s2_persistence", "s"),
                                              exam_finding("s3_persistence", "s"),
                                              exam_finding("sl_persistence", "s")};
    for (int rests = 0;
         rests < MOST_RESTS && !isnan(next_rest_s(findings)) && !station_halted(exam->station);
         rests++) {
        exam_begin(exam, MARKS_US);
        for (size_t i = 1; i < LASTING_FLAGS; i++)
            exam_mark(exam, targets[i]);
        double off_s = station_rest(exam->station, next_rest_s(findings));
        for (size_t i = 0; i < LASTING_FLAGS; i++) {
            if (exam_succeeds(exam, has_kept, &targets[i]))
                findings[i].low = fmax(findings[i].low, off_s);
            else
                findings[i].high = fmin(findings[i].high, off_s);
        }
    }
    for (struct finding *finding = findings; finding < findings + LASTING_FLAGS; finding++) {
        bool too_short = finding->high < LEAST_UNPOWERED_S;
        finding->least = LEAST_UNPOWERED_S;
        finding->value = (finding->low + finding->high) / 2;
        exam_report(exam, finding, too_short ? FINDING_FAIL : FINDING_PASS,
                    too_short ? "it is lost too soon without power" : NULL);
    }
}

enum status exam_flags(struct exam *exam, struct error *error)
{
    examine_s0(exam);
    examine_s1(exam);
    examine_unpowered(exam);
    return station_check(exam->station, error);
}
