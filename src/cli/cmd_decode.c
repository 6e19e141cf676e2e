#include <stdlib.h>

#include "base/numeric.h"
#include "cli/interrupt.h"
#include "cli/recording_options.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "doctor/diagnose.h"
#include "epc119/protocol.h"
#include "radio/recording.h"
#include "report/advice.h"
#include "report/tag_records.h"
#include "report/traffic_records.h"
#include "station/annotate.h"
#include "ucode/nxp_commands.h"

_Static_assert((int)RECORDING_BLOCK <= (int)FOLLOWER_STEP,
               "a block is read straight into the follower");

struct options {
    struct recording_options recording;
    double rate_hz;
    const struct protocol *protocol; /* not needed: both are decoded */
    char record[SETTING_TEXT_SIZE];
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(recording_option_group, recording),
    OPTION_GROUP(rate_option_group, rate_hz),
    OPTION_GROUP(air_option_group, protocol),
    OPTION_GROUP(record_option_group, record),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct decoding {
    struct output *output;
    struct recording *recording;
    struct recorder *recorder;
    struct follower *follower;
    struct taglist *tags;
    struct record record;
};

static void on_command(void *context, const struct heard_command *heard)
{
    struct decoding *decoding = context;
    const struct command_layout *layout = heard->command.layout;
    record_command(&decoding->record, heard, decoding->recording->meta.rate_hz);
    output_record(decoding->output, &decoding->record);
    if (decoding->recorder)
        recorder_annotate(decoding->recorder, heard->frame->start, heard->frame->end,
                          layout ? layout->name : "unknown",
                          layout && !heard->verdict.crc_ok ? "bad CRC" : "");
}

static void on_reply(void *context, const struct heard_reply *heard)
{
    struct decoding *decoding = context;
    const struct reply *reply = heard->reply;
    struct sighting sighting;
    sighting_from_quality(&sighting, &reply->quality, decoding->recording->meta.rate_hz);
    sighting.rssi_dbfs -= db_from_power(square(decoding->recording->scale));
    sighting.frequency_hz =
        recording_frequency_hz(decoding->recording, (int64_t)reply->quality.start);
    record_reply(&decoding->record, heard, &sighting);
    output_record(decoding->output, &decoding->record);
    annotate_reply(decoding->recorder, reply);
    if (reply->verdict != VERDICT_GOOD || !reply->has_identity)
        return;
    taglist_note(decoding->tags, &reply->identity, &sighting);
    if (decoding->output->format != FORMAT_TABLE) {
        record_read(&decoding->record, &reply->identity, &sighting);
        record_number(&decoding->record, "sample", reply->quality.start, 0);
        output_record(decoding->output, &decoding->record);
    }
}

static void summarise(struct decoding *decoding)
{
    const struct follower_counts *counts = follower_counts(decoding->follower);
    const struct recording *recording = decoding->recording;
    const struct taglist *tags = decoding->tags;
    struct record *summary = &decoding->record;
    double time_s = (double)recording->samples_read / recording->meta.rate_hz;
    struct error diagnosis;
    diagnose_recording(counts, tags->count, &diagnosis);

    record_begin(summary, "summary");
    record_integer(summary, "tags", (int64_t)tags->count);
    record_integer(summary, "reads", (int64_t)tags->reads);
    record_number(summary, "air_time_s", time_s, 6);
    record_integer(summary, "samples", recording->samples_read);
    record_number(summary, "rate_hz", recording->meta.rate_hz, 0);
    if (recording->meta.simulated)
        record_flag(summary, "simulated", true);
    record_integer(summary, "commands", (int64_t)counts->commands);
    record_integer(summary, "commands_invalid", (int64_t)counts->bad_commands);
    record_integer(summary, "replies", (int64_t)counts->replies[VERDICT_GOOD]);
    record_integer(summary, "replies_bad_crc", (int64_t)counts->replies[VERDICT_BAD_CRC]);
    record_integer(summary, "replies_unclear", (int64_t)counts->replies[VERDICT_UNCLEAR]);
    record_integer(summary, "replies_cut_off", (int64_t)counts->replies[VERDICT_CUT_OFF]);
    record_integer(summary, "replies_missing", (int64_t)counts->replies[VERDICT_SILENT]);
    record_diagnosis(summary, &diagnosis);

    struct error sentence;
    error_set(&sentence, "commands: %zu, good replies: %zu, tags: %zu, in %.4f s%s",
              counts->commands, counts->replies[VERDICT_GOOD], tags->count, time_s,
              recording->meta.simulated ? " (a simulated recording)" : "");
    output_tags(decoding->output, tags);
    output_summary(decoding->output, summary, sentence.text);
    if (diagnosis.cause)
        output_note(decoding->output, "%s", advice_for(&diagnosis).text);
    if (tags->count == TAGLIST_CAPACITY)
        output_note(decoding->output, "only the first %d tags are listed; every read was shown",
                    TAGLIST_CAPACITY);
}

static enum status start_copy(struct decoding *decoding, const char *name, struct error *error)
{
    const struct sigmf_meta *meta = &decoding->recording->meta;
    struct recorder_setup setup = {name, meta->rate_hz, .simulated = meta->simulated,
                                   .source = decoding->recording->path};
    TRY(recorder_open(&decoding->recorder, &setup, error));
    for (size_t i = 0; i < meta->capture_count; i++)
        recorder_tune(decoding->recorder, meta->captures[i].first_sample,
                      meta->captures[i].frequency_hz);
    return STATUS_OK;
}

static enum status decode(struct decoding *decoding, const struct invocation *invocation,
                          struct error *error)
{
    const struct options *options = invocation->options;
    TRY(recording_options_open(&decoding->recording, invocation, &options->recording,
                               &options->rate_hz, error));
    decoding->tags = taglist_create();
    decoding->follower =
        follower_create(decoding->recording->meta.rate_hz, nxp_commands, &epc119_traffic,
                        (struct follower_observer){on_command, on_reply, decoding});
    if (!decoding->tags || !decoding->follower)
        return FAIL_MEMORY(error);
    if (options->record[0])
        TRY(start_copy(decoding, options->record, error));

