#include "cli/reader.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"
#include "cli/interrupt.h"
#include "cli/waiting.h"
#include "doctor/stream_test.h"
#include "epc119/protocol.h"
#include "report/advice.h"
#include "station/ack_link.h"

static bool interrupted(void *context)
{
    struct reader *reader = context;
    bool waits = reader->needs_handles && reader->station &&
                 waiting_show(reader->output, reader->station, &reader->noted_s);
    if (reader->on_tick && reader->station && !waits)
        reader->on_tick(reader);
    return interrupt_requested() || output_is_closed(reader->output);
}

/* Refuses an illegal link before the radio is touched, and finds a rate with room to spare. */
static enum status plan_link(const struct reader_options *options, enum method_choice choice,
                             struct link_request *request, struct error *error)
{
    enum region_id region = radio_options_region(&options->radio);
    *request = (struct link_request){options->link, choice, options->radio.rate_hz,
                                     region_of(region)->least_tari_us,
                                     .may_choose_encoding = options->encoding == NOT_CHOSEN};
    if (request->rate_hz == 0) {
        request->rate_hz = usual_rate_hz(&options->radio);
        while (request->rate_hz < 8e6 &&
               (request->rate_hz < 8 * options->link.blf_hz ||
                (options->link.tari_us && request->rate_hz < 12e6 / options->link.tari_us)))
            request->rate_hz *= 2;
    }
    struct link link;

    TRY(latency_choose(request, 0, &link, error));
    return station_check_link(region, &link, request->rate_hz, error);
}

static enum status start_recording(struct reader *reader, struct error *error)
{
    const struct radio *radio = reader->opened.radio;
    if (!reader->options->record[0])
        return STATUS_OK;
    struct recorder_setup setup = {reader->options->record, radio->rate_hz, radio->name,
                                   radio->simulated, .live = reader->opened.real_time};
    return recorder_open(&reader->recorder, &setup, error);
}

enum status reader_open(struct reader *reader, const struct invocation *invocation,
                        const struct reader_options *options, enum method_choice choice,
                        struct error *error)
{
    struct link_request *request = &reader->request;
    struct output *output = invocation->output;
    int64_t chosen_seed = invocation->general.seed;
    reader->options = options;
    reader->output = output;
    TRY(plan_link(options, choice, request, error));
    TRY(open_radio(&reader->opened, &options->radio, chosen_seed, request->rate_hz, error));
    struct radio *radio = reader->opened.radio;
    if (radio->simulated && !reader->quiet)
        output_note(output, "this run is simulated: no real radio or tag is involved");
    if (reader->opened.power_is_guessed && !reader->quiet)
        output_note(output, "without --radio-power, this radio's powers in dBm are only a guess");
    TRY(start_recording(reader, error));

    /* Real runs start on different channels, so that many short ones use them all equally. */
    uint64_t seed = radio->simulated ? 1 : (uint64_t)time(NULL) * 65599 + (uint64_t)getpid();
    struct station_setup setup = {
        .region = radio_options_region(&options->radio),
        .frequency_hz = options->radio.frequency_hz,
        .power_dbm = options->radio.power_dbm,
        .gain_db = options->radio.gain_db,
        .cable_loss_db = options->radio.cable_loss_db,
        .antenna_gain_dbi = options->radio.antenna_gain_dbi,
        .modulation = options->link.modulation,
        .seed = chosen_seed == NOT_CHOSEN ? seed : (uint64_t)chosen_seed,
        .recorder = reader->recorder,
        .interrupted = interrupted,
        .context = reader,
    };
    output->real_time = reader->opened.real_time;
    TRY(station_open(&reader->station, radio, &setup, error));
    if (reader->station->power_cut_db > 0)
        output_note(output,
                    "the power was lowered to %g dBm, as more might damage the receiver; move the "
                    "antennas apart%s",
                    reader->station->power_dbm,
                    isnan(radio->full_scale_dbm)
                        ? ", or give --full-scale, without which this errs on the safe side"
                        : "");

    request->rate_hz = radio->rate_hz;
    return station_choose_link(reader->station, request, error);
}

enum status reader_use_probing_link(struct reader *reader, struct error *error)
{
    struct link_request request = reader->request;
    request.choice = CHOICE_PROBE;
    return station_choose_link(reader->station, &request, error);
}

enum status reader_require_handle(struct reader *reader, struct error *error)
{
    struct station *station = reader->station;
    double patience_s = reader->options->patience_s;
    if (!station->carrier_heard)
        return FAIL(error, STATUS_RADIO, "no carrier was heard; see sdrfid doctor");
    enum status status = ack_link_choose(station, patience_s, error);
    if (status == STATUS_RADIO && reader->opened.may_shorten_buffers &&
        stream_test_shorten_for_handles(station, patience_s))
        status = STATUS_OK;
    if (status == STATUS_RADIO)
        error_prefix(error, "this needs a handle from the tag, and so an ACK in time");
    if (status == STATUS_OK && !reader->needs_handles)
        waiting_announce(reader->output, station);
    reader->needs_handles = status == STATUS_OK;
    return status;
}

static const char *method_name(const struct reader *reader)
{
    const struct station *station = reader->station;
    return method_names[reader->ack_link.blf_hz > 0
                            ? latency_best_method(&reader->ack_link, phy_latency_us(station->phy))
                            : station->method];
}

