/* What info, read, write and lock do with --air epc119. */
#ifndef SDRFID_CLI_EPC119_COMMAND_H
#define SDRFID_CLI_EPC119_COMMAND_H

#include "cli/options.h"

enum epc119_verb { EPC119_VERB_INFO, EPC119_VERB_READ, EPC119_VERB_WRITE, EPC119_VERB_LOCK };

enum status epc119_command_run(enum epc119_verb verb, const struct options *options,
                               struct output *output, struct error *error);

#endif
