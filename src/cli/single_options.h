/* Options that subcommands share one by one. Each is a group whose "struct" is the bare value. */
#ifndef SDRFID_CLI_SINGLE_OPTIONS_H
#define SDRFID_CLI_SINGLE_OPTIONS_H

#include "cli/option_group.h"

extern const struct option_group duration_option_group; /* double, in s; 0 if not given */
extern const struct option_group rate_option_group;     /* double, in Hz; 0 if not given */
extern const struct option_group air_option_group;      /* a struct link's `protocol` */
extern const struct option_group record_option_group;   /* char[SETTING_TEXT_SIZE] */
extern const struct option_group dry_run_option_group;  /* bool */
extern const struct option_group yes_option_group;      /* bool */

/* Without --yes, refuses what `what` describes. */
enum status require_yes(bool yes, const char *what, struct error *error);

#endif
