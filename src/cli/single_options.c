#include "cli/single_options.h"

#include "base/text.h"
#include "epc119/protocol.h"
#include "radio/recording.h"

static enum status parse_air(void *protocol, const char *text, struct error *error)
{
    static const char *const names[] = {"gen2", "epc119", NULL};
    int index = 0;
    TRY(text_to_choice(text, names, &index, error));
    *(const struct protocol **)protocol = index ? &epc119_protocol : NULL;
    return STATUS_OK;
}

/* Each member is at offset 0, as the bare value is. */
union single {
    double number;
    bool flag;
    char text[SETTING_TEXT_SIZE];
    const struct protocol *protocol;
};

#define OPTIONS_STRUCT union single

static const struct option_row duration_rows[] = {
    {"duration", "S", OPTION_NUMBER("duration_s", number, 1e-3, 1e9, "s"),
     "go on for this much air time"},
    {0},
};
const struct option_group duration_option_group = {duration_rows, .size = OPTION_SIZE(number)};

static const struct option_row rate_rows[] = {
    {"rate", "HZ",
     OPTION_NUMBER("rate_hz", number, RECORDING_LEAST_RATE_HZ, RECORDING_MOST_RATE_HZ, "Hz"),
     "sample rate"},
    {0},
};
const struct option_group rate_option_group = {rate_rows, .size = OPTION_SIZE(number)};

static const struct option_row air_rows[] = {
    {"air", "gen2|epc119", OPTION_CUSTOM("air", protocol, parse_air),
     "the tags' protocol (gen2; decode knows both)"},
    {0},
};
const struct option_group air_option_group = {air_rows, .size = OPTION_SIZE(protocol)};

static const struct option_row record_rows[] = {
    {"record", "NAME", OPTION_TEXT(NULL, text), "save what is received, as annotated SigMF"},
    {0},
};
const struct option_group record_option_group = {record_rows, .size = OPTION_SIZE(text)};

static const struct option_row dry_run_rows[] = {
    {"dry-run", NULL, OPTION_FLAG(NULL, flag), "show the plan, and change nothing"},
    {0},
};
const struct option_group dry_run_option_group = {dry_run_rows, .size = OPTION_SIZE(flag)};

static const struct option_row yes_rows[] = {
    {"yes", NULL, OPTION_FLAG(NULL, flag), "confirm what cannot be undone"},
    {0},
};
const struct option_group yes_option_group = {yes_rows, .size = OPTION_SIZE(flag)};

enum status require_yes(bool yes, const char *what, struct error *error)
{
    return yes ? STATUS_OK
               : FAIL(error, STATUS_INPUT, "%s; nothing was changed. Add --yes to go ahead", what);
}
