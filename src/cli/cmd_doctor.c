#include <stdio.h>

#include "base/text.h"
#include "cli/reader.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "doctor/doctor.h"
#include "report/advice.h"

struct options {
    double duration_s;
    struct reader_options reader;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(duration_option_group, duration_s),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

static const struct column columns[] = {
    {"type", "", -9}, {"name", "", -12},  {"status", "", -11},
    {"text", "", 0},  {.key = "details"}, {0},
};

static void show_finding(struct output *output, const char *type, const struct finding *finding,
                         const char *status)
{
    struct record record;
    record_begin(&record, type);
    record_text(&record, "name", finding->name);
    record_text(&record, "status", status);
    record_flag(&record, "ok", finding->health != HEALTH_FAULT);
    record_text(&record, "text", advice_for(&finding->text).text);
    output_record(output, &record);
}

static void add_settings(struct checkup *checkup)
{
    struct buffers least = checkup->least_buffers;
    struct error *text = &checkup->findings[checkup->finding_count - 1].text;
    if (least.queue > 0)
        text_append(text->text, sizeof text->text,
                    ": --block %g --queue %u, or in a settings file block_us = %g; queue = %u;",
                    least.block_us, least.queue, least.block_us, least.queue);
}

static void show_link(struct output *output, const struct link_verdict *verdict)
{
    const struct link *link = &verdict->link;
    struct record record;
    char name[32];
    struct error text;
    snprintf(name, sizeof name, "%s %gk", encoding_names[link->encoding], link->blf_hz / 1e3);
    error_set(&text, "an ACK without a guess needs a latency of %.0f us or less%s",
              verdict->limit_us,
              verdict->needs_higher_rate ? "; the link needs a higher --rate" : "");
    record_begin(&record, "link");
    record_text(&record, "name", name);
    record_text(&record, "status", method_names[verdict->method]);
    record_number(&record, "blf_hz", link->blf_hz, 0);
    record_number(&record, "tari_us", link->tari_us, 2);
    record_number(&record, "latency_limit_us", verdict->limit_us, 0);
    record_text(&record, "text", text.text);
    output_record(output, &record);
}

static void summarise(const struct reader *reader, const struct checkup *checkup,
                      struct record *summary)
{
    record_begin(summary, "summary");
    record_integer(summary, "tags", 0);
    record_integer(summary, "reads", 0);
    record_flag(summary, "ok", checkup->health != HEALTH_FAULT);
    record_text(summary, "radio", reader->opened.radio->name);
    reader_describe(reader, summary);
    record_flag(summary, "carrier_heard", reader->station->carrier_heard);
    record_flag(summary, "clipped", reader->station->carrier_clipped);
    record_number(summary, "noise_dbfs_hz", checkup->noise_dbfs_hz, 1);
    record_number(summary, "phase_noise_dbc_hz", checkup->phase_noise_dbc_hz, 1);
    record_number(summary, "weakest_tag_dbfs", checkup->weakest_tag_dbfs, 1);
    record_number(summary, "forward_range_m", checkup->range.forward_m, 1);
    record_number(summary, "reverse_range_m", checkup->range.reverse_m, 1);
    record_number(summary, "handle_time_s", checkup->handle_s, 4);
    record_number(summary, "proposed_gain_db", checkup->proposed_gain_db, 0);
    if (checkup->least_buffers.queue > 0) {
        record_number(summary, "proposed_block_us", checkup->least_buffers.block_us, 0);
        record_integer(summary, "proposed_queue", checkup->least_buffers.queue);
        record_number(summary, "proposed_latency_us", checkup->least_latency_us, 0);
    }
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct output *output = invocation->output;
    struct reader reader = {0};
    enum status status = reader_open(&reader, invocation, &options->reader, CHOICE_AUTO, error);
    if (status != STATUS_OK)
        return reader_close(&reader, status, error);
    struct checkup checkup;
    struct record summary;
    struct error sentence;
    if (reader.opened.radio->ladder.count > 1 && options->duration_s == 0)
        output_note(output, "trying buffers of several sizes, which takes about 15 s");
    doctor_examine(reader.station, options->duration_s, options->reader.patience_s, &checkup);
    add_settings(&checkup);
    summarise(&reader, &checkup, &summary);
    reader_describe_link(&reader, sentence.text, sizeof sentence.text);
    error_prefix(&sentence, "%s; an inventory would use", reader.opened.radio->name);
    TRY(reader_close(&reader, STATUS_OK, error));

    output->header_written = output->format == FORMAT_TABLE;
    for (size_t i = 0; i < checkup.finding_count; i++)
        show_finding(output, "check", &checkup.findings[i],
                     health_names[checkup.findings[i].health]);
    for (size_t i = 0; i < checkup.link_count; i++)
        show_link(output, &checkup.links[i]);
    for (size_t i = 0; i < DOCTOR_OPERATIONS; i++)
        show_finding(output, "operation", &checkup.operations[i],
                     checkup.operations[i].health == HEALTH_OK ? "yes" : "no");
    output_summary(output, &summary, sentence.text);
    return checkup.health == HEALTH_FAULT
               ? FAIL(error, STATUS_RADIO, "this set-up cannot read tags")
               : STATUS_OK;
}

const struct subcommand subcommand_doctor = {
    .name = "doctor",
    .arguments = "",
    .summary = "Measure the set-up, and say what it can do",
    .examples = "sdrfid doctor\n"
                "sdrfid doctor --radio ip:192.168.2.1 --region lab\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
