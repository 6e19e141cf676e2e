#include "cli/filter_options.h"

#include "epc119/inventory.h"
#include "ucode/chip_filters.h"
#include "ucode/parallel.h"

static const char *const appendix_names[] = {"brand", "tid", NULL};

static enum status parse_select(void *filters, const char *text, struct error *error)
{
    return filters_parse(filters, text, error);
}

static enum status parse_epc(struct filter_options *options, struct error *error)
{
    static const struct setting hex = {.type = SETTING_HEX, .low = 4, .high = 16 * EPC_MAX_WORDS};
    struct gs1_hints hints = gs1_options_hints(&options->gs1, options->serial);
    if (!gs1_is_hex(options->epc_text, &hints))
        return gs1_parse_epc(options->epc_text, &hints, &options->epc, error);
    TRY(setting_assign(&hex, &options->epc, options->epc_text, error));
    gs1_fill_words(&options->epc);
    return STATUS_OK;
}

/* Not while the options are read, since those that complete the EPC may come after it. */
static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    struct filter_options *options = values;
    (void)invocation;
    if (!options->epc_text[0])
        return options->serial[0]
                   ? FAIL(error, STATUS_INPUT, "--serial completes a GTIN, and none is given")
                   : STATUS_OK;
    enum status status = parse_epc(options, error);
    if (status != STATUS_OK)
        error_prefix(error, "--epc");
    return status;
}

#define OPTIONS_STRUCT struct filter_options
static const struct option_row rows[] = {
    {"power-indicator", NULL, OPTION_FLAG(NULL, power_indicator),
     "only UCODE 7 with enough power to be written"},
    {"only", "STATE", OPTION_CHOICE(NULL, only, tag_condition_names),
     "only tags that are armed (by PSF), protected or tampered"},
    {"append", "brand|tid", OPTION_CHOICE(NULL, append, appendix_names),
     "have UCODE 8 send this with its EPC"},
    {"epc", "EPC", OPTION_TEXT(NULL, epc_text),
     "the tag's EPC, in any form; for an inventory, also its start in hex"},
    OPTION_GROUP(gs1_option_group, gs1),
    OPTION_GROUP(serial_option_group, serial),
    {"match-tid", "HEX", OPTION_HEX(NULL, match_tid, 4, 16 * 13), "the start of the tag's TID"},
    {"select", "FILTER", OPTION_CUSTOM("select", select, parse_select),
     "BANK:BIT:HEX[/BITS][:ACTION]; may be repeated", .repeats = true},
    {0},
};

const struct option_group filter_option_group = {
    .rows = rows,
    .size = sizeof(struct filter_options),
    .defaults = &(const struct filter_options){.only = NOT_CHOSEN, .append = NOT_CHOSEN},
    .check = check,
};

/* The condition must come first, so a --select that could choose tags again would undo it. */
static enum status begin_with_condition(const struct filter_options *options,
                                        struct filters *filters, struct error *error)
{
    *filters = (struct filters){0};
    TRY(chip_filters_condition(filters, (enum tag_condition)options->only, error));
    for (size_t i = 0; i < options->select.count; i++) {
        const struct filter *filter = &options->select.items[i];
        if (filter->action != ACTION_KEEP_DEASSERT && filter->action != ACTION_DEASSERT_KEEP)
            return FAIL(error, STATUS_INPUT, "with --only, a --select can have only action 2 or 5");
        TRY(filters_append(filters, filter, error));
    }
    return STATUS_OK;
}

enum status filter_options_combine(const struct filter_options *options, struct filters *filters,
                                   struct error *error)
{
    *filters = options->select;
    if (options->snr && (options->only != NOT_CHOSEN || options->append != NOT_CHOSEN))
        return FAIL(error, STATUS_INPUT, "--only and --append are for Gen2");
    if (options->snr) {
        TRY(filters_require(filters, BANK_EPC, 0, options->snr, error));
        return epc119_check_filters(filters, error);
    }
    if (options->only != NOT_CHOSEN)
        TRY(begin_with_condition(options, filters, error));
    if (options->power_indicator)
        TRY(parallel_require_power(filters, error));
    if (options->append != NOT_CHOSEN && filters_start_action(filters))
        return FAIL(error, STATUS_INPUT,
                    "--append does not go with --power-indicator, or a --select on an action bit");
    if (options->append != NOT_CHOSEN)
        filters->appendix = (enum appendix)(APPENDIX_BRAND + options->append);
    TRY(filters_require(filters, BANK_TID, 0, &options->match_tid, error));
    return filters_require(filters, BANK_EPC, EPC_POINTER, &options->epc, error);
}
