/* What the subcommands that act on one tag share: finding it, and reporting the result. */
#ifndef SDRFID_CLI_TAG_COMMAND_H
#define SDRFID_CLI_TAG_COMMAND_H

#include "cli/filter_options.h"
#include "cli/password_options.h"
#include "cli/reader.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "report/tag_records.h"
#include "ucode/features.h"

struct tag_options {
    struct password_options password;
    struct filter_options filter;
    enum method_choice choice;
    struct reader_options reader;
};

extern const struct option_group tag_option_group;

struct tag_session {
    const struct invocation *invocation;
    const struct tag_options *options;
    struct reader reader;
    struct filters filters;
    struct taglist *tags;
    struct singulation singulation;
    bool has_password, has_tag;
    uint32_t password;

    const char *type;      /* of the record; "result" unless changed */
    struct record details; /* for the operation to add to */
    struct error note;     /* a remark for standard error */
    unsigned consequences; /* reported on success, and when --yes is missing */
    void *context;
};

struct tag_operation {
    enum status (*run)(struct tag_session *session, struct error *error);
    bool chooses_itself; /* no tag is chosen for it, and no handle is demanded */
};

enum status tag_command_run(const struct invocation *invocation, const struct tag_options *options,
                            struct tag_operation operation, void *context, struct error *error);

/* For an operation that chooses itself. */
enum status tag_session_choose(struct tag_session *session, struct error *error);

/* require_yes(), with the consequences after `what`. */
enum status require_yes_to(bool yes, const char *what, unsigned consequences, struct error *error);

/* Notes the consequences, and asks for --yes if any of them needs it. */
enum status tag_session_confirm(struct tag_session *session, bool yes, const char *what,
                                unsigned consequences, struct error *error);

/* Fills in the singulation from the options. */
void tag_session_prepare(const struct tag_session *session, struct singulation *singulation);

/* Fills in the session's filters and password. */
enum status tag_session_read_options(struct tag_session *session, const struct tag_options *options,
                                     struct error *error);

#endif
