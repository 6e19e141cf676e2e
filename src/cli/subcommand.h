/* A subcommand is a row of this kind, in a cmd_*.c of its own with its options. A new one is also
 * named at the end of this file, and in the list in subcommand.c. */
#ifndef SDRFID_CLI_SUBCOMMAND_H
#define SDRFID_CLI_SUBCOMMAND_H

#include "cli/invocation.h"

#define SDRFID_VERSION "0.1.0"

struct subcommand {
    const char *name;
    const char *arguments; /* for the usage line */
    size_t least_arguments, most_arguments;
    const char *summary;
    const char *examples; /* a line each */
    const struct option_group *options;
    const struct column *columns;

    /* A failure leaves its message in `error`, or leaves that empty if it has been shown. */
    enum status (*run)(const struct invocation *invocation, struct error *error);
};

/* In the order of --help, and ending with NULL. */
extern const struct subcommand *const subcommands[];

enum status subcommand_find(const char *name, const struct subcommand **found, struct error *error);

extern const struct subcommand subcommand_inventory, subcommand_decode, subcommand_listen,
    subcommand_doctor, subcommand_emulate, subcommand_info, subcommand_read, subcommand_write,
    subcommand_lock, subcommand_kill, subcommand_eas, subcommand_protect, subcommand_untraceable,
    subcommand_config, subcommand_memconfig, subcommand_provision, subcommand_encode,
    subcommand_epc, subcommand_gate, subcommand_llrp, subcommand_sweep, subcommand_pattern,
    subcommand_batch, subcommand_examine, subcommand_calibrate, subcommand_spectrum;

#endif
