#include "cli/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/cfgfile.h"
#include "base/durable.h"
#include "base/numeric.h"
#include "base/text.h"
#include "base/textfile.h"
#include "epc119/inventory.h"
#include "ucode/parallel.h"

enum { MAX_ROWS = 128 };

/* Not getopt_long: it takes abbreviations, which a new option would later break. */
static enum status find_row(const char *name, const char *subcommand, unsigned groups,
                            const struct option_row **found, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct option_row *row = option_rows; row->name; row++) {
        if (strcmp(row->name, name) == 0) {
            *found = row;
            if (row->groups & groups)
                return STATUS_OK;
            return FAIL(error, STATUS_INPUT, "%s does not take --%s; see sdrfid %s --help",
                        subcommand, name, subcommand);
        }
        if (row->groups & groups)
            suggestion_offer(&suggestion, row->name);
    }
    error_set(error, "unknown option --%s", name);
    suggestion_append(&suggestion, "--", error);
    return STATUS_INPUT;
}

/* Takes the option at argv[*index], and its value. */
static enum status take_option(struct options *options, const char *subcommand, unsigned groups,
                               int argc, char **argv, int *index, struct error *error)
{
    const char *word = strcmp(argv[*index], "-h") == 0 ? "--help" : argv[*index];
    const char *value = strchr(word, '=');
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 1, "=") - (word[1] == '-'),
             word + 1 + (word[1] == '-'));
    if (word[1] != '-')
        return FAIL(error, STATUS_INPUT, "unknown option -%s; options start with two dashes", name);

    const struct option_row *row = NULL;
    TRY(find_row(name, subcommand, groups, &row, error));
    if (value)
        value++;
    else if (!row->argument)
        value = "true";
    else if (*index + 1 < argc && strncmp(argv[*index + 1], "--", 2) != 0)
        value = argv[++*index];
    else
        return FAIL(error, STATUS_INPUT, "--%s needs a value: %s", name, row->argument);
    enum status status = setting_assign(&row->setting, options, value, error);
    if (status != STATUS_OK)
        error_prefix(error, "--%s", name);
    return status;
}

static enum status read_command_line(struct options *options, const char *subcommand,
                                     unsigned groups, int argc, char **argv, struct error *error)
{
    bool only_arguments = false;
    for (int i = 0; i < argc; i++) {
        if (!only_arguments && strcmp(argv[i], "--") == 0)
            only_arguments = true;
        else if (!only_arguments && argv[i][0] == '-' && argv[i][1])
            TRY(take_option(options, subcommand, groups, argc, argv, &i, error));
        else if (options->argument_count < OPTIONS_MAX_ARGUMENTS)
            options->arguments[options->argument_count++] = argv[i];
        else
            return FAIL(error, STATUS_INPUT, "more than %d arguments", OPTIONS_MAX_ARGUMENTS);
    }
    return STATUS_OK;
}

static enum status read_config(struct options *options, const char *path, struct error *error)
{
    struct setting table[MAX_ROWS] = {{0}};
    size_t count = 0;
    for (const struct option_row *row = option_rows; row->name; row++)
        if (row->setting.key)
            table[count++] = row->setting;
    struct cfgfile file;
    TRY(cfgfile_open(&file, path, error));
    const config_setting_t *root = config_root_setting(&file.config);
    enum status status = config_setting_get_member(root, "tags")
                             ? FAIL(error, STATUS_INPUT,
                                    "%s is a scene, not settings: use --radio sim:%s", path, path)
                             : cfgfile_read_group(&file, root, table, options, error);
    cfgfile_close(&file);
    return status;
}

static enum status read_all(struct options *options, const char *subcommand, unsigned groups,
                            int argc, char **argv, struct error *error)
{
    options_defaults(options);
    TRY(read_command_line(options, subcommand, groups, argc, argv, error));
    if (!options->config[0] || options->help)
        return STATUS_OK;

    /* The file first, and the command line once more on top of it. */
    char path[SETTING_TEXT_SIZE];
    bool has_recording = options->argument_count > 0;
    bool has_filters = options->select.count > 0;
    memcpy(path, options->config, sizeof path);
    options_defaults(options);
    TRY(read_config(options, path, error));
    if (has_filters)
        options->select.count = 0;
    /* The settings' rate is the radio's; a recording has its own. */
    if (groups & GROUP_DECODE && has_recording)
        options->rate_hz = 0;
    return read_command_line(options, subcommand, groups, argc, argv, error);
}

