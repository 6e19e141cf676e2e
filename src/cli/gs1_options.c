#include "cli/gs1_options.h"

#define OPTIONS_STRUCT struct gs1_options
static const struct option_row rows[] = {
    {"prefix-length", "N",
     OPTION_INTEGER("prefix_length", prefix_length, GS1_LEAST_PREFIX, GS1_MOST_PREFIX),
     "digits of the company prefix in a GTIN or other GS1 key"},
    {"filter-value", "N", OPTION_INTEGER("filter_value", filter_value, 0, GS1_MOST_FILTER),
     "for an EPC that is given without one (SGTIN: 1; else 0)"},
    {0},
};

const struct option_group gs1_option_group = {
    .rows = rows,
    .size = sizeof(struct gs1_options),
    .defaults = &(const struct gs1_options){.filter_value = NOT_CHOSEN},
};

struct serial_options {
    char serial[SETTING_TEXT_SIZE];
};

#undef OPTIONS_STRUCT
#define OPTIONS_STRUCT struct serial_options
static const struct option_row serial_rows[] = {
    {"serial", "TEXT", OPTION_TEXT(NULL, serial), "the serial number that makes a GTIN an EPC"},
    {0},
};

const struct option_group serial_option_group = {
    .rows = serial_rows,
    .size = sizeof(struct serial_options),
};

struct gs1_hints gs1_options_hints(const struct gs1_options *options, const char *serial)
{
    bool has_filter = options->filter_value != NOT_CHOSEN;
    return (struct gs1_hints){.prefix_length = (unsigned)options->prefix_length,
                              .has_filter = has_filter,
                              .filter = has_filter ? (unsigned)options->filter_value : 0,
                              .serial = serial[0] ? serial : NULL};
}
