#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/interrupt.h"
#include "cli/lab_report.h"
#include "cli/recording_options.h"
#include "cli/subcommand.h"
#include "lab/emission.h"
#include "radio/recording.h"
#include "report/spectrum_plot.h"

/* Wide enough for the whole of both masks at any Tari. */
#define COMPUTED_RATE_HZ 8e6
#define RESOLUTION_HZ 30e3

struct options {
    int mask; /* or NOT_CHOSEN */
    double channel_width_hz;
    struct report_options report;
    struct recording_options recording;
    struct reader_options reader;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"mask", "multiple|dense", OPTION_CHOICE(NULL, mask, mask_kind_names),
     "fail unless this one is met"},
    {"channel-width", "HZ", OPTION_NUMBER(NULL, channel_width_hz, 100e3, 10e6, "Hz"),
     "(the region's; lab: 500k)"},
    OPTION_GROUP(report_option_group, report),
    OPTION_GROUP(recording_option_group, recording),
    OPTION_GROUP(reader_option_group, reader),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.mask = NOT_CHOSEN},
};

struct analysis {
    const struct invocation *invocation;
    const struct options *options;
    struct output *output;
    struct page *page;
    struct emission *emission;
    double rate_hz, duration_s;
    struct emission_result result;
    struct trace density, steps[MASK_DENSE + 1][2];
    struct error verdict;
};

static const char choice[] =
    "Only the samples within reader commands are used. Each band's power is set against that of "
    "the reader's own band, as in Gen2 6.3.1.2.11. A band is the regulatory channel for the "
    "multiple-interrogator mask, and 2.5/Tari for the dense-interrogator mask. The first mask's "
    "allowance for two stray channels is not claimed. A mask is unproved if it is not broken, but "
    "noise or the sample rate hides a part of it.";

static const struct column columns[] = {
    {.key = "type"},
    {"mask", "Mask", -8},
    {"offset", "Band", 4},
    {"offset_hz", "Hz", 9},
    {"level_db", "dB", 6},
    {"limit_db", "Limit", 5},
    {"margin_db", "Margin", 6},
    {"verdict", "", 0},
    {.key = "band_hz"},
    {.key = "noise_db"},
    {0},
};

static enum status begin(struct analysis *analysis, const char *source, double rate_hz,
                         struct error *error)
{
    record_text(&analysis->page->setup, "source", source);
    analysis->rate_hz = rate_hz;
    return (analysis->emission = emission_create(rate_hz)) ? STATUS_OK : FAIL_MEMORY(error);
}

static enum status read_recording(struct analysis *analysis, struct error *error)
{
    const struct options *options = analysis->options;
    struct recording *recording = NULL;
    TRY(recording_options_open(&recording, analysis->invocation, &options->recording,
                               &options->reader.radio.rate_hz, error));
    enum status status = begin(analysis, "recording", recording->meta.rate_hz, error);
    record_text(&analysis->page->setup, "file", analysis->invocation->arguments[0]);
    analysis->page->simulated = recording->meta.simulated;
    if (!recording->meta.format.is_complex)
        analysis->page->caveat = "The recording holds only the envelope, whose spectrum is the "
                                 "transmission's only for DSB-ASK.";
    for (size_t count = 1; status == STATUS_OK && count > 0 && !interrupt_requested();) {
        iq samples[RECORDING_BLOCK];
        if ((status = recording_read(recording, samples, &count, error)) == STATUS_OK)
            emission_push(analysis->emission, samples, count);
    }
    analysis->duration_s = (double)recording->samples_read / analysis->rate_hz;
    if (status == STATUS_OK && !interrupt_requested())
        status = recording_check(recording, error);
    recording_close(recording);
    return status;
}

static enum status compute(struct analysis *analysis, struct error *error)
{
    const struct reader_options *options = &analysis->options->reader;
    enum region_id region = radio_options_region(&options->radio);
    struct link_request request = {options->link, CHOICE_AUTO,
                                   options->radio.rate_hz > 0 ? options->radio.rate_hz
                                                              : COMPUTED_RATE_HZ,
                                   .least_tari_us = region_of(region)->least_tari_us};
    struct link link;

