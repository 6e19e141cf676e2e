#include <stdlib.h>

#include "cli/epc119_command.h"
#include "cli/tag_command.h"
#include "report/advice.h"
#include "ucode/lock.h"

struct options {
    struct memory_options memory;
    uint16_t blocks;
    struct epc119_options epc119;
    bool yes;
    struct tag_options tag;
};

static enum status parse_blocks(void *blocks, const char *text, struct error *error)
{
    for (char *end = NULL; !end || *end; text = end + 1) {
        unsigned long block = strtoul(text, &end, 10);
        if (end == text || block > 15 || (*end && *end != ','))
            return FAIL(error, STATUS_INPUT, "blocks are numbers from 0 to 15, as in 0,1,5");
        *(uint16_t *)blocks |= (uint16_t)(0x8000 >> block);
    }
    return STATUS_OK;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(memory_option_group, memory),
    {"blocks", "N,N", OPTION_CUSTOM(NULL, blocks, parse_blocks),
     "blocks of user memory to lock for ever", .repeats = true},
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

#define PERMANENT "a permanent lock cannot be undone"

static enum status confirm(struct tag_session *session, uint32_t *payload, struct error *error)
{
    const struct options *options = session->invocation->options;
    struct singulation *singulation = &session->singulation;
    struct tag_facts facts;
    TRY(tag_session_choose(session, error));
    const struct chip *chip = chip_from_tid(&singulation->identity);
    TRY(lock_check_blocks(chip, options->blocks, error));
    TRY(lock_plan(singulation, payload, error));
    TRY(lock_survey(singulation, &facts, error));

    unsigned consequences = consequences_of_lock(&facts, *payload);
    if (options->blocks)
        consequences |= consequences_of_blocks(&facts);
    const char *what = lock_is_permanent(*payload) || options->blocks ? PERMANENT
                       : chip_has(chip, CHIP_SEGMENTS)
                           ? "any Lock freezes this G2iM+'s Mem-Config-Word, which has not been "
                             "programmed (see `memconfig`)"
                           : "any Lock of this chip is partly for ever";
    return tag_session_confirm(session, options->yes, what, consequences, error);
}

static enum status lock_tag(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    uint32_t asked = *(const uint32_t *)session->context;
    uint32_t payload = asked;
    uint16_t blocks = options->blocks;
    enum status status = confirm(session, &payload, error);
    /* A missing --yes is bad usage whatever else is amiss, unless the chip would refuse anyway. */
    bool refused = status == STATUS_TAG && session->has_tag && error->cause == CAUSE_NONE;
    if (status != STATUS_OK && status != STATUS_INPUT && !refused && !options->yes &&
        (lock_is_permanent(asked) || blocks)) {
        session->note = advice_for(error);
        return require_yes(false, PERMANENT, error);
    }
    TRY(status);
    if (blocks) {
        TRY(lock_blocks(&session->singulation, blocks, &blocks, error));
        record_hex(&session->details, "permalocked_blocks", blocks, 16);
    }
    if (payload) {
        TRY(lock_apply(&session->singulation, payload, error));
        record_hex(&session->details, "lock_payload", payload, 20);
    }
    return STATUS_OK;
}

static enum status lock_epc119(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (invocation->argument_count > 0 || options->blocks)
        return FAIL(
            error, STATUS_INPUT,
            "an EPC 1.19 tag locks single bytes, for ever: give --byte, and --count for several");
    return epc119_command_lock(invocation, &options->tag, &options->memory, options->yes, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (reader_options_epc119(&options->tag.reader))
        return lock_epc119(invocation, error);
    if (options->memory.bank != NOT_CHOSEN || options->memory.word != NOT_CHOSEN ||
        options->memory.count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT,
                    "a Gen2 tag locks whole banks, as in user=locked, or --blocks");
    uint32_t payload = 0;
    for (size_t i = 0; i < invocation->argument_count; i++)
        TRY(lock_parse(&payload, invocation->arguments[i], error));
    if (!payload && !options->blocks)
        return FAIL(error, STATUS_INPUT,
                    "lock needs --blocks, or FIELD=STATE: kill, access, epc, tid or user, and "
                    "unlocked, locked, permaunlocked or permalocked; or all=permalocked");
    return tag_command_run(invocation, &options->tag, (struct tag_operation){lock_tag, true},
                           &payload, error);
}

const struct subcommand subcommand_lock = {
    .name = "lock",
    .arguments = "[FIELD=STATE ...]",
    .least_arguments = 0,
    .most_arguments = INVOCATION_MAX_ARGUMENTS,
    .summary = "Lock or unlock kill, access, epc, tid or user, for now or for ever",
    .examples = "sdrfid lock epc=locked access=locked --epc 3034257BF7194E4000001A86\n"
                "sdrfid lock epc=permalocked --epc 3034257BF7194E4000001A86 --yes\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
