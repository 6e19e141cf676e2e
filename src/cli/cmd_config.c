#include "cli/tag_command.h"

static enum status configure(struct tag_session *session, struct error *error)
{
    const struct options *options = session->options;
    const struct config_change *change = session->context;
    struct singulation *singulation = &session->singulation;
    const struct chip *chip = chip_from_tid(&singulation->identity);
    uint16_t word = 0;
    TRY(features_read_config(singulation, &word, error));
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
    if (word & CONFIG_TEMPORARY)
        error_set(&session->note,
                  "invert_output and the transparent bits last only while the carrier is on");
    return STATUS_OK;
}

static enum status run(const struct options *options, struct output *output, struct error *error)
{
    struct config_change change = {0, 0};
    for (size_t i = 0; i < options->argument_count; i++)
        TRY(config_change_parse(&change, options->arguments[i], error));
    if (options->send.count > 0)
        TRY(config_change_parse(&change, "transparent=on", error));
    if (config_change_is_drastic(&change))
        TRY(require_yes(
            options, "with its range reduced, a tag answers only within a few centimetres", error));
    return tag_command_run(options, output, (struct tag_operation){configure, false}, &change,
                           error);
}

const struct subcommand subcommand_config = {
    .name = "config",
    .arguments = "[NAME=on|off ...]",
    .least_arguments = 0,
    .most_arguments = OPTIONS_MAX_ARGUMENTS,
    .summary = "Show or set the bits of a UCODE's Config-Word",
    .examples = "sdrfid config --epc 3034257BF7194E4000001A85\n"
                "sdrfid config psf=on max_backscatter=off --epc 3034257BF7194E4000001A85\n"
                "sdrfid config transparent=on --send CAFE --epc 3034257BF7194E4000001A85\n",
    .groups = GROUPS_TAG | GROUP_CONFIG | GROUP_DURATION,
    .columns = result_csv_columns,
    .run = run,
};