/* ETSI's channels are too narrow for the deep modulation and the fast reply. */
static enum status check_air(struct options *options, const char *subcommand, unsigned groups,
                             struct error *error)
{
    struct link *link = &options->link;
    bool narrow = options->region == REGION_ETSI;
    if (link->protocol != &epc119_protocol)
        return options->snr.count || options->byte != NOT_CHOSEN
                   ? FAIL(error, STATUS_INPUT, "--snr and --byte need --air epc119")
                   : STATUS_OK;
    if (!(groups & GROUP_EPC119) && (groups & GROUP_LINK))
        return FAIL(
            error, STATUS_INPUT,
            "%s does not work with --air epc119; inventory, info, read, write, lock and sweep do",
            subcommand);
    if (options->epc.count || options->match_tid.count || options->power_indicator ||
        options->tid || options->truncate || options->choice != CHOICE_AUTO)
        return FAIL(error, STATUS_INPUT,
                    "--epc, --match-tid, --tid, --truncate, --method and --power-indicator are for "
                    "Gen2; an EPC 1.19 tag is named with --snr");
    link->shallow = options->depth == NOT_CHOSEN ? narrow : options->depth;
    link->blf_hz = link->blf_hz == 0 && narrow ? 40e3 : link->blf_hz;
    return STATUS_OK;
}

enum status options_parse(struct options *options, const char *subcommand, unsigned groups,
                          int argc, char **argv, struct error *error)
{
    TRY(read_all(options, subcommand, groups, argc, argv, error));
    return options->help ? STATUS_OK : check_air(options, subcommand, groups, error);
}

enum status options_check_output(const struct options *options, const char *path,
                                 struct error *error)
{
    const char *inputs[] = {options->config,
                            options->limits,
                            options->reference,
                            options->password_file,
                            options->sim_state,
                            options->arguments[0],
                            strncmp(options->radio, "sim:", 4) == 0 ? options->radio + 4 : NULL,
                            path == options->save_calibration ? NULL : options->calibration};
    bool is_input = false;
    for (size_t i = 0; i < COUNT_OF(inputs); i++)
        is_input |= durable_same_file(inputs[i], path);
    for (size_t i = 0; i < options->compare.count; i++)
        is_input |= durable_same_file(options->compare.paths[i], path);
    return is_input ? FAIL(error, STATUS_INPUT, "%s is being read, and would be overwritten", path)
                    : durable_check(path, error);
}

enum region_id options_region(const struct options *options)
{
    return options->region == NOT_CHOSEN ? REGION_LAB : (enum region_id)options->region;
}

enum status options_filters(const struct options *options, struct filters *filters,
                            struct error *error)
{
    *filters = options->select;
    if (options->link.protocol == &epc119_protocol) {
        TRY(filters_require(filters, BANK_EPC, 0, &options->snr, error));
        return epc119_check_filters(filters, error);
    }
    if (options->power_indicator)
        TRY(parallel_require_power(filters, error));
    TRY(filters_require(filters, BANK_TID, 0, &options->match_tid, error));
    return filters_require(filters, BANK_EPC, EPC_POINTER, &options->epc, error);
}

static enum status parse_password(const char *source, const char *text, uint32_t *password,
                                  struct error *error)
{
    static const struct setting hex = {.type = SETTING_HEX, .low = 32, .high = 32};
    struct bits bits;
    if (setting_assign(&hex, &bits, text, error) != STATUS_OK) {
        error_prefix(error, "the password in %s", source);
        return STATUS_INPUT;
    }
    *password = (uint32_t)bits_number(&bits, 0, 32);
    return STATUS_OK;
}

enum status options_password(const struct options *options, bool *given, uint32_t *password,
                             struct error *error)
{
    const char *variable = getenv("SDRFID_PASSWORD");
    *given = options->password.count || options->password_file[0] || (variable && variable[0]);
    *password = options->password.count ? (uint32_t)bits_number(&options->password, 0, 32) : 0;
    if (options->password.count || !*given)
        return STATUS_OK;
    if (!options->password_file[0])
        return parse_password("$SDRFID_PASSWORD", variable, password, error);
    char *text = NULL;
    TRY(textfile_read(options->password_file, &text, error));
    text[strcspn(text, "\n")] = '\0';
    enum status status = parse_password(options->password_file, text, password, error);
    free(text);
    return status;
}