    enum status status = STATUS_OK;
    size_t count = 1;
    while (status == STATUS_OK && count > 0 && !interrupt_requested() &&
           !output_is_closed(decoding->output)) {
        iq *samples = follower_space(decoding->follower);
        status = recording_read(decoding->recording, samples, &count, error);
        if (decoding->recorder && count > 0)
            recorder_write(decoding->recorder, samples, count);
        follower_take(decoding->follower, count);
    }
    follower_finish(decoding->follower);
    if (decoding->recording->samples_read > 0 || interrupt_requested())
        summarise(decoding);
    return status == STATUS_OK && !interrupt_requested()
               ? recording_check(decoding->recording, error)
               : status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct output *output = invocation->output;
    struct decoding decoding = {.output = output};
    struct error copy_error;
    enum status status = decode(&decoding, invocation, error);
    enum status copied = recorder_close(decoding.recorder, &copy_error);
    if (copied != STATUS_OK)
        output_note(output, "%s", copy_error.text);
    follower_destroy(decoding.follower);
    taglist_destroy(decoding.tags);
    recording_close(decoding.recording);
    return status != STATUS_OK ? status : copied;
}

const struct subcommand subcommand_decode = {
    .name = "decode",
    .arguments = "FILE",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "Decode any reader's traffic in a recording, or from a pipe with -",
    .examples = "sdrfid inventory --record shelf && sdrfid decode shelf.sigmf-meta\n"
                "sdrfid decode - --rate 2M --sample-format cf32 --format json < shelf.sigmf-data\n",
    .options = &option_group,
    .columns = traffic_columns,
    .run = run,
};
