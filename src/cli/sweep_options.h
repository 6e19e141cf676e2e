/* What `sweep` takes. */
#ifndef SDRFID_CLI_SWEEP_OPTIONS_H
#define SDRFID_CLI_SWEEP_OPTIONS_H

#include "cli/epc119_options.h"
#include "cli/lab_report.h"
#include "cli/tag_command.h"
#include "lab/dut.h"

enum { SWEEP_MAX_COMPARED = 15 };

struct path_list {
    size_t count;
    const char *paths[SWEEP_MAX_COMPARED]; /* borrowed from the command line */
};

/* A number that was not given is NAN where 0 would mean something, and a text is empty. */
struct sweep_options {
    double from_hz, to_hz, step_hz, power_step_db;
    enum operation operation;
    int64_t trials;
    double distance_m, eirp_dbm, reader_sensitivity_dbm;
    char calibration[SETTING_TEXT_SIZE], save_calibration[SETTING_TEXT_SIZE];
    char reference[SETTING_TEXT_SIZE], limits[SETTING_TEXT_SIZE];
    struct path_list compare;
    struct report_options report;
    struct epc119_options epc119;
    struct tag_options tag;
};

extern const struct option_group sweep_option_group;

#endif
