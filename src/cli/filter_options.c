#include "cli/filter_options.h"

#include <string.h>

#include "epc/gs1.h"
#include "epc119/inventory.h"
#include "ucode/parallel.h"

static enum status parse_select(void *filters, const char *text, struct error *error)
{
    return filters_parse(filters, text, error);
}

static enum status parse_epc_start(void *epc, const char *text, struct error *error)
{
    static const struct setting hex = {.type = SETTING_HEX, .low = 4, .high = 16 * EPC_MAX_WORDS};
    return strchr(text, ':') ? gs1_parse_epc(text, epc, error)
                             : setting_assign(&hex, epc, text, error);
}

#define OPTIONS_STRUCT struct filter_options
static const struct option_row rows[] = {
    {"power-indicator", NULL, OPTION_FLAG(NULL, power_indicator),
     "only UCODE 7 with enough power to be written"},
    {"epc", "HEX", OPTION_CUSTOM(NULL, epc, parse_epc_start),
     "the tag's EPC; for an inventory, its start"},
    {"match-tid", "HEX", OPTION_HEX(NULL, match_tid, 4, 16 * 13), "the start of the tag's TID"},
    {"select", "FILTER", OPTION_CUSTOM("select", select, parse_select),
     "BANK:BIT:HEX[/BITS][:ACTION]; may be repeated"},
    {0},
};

const struct option_group filter_option_group = {
    .rows = rows,
    .size = sizeof(struct filter_options),
};

enum status filter_options_combine(const struct filter_options *options, struct filters *filters,
                                   struct error *error)
{
    *filters = options->select;
    if (options->snr) {
        TRY(filters_require(filters, BANK_EPC, 0, options->snr, error));
        return epc119_check_filters(filters, error);
    }
    if (options->power_indicator)
        TRY(parallel_require_power(filters, error));
    TRY(filters_require(filters, BANK_TID, 0, &options->match_tid, error));
    return filters_require(filters, BANK_EPC, EPC_POINTER, &options->epc, error);
}