    TRY(latency_choose(&request, 0, &link, error));
    TRY(station_check_link(region, &link, request.rate_hz, error));
    if (request.rate_hz > RADIO_MOST_RATE_HZ)
        return FAIL(error, STATUS_INPUT, "a live sample rate is at most %g MHz",
                    RADIO_MOST_RATE_HZ / 1e6);
    TRY(begin(analysis, "computed", request.rate_hz, error));
    analysis->page->simulated = true;
    record_text(&analysis->page->setup, "modulation", modulation_names[link.modulation]);
    analysis->page->caveat = "These are the samples that sdrfid would send, as computed. A radio "
                             "and an amplifier add their own noise and distortion.";
    return emission_render(analysis->emission, &link, error);
}

static enum status transmit(struct analysis *analysis, struct error *error)
{
    struct reader reader = {0};
    enum status status =
        reader_open(&reader, analysis->invocation, &analysis->options->reader, CHOICE_AUTO, error);
    if (status == STATUS_OK && (!reader.station->carrier_heard || reader.station->carrier_clipped))
        status =
            FAIL(error, STATUS_RADIO, "our carrier is not heard, or is clipped; see sdrfid doctor");
    if (status == STATUS_OK)
        status = begin(analysis, "leakage", reader.opened.radio->rate_hz, error);
    if (status == STATUS_OK) {
        status = emission_transmit(analysis->emission, reader.station, error);
        lab_report_describe_reader(analysis->page, &reader);
        analysis->duration_s = phy_now_s(reader.station->phy);
        analysis->page->caveat = "This is our transmission as our own receiver hears it, with that "
                                 "receiver's noise and filters.";
    }
    return reader_close(&reader, status, error);
}

static void record_band(const void *context, size_t index, struct record *record)
{
    const struct emission_result *result = context;
    enum mask_kind kind =
        index < result->masks[MASK_MULTIPLE].levels.band_count ? MASK_MULTIPLE : MASK_DENSE;
    const struct mask_band *band =
        &result->masks[kind]
             .levels.bands[index - kind * result->masks[MASK_MULTIPLE].levels.band_count];
    record_begin(record, "band");
    record_text(record, "mask", mask_kind_names[kind]);
    record_integer(record, "offset", band->offset);
    record_number(record, "offset_hz", band->offset * result->masks[kind].band_hz, 0);
    record_number(record, "level_db", band->level_db, 1);
    record_number(record, "limit_db", band->limit_db, 0);
    record_number(record, "margin_db", band->limit_db - band->level_db, 1);
}

static void report_mask(struct analysis *analysis, enum mask_kind kind)
{
    static const char *const titles[] = {"Multiple-interrogator mask", "Dense-interrogator mask"};
    const struct mask_result *levels = &analysis->result.masks[kind].levels;
    double band_hz = analysis->result.masks[kind].band_hz;
    const char *verdict = mask_verdict_names[analysis->result.masks[kind].verdict];
    struct plot *plot = page_plot(analysis->page, titles[kind], "dB", "kHz from the carrier", 1e-3);
    for (int limits = 0; limits <= 1; limits++) {
        trace_mask(&analysis->steps[kind][limits], levels, band_hz, limits);
        trace_add(plot, &analysis->steps[kind][limits],
                  (struct series){limits ? "limit" : "power in each band", .is_limit = limits,
                                  .unmarked = true});
    }
    struct record record;
    struct error text;
    record_begin(&record, "mask");
    record_text(&record, "mask", mask_kind_names[kind]);
    record_text(&record, "verdict", verdict);
    record_number(&record, "margin_db", levels->margin_db, 1);
    record_number(&record, "band_hz", band_hz, 0);
    record_number(&record, "noise_db", analysis->result.masks[kind].floor_db, 1);
    if (analysis->output->format != FORMAT_TABLE)
        output_record(analysis->output, &record);
    error_set(&text,
              levels->band_count ? "%s, with a margin of %.1f dB"
                                 : "%s: the sample rate holds no other band",
              verdict, levels->margin_db);
    record_text(&analysis->page->findings, titles[kind], text.text);
    text_append(analysis->verdict.text, sizeof analysis->verdict.text, "%s%s: %s", kind ? "\n" : "",
                titles[kind], text.text);
}

