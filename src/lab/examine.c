#include "lab/examine.h"

#include "base/numeric.h"
#include "lab/exam.h"

const char *const finding_verdict_names[] = {"pass", "fail", "unclear", "skipped", NULL};

enum { LONE_TRIALS = 8 };

static bool answers_alone(struct exam *exam, void *context)
{
    struct reply reply;
    (void)context;
    exam_begin(exam, 0);
    return exam_hear(exam, exam_call(exam), &reply) && !reply.quality.disturbed;
}

/* By the walk, or else by ACK. A tag that allows neither is the one most worth examining, and can
 * be if it is alone. */
static enum status find_tag(struct exam *exam, struct error *error)
{
    static const enum method_choice choices[] = {CHOICE_WALK, CHOICE_SPECULATIVE};
    struct examination *examination = exam->examination;
    enum status status = STATUS_TAG;
    for (size_t i = 0; i < COUNT_OF(choices) && status == STATUS_TAG; i++) {
        struct link_request request = exam->first;
        request.choice = choices[i];
        TRY(station_choose_link(exam->station, &request, error));
        if (i > 0 && exam->station->method == METHOD_WALK)
            break;
        status = singulation_choose(&examination->singulation, examination->filters,
                                    examination->epc, exam->tags, error);
        singulation_release(&examination->singulation);
        exam->walked = status == STATUS_OK && i == 0;
        if (status == STATUS_TAG &&
            (error->cause == CAUSE_SEVERAL_TAGS || error->cause == CAUSE_SEVERAL_WITH_EPC))
            return status;
    }
    exam_use_first_link(exam);
    examination->named = status == STATUS_OK;
    bool lone = status == STATUS_TAG && examination->filters->count == 0 &&
                exam_repeat(exam, answers_alone, NULL, LONE_TRIALS) > LONE_TRIALS / 2;
    return lone ? STATUS_OK : status;
}

static enum status run_checks(struct exam *exam, struct error *error)
{
    static enum status (*const checks[])(struct exam *, struct error *) = {
        exam_links, exam_selects, exam_stray_acks, exam_acks, exam_alarms, exam_write, exam_flags};
    struct examination *examination = exam->examination;
    TRY(find_tag(exam, error));
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        examination->on_progress(examination->context, i, COUNT_OF(checks));
        exam_use_first_link(exam);
        bool heard = exam_is_heard(exam);
        TRY(station_check(exam->station, error));
        if (!heard)
            return FAIL(error, STATUS_TAG,
                        i == 0 ? "the tag is not heard well enough to be examined; bring it closer"
                               : "the tag no longer answers every Query; it must stay in place");
        TRY(checks[i](exam, error));
    }
    exam_use_first_link(exam);
    TRY(station_check(exam->station, error));
    examination->finished = true;
    return STATUS_OK;
}

enum status examine_run(struct examination *examination, struct error *error)
{
    struct station *station = examination->singulation.station;
    struct exam exam = {examination, station, station->phy, taglist_create(),
                        .first = station->request};
    if (!exam.tags)
        return FAIL_MEMORY(error);
    enum status status = run_checks(&exam, error);
    taglist_destroy(exam.tags);
    return status == STATUS_TAG && station_halted(station) && !exam.memory_in_doubt ? STATUS_OK
                                                                                    : status;
}
