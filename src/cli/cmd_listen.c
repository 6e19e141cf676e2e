#include <inttypes.h>
#include <string.h>

#include "base/air_clock.h"
#include "base/numeric.h"
#include "cli/broker.h"
#include "cli/interrupt.h"
#include "cli/open_radio.h"
#include "cli/overhearing.h"
#include "cli/single_options.h"
#include "cli/subcommand.h"
#include "radio/iio_receiver.h"
#include "radio/leveller.h"
#include "radio/soapy_receiver.h"
#include "report/advice.h"
#include "report/tag_records.h"
#include "report/traffic_records.h"

/* If nothing has been heard by then, it says so, and goes on. */
#define PATIENCE_S 5.0

struct options {
    char radio[SETTING_TEXT_SIZE];
    double frequency_hz, rate_hz, gain_db, duration_s;
    char record[SETTING_TEXT_SIZE];
    struct report_options report;
    bool mqtt_frames;
    struct broker_options broker;
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    {"radio", "RADIO", OPTION_TEXT("radio", radio), "a libiio URI or soapy:driver=NAME"},
    {"frequency", "HZ", OPTION_NUMBER("frequency_hz", frequency_hz, 70e6, 6e9, "Hz"),
     "the centre of the band to listen to"},
    OPTION_GROUP(rate_option_group, rate_hz),
    {"gain", "DB", OPTION_NUMBER("gain_db", gain_db, -20, 80, "dB"), "receive gain (automatic)"},
    OPTION_GROUP(duration_option_group, duration_s),
    OPTION_GROUP(record_option_group, record),
    OPTION_GROUP(report_option_group, report),
    OPTION_GROUP(broker_option_group, broker),
    {"mqtt-frames", NULL, OPTION_FLAG("mqtt_frames", mqtt_frames),
     "publish commands and replies too, not only reads"},
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.gain_db = NAN},
};

struct listening {
    const struct options *options;
    struct receiver *receiver;
    struct leveller leveller;
    struct mqtt *mqtt;
    struct air_clock clock;
    const char *name;
    char host[MQTT_TEXT_SIZE];
    struct overhearing overhearing;
    struct conclusion conclusion;
};

static double centre_hz(const void *context, int64_t sample)
{
    (void)sample;
    return ((const struct listening *)context)->receiver->frequency_hz;
}

static void publish(const void *context, struct record *record, double time_s)
{
    const struct listening *listening = context;
    bool is_frame = strcmp(record->type, "command") == 0 || strcmp(record->type, "reply") == 0;
    if (!is_frame) {
        record_time(record, "time_utc", air_clock_utc_s(&listening->clock, time_s));
        record_text(record, "reader", listening->name);
    }
    if (!is_frame || listening->options->mqtt_frames)
        mqtt_event(listening->mqtt, record);
}

static enum status open_receiver(struct listening *listening, struct error *error)
{
    const struct options *options = listening->options;
    const char *name = options->radio;
    const char *arguments = soapy_arguments(name);
    bool is_iio = strncmp(name, "usb:", 4) == 0 || strncmp(name, "local:", 6) == 0 ||
                  (strncmp(name, "ip:", 3) == 0 && name[3]);
    if (!arguments && !is_iio)
        return FAIL(error, STATUS_INPUT,
                    "listen needs a receiver as --radio, such as soapy:driver=rtlsdr, usb: or "
                    "ip:192.168.2.1%s",
                    strncmp(name, "sim", 3) == 0 ? "; the simulator has no other reader to hear, "
                                                   "but decode reads what --record saves of it"
                                                 : "");
    if (options->frequency_hz == 0)
        return FAIL(error, STATUS_INPUT,
                    "listen needs --frequency, such as 866.6M for Europe's four channels, or 915M");
    struct receiver_setup setup = {arguments ? arguments : name, options->frequency_hz,
                                   options->rate_hz, options->gain_db};
    TRY((arguments ? soapy_receiver_open : iio_receiver_open)(&listening->receiver, &setup, error));
    double rate_hz = listening->receiver->rate_hz;
    return rate_hz >= RECORDING_LEAST_RATE_HZ && rate_hz <= RECORDING_MOST_RATE_HZ
               ? STATUS_OK
               : FAIL(error, STATUS_RADIO, "the radio's sample rate reads %g Hz", rate_hz);
}

static enum status begin(struct listening *listening, const struct invocation *invocation,
                         struct error *error)
{
    const struct options *options = listening->options;
    struct overhearing *overhearing = &listening->overhearing;
    overhearing->output = invocation->output;
    TRY(overhearing_want_report(overhearing, invocation, &options->report, error));
    TRY(broker_open(&listening->mqtt, &options->broker, "listen", error));
    TRY(open_receiver(listening, error));

