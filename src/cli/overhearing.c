#include "cli/overhearing.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/text.h"
#include "epc119/protocol.h"
#include "report/advice.h"
#include "report/tag_records.h"
#include "report/traffic_page.h"
#include "report/traffic_records.h"
#include "station/annotate.h"
#include "ucode/nxp_commands.h"

static void emit(struct overhearing *overhearing, double time_s, bool shown)
{
    const struct overheard_source *source = &overhearing->source;
    if (source->publish)
        source->publish(source->context, &overhearing->record, time_s);
    if (shown)
        output_record(overhearing->output, &overhearing->record);
}

static void on_command(void *context, const struct heard_command *heard)
{
    struct overhearing *overhearing = context;
    const struct command_layout *layout = heard->command.layout;
    record_command(
        &overhearing->record, heard, overhearing->source.rate_hz,
        overhearing->source.centre_hz(overhearing->source.context, (int64_t)heard->frame->start));
    emit(overhearing, heard->frame->start / overhearing->source.rate_hz, true);
    if (overhearing->sketch)
        traffic_sketch_command(overhearing->sketch, heard, &overhearing->record);
    if (overhearing->recorder)
        recorder_annotate(overhearing->recorder, heard->frame->start, heard->frame->end,
                          layout ? layout->name : "unknown",
                          heard->ack_fault                   ? ack_fault_names[heard->ack_fault]
                          : layout && !heard->verdict.crc_ok ? "bad CRC"
                                                             : "");
}

static void on_reply(void *context, const struct heard_reply *heard)
{
    struct overhearing *overhearing = context;
    const struct reply *reply = heard->reply;
    struct record *record = &overhearing->record;
    if (reply->verdict == VERDICT_CUT_OFF) {
        if (overhearing->sketch)
            traffic_sketch_reply(overhearing->sketch, heard, NULL);
        return;
    }
    struct sighting sighting;
    sighting_from_quality(&sighting, &reply->quality, overhearing->source.rate_hz);
    sighting.rssi_dbfs -= overhearing->scale_db;
    sighting.frequency_hz = heard_frequency_hz(
        heard->place,
        overhearing->source.centre_hz(overhearing->source.context, (int64_t)reply->quality.start));
    record_reply(record, heard, &sighting);
    emit(overhearing, sighting.time_s, true);
    if (overhearing->sketch)
        traffic_sketch_reply(overhearing->sketch, heard, record);
    annotate_reply(overhearing->recorder, reply);
    if (reply->verdict != VERDICT_GOOD || !reply->has_identity)
        return;
    taglist_note(overhearing->tags, &reply->identity, &sighting);
    record_read(record, &reply->identity, &sighting);
    record_number(record, "offset_hz", heard->place.offset_hz, 0);
    record_number(record, "sample", reply->quality.start, 0);
    emit(overhearing, sighting.time_s, overhearing->output->format != FORMAT_TABLE);
}

static void on_samples(void *context, unsigned lane, int64_t first, size_t step, const iq *samples,
                       size_t count)
{
    traffic_sketch_lane(((struct overhearing *)context)->sketch, lane, first, step, samples, count);
}

enum status overhearing_want_report(struct overhearing *overhearing,
                                    const struct invocation *invocation,
                                    const struct report_options *options, struct error *error)
{
    overhearing->report = options;
    return options->path[0]
               ? lab_report_begin(&overhearing->page, invocation, options, "Reader traffic", error)
               : STATUS_OK;
}

enum status overhearing_open(struct overhearing *overhearing, struct error *error)
{
    if (overhearing->page &&
        !(overhearing->sketch = traffic_sketch_create(overhearing->source.rate_hz)))
        return FAIL_MEMORY(error);
    overhearing->tags = taglist_create();
    overhearing->band =
        band_create(overhearing->source.rate_hz, overhearing->source.is_envelope,
                    (struct vocabulary){nxp_commands, &epc119_traffic},
                    (struct traffic_observer){on_command, on_reply, overhearing,
                                              overhearing->sketch ? on_samples : NULL});
    return overhearing->tags && overhearing->band ? STATUS_OK : FAIL_MEMORY(error);
}

enum status overhearing_take(struct overhearing *overhearing, size_t count, struct error *error)
{
    if (overhearing->recorder && count > 0)
        recorder_write(overhearing->recorder, band_space(overhearing->band), count);
    if (overhearing->sketch)
        traffic_sketch_band(overhearing->sketch, band_space(overhearing->band), count);
    overhearing->samples += (int64_t)count;
    return band_take(overhearing->band, count) ? STATUS_OK : FAIL_MEMORY(error);
}

enum status overhearing_finish(struct overhearing *overhearing, struct error *error)
{
    return band_finish(overhearing->band) ? STATUS_OK : FAIL_MEMORY(error);
}

