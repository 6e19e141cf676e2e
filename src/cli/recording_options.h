/* How to read the recording that is a subcommand's argument. */
#ifndef SDRFID_CLI_RECORDING_OPTIONS_H
#define SDRFID_CLI_RECORDING_OPTIONS_H

#include "cli/invocation.h"
#include "radio/recording.h"

struct recording_options {
    int sample_format; /* or NOT_CHOSEN */
    int64_t channel_count;
    char channel[SETTING_TEXT_SIZE], variable[SETTING_TEXT_SIZE];
};

extern const struct option_group recording_option_group;

/* `rate_hz` is where --rate was put. */
enum status recording_options_open(struct recording **recording,
                                   const struct invocation *invocation,
                                   const struct recording_options *options, const double *rate_hz,
                                   struct error *error);

#endif
