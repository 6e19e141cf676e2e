/* What --help prints. scripts/man-page and packaging/completion.bash read its layout. */
#ifndef SDRFID_CLI_HELP_H
#define SDRFID_CLI_HELP_H

#include <stdio.h>

#include "cli/subcommand.h"

void help_print_overview(FILE *to);
void help_print(const struct subcommand *subcommand);

#endif
