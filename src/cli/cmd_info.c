#include "cli/epc119_command.h"
#include "cli/tag_command.h"

struct options {
    struct epc119_options epc119;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static enum status describe_passwords(struct tag_session *session, struct error *error)
{
    static const char *const keys[] = {"kill_password", "access_password"};
    static const char *const states[] = {"zero", "set", "locked", "none"};
    for (uint32_t i = 0; i < 2; i++) {
        enum password_state state = PASSWORD_LOCKED;
        TRY(password_read_state(&session->singulation, 2 * i, &state, error));
        record_text(&session->details, keys[i], states[state]);
    }
    if (chip_has(chip_from_tid(&session->singulation.identity), CHIP_SHARED_PASSWORD))
        record_flag(&session->details, "shared_password", true);
    return STATUS_OK;
}

/* Where the table has only the chip's name, the sizes are found by reading. */
static enum status measure_banks(struct tag_session *session, struct error *error)
{
    struct memory_map map;
    TRY(tag_memory_measure(&session->singulation, &map, error));
    record_integer(&session->details, "epc_bits", 16 * (int64_t)map.epc_words);
    record_integer(&session->details, "user_bits", 16 * (int64_t)map.open_words);
    return STATUS_OK;
}

static enum status describe_config(struct tag_session *session, const struct chip *chip,
                                   struct error *error)
{
    uint16_t word = 0;
    enum status status = features_read_config(&session->singulation, &word, error);
    if (status == STATUS_OK)
        record_config_word(&session->details, chip, word);
    else if (status != STATUS_TAG ||
             session->singulation.access.error_code == SINGULATION_NO_ERROR_CODE)
        return status;
    else
        error_set(&session->note, "the Config-Word is hidden or locked; --password may open it");
    return STATUS_OK;
}

static enum status describe_chip(struct tag_session *session, const struct chip *chip,
                                 struct error *error)
{
    struct record *details = &session->details;
    struct memory_map map;
    uint16_t word = 0;
    TRY(tag_memory_map(&session->singulation, &map, error));
    record_memory_map(details, &map);
    record_integer(details, "tid_bits", 16 * (int64_t)chip->details->tid_words);
    if (chip->details->user_tid_words)
        record_integer(details, "user_tid_bits", 16 * (int64_t)chip->details->user_tid_words);
    if (chip_has(chip, CHIP_SEGMENTS)) {
        TRY(features_read_mem_config(&session->singulation, &word, error));
        record_hex(details, "mem_config_word", word, 16);
        record_integer(details, "user_password_word", memory_map_user_words(&map));
    }
    if (chip->details->permalock_words)
        record_integer(details, "block_bits", 16 * (int64_t)chip->details->permalock_words);
    if (chip_has(chip, CHIP_SIGNATURE)) {
        uint16_t signature[NXP_SIGNATURE_WORDS];
        TRY(features_read_signature(&session->singulation, signature, error));
        record_words(details, "signature", signature, NXP_SIGNATURE_WORDS);
    }
    return chip_config(chip) ? describe_config(session, chip, error) : STATUS_OK;
}

/* The list has the TID as far as it shows without a password. */
static const struct tag *find_listed(const struct tag_session *session)
{
    struct identity listed = session->singulation.identity;
    const struct tag *tag = taglist_find(session->tags, &listed);
    listed.tid_words = 0;
    tag = tag ? tag : taglist_find(session->tags, &listed);
    return tag ? tag : &session->tags->tags[0];
}

static enum status describe(struct tag_session *session, struct error *error)
{
    const struct identity *identity = &session->singulation.identity;
    const struct chip *chip = chip_from_tid(identity);
    const struct tag *tag = find_listed(session);
    session->type = "tag";
    record_integer(&session->details, "reads", tag->reads);
    record_text(&session->details, "chip_name", chip ? chip->name : NULL);
    record_text(&session->details, "maker", chip_maker(identity));
    if (chip_has(chip, CHIP_NO_SHEET))
        record_flag(&session->details, "unverified", true);
    if (identity->read_protected && !identity->tid_words) {
        error_set(&session->note,
                  "the tag is read-protected, and tells nothing more; see `protect off`");
        return STATUS_OK;
    }
    TRY(chip && chip->details ? describe_chip(session, chip, error)
                              : measure_banks(session, error));
    TRY(describe_passwords(session, error));
    record_signal(&session->details, &tag->last);
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (reader_options_epc119(&options->tag.reader))
        return epc119_command_info(invocation, &options->tag, error);
    return tag_command_run(invocation, &options->tag, (struct tag_operation){describe, false}, NULL,
                           error);
}

const struct subcommand subcommand_info = {
    .name = "info",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Show a tag's chip, memory map and configuration",
    .examples = "sdrfid info --epc 3034257BF7194E4000001A85\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
