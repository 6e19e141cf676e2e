#include "cli/tag_command.h"

struct options {
    double duration_s;
    struct bits send;
    bool yes;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    {"send", "HEX", OPTION_HEX(NULL, send, 4, 4096), "data for the OUT pad, in transparent mode"},
    OPTION_GROUP(yes_option_group, yes),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

#define DRASTIC "there may be no way back from this"

static enum status configure(struct tag_session *session, struct error *error)
{
    const struct options *options = session->invocation->options;
    const struct config_change *change = session->context;
    struct singulation *singulation = &session->singulation;
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t word = 0;
    TRY(features_read_config(singulation, &word, error));
    TRY(features_check_config(singulation, change, error));
    if ((config_decode(chip_config(chip), word) ^ change->value) & change->mask)
        TRY(tag_session_confirm(session, options->yes, DRASTIC,
                                consequences_of_config(chip, change), error));
    TRY(features_change_config(singulation, change, &word, error));
    record_config_word(&session->details, chip, word);
    if (options->send.count > 0) {
        TRY(features_send_transparent(singulation, &options->send, error));
        record_integer(&session->details, "sent_bits", (int64_t)options->send.count);
    }

    struct station *station = singulation->station;
    for (double end_s = phy_now_s(station->phy) + options->duration_s;
         phy_now_s(station->phy) < end_s && !station_halted(station) && !station_due(station, 1e3);)
        phy_wait(station->phy, phy_now(station->phy) + 1e3 * station->phy->per_us);
    if (config_decode(chip_config(chip), word) & CONFIG_TEMPORARY)
        error_set(&session->note,
                  "invert_output and the transparent bits last only while the carrier is on");
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct config_change change = {0, 0};
    for (size_t i = 0; i < invocation->argument_count; i++)
        TRY(config_change_parse(&change, invocation->arguments[i], error));
    if (options->send.count > 0)
        TRY(config_change_parse(&change, "transparent=on", error));
    if (config_change_is_drastic(&change))
        TRY(require_yes_to(options->yes, DRASTIC, consequences_of_config(NULL, &change), error));
    return tag_command_run(invocation, &options->tag, (struct tag_operation){configure, false},
                           &change, error);
}

const struct subcommand subcommand_config = {
    .name = "config",
    .arguments = "[NAME=on|off ...]",
    .least_arguments = 0,
    .most_arguments = INVOCATION_MAX_ARGUMENTS,
    .summary = "Show or set the bits of a UCODE's Config-Word, or an Impinj chip's settings",
    .examples = "sdrfid config --epc 3034257BF7194E4000001A85\n"
                "sdrfid config psf=on max_backscatter=off --epc 3034257BF7194E4000001A85\n"
                "sdrfid config transparent=on --send CAFE --epc 3034257BF7194E4000001A85\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
