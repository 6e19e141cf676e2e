/* What the subcommands that measure thresholds take. */
#ifndef SDRFID_CLI_LAB_OPTIONS_H
#define SDRFID_CLI_LAB_OPTIONS_H

#include "cli/lab_report.h"
#include "cli/tag_command.h"

enum { FREQUENCY_LIST_CAPACITY = 64 };

struct frequency_list {
    size_t count;
    double hz[FREQUENCY_LIST_CAPACITY];
};

/* A number that was not given is NAN where 0 would mean something, and a text is empty. */
struct lab_options {
    double from_hz, to_hz, step_hz;
    struct frequency_list at;
    int64_t trials;
    double distance_m, eirp_dbm, reader_sensitivity_dbm;
    char calibration[SETTING_TEXT_SIZE], limits[SETTING_TEXT_SIZE];
    struct report_options report;
    struct tag_options tag;
};

extern const struct option_group lab_option_group;

#endif
