#include "cli/subcommand.h"

#include <string.h>

#include "base/text.h"

const struct subcommand *const subcommands[] = {
    &subcommand_inventory,   &subcommand_decode,   &subcommand_listen,
    &subcommand_doctor,      &subcommand_emulate,  &subcommand_info,
    &subcommand_read,        &subcommand_write,    &subcommand_lock,
    &subcommand_kill,        &subcommand_eas,      &subcommand_protect,
    &subcommand_untraceable, &subcommand_config,   &subcommand_memconfig,
    &subcommand_provision,   &subcommand_encode,   &subcommand_epc,
    &subcommand_gate,        &subcommand_llrp,     &subcommand_sweep,
    &subcommand_pattern,     &subcommand_batch,    &subcommand_examine,
    &subcommand_calibrate,   &subcommand_spectrum, NULL,
};

enum status subcommand_find(const char *name, const struct subcommand **found, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; subcommands[i]; i++) {
        *found = subcommands[i];
        if (strcmp(name, subcommands[i]->name) == 0)
            return STATUS_OK;
        suggestion_offer(&suggestion, subcommands[i]->name);
    }
    if (name[0] == '-')
        return FAIL(error, STATUS_INPUT, "options follow the subcommand; see sdrfid --help");
    error_set(error, "unknown subcommand '%s'%s", name,
              suggestion.best ? "" : "; see sdrfid --help");
    suggestion_append(&suggestion, "", error);
    return STATUS_INPUT;
}