void reader_describe(const struct reader *reader, struct record *summary)
{
    const struct station *station = reader->station;
    const struct phy *phy = station->phy;
    struct radio_breaks breaks = station_breaks(station);
    record_number(summary, "air_time_s", phy_now_s(phy), 6);
    record_flag(summary, "simulated", phy->radio->simulated);
    record_text(summary, "method", method_name(reader));
    record_number(summary, "latency_us", phy_latency_us(phy), 0);
    record_text(summary, "modulation", modulation_names[phy->link.modulation]);
    record_text(summary, "air", protocol_of(&phy->link)->name);
    if (phy->link.protocol == &epc119_protocol)
        record_integer(summary, "depth_percent", phy->link.shallow ? 30 : 100);
    else
        record_number(summary, "tari_us", phy->link.tari_us, 2);
    record_number(summary, "blf_hz", phy->link.blf_hz, 0);
    record_text(summary, "encoding", encoding_names[phy->link.encoding]);
    record_number(summary, "rate_hz", phy->radio->rate_hz, 0);
    record_text(summary, "region", region_names[station->setup.region]);
    record_number(summary, "power_dbm", station->full_power_dbm, 2);
    record_number(summary, "gain_db", station->gain_db, 0);
    record_number(summary, "leakage_dbfs", station->leakage_dbfs, 1);
    record_integer(summary, "clipped_replies", station->counts.clipped_replies);
    if (phy->wrong_guesses > 0 || station->method == METHOD_SPECULATIVE)
        record_integer(summary, "wrong_guesses", (int64_t)phy->wrong_guesses);
    record_integer(summary, "hops", station->counts.hops);
    record_integer(summary, "underflows", breaks.underflows);
    record_integer(summary, "overflows", breaks.overflows);
    record_integer(summary, "realignments", station->counts.realignments);
    if (phy->radio->ladder.count > 0) {
        record_number(summary, "block_us", (double)phy->radio->block / phy->per_us, 0);
        record_integer(summary, "queue", phy->radio->ladder.rungs[phy->radio->ladder.rung].queue);
    }
    record_integer(summary, "dropped_records", (int64_t)reader->output->dropped);
}

void reader_describe_link(const struct reader *reader, char *text, size_t size)
{
    const struct phy *phy = reader->station->phy;
    if (phy->link.protocol == &epc119_protocol)
        snprintf(text, size, "EPC 1.19, 40/%g kbit/s, depth %d %%, ", phy->link.blf_hz / 1e3,
                 phy->link.shallow ? 30 : 100);
    else
        snprintf(text, size, "%s, %s %g kHz, Tari %g us, ", method_name(reader),
                 encoding_names[phy->link.encoding], phy->link.blf_hz / 1e3, phy->link.tari_us);
    if (phy->radio->simulated && phy_latency_us(phy) < 1)
        text_append(text, size, "simulated zero-latency radio");
    else
        text_append(text, size, "latency %.0f us%s", phy_latency_us(phy),
                    phy->radio->simulated ? ", simulated" : "");
}

static void explain_losses(struct reader *reader)
{
    struct radio_breaks breaks = station_breaks(reader->station);
    const struct station_counts *counts = &reader->station->counts;
    const struct ladder *ladder = &reader->opened.radio->ladder;
    if (breaks.underflows)
        output_note(
            reader->output,
            "transmit underflows: %u. Samples reached the radio too late, so the carrier dropped",
            breaks.underflows);
    if (breaks.overflows)
        output_note(
            reader->output,
            "receive overflows: %u. Samples were fetched too late, and the radio discarded some",
            breaks.overflows);
    if (counts->enlargements)
        output_note(reader->output,
                    "the stream broke %u times, so its buffers were enlarged; --block %g --queue "
                    "%u starts with those",
                    counts->realignments, ladder->rungs[ladder->rung].block_us,
                    ladder->rungs[ladder->rung].queue);
    else if (counts->realignments)
        output_note(reader->output,
                    "the stream was restarted and its delay measured again %u times; if that is "
                    "frequent, raise --block or --queue, or lower --rate",
                    counts->realignments);
    if (reader->output->dropped)
        output_note(reader->output,
                    "%" PRIu64 " records were dropped because the output was not read in time",
                    reader->output->dropped);
}

/* Only one error is returned, so an earlier one is shown before it is replaced. */
static void merge(struct reader *reader, enum status *status, struct error *error, enum status next,
                  const struct error *next_error)
{
    if (next == STATUS_OK)
        return;
    if (*status == STATUS_RADIO && next != STATUS_RADIO) {
        output_note(reader->output, "%s", next_error->text);
        return;
    }
    if (*status != STATUS_OK && *status != STATUS_TAG && strcmp(error->text, next_error->text) != 0)
        output_note(reader->output, "%s", advice_for(error).text);
    *status = next;
    *error = *next_error;
}

enum status reader_close(struct reader *reader, enum status status, struct error *error)
{
    if (reader->station) {
        station_pause(reader->station);
        reader->output->real_time = false;
        explain_losses(reader);
    }
    struct error errors[3];
    enum status statuses[3];
    statuses[0] = station_close(reader->station, &errors[0]);

    statuses[1] = close_radio(&reader->opened, &errors[1]);
    statuses[2] = recorder_close(reader->recorder, &errors[2]);
    reader->station = NULL;
    reader->recorder = NULL;
    reader->output->real_time = false;

    for (size_t i = 0; i < 3; i++)
        merge(reader, &status, error, statuses[i], &errors[i]);
    return status;
}
