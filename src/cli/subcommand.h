/* A subcommand is a row of this kind, in a file of its own. */
#ifndef SDRFID_CLI_SUBCOMMAND_H
#define SDRFID_CLI_SUBCOMMAND_H

#include "cli/options.h"

struct subcommand {
    const char *name;
    const char *arguments; /* for the usage line */
    size_t least_arguments, most_arguments;
    const char *summary;
    const char *examples; /* a line each */
    unsigned groups;
    const struct column *columns;

    /* A failure leaves its message in `error`, or leaves that empty if it has been shown. */
    enum status (*run)(const struct options *options, struct output *output, struct error *error);
};

extern const struct subcommand subcommand_inventory, subcommand_decode, subcommand_doctor,
    subcommand_emulate, subcommand_info, subcommand_read, subcommand_write, subcommand_lock,
    subcommand_kill, subcommand_eas, subcommand_protect, subcommand_config, subcommand_memconfig,
    subcommand_provision, subcommand_encode, subcommand_gate, subcommand_sweep,
    subcommand_calibrate, subcommand_spectrum;

#endif
