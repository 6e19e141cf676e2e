#include "cli/tag_command.h"

static void show(struct tag_session *session, uint16_t word)
{
    struct memory_map map = {0};
    mem_config_map(word, &map);
    record_hex(&session->details, "mem_config_word", word, 16);
    record_memory_map(&session->details, &map);
    record_integer(&session->details, "protected_word", map.open_words);
    record_integer(&session->details, "private_word", map.open_words + map.protected_words);
    record_integer(&session->details, "user_password_word", memory_map_user_words(&map));
}

static enum status configure(struct tag_session *session, struct error *error)
{
    const uint16_t *planned = session->context;
    uint16_t word = 0;
    TRY(features_read_mem_config(&session->singulation, &word, error));
    if (!planned || word == *planned) {
        show(session, word);
        return STATUS_OK;
    }
    if (word == 0 && (session->options->dry_run || !session->options->yes)) {
        show(session, *planned);
        record_flag(&session->details, "programmed", false);
        return session->options->dry_run
                   ? STATUS_OK
                   : require_yes(session->options, "this plan can be programmed only once", error);
    }
    TRY(features_program_mem_config(&session->singulation, *planned, error));
    show(session, *planned);
    record_flag(&session->details, "programmed", true);
    return STATUS_OK;
}

static enum status run(const struct options *options, struct output *output, struct error *error)
{
    uint16_t word = 0;
    bool plans =
        options->epc_bits >= 0 || options->protected_bits >= 0 || options->private_bits >= 0;
    TRY(mem_config_plan(options->epc_bits > 0 ? options->epc_bits : 0,
                        options->protected_bits > 0 ? options->protected_bits : 0,
                        options->private_bits > 0 ? options->private_bits : 0, &word, error));
    return tag_command_run(options, output, (struct tag_operation){configure, false},
                           plans ? &word : NULL, error);
}

const struct subcommand subcommand_memconfig = {
    .name = "memconfig",
    .arguments = "",
    .least_arguments = 0,
    .most_arguments = 0,
    .summary = "Show, plan or program a G2iM+'s memory layout",
    .examples =
        "sdrfid memconfig --epc 3034257BF7194E4000001A85\n"
        "sdrfid memconfig --epc 3034257BF7194E4000001A85 --protected-bits 256 --private-bits 192 "
        "--dry-run\n"
        "sdrfid memconfig --epc 3034257BF7194E4000001A85 --epc-bits 192 --private-bits 384 --yes\n",
    .groups = GROUPS_TAG | GROUP_MEMCONFIG | GROUP_DRY_RUN,
    .columns = result_csv_columns,
    .run = run,
};
