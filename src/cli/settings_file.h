/* The file of --config. One may serve all subcommands, so it can hold the keys of any. */
#ifndef SDRFID_CLI_SETTINGS_FILE_H
#define SDRFID_CLI_SETTINGS_FILE_H

#include "cli/invocation.h"

/* Checks every value, and keeps those of the invocation's own options that were not typed. */
enum status settings_file_read(struct invocation *invocation, const char *path,
                               struct error *error);

#endif
