#include "cli/epc119_command.h"
#include "cli/tag_command.h"

static enum status lock_tag(struct tag_session *session, struct error *error)
{
    struct singulation *singulation = &session->singulation;
    uint32_t payload = *(const uint32_t *)session->context;
    uint16_t blocks = session->options->blocks;
    bool freezes = false;
    TRY(lock_would_freeze(singulation, &freezes, error));
    if (freezes)
        TRY(require_yes(session->options,
                        "any Lock freezes this G2iM+'s Mem-Config-Word, which has not been "
                        "programmed (see `memconfig`)",
                        error));
    if (blocks) {
        TRY(tag_memory_permalock_blocks(singulation, blocks, &blocks, error));
        record_hex(&session->details, "permalocked_blocks", blocks, 16);
    }
    if (payload) {
        TRY(tag_memory_lock(singulation, payload, error));
        record_hex(&session->details, "lock_payload", payload, 20);
    }
    bool locks_by_password = payload & ~(payload << 1) & LOCK_PERMANENT_BITS << 1;
    if (locks_by_password && (!singulation->password_count || !singulation->passwords[0]))
        error_set(&session->note,
                  "the access password is zero, so `locked` keeps nobody out until one is set");
    return STATUS_OK;
}

static enum status run(const struct options *options, struct output *output, struct error *error)
{
    if (options->link.protocol == &epc119_protocol)
        return epc119_command_run(EPC119_VERB_LOCK, options, output, error);
    if (options->bank != NOT_CHOSEN || options->word != NOT_CHOSEN || options->count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT,
                    "a Gen2 tag locks whole banks, as in user=locked, or --blocks");
    uint32_t payload = 0;
    for (size_t i = 0; i < options->argument_count; i++)
        TRY(lock_parse(&payload, options->arguments[i], error));
    if (!payload && !options->blocks)
        return FAIL(error, STATUS_INPUT,
                    "lock needs --blocks, or FIELD=STATE: kill, access, epc, tid or user, and "
                    "unlocked, locked, permaunlocked or permalocked");
    if (lock_is_permanent(payload) || options->blocks)
        TRY(require_yes(options, "a permanent lock cannot be undone", error));
    return tag_command_run(options, output, (struct tag_operation){lock_tag, false}, &payload,
                           error);
}

const struct subcommand subcommand_lock = {
    .name = "lock",
    .arguments = "[FIELD=STATE ...]",
    .least_arguments = 0,
    .most_arguments = OPTIONS_MAX_ARGUMENTS,
    .summary = "Lock or unlock kill, access, epc, tid or user, for now or for ever",
    .examples = "sdrfid lock epc=locked access=locked --epc 3034257BF7194E4000001A86\n"
                "sdrfid lock epc=permalocked --epc 3034257BF7194E4000001A86 --yes\n",
    .groups = GROUPS_TAG | GROUP_EPC119 | GROUP_MEMORY | GROUP_LOCK,
    .columns = result_csv_columns,
    .run = run,
};
