#include "cli/epc119_command.h"
#include "cli/tag_command.h"

static enum status write_memory(struct tag_session *session, struct error *error)
{
    const struct options *options = session->options;
    struct singulation *singulation = &session->singulation;
    if (options->new_epc.count > 0) {
        record_words(&session->details, "old_epc", singulation->identity.epc,
                     identity_epc_words(&singulation->identity));
        return tag_memory_write_epc(singulation, &options->new_epc, error);
    }
    uint16_t words[TAG_MEMORY_MAX_WORDS];
    size_t count =
        options->erase > 0 ? (size_t)options->erase : bits_to_words(&options->data, words);
    enum bank bank = (enum bank)options->bank;
    TRY(options->erase > 0
            ? tag_memory_erase(singulation, bank, (uint32_t)options->word, count, error)
            : tag_memory_write(singulation, bank, (uint32_t)options->word, words, count, error));
    record_text(&session->details, "bank", bank_names[bank]);
    record_integer(&session->details, "word", options->word);
    record_integer(&session->details, "count", (int64_t)count);
    return STATUS_OK;
}

static enum status run(const struct options *options, struct output *output, struct error *error)
{
    if (options->link.protocol == &epc119_protocol)
        return epc119_command_run(EPC119_VERB_WRITE, options, output, error);
    bool addressed = options->bank != NOT_CHOSEN && options->word != NOT_CHOSEN;
    bool unaddressed = options->bank == NOT_CHOSEN && options->word == NOT_CHOSEN;
    int sources = (options->new_epc.count > 0) + (options->data.count > 0) + (options->erase > 0);
    if (sources != 1 || !(options->new_epc.count > 0 ? unaddressed : addressed) ||
        options->count != NOT_CHOSEN)
        return FAIL(error, STATUS_INPUT,
                    "write needs either --new-epc, or --bank and --word with --data or --erase");
    if (options->data.count % 16 != 0)
        return FAIL(error, STATUS_INPUT, "--data: has %zu hex digits, and needs whole words of 4",
                    options->data.count / 4);
    return tag_command_run(options, output, (struct tag_operation){write_memory, false}, NULL,
                           error);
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
    .groups = GROUPS_TAG | GROUP_EPC119 | GROUP_MEMORY | GROUP_WRITE,
    .columns = result_csv_columns,
    .run = run,
};