    const struct receiver *receiver = listening->receiver;
    overhearing->source =
        (struct overheard_source){receiver->name, receiver->rate_hz, false,    receiver->simulated,
                                  centre_hz,      publish,           listening};
    TRY(overhearing_open(overhearing, error));
    if (options->record[0]) {
        struct recorder_setup setup = {options->record, receiver->rate_hz, receiver->name,
                                       receiver->simulated, .live = !receiver->simulated};
        TRY(recorder_open(&overhearing->recorder, &setup, error));
        recorder_tune(overhearing->recorder, 0, receiver->frequency_hz);
    }
    listening->name = broker_name(&options->broker, listening->host);
    listening->leveller.may_change = isnan(options->gain_db);
    listening->clock = air_clock_start(0, receiver->simulated);
    output_note(overhearing->output, "listening from %.6g to %.6g MHz with %s%s",
                (receiver->frequency_hz - receiver->rate_hz / 2) / 1e6,
                (receiver->frequency_hz + receiver->rate_hz / 2) / 1e6, receiver->name,
                receiver->simulated ? ", which is simulated" : "");
    return STATUS_OK;
}

static void conclude(struct listening *listening)
{
    listening->conclusion.facts =
        (struct overheard){.is_live = true, .clipped = leveller_is_clipped(&listening->leveller)};
    overhearing_conclude(&listening->overhearing, &listening->conclusion);
}

static void note_silence(struct listening *listening)
{
    if (band_counts(listening->overhearing.band)->commands > 0)
        return;
    conclude(listening);
    output_note(listening->overhearing.output, "so far, %s",
                advice_for(&listening->conclusion.diagnosis).text);
}

static enum status follow(struct listening *listening, struct error *error)
{
    struct overhearing *overhearing = &listening->overhearing;
    struct receiver *receiver = listening->receiver;
    double duration_s = listening->options->duration_s;
    int64_t end = duration_s > 0 ? llround(duration_s * receiver->rate_hz) : INT64_MAX;
    int64_t patience = llround(PATIENCE_S * receiver->rate_hz);
    while (overhearing->samples < end && !interrupt_requested() &&
           !output_is_closed(overhearing->output)) {
        iq *samples = band_space(overhearing->band);
        size_t count = 0;
        TRY(receiver->ops->read(receiver, samples,
                                (size_t)min_i64(BAND_STEP, end - overhearing->samples), &count,
                                error));
        TRY(leveller_watch(&listening->leveller, receiver, samples, count, error));
        TRY(overhearing_take(overhearing, count, error));
        air_clock_follow(&listening->clock, (double)overhearing->samples / receiver->rate_hz);
        if (overhearing->samples > patience) {
            patience = INT64_MAX;
            note_silence(listening);
        }
    }
    return STATUS_OK;
}

static void note_troubles(const struct listening *listening)
{
    struct output *output = listening->overhearing.output;
    unsigned overflows = listening->receiver->overflows;
    if (overflows > 0)
        output_note(output,
                    "samples were lost %u time%s, and frames with them; a lower --rate may help",
                    overflows, overflows == 1 ? "" : "s");
    if (listening->conclusion.facts.clipped && listening->conclusion.facts.counts->commands > 0)
        output_note(
            output,
            "the receiver was clipped, which hides replies; it needs less gain or more distance");
    if (output->dropped > 0)
        output_note(output,
                    "%" PRIu64 " records were dropped, since the output was read too slowly",
                    output->dropped);
}

static enum status listen_and_tell(struct listening *listening, struct error *error)
{
    struct overhearing *overhearing = &listening->overhearing;
    const struct receiver *receiver = listening->receiver;
    struct record *summary = &listening->conclusion.summary;
    overhearing->output->real_time = !receiver->simulated;
    enum status status = follow(listening, error);
    overhearing->output->real_time = false;
    TRY(overhearing_finish(overhearing, error));

    conclude(listening);
    record_text(summary, "radio", receiver->name);
    record_number(summary, "frequency_hz", receiver->frequency_hz, 0);
    record_number(summary, "gain_db", receiver->gain_db, 1);
    record_integer(summary, "overflows", receiver->overflows);
    overhearing_show_tags(overhearing);
    mqtt_state(listening->mqtt, summary);
    broker_close(listening->mqtt, summary, overhearing->output);
    listening->mqtt = NULL;
    overhearing_show_summary(overhearing, &listening->conclusion);
    note_troubles(listening);
    return overhearing_save_report(overhearing, &listening->conclusion, status, error);
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    struct listening listening = {.options = invocation->options};
    enum status status = begin(&listening, invocation, error);
    if (status == STATUS_OK)
        status = listen_and_tell(&listening, error);
    if (listening.receiver)
        listening.receiver->ops->close(listening.receiver);
    broker_close(listening.mqtt, NULL, invocation->output);
    return overhearing_close(&listening.overhearing, status);
}

const struct subcommand subcommand_listen = {
    .name = "listen",
    .arguments = "",
    .summary = "Decode any reader's traffic live, from a receiver; it never transmits",
    .examples =
        "sdrfid listen --radio soapy:driver=rtlsdr --frequency 866.6M\n"
        "sdrfid listen --radio ip:192.168.2.1 --frequency 915M --duration 10 --record shop\n",
    .options = &option_group,
    .columns = traffic_columns,
    .run = run,
};