void overhearing_conclude(const struct overhearing *overhearing, struct conclusion *conclusion)
{
    const struct traffic_counts *counts = band_counts(overhearing->band);
    struct record *summary = &conclusion->summary;
    conclusion->facts.counts = counts;
    conclusion->facts.rate_hz = overhearing->source.rate_hz;
    conclusion->facts.had_carrier = band_had_carrier(overhearing->band);
    overheard_diagnose(&conclusion->facts, &conclusion->diagnosis);
    double fitting_hz = overheard_fitting_rate_hz(&conclusion->facts);

    record_begin(summary, "summary");
    record_integer(summary, "tags", (int64_t)overhearing->tags->count);
    record_integer(summary, "reads", (int64_t)overhearing->tags->reads);
    record_number(summary, "air_time_s", (double)overhearing->samples / overhearing->source.rate_hz,
                  6);
    record_integer(summary, "samples", overhearing->samples);
    record_number(summary, "rate_hz", overhearing->source.rate_hz, 0);
    record_number(summary, "fitting_rate_hz", fitting_hz > 0 ? fitting_hz : NAN, 0);
    if (overhearing->source.simulated)
        record_flag(summary, "simulated", true);
    record_counts(summary, counts);
    record_diagnosis(summary, &conclusion->diagnosis);
}

void overhearing_show_tags(struct overhearing *overhearing)
{
    const struct taglist *tags = overhearing->tags;
    bool as_table = overhearing->output->format == FORMAT_TABLE;
    for (size_t i = 0; i < tags->count; i++) {
        record_tag(&overhearing->record, &tags->tags[i]);
        emit(overhearing, tags->tags[i].last.time_s, !as_table);
    }
    if (as_table)
        output_tags(overhearing->output, tags);
}

void overhearing_show_summary(const struct overhearing *overhearing,
                              const struct conclusion *conclusion)
{
    const struct traffic_counts *counts = conclusion->facts.counts;
    const struct taglist *tags = overhearing->tags;
    struct output *output = overhearing->output;
    enum cause cause = conclusion->diagnosis.cause;
    double fitting_hz = overheard_fitting_rate_hz(&conclusion->facts);
    struct error sentence;
    error_set(&sentence, "commands: %zu, good replies: %zu, tags: %zu, in %.4f s%s",
              counts->commands, counts->replies[VERDICT_GOOD], tags->count,
              (double)overhearing->samples / overhearing->source.rate_hz,
              !overhearing->source.simulated ? ""
              : conclusion->facts.is_live    ? " (a simulated receiver)"
                                             : " (a simulated recording)");
    output_summary(output, &conclusion->summary, sentence.text);
    if (cause)
        output_note(output, "%s", advice_for(&conclusion->diagnosis).text);
    if (fitting_hz > 0 && counts->replies[VERDICT_GOOD] > 0)
        output_note(output,
                    "the reader's timing is Gen2's only at a sample rate of about %gM; unless that "
                    "is given as --rate, times and frequencies may be wrong",
                    fitting_hz / 1e6);
    if (tags->count == TAGLIST_CAPACITY)
        output_note(output, "only the first %d tags are listed; every read was shown",
                    TAGLIST_CAPACITY);
}

enum status overhearing_save_report(struct overhearing *overhearing,
                                    const struct conclusion *conclusion, enum status status,
                                    struct error *error)
{
    const struct overheard_source *source = &overhearing->source;
    struct page *page = overhearing->page;
    if (!page)
        return status;
    struct error advice = advice_for(&conclusion->diagnosis);
    double centre_hz = source->centre_hz(source->context, 0);
    page->simulated = source->simulated;
    page->caveat = conclusion->diagnosis.cause ? advice.text : NULL;
    advice.text[0] = (char)toupper((unsigned char)advice.text[0]);
    text_append(advice.text, sizeof advice.text, "%s", text_ends_with(advice.text, "?") ? "" : ".");
    record_text(&page->setup, "source", source->name);
    record_text(&page->setup, "samples", source->is_envelope ? "the envelope" : "I and Q");
    record_number(&page->setup, "sample_rate_hz", source->rate_hz, 0);
    record_number(&page->setup, "centre_hz", centre_hz > 0 ? centre_hz : NAN, 0);
    record_number(&page->setup, "duration_s", (double)overhearing->samples / source->rate_hz, 6);
    record_integer(&page->findings, "tags", (int64_t)overhearing->tags->count);
    record_counts(&page->findings, conclusion->facts.counts);
    traffic_page_fill(page, overhearing->sketch);
    return lab_report_save(page, overhearing->report, overhearing->output, status, error);
}

enum status overhearing_close(struct overhearing *overhearing, enum status status)
{
    struct error problem;
    enum status recorded = recorder_close(overhearing->recorder, &problem);
    if (recorded != STATUS_OK)
        output_note(overhearing->output, "%s", problem.text);
    traffic_sketch_destroy(overhearing->sketch);
    free(overhearing->page);
    band_destroy(overhearing->band);
    taglist_destroy(overhearing->tags);
    return status != STATUS_OK ? status : recorded;
}
