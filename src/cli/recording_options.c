#include "cli/recording_options.h"

#define OPTIONS_STRUCT struct recording_options
static const struct option_row rows[] = {
    {"sample-format", "FORMAT", OPTION_CHOICE(NULL, sample_format, sample_format_names),
     "cf32, cs16, cs8, cu8 or f32 (from the file's name)"},
    {0},
};

const struct option_group recording_option_group = {
    .rows = rows,
    .size = sizeof(struct recording_options),
    .defaults = &(const struct recording_options){.sample_format = NOT_CHOSEN},
};

enum status recording_options_open(struct recording **recording,
                                   const struct invocation *invocation,
                                   const struct recording_options *options, const double *rate_hz,
                                   struct error *error)
{
    const char *format =
        options->sample_format == NOT_CHOSEN ? NULL : sample_format_names[options->sample_format];
    /* The settings' rate is the radio's; a recording has its own. */
    double typed_hz = invocation_typed(invocation, rate_hz) ? *rate_hz : 0;
    return recording_open(recording, invocation->arguments[0], typed_hz, format, error);
}
