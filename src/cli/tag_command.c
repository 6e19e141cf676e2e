#include "cli/tag_command.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/numeric.h"
#include "report/advice.h"

enum { MOST_CANDIDATES_SHOWN = 20 };

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    const struct tag_options *options = values;
    return options->choice == CHOICE_WALK
               ? FAIL(error, STATUS_INPUT, "%s does not take --method walk, which gives no handle",
                      invocation->name)
               : STATUS_OK;
}

#define OPTIONS_STRUCT struct tag_options
static const struct option_row rows[] = {
    OPTION_GROUP(password_option_group, password),
    OPTION_GROUP(filter_option_group, filter),
    {"method", "auto|ack", OPTION_CHOICE(NULL, choice, method_choice_names),
     "ack never guesses an RN16 (auto)"},
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

const struct option_group tag_option_group = {
    .rows = rows,
    .size = sizeof(struct tag_options),
    .check = check,
};

void tag_session_prepare(const struct tag_session *session, struct singulation *singulation)
{
    const struct bits *user_password = &session->options->password.user_password;
    *singulation = (struct singulation){
        .station = session->reader.station,
        .patience_s = session->options->reader.patience_s,
        .password_count = session->has_password,
        .passwords = {session->password},
        .user_password = user_password->count ? (uint32_t)bits_number(user_password, 0, 32) : 0,
    };
}

enum status tag_session_choose(struct tag_session *session, struct error *error)
{
    TRY(reader_require_handle(&session->reader, error));
    session->singulation.listens_further = true;
    TRY(singulation_choose(&session->singulation, &session->filters, &session->options->filter.epc,
                           session->tags, error));
    session->has_tag = true;
    return password_suit_chip(&session->singulation, error);
}

enum status require_yes_to(bool yes, const char *what, unsigned consequences, struct error *error)
{
    /* With room for what require_yes() adds. */
    char text[ERROR_TEXT_SIZE - 48];
    size_t length = min_size((size_t)snprintf(text, sizeof text, "%s: ", what), sizeof text - 1);
    consequences_describe(consequences, text + length, sizeof text - length);
    return require_yes(yes, text, error);
}

enum status tag_session_confirm(struct tag_session *session, bool yes, const char *what,
                                unsigned consequences, struct error *error)
{
    session->consequences = consequences;
    return require_yes_to(yes || !(consequences & CONSEQUENCES_TO_CONFIRM), what, consequences,
                          error);
}

static void list_candidates(const struct tag_session *session, struct output *output)
{
    for (size_t i = 0;
         i < min_size(session->tags->count, MOST_CANDIDATES_SHOWN) && session->tags->count > 1;
         i++) {
        struct record record;
        record_begin(&record, "tag");
        record_identity(&record, &session->tags->tags[i].identity);
        const struct value *tid = record_find(&record, "tid");
        if (session->tags->tags[i].identity.is_snr)
            output_note(output, "in the field: SNR %s", record.values[0].text);
        else
            output_note(output, "in the field: EPC %s, TID %s", record.values[0].text,
                        tid ? tid->text : "unknown");
    }
}

static void report(struct tag_session *session, struct output *output, enum status status,
                   const struct error *error)
{
    struct record record;
    record_begin(&record, status == STATUS_OK ? session->type : "result");
    if (status != STATUS_OK || record.type[0] == 'r')
        record_flag(&record, "ok", status == STATUS_OK);
    if (session->has_tag)
        record_identity(&record, &session->singulation.identity);
    record_append(&record, &session->details);
    if ((status == STATUS_OK || status == STATUS_INPUT) && output->format != FORMAT_TABLE)
        record_consequences(&record, session->consequences);
    if (status != STATUS_OK && output->format != FORMAT_TABLE)
        record_text(&record, "error", advice_for(error).text);
    if (status == STATUS_OK || output->format != FORMAT_TABLE || session->details.count > 0)
        output_record(output, &record);
    if (status == STATUS_TAG && !session->has_tag)
        list_candidates(session, output);
    if (session->note.text[0])
        output_note(output, "%s", session->note.text);
    if (status == STATUS_OK && session->consequences) {
        char text[2 * ERROR_TEXT_SIZE];
        consequences_describe(session->consequences, text, sizeof text);
        output_note(output, "warning: %s", text);
    }
}

enum status tag_session_read_options(struct tag_session *session, const struct tag_options *options,
                                     struct error *error)
{
    TRY(filter_options_combine(&options->filter, &session->filters, error));
    return password_options_read(&options->password, &session->has_password, &session->password,
                                 error);
}

static enum status operate(struct tag_session *session, struct output *output,
                           struct tag_operation operation, struct error *error)
{
    const struct tag_options *options = session->options;
    TRY(tag_session_read_options(session, options, error));
    enum status status = reader_open(&session->reader, session->invocation, &options->reader,
                                     options->choice, error);
    if (status != STATUS_OK)
        return reader_close(&session->reader, status, error);

    tag_session_prepare(session, &session->singulation);
    if (!operation.chooses_itself)
        status = tag_session_choose(session, error);
    if (status == STATUS_OK)
        status = operation.run(session, error);
    struct record summary;
    record_begin(&summary, "summary");
    record_integer(&summary, "tags", (int64_t)session->tags->count);
    record_integer(&summary, "reads", (int64_t)session->tags->reads);
    reader_describe(&session->reader, &summary);
    status = reader_close(&session->reader, status, error);

    report(session, output, status, error);
    if (output->format == FORMAT_JSON)
        output_record(output, &summary);
    return status;
}

enum status tag_command_run(const struct invocation *invocation, const struct tag_options *options,
                            struct tag_operation operation, void *context, struct error *error)
{
    struct tag_session *session = calloc(1, sizeof *session);
    if (!session)
        return FAIL_MEMORY(error);
    session->invocation = invocation;
    session->options = options;
    session->context = context;
    session->type = "result";
    session->tags = taglist_create();
    enum status status =
        session->tags ? operate(session, invocation->output, operation, error) : FAIL_MEMORY(error);
    taglist_destroy(session->tags);
    free(session);
    return status;
}
