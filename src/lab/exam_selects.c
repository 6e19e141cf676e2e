/* What the walk asks of Select: any bit as a mask, every action on every flag, and short gaps
 * (Gen2 6.3.2.12.1.1). */
#include <stdio.h>

#include "base/numeric.h"
#include "lab/exam.h"

enum { GAP_TRIALS = 4, GAP_STEPS = 8, KNOWN_BITS = 32, ACTIONS = 8 };

#define SHORTEST_GAP_RTCAL 0.5
#define LONGEST_GAP_US 3000.0
#define SELECTS_US 20e3

/* No allocation class is this. */
#define NO_TIDS_FIRST_BYTE 0x55

static struct command select_of(unsigned target, unsigned action, enum bank bank, uint32_t pointer,
                                uint32_t mask, unsigned width)
{
    struct command select = filter_select_all(target, (enum select_action)action);
    select.field[FIELD_BANK] = bank;
    select.field[FIELD_POINTER] = pointer;
    select.field[FIELD_LENGTH] = width;
    bits_append(&select.payload, mask, width);
    return select;
}

static bool bears_gap(struct exam *exam, void *context)
{
    const double *gap_us = context;
    struct phy *phy = exam->phy;
    struct command everyone = filter_select_all(SELECT_TARGET_SL, ACTION_ASSERT_KEEP);
    exam_begin(exam, SELECTS_US);
    exam_select(exam, filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP));
    phy->clear_at = phy_send(phy, &everyone) + phy_samples_in(phy, *gap_us);
    return exam_hear(exam, exam_query(exam, SEL_SL, EXAM_SESSION, TARGET_B), NULL);
}

static bool narrow_gap(struct exam *exam, struct finding *finding, double gap_us)
{
    unsigned successes = exam_repeat(exam, bears_gap, &gap_us, GAP_TRIALS);
    bool borne = successes + 1 >= GAP_TRIALS;
    *(borne ? &finding->high : &finding->low) = gap_us;
    finding->tries += GAP_TRIALS;
    finding->successes += successes;
    return borne;
}

static void examine_gap(struct exam *exam)
{
    const struct link_timing *timing = &exam->phy->timing;
    struct finding finding = exam_finding("select_gap", "us");
    finding.link = exam->phy->link;
    finding.most = 2 * timing->rtcal_us;
    bool passes = narrow_gap(exam, &finding, timing->t4_us);
    narrow_gap(exam, &finding, passes ? SHORTEST_GAP_RTCAL * timing->rtcal_us : LONGEST_GAP_US);
    for (int step = 0; step < GAP_STEPS && finding.high > 1.02 * finding.low; step++)
        narrow_gap(exam, &finding, sqrt(finding.low * finding.high));
    finding.value = isnan(finding.low) ? NAN : finding.high;
    exam_report(exam, &finding, passes ? FINDING_PASS : FINDING_FAIL,
                passes ? NULL : "it misses a command that follows a Select as soon as Gen2 allows");
}

/* One Select on a flag in a known state, and the state that it must leave. */
struct question {
    struct command select;
    bool asserted_before, asserted_after;
};

static bool finds_flag(struct exam *exam, unsigned target, bool asserted)
{
    double end = target == SELECT_TARGET_SL
                     ? exam_query(exam, asserted ? SEL_SL : SEL_NOT_SL, EXAM_SESSION, TARGET_B)
                     : exam_query(exam, SEL_SL, target, asserted ? TARGET_A : TARGET_B);
    return exam_hear(exam, end, NULL);
}

static bool answers_rightly(struct exam *exam, void *context)
{
    const struct question *question = context;
    unsigned target = question->select.field[FIELD_TARGET];
    exam_begin(exam, SELECTS_US);
    if (target != SELECT_TARGET_SL)
        exam_mark(exam, SELECT_TARGET_SL);
    exam_select(exam, filter_select_all(target, question->asserted_before ? ACTION_ASSERT_KEEP
                                                                          : ACTION_DEASSERT_KEEP));
    exam_select(exam, question->select);
    return finds_flag(exam, target, question->asserted_after);
}

