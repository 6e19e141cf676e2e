#include "cli/epc119_command.h"
#include "cli/tag_command.h"

struct options {
    struct memory_options memory;
    char new_epc_text[SETTING_TEXT_SIZE];
    struct bits data, new_epc;
    int64_t erase;
    struct epc119_options epc119;
    bool yes;
    struct tag_options tag;
};

/* This comes before the check of --epc, and so can take --serial from it. */
static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    struct options *options = values;
    struct filter_options *filter = &options->tag.filter;
    (void)invocation;
    if (!options->new_epc_text[0])
        return STATUS_OK;
    struct gs1_hints hints = gs1_options_hints(&filter->gs1, filter->serial);
    enum status status = gs1_parse_epc(options->new_epc_text, &hints, &options->new_epc, error);
    filter->serial[0] = '\0';
    if (status != STATUS_OK)
        error_prefix(error, "--new-epc");
    return status;
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(memory_option_group, memory),
    {"data", "HEX", OPTION_HEX(NULL, data, 8, BITS_CAPACITY), "whole words to write"},
    {"erase", "N", OPTION_INTEGER(NULL, erase, 1, BITS_CAPACITY / 16.0), "words to set to zero"},
    {"new-epc", "EPC", OPTION_TEXT(NULL, new_epc_text),
     "hex, a GS1 URI, GTIN, element string or Digital Link"},
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .check = check,
};

static enum status write_memory(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    struct singulation *singulation = &session->singulation;
    if (options->new_epc.count > 0) {
        record_words(&session->details, "old_epc", singulation->identity.epc,
                     identity_epc_words(&singulation->identity));
        return tag_memory_write_epc(singulation, &options->new_epc, error);
    }
    uint16_t words[TAG_MEMORY_MAX_WORDS] = {0};
    unsigned consequences = 0;
    size_t count =
        options->erase > 0 ? (size_t)options->erase : bits_to_words(&options->data, words);
    enum bank bank = (enum bank)options->memory.bank;
    TRY(tag_memory_consequences(singulation, bank, (uint32_t)options->memory.word, words, count,
                                &consequences, error));
    TRY(tag_session_confirm(session, options->yes, "these words hold the chip's settings",
                            consequences, error));
    TRY(options->erase > 0
            ? tag_memory_erase(singulation, bank, (uint32_t)options->memory.word, count, error)
            : tag_memory_write(singulation, bank, (uint32_t)options->memory.word, words, count,
                               error));
    record_text(&session->details, "bank", bank_names[bank]);
    record_integer(&session->details, "word", options->memory.word);
    record_integer(&session->details, "count", (int64_t)count);
    return STATUS_OK;
}

static enum status write_epc119(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (options->new_epc.count > 0)
        return FAIL(error, STATUS_INPUT,
                    "the data sheet does not say where an EPC 1.19 tag keeps which part of an EPC; "
                    "write the system memory with --byte and --data");
    return epc119_command_write(invocation, &options->tag, &options->memory, &options->data,
                                options->erase, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    if (reader_options_epc119(&options->tag.reader))
        return write_epc119(invocation, error);
    bool addressed = options->memory.bank != NOT_CHOSEN && options->memory.word != NOT_CHOSEN;
    bool unaddressed = options->memory.bank == NOT_CHOSEN && options->memory.word == NOT_CHOSEN;
    int sources = (options->new_epc.count > 0) + (options->data.count > 0) + (options->erase > 0);
    if (sources != 1 || !(options->new_epc.count > 0 ? unaddressed : addressed) ||
        options->memory.count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT,
                    "write needs either --new-epc, or --bank and --word with --data or --erase");
    if (options->data.count % 16 != 0)
        return FAIL(error, STATUS_INPUT, "--data: has %zu hex digits, and needs whole words of 4",
                    options->data.count / 4);
    return tag_command_run(invocation, &options->tag, (struct tag_operation){write_memory, false},
                           NULL, error);
}

const struct subcommand subcommand_write = {
    .name = "write",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Write a tag's memory or EPC, and read it back",
    .examples =
        "sdrfid write --epc 3034257BF7194E4000001A85 --bank user --word 0 --data CAFE0001\n"
        "sdrfid write --epc 3034257BF7194E4000001A85 --new-epc urn:epc:id:sgtin:0614141.812345.1\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
