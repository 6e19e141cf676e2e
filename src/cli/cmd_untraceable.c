#include "cli/tag_command.h"
#include "ucode/untraceable.h"

struct options {
    bool yes;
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

static enum status make_untraceable(struct tag_session *session, struct error *error)
{
    const struct untraceable *request = session->context;
    struct singulation *singulation = &session->singulation;
    struct identity old = singulation->identity;
    enum fact armed = FACT_UNKNOWN;
    bool verified = false;
    TRY(features_read_armed(singulation, &armed, error));
    TRY(untraceable_apply(singulation, request, &verified, error));
    record_words(&session->details, "old_epc", old.epc, identity_epc_words(&old));
    record_flag(&session->details, "verified", verified);
    if (armed == FACT_YES && (request->hide_epc || request->hide_tid == HIDE_TID_ALL))
        session->consequences |= CONSEQUENCE_HIDDEN_FROM_GATE;
    if (request->reduce_range)
        session->consequences |= CONSEQUENCE_SHORT_RANGE;
    if (!verified)
        error_set(&session->note, "the tag is now out of reach, so the result is not verified");
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct untraceable request = {0};
    for (size_t i = 0; i < invocation->argument_count; i++)
        TRY(untraceable_parse(&request, invocation->arguments[i], error));
    if (request.reduce_range)
        TRY(require_yes_to(options->yes, "this may put the tag out of reach",
                           CONSEQUENCE_SHORT_RANGE, error));
    return tag_command_run(invocation, &options->tag,
                           (struct tag_operation){make_untraceable, false}, &request, error);
}

const struct subcommand subcommand_untraceable = {
    .name = "untraceable",
    .arguments = "NAME=VALUE ...",
    .least_arguments = 1,
    .most_arguments = INVOCATION_MAX_ARGUMENTS,
    .summary = "Hide parts of a Gen2 v2 tag from readers without its password; the rest is shown",
    .examples =
        "sdrfid write --match-tid E29FF001 --bank reserved --word 2 --data 1234ABCD --sim-state "
        "v2.json\n"
        "sdrfid untraceable length=32 epc=hide tid=model user=hide --match-tid E29FF001 --password "
        "1234ABCD --sim-state v2.json\n"
        "sdrfid untraceable length=96 --match-tid E29FF001 --password 1234ABCD --sim-state "
        "v2.json\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
