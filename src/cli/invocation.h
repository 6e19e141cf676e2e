/* One run of a subcommand: its options, its arguments and its output. */
#ifndef SDRFID_CLI_INVOCATION_H
#define SDRFID_CLI_INVOCATION_H

#include "cli/general_options.h"

enum { INVOCATION_MAX_ARGUMENTS = 32 };

struct invocation {
    const char *name;    /* of the subcommand */
    const void *options; /* the struct of its group */
    struct general_options general;
    size_t argument_count;
    const char *arguments[INVOCATION_MAX_ARGUMENTS];
    struct output *output; /* opened by whoever runs the subcommand */

    /* Private. The list's offsets count from the start of this struct. */
    struct option_list list;
    bool typed[OPTION_LIST_CAPACITY];
    max_align_t storage[];
};

/* With every option at its default. NULL if memory is short; free() it. */
struct invocation *invocation_create(const char *name, const struct option_group *group);

void *invocation_value(struct invocation *invocation, const struct listed_option *option);

/* For a check that concerns other groups than its own. NULL if the subcommand does not take it. */
void *invocation_group(struct invocation *invocation, const struct option_group *group);

bool invocation_takes(const struct invocation *invocation, const char *option);

/* Whether the option that fills `value` was on the command line, and not only in the settings. */
bool invocation_typed(const struct invocation *invocation, const void *value);

/* Whether a result can be saved at `path`, and would replace none of the run's own inputs.
 * `renewed` is the value of an option whose file it may replace, or NULL. */
enum status invocation_check_output(const struct invocation *invocation, const char *path,
                                    const void *renewed, struct error *error);

#endif
