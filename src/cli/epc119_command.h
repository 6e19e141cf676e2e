/* What info, read, write and lock do with --air epc119. */
#ifndef SDRFID_CLI_EPC119_COMMAND_H
#define SDRFID_CLI_EPC119_COMMAND_H

#include "cli/epc119_options.h"
#include "cli/memory_options.h"
#include "cli/tag_command.h"

enum status epc119_command_info(const struct invocation *invocation,
                                const struct tag_options *options, struct error *error);
enum status epc119_command_read(const struct invocation *invocation,
                                const struct tag_options *options,
                                const struct memory_options *memory, struct error *error);
enum status epc119_command_write(const struct invocation *invocation,
                                 const struct tag_options *options,
                                 const struct memory_options *memory, const struct bits *data,
                                 int64_t erase, struct error *error);
enum status epc119_command_lock(const struct invocation *invocation,
                                const struct tag_options *options,
                                const struct memory_options *memory, bool yes, struct error *error);

#endif