static enum status report(struct analysis *analysis, struct error *error)
{
    const struct emission_result *result = &analysis->result;
    struct page *page = analysis->page;
    struct record record;
    page->choice = choice;
    page->columns = columns;
    page->row = record_band;
    page->context = result;
    page->row_count = result->masks[MASK_MULTIPLE].levels.band_count +
                      result->masks[MASK_DENSE].levels.band_count;
    for (size_t i = 0; i < page->row_count; i++) {
        record_band(result, i, &record);
        output_record(analysis->output, &record);
    }
    report_mask(analysis, MASK_MULTIPLE);
    report_mask(analysis, MASK_DENSE);
    trace_spectrum(&analysis->density, result->spectrum, result->centre_hz,
                   9 * result->masks[MASK_MULTIPLE].band_hz, RESOLUTION_HZ,
                   spectrum_power(result->spectrum, -analysis->rate_hz / 2, analysis->rate_hz / 2));
    trace_add(
        page_plot(page, "Spectrum, in 30 kHz", "dB of the whole", "kHz from the carrier", 1e-3),
        &analysis->density, (struct series){.label = "commands"});
    for (size_t kind = 0; kind <= MASK_DENSE; kind++)
        lab_report_show_plot(&page->plots[kind], analysis->output);

    record_begin(&record, "summary");
    record_integer(&record, "tags", 0);
    record_integer(&record, "reads", 0);
    record_number(&record, "air_time_s", analysis->duration_s, 6);
    record_flag(&record, "simulated", page->simulated);
    record_text(&record, "source", page->setup.values[0].text);
    record_number(&record, "rate_hz", analysis->rate_hz, 0);
    record_integer(&record, "commands", (int64_t)result->commands);
    record_number(&record, "tari_us", result->tari_us, 2);
    record_number(&record, "centre_hz", result->centre_hz, 0);
    for (size_t i = 5; i < record.count; i++)
        if (!record_find(&page->setup, record.values[i].key))
            record_text(&page->setup, record.values[i].key, record.values[i].text);
    output_summary(analysis->output, &record, analysis->verdict.text);
    if (page->caveat)
        output_note(analysis->output, "%s", page->caveat);

    int wanted = analysis->options->mask;
    enum status status = STATUS_OK;
    if (wanted != NOT_CHOSEN) {
        page->passed = result->masks[wanted].verdict == MASK_MET;
        page->verdict = page->findings.values[wanted].key;
        status = page->passed ? STATUS_OK
                              : FAIL(error, STATUS_TAG, "the %s mask is not shown to be met",
                                     mask_kind_names[wanted]);
    }
    return lab_report_save(page, &analysis->options->report, analysis->output, status, error);
}

static enum status analyse(struct analysis *analysis, struct error *error)
{
    const struct options *options = analysis->options;
    double channel_hz = options->channel_width_hz > 0
                            ? options->channel_width_hz
                            : region_of(radio_options_region(&options->reader.radio))->width_hz;
    TRY(lab_report_begin(&analysis->page, analysis->invocation, &options->report, "Reader spectrum",
                         error));
    TRY(analysis->invocation->argument_count > 0               ? read_recording(analysis, error)
        : strcmp(options->reader.radio.world.name, "sim") == 0 ? compute(analysis, error)
                                                               : transmit(analysis, error));
    TRY(emission_judge(analysis->emission, channel_hz, &analysis->result, error));
    return report(analysis, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct analysis *analysis = calloc(1, sizeof *analysis);
    if (!analysis)
        return FAIL_MEMORY(error);
    analysis->invocation = invocation;
    analysis->options = invocation->options;
    analysis->output = invocation->output;
    enum status status = analyse(analysis, error);
    emission_destroy(analysis->emission);
    free(analysis->page);
    free(analysis);
    return status;
}

const struct subcommand subcommand_spectrum = {
    .name = "spectrum",
    .arguments = "[FILE]",
    .most_arguments = 1,
    .summary = "Hold our transmission, or a recorded one, against Gen2's masks",
    .examples =
        "sdrfid spectrum --tari 25 --modulation pr-ask --mask dense\n"
        "sdrfid inventory --record shelf && sdrfid spectrum shelf.sigmf-meta --report shelf.html\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
