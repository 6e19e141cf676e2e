#include "cli/tag_command.h"

struct options {
    int64_t epc_bits, protected_bits, private_bits; /* or NOT_CHOSEN */
    bool dry_run;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"epc-bits", "N", OPTION_INTEGER(NULL, epc_bits, 1, 4096), "128 to 448, in steps of 64 (128)"},
    {"protected-bits", "N", OPTION_INTEGER(NULL, protected_bits, 0, 4096),
     "user memory behind the access password (0)"},
    {"private-bits", "N", OPTION_INTEGER(NULL, private_bits, 0, 4096),
     "user memory behind the User Password (0)"},
    OPTION_GROUP(dry_run_option_group, dry_run),
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.epc_bits = NOT_CHOSEN,
                                        .protected_bits = NOT_CHOSEN,
                                        .private_bits = NOT_CHOSEN},
};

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
    const struct options *options = session->invocation->options;
    const uint16_t *planned = session->context;
    uint16_t word = 0;
    TRY(features_read_mem_config(&session->singulation, &word, error));
    if (!planned || word == *planned) {
        show(session, word);
        return STATUS_OK;
    }
    if (word == 0 && (options->dry_run || !options->yes)) {
        show(session, *planned);
        record_flag(&session->details, "programmed", false);
        return options->dry_run
                   ? STATUS_OK
                   : tag_session_confirm(session, false, "this plan can be programmed only once",
                                         CONSEQUENCE_MAP_FROZEN, error);
    }
    TRY(features_program_mem_config(&session->singulation, *planned, error));
    show(session, *planned);
    record_flag(&session->details, "programmed", true);
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    uint16_t word = 0;
    bool plans =
        options->epc_bits >= 0 || options->protected_bits >= 0 || options->private_bits >= 0;
    TRY(mem_config_plan(options->epc_bits > 0 ? options->epc_bits : 0,
                        options->protected_bits > 0 ? options->protected_bits : 0,
                        options->private_bits > 0 ? options->private_bits : 0, &word, error));
    return tag_command_run(invocation, &options->tag, (struct tag_operation){configure, false},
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
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
