#include "cli/epc119_options.h"

#include "cli/filter_options.h"
#include "cli/invocation.h"
#include "cli/reader_options.h"

static const char *const depth_names[] = {"100", "30", NULL};

enum status epc119_options_require(struct invocation *invocation, struct error *error)
{
    return reader_options_epc119(invocation_group(invocation, &reader_option_group))
               ? STATUS_OK
               : FAIL(error, STATUS_INPUT, "--snr and --byte need --air epc119");
}

enum status epc119_options_exclude(struct invocation *invocation, struct error *error)
{
    if (!reader_options_epc119(invocation_group(invocation, &reader_option_group)))
        return STATUS_OK;
    return FAIL(error, STATUS_INPUT,
                "--epc, --match-tid, --tid, --truncate, --method and --power-indicator are for "
                "Gen2; an EPC 1.19 tag is named with --snr");
}

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    const struct epc119_options *options = values;
    struct reader_options *reader = invocation_group(invocation, &reader_option_group);
    struct filter_options *filter = invocation_group(invocation, &filter_option_group);
    if (options->snr.count)
        TRY(epc119_options_require(invocation, error));
    if (filter->epc_text[0] || filter->match_tid.count || filter->power_indicator)
        TRY(epc119_options_exclude(invocation, error));
    if (!reader_options_epc119(reader))
        return STATUS_OK;
    filter->snr = &options->snr;

    /* ETSI's channels are too narrow for the deep modulation and the fast reply. */
    struct link *link = &reader->link;
    bool narrow = reader->radio.region == REGION_ETSI;
    link->shallow = options->depth == NOT_CHOSEN ? narrow : options->depth;
    link->blf_hz = link->blf_hz == 0 && narrow ? 40e3 : link->blf_hz;
    return STATUS_OK;
}

#define OPTIONS_STRUCT struct epc119_options
static const struct option_row rows[] = {
    {"snr", "HEX", OPTION_HEX(NULL, snr, 8, 64), "an EPC 1.19 tag's serial number, or its start"},
    {"depth", "100|30", OPTION_CHOICE("depth_percent", depth, depth_names),
     "of EPC 1.19's modulation (100; etsi: 30)"},
    {0},
};

const struct option_group epc119_option_group = {
    .rows = rows,
    .size = sizeof(struct epc119_options),
    .defaults = &(const struct epc119_options){.depth = NOT_CHOSEN},
    .check = check,
};
