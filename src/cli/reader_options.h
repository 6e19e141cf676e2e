/* What every live run takes: the radio, the link, and a recording of it. */
#ifndef SDRFID_CLI_READER_OPTIONS_H
#define SDRFID_CLI_READER_OPTIONS_H

#include "cli/radio_options.h"
#include "gen2/link.h"

struct reader_options {
    struct radio_options radio;
    int encoding; /* as given; the check puts it in the link */
    struct link link;
    double patience_s; /* 0: the usual */
    char record[SETTING_TEXT_SIZE];
};

extern const struct option_group reader_option_group;

bool reader_options_epc119(const struct reader_options *options);

#endif
