#include "cli/tag_command.h"
#include "ucode/lock.h"

struct options {
    struct bits kill_password;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"kill-password", "HEX", OPTION_HEX(NULL, kill_password, 32, 32),
     "if --password is the access password"},
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static enum status kill_tag(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    if (options->kill_password.count == 0)
        session->singulation.password_count = 0;
    TRY(tag_session_choose(session, error));
    return lock_kill(&session->singulation, *(const uint32_t *)session->context, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    bool given = false;
    uint32_t password = 0;
    TRY(password_options_read(&options->tag.password, &given, &password, error));
    if (options->kill_password.count > 0)
        password = (uint32_t)bits_number(&options->kill_password, 0, 32);
    if (password == 0)
        return FAIL(error, STATUS_INPUT,
                    "kill needs the kill password, which cannot be zero, as --password");
    TRY(require_yes(options->yes, "a killed tag never answers again, to a reader or to a gate",
                    error));
    return tag_command_run(invocation, &options->tag, (struct tag_operation){kill_tag, true},
                           &password, error);
}

const struct subcommand subcommand_kill = {
    .name = "kill",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Silence a tag for ever; --password is its kill password",
    .examples = "sdrfid write --epc 3034257BF7194E4000001A85 --bank reserved --word 0 --data "
                "DEADC0DE --sim-state tags.json\n"
                "sdrfid kill --epc 3034257BF7194E4000001A85 --password DEADC0DE --yes --sim-state "
                "tags.json\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
