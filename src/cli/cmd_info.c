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
    static const char *const states[] = {"zero", "set", "locked"};
    for (uint32_t i = 0; i < 2; i++) {
        enum password_state state = PASSWORD_LOCKED;
        TRY(tag_memory_password_state(&session->singulation, 2 * i, &state, error));
        record_text(&session->details, keys[i], states[state]);
    }
    return STATUS_OK;
}

/* Where the table has only the chip's name, the sizes are found by reading. */
static enum status measure_banks(struct tag_session *session, struct error *error)
{
    uint16_t words[RECORD_MAX_WORDS];
    size_t epc_words = CONFIG_WORD - 2;
    size_t user_words = RECORD_MAX_WORDS;
    TRY(singulation_read_rest(&session->singulation, BANK_EPC, 2, &epc_words, words, error));
    enum status status =
        singulation_read_rest(&session->singulation, BANK_USER, 0, &user_words, words, error);
    if (status != STATUS_OK && session->singulation.access.error_code == SINGULATION_NO_ERROR_CODE)
        return status;
    record_integer(&session->details, "epc_bits", 16 * (int64_t)epc_words);
    record_integer(&session->details, "user_bits", 16 * (int64_t)user_words);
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
    if (chip_config_bits(chip)) {
        TRY(features_read_config(&session->singulation, &word, error));
        record_config_word(details, chip, word);
    }
    return STATUS_OK;
}

static enum status describe(struct tag_session *session, struct error *error)
{
    const struct identity *identity = &session->singulation.identity;
    const struct chip *chip = chip_from_tid(identity);
    const struct tag *tag = taglist_find(session->tags, identity);
    session->type = "tag";
    record_integer(&session->details, "reads", tag->reads);
    record_text(&session->details, "chip_name", chip ? chip->name : NULL);
    record_text(&session->details, "maker", chip_maker(identity));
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
