#include "cli/epc119_command.h"
#include "cli/tag_command.h"

static enum status read_memory(struct tag_session *session, struct error *error)
{
    const struct options *options = session->options;
    struct singulation *singulation = &session->singulation;
    enum bank bank = (enum bank)options->bank;
    uint32_t word = options->word == NOT_CHOSEN ? 0 : (uint32_t)options->word;
    size_t epc_end = 2 + identity_epc_words(&singulation->identity);
    uint16_t words[RECORD_MAX_WORDS];
    size_t count = options->count > 0                   ? (size_t)options->count
                   : bank == BANK_EPC && word < epc_end ? epc_end - word
                                                        : RECORD_MAX_WORDS;
    if (options->count <= 0 && bank == BANK_USER &&
        chip_has(chip_from_tid(&singulation->identity), CHIP_SEGMENTS)) {
        /* The User Password follows the memory, and is read only when asked for. */
        struct memory_map map;
        TRY(tag_memory_map(singulation, &map, error));
        count = word < memory_map_user_words(&map) ? memory_map_user_words(&map) - word : count;
    }
    if (options->count > 0)
        TRY(singulation_read(singulation, bank, word, count, words, error));
    else
        TRY(singulation_read_rest(singulation, bank, word, &count, words, error));

    record_text(&session->details, "bank", bank_names[bank]);
    record_integer(&session->details, "word", word);
    record_words(&session->details, "data", words, count);
    if (options->count <= 0 && singulation->access.error_code == TAG_ERROR_LOCKED)
        error_set(&session->note, "the memory after word %zu is locked", word + count - 1);
    return STATUS_OK;
}

static enum status run(const struct options *options, struct output *output, struct error *error)
{
    if (options->link.protocol == &epc119_protocol)
        return epc119_command_run(EPC119_VERB_READ, options, output, error);
    if (options->bank == NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT, "read needs --bank reserved, epc, tid or user");
    return tag_command_run(options, output, (struct tag_operation){read_memory, false}, NULL,
                           error);
}

const struct subcommand subcommand_read = {
    .name = "read",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Read a tag's memory",
    .examples = "sdrfid read --epc 3034257BF7194E4000001A85 --bank tid\n"
                "sdrfid read --epc 3034257BF7194E4000001A85 --bank user --word 4 --count 2\n",
    .groups = GROUPS_TAG | GROUP_EPC119 | GROUP_MEMORY,
    .columns = result_csv_columns,
    .run = run,
};
