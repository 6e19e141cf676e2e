#include "base/text.h"
#include "cli/tag_command.h"
#include "ucode/alarm.h"

struct options {
    bool yes; /* taken as by the other commands on a tag, though nothing here needs it */
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

enum verb { VERB_OFF, VERB_ON, VERB_CHECK };

static enum status set(struct tag_session *session, struct error *error)
{
    bool armed = *(const int *)session->context == VERB_ON;
    TRY(features_set_eas(&session->singulation, armed, error));
    record_flag(&session->details, "eas", armed);
    return STATUS_OK;
}

/* Without a filter this is about the whole field. With one, a tag must be there, or "no alarm"
 * would also be the answer for a mistyped EPC. */
static enum status ask(struct tag_session *session, struct alarm_state *state, struct error *error)
{
    struct station *station = session->reader.station;
    TRY(alarm_check(station, &session->filters, state, error));
    if (session->filters.count == 0 && station->method >= METHOD_SPECULATIVE)
        return STATUS_OK;
    enum status status = inventory_survey(station, &session->filters, false, session->tags, error);
    session->has_tag = session->tags->count == 1;
    session->singulation.identity = session->tags->tags[0].identity;
    return status == STATUS_RADIO ? status : STATUS_OK;
}

static enum status check(struct tag_session *session, struct error *error)
{
    struct alarm_state state;
    bool named = session->filters.count > 0;
    TRY(ask(session, &state, error));
    if (named && session->tags->count == 0) {
        sensitivity_raise(session->reader.station, false);
        TRY(ask(session, &state, error));
    }
    bool alarm = state.eas || state.psf;
    if (named && session->tags->count == 0 && !alarm)
        return FAIL(error, STATUS_TAG, "no such tag is in the field");
    record_flag(&session->details, "alarm", alarm);
    record_flag(&session->details, "eas_alarm", state.eas);
    record_flag(&session->details, "psf", state.psf);
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    static const char *const verbs[] = {"off", "on", "check", NULL};
    int verb = 0;
    TRY(text_to_choice(invocation->arguments[0], verbs, &verb, error));
    struct tag_operation operation = {verb == VERB_CHECK ? check : set, verb == VERB_CHECK};
    return tag_command_run(invocation, &options->tag, operation, &verb, error);
}

const struct subcommand subcommand_eas = {
    .name = "eas",
    .arguments = "on|off|check",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Arm or disarm a tag, or ask whether armed ones are in the field",
    .examples = "sdrfid eas on --epc 3034257BF7194E4000001A85 --sim-state tags.json\n"
                "sdrfid eas check --sim-state tags.json\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
