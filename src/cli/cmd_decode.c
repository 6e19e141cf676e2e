#include <stdlib.h>
#include <string.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "cli/interrupt.h"
#include "cli/overhearing.h"
#include "cli/recording_options.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "follow/baseline.h"
#include "follow/second_guess.h"
#include "report/traffic_records.h"

_Static_assert((int)RECORDING_BLOCK <= (int)BAND_STEP, "a block is read straight into the band");

enum { HEAD_SAMPLES = 1 << 20 };

struct options {
    struct recording_options recording;
    double rate_hz, frequency_hz;
    const struct protocol *protocol; /* not needed: both are decoded */
    char record[SETTING_TEXT_SIZE];
    struct report_options report;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(recording_option_group, recording),
    OPTION_GROUP(rate_option_group, rate_hz),
    {"frequency", "HZ", OPTION_NUMBER(NULL, frequency_hz, 1e6, 1e11, "Hz"),
     "of the recording's centre (from the file)"},
    OPTION_GROUP(air_option_group, protocol),
    OPTION_GROUP(record_option_group, record),
    OPTION_GROUP(report_option_group, report),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct decoding {
    struct recording *recording;
    struct overhearing overhearing;
    struct baseline baseline;
    struct second_guess *guess;
    struct conclusion conclusion;
};

static double centre_hz(const void *recording, int64_t sample)
{
    return recording_frequency_hz(recording, sample);
}

static enum status start_copy(struct decoding *decoding, const char *name, struct error *error)
{
    const struct sigmf_meta *meta = &decoding->recording->meta;
    struct recorder_setup setup = {name, meta->rate_hz, .simulated = meta->simulated,
                                   .source = decoding->recording->path};
    TRY(recorder_open(&decoding->overhearing.recorder, &setup, error));
    for (size_t i = 0; i < meta->capture_count; i++)
        recorder_tune(decoding->overhearing.recorder, meta->captures[i].first_sample,
                      meta->captures[i].frequency_hz);
    return STATUS_OK;
}

static enum status begin(struct decoding *decoding, const struct invocation *invocation,
                         struct error *error)
{
    const struct options *options = invocation->options;
    TRY(recording_options_open(&decoding->recording, invocation, &options->recording,
                               &options->rate_hz, error));
    if (options->frequency_hz > 0)
        TRY(recording_set_frequency(decoding->recording, options->frequency_hz, error));
    const struct sigmf_meta *meta = &decoding->recording->meta;
    decoding->overhearing.source = (struct overheard_source){
        decoding->recording->path, meta->rate_hz, !meta->format.is_complex,
        meta->simulated,           centre_hz,     .context = decoding->recording};
    if (options->report.path[0] &&
        durable_same_file(options->report.path, decoding->recording->path))
        return FAIL(error, STATUS_INPUT, "the recording would be overwritten by the report");
    TRY(overhearing_want_report(&decoding->overhearing, invocation, &options->report, error));
    if (!(decoding->guess = second_guess_create(meta->rate_hz)))
        return FAIL_MEMORY(error);
    TRY(overhearing_open(&decoding->overhearing, error));
    return options->record[0] ? start_copy(decoding, options->record, error) : STATUS_OK;
}

static bool is_in_doubt(const struct decoding *decoding)
{
    return overheard_is_in_doubt(band_counts(decoding->overhearing.band));
}

/* The samples are at band_space(). */
static enum status take(struct decoding *decoding, size_t count, struct error *error)
{
    struct overhearing *overhearing = &decoding->overhearing;
    iq *samples = band_space(overhearing->band);
    baseline_apply(decoding->baseline, samples, count);
    if (decoding->recording->scale != 1 || overhearing->scale_db != 0)
        overhearing->scale_db = db_from_power(square(decoding->recording->scale));
    if (is_in_doubt(decoding))
        second_guess_push(decoding->guess, samples, count);
    return overhearing_take(overhearing, count, error);
}

/* An envelope's start is read ahead, for its baseline. */
static enum status follow_head(struct decoding *decoding, iq *head, struct error *error)
{
    enum status status = STATUS_OK;
    size_t filled = 0;
    for (size_t count = 1;
         count > 0 && filled + RECORDING_BLOCK <= HEAD_SAMPLES && !interrupt_requested();
         filled += count)
        status = recording_read(decoding->recording, head + filled, &count, error);
    decoding->baseline = baseline_find(head, filled, decoding->recording->meta.rate_hz);
    for (size_t done = 0; done < filled; done += BAND_STEP) {
        size_t part = min_size(filled - done, BAND_STEP);
        memcpy(band_space(decoding->overhearing.band), head + done, part * sizeof *head);
        TRY(take(decoding, part, error));
    }
    return status;
}

static enum status follow(struct decoding *decoding, struct error *error)
{
    struct overhearing *overhearing = &decoding->overhearing;
    if (overhearing->source.is_envelope && decoding->recording->is_file) {
        iq *head = malloc(HEAD_SAMPLES * sizeof *head);
        enum status status = head ? follow_head(decoding, head, error) : FAIL_MEMORY(error);
        free(head);
        TRY(status);
    }
    for (size_t count = 1;
         count > 0 && !interrupt_requested() && !output_is_closed(overhearing->output);) {
        TRY(recording_read(decoding->recording, band_space(overhearing->band), &count, error));
        TRY(take(decoding, count, error));
    }
    return STATUS_OK;
}

static void resolve_doubts(struct decoding *decoding)
{
    const struct recording *recording = decoding->recording;
    struct overheard *facts = &decoding->conclusion.facts;
    facts->probed_rate_hz = second_guess_rate_hz(decoding->guess);
    if (recording->is_raw && recording->is_file)
        facts->probed_format = second_guess_format(decoding->guess, recording);
    facts->format_may_be_another = recording->is_raw && !recording->is_file;
}

static enum status decode(struct decoding *decoding, const struct invocation *invocation,
                          struct error *error)
{
    TRY(begin(decoding, invocation, error));
    enum status status = follow(decoding, error);
    TRY(overhearing_finish(&decoding->overhearing, error));
    if (is_in_doubt(decoding) && !interrupt_requested())
        resolve_doubts(decoding);
    if (status == STATUS_OK && !interrupt_requested())
        status = recording_check(decoding->recording, error);
    if (decoding->recording->samples_read == 0 && !interrupt_requested())
        return status;
    overhearing_conclude(&decoding->overhearing, &decoding->conclusion);
    overhearing_show_tags(&decoding->overhearing);
    overhearing_show_summary(&decoding->overhearing, &decoding->conclusion);
    return overhearing_save_report(&decoding->overhearing, &decoding->conclusion, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct decoding decoding = {.overhearing.output = invocation->output, .baseline.sign = 1};
    enum status status = decode(&decoding, invocation, error);
    status = overhearing_close(&decoding.overhearing, status);
    second_guess_destroy(decoding.guess);
    recording_close(decoding.recording);
    return status;
}

const struct subcommand subcommand_decode = {
    .name = "decode",
    .arguments = "FILE",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Decode any reader's traffic in a recording, or from a pipe with -",
    .examples = "sdrfid inventory --record shelf && sdrfid decode shelf.sigmf-meta\n"
                "sdrfid decode shelf.sigmf-meta --report shelf.html\n"
                "sdrfid decode - --rate 2M --sample-format cf32 --format json < shelf.sigmf-data\n",
    .options = &option_group,
    .columns = traffic_columns,
    .run = run,
};
