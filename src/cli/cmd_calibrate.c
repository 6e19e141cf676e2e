#include <stdlib.h>

#include "base/numeric.h"
#include "cli/lab_report.h"
#include "cli/tag_command.h"
#include "lab/calibrate.h"
#include "report/spectrum_plot.h"

#define SPAN_BLFS 8.0
#define RESOLUTION_BLFS (1. / 16)

struct options {
    struct report_options report;
    struct tag_options tag;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(report_option_group, report),
    OPTION_GROUP(tag_option_group, tag),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct bench {
    struct page *page;
    struct calibration calibration;
    struct trace trace;
};

static const char choice[] =
    "After NXP's Calibrate command a G2X backscatters its user memory in an endless loop; a G2XL "
    "sends zeros. The plot shows the power in a sixteenth of the BLF, against the carrier that "
    "leaks into the receiver. A sideband is all that lies from 1/4 to 7/4 of the BLF from the "
    "carrier, noise included. The BLF is the mean over the whole reply, and the bits are compared "
    "with what Read gave before.";

static void record_findings(struct record *record, const struct calibration *calibration)
{
    double carrier_dbm = db_from_power(calibration->carrier_power) +
                         calibration->sighting.rssi_dbm - calibration->sighting.rssi_dbfs;
    record_signal(record, &calibration->sighting);
    record_number(record, "blf_error_percent", 100 * calibration->blf_error, 2);
    record_number(record, "blf_tolerance_percent", 100 * calibration->blf_tolerance, 0);
    record_number(record, "peak_hz", calibration->peak_hz, 0);
    record_number(record, "lower_sideband_dbc", calibration->sideband_dbc[0], 1);
    record_number(record, "upper_sideband_dbc", calibration->sideband_dbc[1], 1);
    record_number(record, "sideband_dbm",
                  carrier_dbm + fmax(calibration->sideband_dbc[0], calibration->sideband_dbc[1]),
                  1);
    record_integer(record, "bits", (int64_t)calibration->bit_count);
    record_integer(record, "bit_errors", (int64_t)calibration->bit_errors);
}

static enum status calibrate(struct tag_session *session, struct error *error)
{
    struct bench *bench = session->context;
    struct page *page = bench->page;
    const struct calibration *calibration = &bench->calibration;
    session->singulation.bears_faintness = true;
    TRY(tag_session_choose(session, error));
    TRY(calibrate_run(&session->singulation, &bench->calibration, error));
    record_findings(&session->details, calibration);
    record_findings(&page->findings, calibration);
    record_identity(&page->setup, &session->singulation.identity);
    lab_report_describe_reader(page, &session->reader);
    page->choice = choice;
    double blf_hz = session->reader.station->phy->link.blf_hz;
    trace_spectrum(&bench->trace, &calibration->spectrum, calibration->carrier_hz,
                   SPAN_BLFS * blf_hz, RESOLUTION_BLFS * blf_hz, calibration->carrier_power);
    trace_add(page_plot(page, "Spectrum of the backscatter", "dBc", "kHz from the carrier", 1e-3),
              &bench->trace, (struct series){.label = "received"});
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct output *output = invocation->output;
    struct bench *bench = calloc(1, sizeof *bench);
    enum status status = bench ? lab_report_begin(&bench->page, invocation, &options->report,
                                                  "Tag backscatter spectrum", error)
                               : FAIL_MEMORY(error);
    if (status == STATUS_OK)
        status = tag_command_run(invocation, &options->tag, (struct tag_operation){calibrate, true},
                                 bench, error);
    if (status == STATUS_OK) {
        lab_report_show(bench->page, output);
        status = lab_report_save(bench->page, &options->report, output, status, error);
    }
    if (bench) {
        spectrum_release(&bench->calibration.spectrum);
        free(bench->page);
    }
    free(bench);
    return status;
}

const struct subcommand subcommand_calibrate = {
    .name = "calibrate",
    .arguments = "",
    .summary = "Make a G2X backscatter without end, and analyse its signal",
    .examples =
        "sdrfid calibrate --radio sim:cfg/g2xm.cfg --password 1234ABCD --report g2xm.html\n",
    .options = &option_group,
    .columns = result_csv_columns,
    .run = run,
};
