#include "cli/sweep_options.h"

#include <math.h>

static enum status parse_path(void *value, const char *text, struct error *error)
{
    struct path_list *list = value;
    if (list->count == SWEEP_MAX_COMPARED)
        return FAIL(error, STATUS_INPUT, "can be given at most %d times", SWEEP_MAX_COMPARED);
    list->paths[list->count++] = text;
    return STATUS_OK;
}

static bool lists_file(const void *value, const char *path)
{
    const struct path_list *list = value;
    for (size_t i = 0; i < list->count; i++)
        if (option_names_file(list->paths[i], path))
            return true;
    return false;
}

#define OPTIONS_STRUCT struct sweep_options
static const struct option_row rows[] = {
    {"from", "HZ", OPTION_NUMBER("from_hz", from_hz, 70e6, 6e9, "Hz"), "the lowest frequency"},
    {"to", "HZ", OPTION_NUMBER("to_hz", to_hz, 70e6, 6e9, "Hz"), "the highest"},
    {"step", "HZ", OPTION_NUMBER("step_hz", step_hz, 1e3, 6e9, "Hz"),
     "between two frequencies (each channel; lab: 1M)"},
    {"operation", "KIND", OPTION_CHOICE("operation", operation, operation_names),
     "query, read or write; or backscatter against power (query)"},
    {"power-step", "DB", OPTION_NUMBER("power_step_db", power_step_db, 0.1, 60, "dB"),
     "for backscatter (1)"},
    {"trials", "N", OPTION_INTEGER("trials", trials, 16, 2000),
     "at most, where the threshold is noisy (32)"},
    {"distance", "M", OPTION_NUMBER("distance_m", distance_m, 0.01, 1e3, "m"),
     "from the antennas to the tag (1)"},
    {"calibration", "FILE", OPTION_INPUT("calibration", calibration),
     "the path loss, in place of --distance"},
    {"reference", "FILE|DBM", OPTION_INPUT(NULL, reference),
     "this tag's known sensitivity, to calibrate by"},
    {"save-calibration", "FILE", OPTION_TEXT(NULL, save_calibration),
     "where that calibration goes"},
    {"eirp", "DBM", OPTION_NUMBER("eirp_dbm", eirp_dbm, -30, 60, "dBm"),
     "that ranges are for (the region's limit; lab: 36)"},
    {"reader-sensitivity", "DBM",
     OPTION_NUMBER("reader_sensitivity_dbm", reader_sensitivity_dbm, -130, 0, "dBm"),
     "that the reverse range is for (-80)"},
    {"limits", "FILE", OPTION_INPUT("limits", limits), "pass or fail, by the exit status"},
    {"compare", "FILE", OPTION_CUSTOM(NULL, compare, parse_path), .reads = lists_file,
     .help = "an earlier run's CSV or JSON; may be repeated", .repeats = true},
    OPTION_GROUP(report_option_group, report),
    OPTION_GROUP(epc119_option_group, epc119),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

const struct option_group sweep_option_group = {
    .rows = rows,
    .size = sizeof(struct sweep_options),
    .defaults =
        &(const struct sweep_options){
            .power_step_db = 1, .trials = 32, .eirp_dbm = NAN, .reader_sensitivity_dbm = -80},
};
