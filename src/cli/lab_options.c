#include "cli/lab_options.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define LOWEST_HZ 70e6
#define HIGHEST_HZ 6e9

static enum status parse_frequencies(void *value, const char *text, struct error *error)
{
    struct frequency_list *list = value;
    for (const char *rest = text;; rest++) {
        char word[TEXT_WORD_SIZE];
        size_t length = strcspn(rest += strspn(rest, " "), ",");
        if (list->count == FREQUENCY_LIST_CAPACITY)
            return FAIL(error, STATUS_INPUT, "takes at most %d frequencies",
                        FREQUENCY_LIST_CAPACITY);
        if (snprintf(word, sizeof word, "%.*s", (int)length, rest) >= (int)sizeof word)
            return FAIL(error, STATUS_INPUT, "too long for a frequency");
        double *hz = &list->hz[list->count++];
        TRY(text_to_number(word, "Hz", hz, error));
        if (*hz < LOWEST_HZ || *hz > HIGHEST_HZ)
            return FAIL(error, STATUS_INPUT,
                        "'%s' is not from 70M to 6G; write them as in 866.3M,915M", word);
        if (!*(rest += length))
            return STATUS_OK;
    }
}

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    const struct lab_options *options = values;
    bool typed_range = invocation_typed(invocation, &options->from_hz) ||
                       invocation_typed(invocation, &options->to_hz);
    return options->at.count > 0 && typed_range
               ? FAIL(error, STATUS_INPUT, "give either --at, or --from and --to")
               : STATUS_OK;
}

#define OPTIONS_STRUCT struct lab_options
static const struct option_row rows[] = {
    {"from", "HZ", OPTION_NUMBER("from_hz", from_hz, LOWEST_HZ, HIGHEST_HZ, "Hz"),
     "the lowest frequency"},
    {"to", "HZ", OPTION_NUMBER("to_hz", to_hz, LOWEST_HZ, HIGHEST_HZ, "Hz"), "the highest"},
    {"step", "HZ", OPTION_NUMBER("step_hz", step_hz, 1e3, 6e9, "Hz"),
     "between two frequencies (each channel; lab: 1M)"},
    {"at", "HZ,HZ...", OPTION_CUSTOM(NULL, at, parse_frequencies),
     .help = "these frequencies, in place of a range", .repeats = true},
    {"trials", "N", OPTION_INTEGER("trials", trials, 16, 2000),
     "at most, where the threshold is noisy (32)"},
    {"distance", "M", OPTION_NUMBER("distance_m", distance_m, 0.01, 1e3, "m"),
     "from the antennas to the tag (1)"},
    {"calibration", "FILE", OPTION_INPUT("calibration", calibration),
     "the path loss, in place of --distance"},
    {"eirp", "DBM", OPTION_NUMBER("eirp_dbm", eirp_dbm, -30, 60, "dBm"),
     "that ranges are for (the region's limit; lab: 36)"},
    {"reader-sensitivity", "DBM",
     OPTION_NUMBER("reader_sensitivity_dbm", reader_sensitivity_dbm, -130, 0, "dBm"),
     "that the reverse range is for (-80)"},
    {"limits", "FILE", OPTION_INPUT("limits", limits), "pass or fail, by the exit status"},
    OPTION_GROUP(report_option_group, report),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

const struct option_group lab_option_group = {
    .rows = rows,
    .size = sizeof(struct lab_options),
    .defaults =
        &(const struct lab_options){.trials = 32, .eirp_dbm = NAN, .reader_sensitivity_dbm = -80},
    .check = check,
};
