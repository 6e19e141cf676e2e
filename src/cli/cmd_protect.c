#include "base/text.h"
#include "cli/tag_command.h"
#include "reader/hearing.h"
#include "report/advice.h"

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

static enum status protect(struct tag_session *session, struct error *error)
{
    const struct chip *chip = chip_from_tid(&session->singulation.identity);
    TRY(features_protect(&session->singulation, error));
    if (chip_has(chip, CHIP_G2X_COMMANDS) && !chip_config_bits(chip))
        error_set(&session->note,
                  "while it is protected, a G2X gives no EAS alarm, even if it is armed");
    if (!session->singulation.identity.read_protected)
        record_flag(&session->details, "protected", true);
    return STATUS_OK;
}

static bool is_the_one_named(const struct tag_session *session)
{
    const struct filter_options *options = &session->options->filter;
    struct bits epc;
    struct bits tid;
    identity_epc(&session->singulation.identity, &epc);
    identity_tid(&session->singulation.identity, &tid);
    return (!options->epc.count || bits_equal(&epc, &options->epc)) &&
           bits_common_prefix(&tid, &options->match_tid) == options->match_tid.count;
}

/* A protected tag cannot be addressed, so only opening it shows whether it is the one named. If it
 * is not, it is closed again. */
static enum status unprotect_hidden(struct tag_session *session, const struct identity *hidden,
                                    struct error *error)
{
    struct singulation *singulation = &session->singulation;
    struct singulation before = *singulation;
    tag_session_prepare(session, singulation);
    singulation->listens_further = true;
    singulation->effort = before.effort;
    singulation->usual = before.usual;
    singulation->identity = *hidden;
    TRY(features_unprotect(singulation, session->password, error));
    if (is_the_one_named(session)) {
        session->has_tag = true;
        return STATUS_OK;
    }
    singulation->password_count = 1;
    singulation->held = false;
    TRY(features_protect(singulation, error));
    return FAIL(error, STATUS_TAG,
                "the protected tag is not the one named, and is protected again");
}

/* Which of several protected tags answers is chance, so each is tried more than once. */
static enum status unprotect_all(struct tag_session *session, const struct identity *hidden,
                                 size_t count, struct error *error)
{
    int64_t restored = 0;
    for (size_t failures = 0; failures < 2 * count && (size_t)restored < count;) {
        enum status status = unprotect_hidden(session, hidden, error);
        if (status == STATUS_RADIO)
            return status;
        restored += status == STATUS_OK;
        failures += status != STATUS_OK;
    }
    session->has_tag = false;
    record_integer(&session->details, "restored", restored);
    return (size_t)restored == count
               ? STATUS_OK
               : FAIL(error, STATUS_TAG,
                      "some tags did not accept the password, and stay protected");
}

/* Only ACKs can count tags that look alike, so weak ones are looked for on a link that has those.
 */
static enum status count_hidden(struct tag_session *session, struct identity *hidden, size_t *count,
                                struct error *error)
{
    static const struct filters none;
    struct singulation *singulation = &session->singulation;
    enum status status = STATUS_OK;
    unsigned channels = 0;
    do {
        *count = 0;
        status = inventory_survey(singulation->station, &none, false, session->tags, error);
        for (size_t i = 0; i < session->tags->count; i++) {
            if (session->tags->tags[i].identity.read_protected) {
                *hidden = session->tags->tags[i].identity;
                *count += session->tags->tags[i].copies;
            }
        }
    } while ((status == STATUS_TAG || (status == STATUS_OK && *count == 0)) &&
             hearing_try_further(singulation, &channels));
    return status;
}

static enum status unprotect(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    bool named = session->filters.count > 0;
    enum status status = tag_session_choose(session, error);
    if (status == STATUS_OK && (named || !session->singulation.identity.read_protected))
        return features_unprotect(&session->singulation, session->password, error);
    if (status != STATUS_OK && (status != STATUS_TAG || (named && !session->singulation.gone)))
        return status;

    struct error unchosen = *error;
    struct identity hidden = {0};
    size_t count = 0;
    TRY(count_hidden(session, &hidden, &count, error));
    if (count == 0)
        return FAIL(error, STATUS_TAG, "no tag is read-protected, and %.500s",
                    advice_for(&unchosen).text);
    if (count == 1)
        return unprotect_hidden(session, &hidden, error);
    if (named || !options->yes)
        return FAIL(error, STATUS_TAG,
                    "%zu protected tags look alike, so nothing was done. Take one alone, or name "
                    "none and add --yes to restore all that have this password",
                    count);
    return unprotect_all(session, &hidden, count, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    static const char *const verbs[] = {"off", "on", NULL};
    int on = 0;
    TRY(text_to_choice(invocation->arguments[0], verbs, &on, error));
    return tag_command_run(invocation, &options->tag,
                           (struct tag_operation){on ? protect : unprotect, !on}, NULL, error);
}

const struct subcommand subcommand_protect = {
    .name = "protect",
    .arguments = "on|off",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Hide a tag's EPC and serial number, or restore them",
    .examples = "sdrfid write --epc 3034257BF7194E4000001A85 --bank reserved --word 2 --data "
                "1234ABCD --sim-state hidden.json\n"
                "sdrfid protect on --epc 3034257BF7194E4000001A85 --password 1234ABCD --sim-state "
                "hidden.json\n"
                "sdrfid protect off --password 1234ABCD --sim-state hidden.json\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
