#include <stdlib.h>

#include "base/thread.h"
#include "cli/epc119_options.h"
#include "cli/lab_session.h"
#include "cli/turntable.h"
#include "lab/sweep.h"
#include "report/pattern_records.h"
#include "sim/world.h"

struct options {
    char turntable[SETTING_TEXT_SIZE];
    double from_deg, to_deg, step_deg, settle_s;
    struct epc119_options epc119;
    struct lab_options lab;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"turntable", "KIND", OPTION_TEXT("turntable", turntable),
     "prompt, rotctld[:HOST[:PORT]] or command:COMMAND (prompt)"},
    {"from-angle", "DEG", OPTION_NUMBER("from_angle_deg", from_deg, -360, 360, "deg"),
     "the first angle (0)"},
    {"to-angle", "DEG", OPTION_NUMBER("to_angle_deg", to_deg, -360, 720, "deg"),
     "the last (a step short of a full turn)"},
    {"angle-step", "DEG", OPTION_NUMBER("angle_step_deg", step_deg, 0.25, 180, "deg"),
     "between two angles (10)"},
    {"settle", "S", OPTION_NUMBER("settle_s", settle_s, 0, 60, "s"), "to wait after each turn (0)"},
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(lab_option_group, lab),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.to_deg = NAN, .step_deg = 10},
};

struct pattern {
    const struct options *options;
    struct lab_session lab;
    struct turntable turntable;
    size_t angle_count;
    double step_deg;
    struct pattern_view view;
};

static void on_point(void *context, struct point *point)
{
    struct pattern *pattern = context;
    lab_session_take_point(&pattern->lab, point);
}

static void on_progress(void *context, size_t done, size_t total)
{
    struct pattern *pattern = context;
    progress_set(&pattern->lab.progress, done, total);
}

/* Simulated tags turn with whatever turntable there is. */
static enum status turn(void *context, size_t index, double *angle_deg, struct error *error)
{
    struct pattern *pattern = context;
    struct world *world = pattern->lab.tag.reader.opened.world;
    TRY(turntable_turn(&pattern->turntable,
                       pattern->options->from_deg + (double)index * pattern->step_deg,
                       pattern->lab.output, angle_deg, error));
    if (isnan(*angle_deg))
        return STATUS_OK;
    thread_sleep_until(thread_clock_s() + pattern->options->settle_s);
    if (world)
        world_turn(world, *angle_deg);
    return STATUS_OK;
}

static enum status plan(struct pattern *pattern, struct error *error)
{
    const struct options *options = pattern->options;
    struct lab_session *lab = &pattern->lab;
    double span_deg = isnan(options->to_deg) ? 360 - 1e-3 : options->to_deg - options->from_deg;
    if (fabs(span_deg) > 360)
        return FAIL(error, STATUS_INPUT, "--from-angle and --to-angle are more than a turn apart");
    pattern->step_deg = copysign(options->step_deg, span_deg);
    pattern->angle_count = 1 + (size_t)(span_deg / pattern->step_deg + 1e-6);
    TRY(lab_session_need_few_frequencies(lab, PATTERN_MAX_FREQUENCIES, error));
    TRY(curve_reserve(&lab->run, pattern->angle_count * lab->frequencies.count, error));
    if (lab->output->format != FORMAT_CSV)
        output_set_columns(lab->output, pattern_columns);
    return turntable_open(&pattern->turntable, options->turntable,
                          is_built_in_radio(&options->lab.tag.reader.radio), error);
}

static enum status measure(struct pattern *pattern, struct error *error)
{
    struct lab_session *lab = &pattern->lab;
    struct sweep_setup setup = {.dut = &lab->dut,
                                .frequencies = &lab->frequencies,
                                .trials = (unsigned)lab->options->trials,
                                .on_point = on_point,
                                .on_progress = on_progress,
                                .context = pattern,
                                .angle_count = pattern->angle_count,
                                .turn = turn};
    lab->progress.unit = "points";
    enum status status = lab_session_open(lab, OPERATION_QUERY, NULL, error);
    if (status == STATUS_OK)
        status = sweep_run(&setup, error);
    record_integer(&lab->summary, "tags", lab->dut.chosen);
    record_integer(&lab->summary, "reads", lab->dut.chosen);
    return lab_session_close(lab, status, error);
}

static void show_lobes(struct pattern *pattern)
{
    struct output *output = pattern->lab.output;
    for (size_t i = 0; i < pattern->view.count; i++) {
        struct record record;
        char text[ERROR_TEXT_SIZE];
        record_lobes(&record, &pattern->view.lobes[i]);
        pattern_describe(&pattern->view, i, text, sizeof text);
        output_summary(output, &record, text);
    }
}

static enum status work(struct pattern *pattern, const struct invocation *invocation,
                        struct error *error)
{
    struct lab_session *lab = &pattern->lab;
    TRY(lab_session_begin(lab, invocation, &pattern->options->lab, "Tag pattern", error));
    TRY(plan(pattern, error));
    enum status status = measure(pattern, error);
    if (status != STATUS_OK && lab->run.count == 0)
        return status;

    struct error complaint;
    bool complete = lab->run.count == pattern->angle_count * lab->frequencies.count;
    lab->page->choice = "The tag is turned, and measured at each angle. " LAB_METHOD;
    pattern_view_init(&pattern->view, &lab->run, lab->limits);
    pattern_fill_page(lab->page, &pattern->view);
    lab_report_show(lab->page, lab->output);
    show_lobes(pattern);
    enum status judged = lab_session_judge(lab, &lab->run, 1, complete, NULL, &complaint);
    if (status == STATUS_OK && (status = judged) != STATUS_OK)
        *error = complaint;
    return lab_session_finish(lab, lab->run.uncalibrated, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct pattern *pattern = calloc(1, sizeof *pattern);
    if (!pattern)
        return FAIL_MEMORY(error);
    pattern->options = invocation->options;
    enum status status = work(pattern, invocation, error);
    turntable_close(&pattern->turntable);
    lab_session_release(&pattern->lab);
    free(pattern);
    return status;
}

const struct subcommand subcommand_pattern = {
    .name = "pattern",
    .arguments = "",
    .summary = "Measure a tag's sensitivity against its angle",
    .examples = "sdrfid pattern --radio sim:cfg/lab.cfg --at 866.3M,915M --distance 0.5 --report "
                "pattern.html\n",
    .options = &option_group,
    .columns = sweep_csv_columns,
    .run = run,
};
