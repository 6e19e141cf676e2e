#include "lab/exam.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/numeric.h"
#include "reader/round.h"

#define AFTER_SELECT_US 3000.0
#define MARKING_US 40e3

/* The receiver looks well beyond Gen2's limits here, as far as it can follow. */
#define WIDEST_TOLERANCE 0.245
#define EARLIEST_T1_SHARE 0.85
#define LATEST_T1_SHARE 1.5

enum { HEARING_TRIALS = 8, MOST_BROKEN_TRIALS = 16 };

struct finding exam_finding(const char *check, const char *unit)
{
    return (struct finding){.check = check,
                            .unit = unit,
                            .value = NAN,
                            .low = NAN,
                            .high = NAN,
                            .least = NAN,
                            .most = NAN};
}

void exam_add_reading(struct finding *finding, double value)
{
    double sum = finding->successes > 0 ? finding->value * finding->successes : 0;
    finding->value = (sum + value) / ++finding->successes;
    finding->low = fmin(finding->low, value);
    finding->high = fmax(finding->high, value);
}

void exam_report(const struct exam *exam, struct finding *finding, enum finding_verdict verdict,
                 const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (format)
        vsnprintf(finding->note, sizeof finding->note, format, arguments);
    va_end(arguments);
    finding->verdict = verdict;
    if (!station_halted(exam->station))
        exam->examination->on_finding(exam->examination->context, finding);
}

void exam_use_first_link(struct exam *exam)
{
    station_choose_link(exam->station, &exam->first, &(struct error){0});
}

enum status exam_use_link(struct exam *exam, const struct link *link, struct error *error)
{
    struct link_request request = exam->first;
    request.link = *link;
    request.may_choose_encoding = false;
    return station_choose_link(exam->station, &request, error);
}

struct link exam_slow_link(const struct exam *exam, enum encoding encoding)
{
    struct link link = latency_slowest_link(exam->first.link.modulation);
    link.encoding = encoding;
    return link;
}

static void send_slowly(void *context, const struct command *select)
{
    exam_select(context, *select);
}

void exam_select(struct exam *exam, struct command select)
{
    select.pause_us += AFTER_SELECT_US;
    phy_send(exam->phy, &select);
}

void exam_mark(struct exam *exam, unsigned target)
{
    enum select_action action =
        target == SELECT_TARGET_SL ? ACTION_ASSERT_DEASSERT : ACTION_DEASSERT_ASSERT;
    if (exam->examination->named)
        filter_send_tag((struct select_sink){send_slowly, exam}, target, action,
                        &exam->examination->singulation.identity);
    else
        exam_select(exam, filter_select_all(target, action));
}

void exam_begin(struct exam *exam, double duration_us)
{
    duration_us += MARKING_US + 2 * phy_latency_us(exam->phy);
    if (station_due(exam->station, duration_us))
        station_service(exam->station, duration_us);
    exam_mark(exam, EXAM_SESSION);
}

double exam_query(struct exam *exam, unsigned sel, unsigned session, unsigned target)
{
    struct command query = round_query(exam->phy, sel, session, target, 0);
    return phy_send(exam->phy, &query);
}

double exam_call(struct exam *exam)
{
    return exam_query(exam, SEL_ALL, EXAM_SESSION, TARGET_B);
}

bool exam_hear(struct exam *exam, double query_end, struct reply *reply)
{
    const struct reply_format *format = &gen2_commands[COMMAND_QUERY].reply;
    struct reply own;
    struct presence presence;
    struct sighting sighting;
    struct link_timing *timing = &exam->phy->timing;
    struct link_timing legal = *timing;
    timing->tolerance = fmax(legal.tolerance, fmin(2 * legal.tolerance, WIDEST_TOLERANCE));
    timing->t1_least_us *= EARLIEST_T1_SHARE;
    timing->t1_most_us *= LATEST_T1_SHARE;
    phy_hold(exam->phy, slot_rn16_over(exam->phy, query_end));
    phy_listen(exam->phy, query_end, format);
    slot_sense(exam->phy, query_end, format, NULL, reply ? reply : &own, &presence);
    *timing = legal;
    if (presence.locked)
        station_sight(exam->station, &presence.quality, &sighting);
    return presence.clear;
}

unsigned exam_repeat(struct exam *exam, exam_trial *trial, void *context, unsigned count)
{
    struct station *station = exam->station;
    unsigned successes = 0;
    for (unsigned made = 0, broken = 0; made < count && !station_halted(station);) {
        unsigned realignments = station->counts.realignments;
        bool succeeded = trial(exam, context);
        if (!succeeded && (station->overloaded || !station_has_held(station, realignments)) &&
            broken++ < MOST_BROKEN_TRIALS)
            continue;
        successes += succeeded;
        made++;
    }
    return successes;
}

bool exam_succeeds(struct exam *exam, exam_trial *trial, void *context)
{
    unsigned successes = 0;
    for (int tries = 0; tries < 2 && successes == 0; tries++)
        successes = exam_repeat(exam, trial, context, 1);
    return successes > 0;
}

static bool call(struct exam *exam, void *context)
{
    (void)context;
    exam_begin(exam, 0);
    return exam_hear(exam, exam_call(exam), NULL);
}

bool exam_is_heard(struct exam *exam)
{
    return exam_repeat(exam, call, NULL, HEARING_TRIALS) + 1 >= HEARING_TRIALS;
}
