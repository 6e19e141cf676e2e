/* From the words on the command line to an invocation. */
#ifndef SDRFID_CLI_COMMAND_LINE_H
#define SDRFID_CLI_COMMAND_LINE_H

#include "cli/subcommand.h"

/* `argv` is what follows the subcommand. Also reads --config, and makes the groups' checks.
 * free() the invocation, even after a failure. */
enum status command_line_parse(struct invocation **parsed, const struct subcommand *subcommand,
                               int argc, char **argv, struct error *error);

#endif
