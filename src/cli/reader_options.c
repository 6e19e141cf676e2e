#include "cli/reader_options.h"

#include "cli/invocation.h"
#include "cli/single_options.h"
#include "epc119/protocol.h"

bool reader_options_epc119(const struct reader_options *options)
{
    return options->link.protocol == &epc119_protocol;
}

/* A subcommand that works with such tags has the option that names one. */
static enum status check_air(const struct reader_options *options,
                             const struct invocation *invocation, struct error *error)
{
    if (!reader_options_epc119(options) || invocation_takes(invocation, "snr"))
        return STATUS_OK;
    return FAIL(
        error, STATUS_INPUT,
        "%s does not work with --air epc119; inventory, info, read, write, lock and sweep do",
        invocation->name);
}

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    struct reader_options *options = values;
    if (options->encoding != NOT_CHOSEN)
        options->link.encoding = (enum encoding)options->encoding;
    return check_air(options, invocation, error);
}

/* The link's ranges are wide, so that link_complete() can name the rule that a value breaks. */
#define OPTIONS_STRUCT struct reader_options
static const struct option_row rows[] = {
    OPTION_GROUP(radio_option_group, radio),
    OPTION_GROUP(air_option_group, link.protocol),
    {"blf", "HZ", OPTION_NUMBER("blf_hz", link.blf_hz, 1, 1e9, "Hz"),
     "the tags' link frequency, 40k to 640k (by latency)"},
    {"tari", "US", OPTION_NUMBER("tari_us", link.tari_us, 1e-9, 1e6, "us"),
     "the length of a data-0, 6.25 to 25 (to suit the BLF)"},
    {"encoding", "fm0|m2|m4|m8", OPTION_CHOICE("encoding", encoding, encoding_names),
     "of the replies (fm0; m8 for weak tags)"},
    {"pilot", NULL, OPTION_FLAG("pilot", link.pilot), "ask for the long preamble (TRext)"},
    {"modulation", "KIND", OPTION_CHOICE("modulation", link.modulation, modulation_names),
     "dsb-ask, pr-ask or ssb-ask (dsb-ask)"},
    {"data1", "TARI", OPTION_NUMBER("data1_tari", link.data1_tari, 1e-9, 100, NULL),
     "the length of a data-1, 1.5 to 2 (to suit the BLF)"},
    {"dr", "8|64/3", OPTION_CHOICE("dr", link.dr, divide_ratio_names),
     "the divide ratio (to suit the BLF)"},
    {"patience", "S", OPTION_NUMBER("patience_s", patience_s, 1e-3, 1e5, "s"),
     "the longest that a guessed handle may take on average (3)"},
    OPTION_GROUP(record_option_group, record),
    {0},
};

const struct option_group reader_option_group = {
    .rows = rows,
    .size = sizeof(struct reader_options),
    .defaults = &(const struct reader_options){.link.dr = DR_AUTO, .encoding = NOT_CHOSEN},
    .check = check,
};
