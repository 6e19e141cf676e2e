#include "cli/epc119_command.h"
#include "cli/tag_command.h"
#include "ucode/tag_reading.h"

struct options {
    struct memory_options memory;
    struct epc119_options epc119;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(memory_option_group, memory),
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static enum status read_memory(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    struct singulation *singulation = &session->singulation;
    enum bank bank = (enum bank)options->memory.bank;
    uint32_t word = options->memory.word == NOT_CHOSEN ? 0 : (uint32_t)options->memory.word;
    uint16_t words[RECORD_MAX_WORDS];
    size_t count = options->memory.count > 0 ? (size_t)options->memory.count : 0;
    TRY(tag_reading_read(singulation, bank, word, &count, RECORD_MAX_WORDS, words, error));

    record_text(&session->details, "bank", bank_names[bank]);
    record_integer(&session->details, "word", word);
    record_words(&session->details, "data", words, count);
    if (options->memory.count <= 0 && singulation->access.error_code == TAG_ERROR_LOCKED)
        error_set(&session->note, "the memory after word %zu is locked", word + count - 1);
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (reader_options_epc119(&options->tag.reader))
        return epc119_command_read(invocation, &options->tag, &options->memory, error);
    if (options->memory.bank == NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT, "read needs --bank reserved, epc, tid or user");
    return tag_command_run(invocation, &options->tag, (struct tag_operation){read_memory, false},
                           NULL, error);
}

const struct subcommand subcommand_read = {
    .name = "read",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Read a tag's memory",
    .examples = "sdrfid read --epc 3034257BF7194E4000001A85 --bank tid\n"
                "sdrfid read --epc 3034257BF7194E4000001A85 --bank user --word 4 --count 2\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