static bool count(struct finding *finding, bool right)
{
    finding->tries++;
    finding->successes += right;
    return right;
}

/* Whether the tag takes the mask for a match, or for none. */
static bool judges(struct exam *exam, uint32_t pointer, uint32_t mask, unsigned width, bool match)
{
    struct question question = {
        select_of(SELECT_TARGET_SL, ACTION_ASSERT_DEASSERT, BANK_EPC, pointer, mask, width), !match,
        match};
    return exam_succeeds(exam, answers_rightly, &question);
}

/* StoredCRC and PC, which every tag has, are spelled out and then matched in odd pieces. */
static void examine_masks(struct exam *exam)
{
    static const unsigned pieces[][2] = {{0, 32}, {16, 16}, {3, 11}, {5, 27}, {13, 6}, {8, 9}};
    struct finding finding = exam_finding("select_masks", NULL);
    uint32_t known = 0;
    for (uint32_t pointer = 0; pointer < KNOWN_BITS; pointer++) {
        bool one = judges(exam, pointer, 1, 1, true);
        known = known << 1 | one;
        count(&finding, judges(exam, pointer, 0, 1, !one));
    }
    bool spelled = finding.successes == finding.tries;
    for (size_t i = 0; i < COUNT_OF(pieces) && spelled; i++) {
        unsigned width = pieces[i][1];
        uint32_t mask = known << pieces[i][0] >> (KNOWN_BITS - width);
        count(&finding, judges(exam, pieces[i][0], mask, width, true));
        count(&finding, judges(exam, pieces[i][0], mask ^ 1, width, false));
    }
    exam_report(exam, &finding, finding.successes == finding.tries ? FINDING_PASS : FINDING_FAIL,
                !spelled                            ? "masks of one bit do not spell its PC"
                : finding.successes < finding.tries ? "longer masks match wrongly"
                                                    : NULL);
}

static void examine_actions(struct exam *exam)
{
    /* Table 6.30, for a match and for none: Assert, Deassert, Invert or leave. */
    static const char effects[ACTIONS][3] = {"AD", "A-", "-D", "I-", "DA", "D-", "-A", "-I"};
    static const char *const flag_names[] = {"S0", "S1", "S2", "S3", "SL"};
    struct finding finding = exam_finding("select_actions", NULL);
    for (unsigned target = 0; target <= SELECT_TARGET_SL; target++) {
        for (unsigned i = 0; i < 4 * ACTIONS; i++) {
            unsigned action = i / 4;
            bool matches = i & 1;
            bool before = i & 2;
            char effect = effects[action][!matches];
            struct question question = {
                matches ? filter_select_all(target, (enum select_action)action)
                        : select_of(target, action, BANK_TID, 0, NO_TIDS_FIRST_BYTE, 8),
                before,
                effect == '-'   ? before
                : effect == 'I' ? !before
                                : effect == 'A'};
            if (!count(&finding, exam_succeeds(exam, answers_rightly, &question)) &&
                !finding.note[0])
                snprintf(finding.note, sizeof finding.note,
                         "action %u on %s, %s a match, is the first to go wrong", action,
                         flag_names[target], matches ? "with" : "without");
        }
    }
    exam_report(exam, &finding, finding.note[0] ? FINDING_FAIL : FINDING_PASS, NULL);
}

enum status exam_selects(struct exam *exam, struct error *error)
{
    struct finding walk = exam_finding("walk", NULL);
    examine_gap(exam);
    examine_masks(exam);
    examine_actions(exam);
    exam_report(exam, &walk, exam->walked ? FINDING_PASS : FINDING_FAIL,
                exam->walked ? NULL : "the walk could not name it, so a slow radio cannot read it");
    return station_check(exam->station, error);
}
