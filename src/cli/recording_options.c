#include "cli/recording_options.h"

#define OPTIONS_STRUCT struct recording_options
static const struct option_row rows[] = {
    {"sample-format", "FORMAT", OPTION_CHOICE(NULL, sample_format, recording_format_names),
     "cf32, cs16, cs8, cu8, f32, wav, mat, npy or text (from the file)"},
    {"channel", "NAME", OPTION_TEXT(NULL, channel), "which to read, by name or from 1; two as I,Q"},
    {"channel-count", "N", OPTION_INTEGER(NULL, channel_count, 1, 64),
     "interleaved in a raw file (1)"},
    {"variable", "NAME", OPTION_TEXT(NULL, variable),
     "which array of a .mat (or two, as I,Q), or part of a .sigmf"},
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
    struct recording_request request = {
        /* The settings' rate is the radio's; a recording has its own. */
        .rate_hz = invocation_typed(invocation, rate_hz) ? *rate_hz : 0,
        .format = options->sample_format == NOT_CHOSEN
                      ? NULL
                      : recording_format_names[options->sample_format],
        .channel_count = (size_t)options->channel_count,
        .channel = options->channel[0] ? options->channel : NULL,
        .variable = options->variable[0] ? options->variable : NULL,
    };
    return recording_open(recording, invocation->arguments[0], &request, error);
}
