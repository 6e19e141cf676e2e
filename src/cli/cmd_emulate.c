#include "base/numeric.h"
#include "cli/interrupt.h"
#include "cli/open_radio.h"
#include "cli/subcommand.h"
#include "emulator/iiod_server.h"

struct options {
    struct world_options world;
    char listen[SETTING_TEXT_SIZE];
    struct faults faults;
};

static enum status parse_fault(void *faults, const char *text, struct error *error)
{
    return faults_parse(faults, text, error);
}

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(world_option_group, world),
    {"listen", "ADDRESS:PORT", OPTION_TEXT("listen", listen),
     "on loopback; port 0 takes a free one (127.0.0.1:30431)"},
    {"fault", "KIND@S[:LENGTH]", OPTION_CUSTOM(NULL, faults, parse_fault),
     "underflow, overflow, pause, busy, stall or disconnect; may be repeated", .repeats = true},
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.listen = "127.0.0.1:30431"},
};

static const struct column columns[] = {{.key = "type"}, {.key = "uri"}, {.key = "simulated"}, {0}};

/* What instruments at the radio would have shown, to hold a client's own report against. */
static void summarise(const struct pluto *pluto, const struct world_meter *meter,
                      struct output *output)
{
    struct pluto_counts counts = pluto_counts(pluto);
    struct record summary;
    struct error sentence;
    record_begin(&summary, "summary");
    record_flag(&summary, "simulated", true);
    record_number(&summary, "time_s", pluto_now_s(pluto), 6);
    record_number(&summary, "carrier_first_s", meter->first_s, 6);
    record_number(&summary, "carrier_last_s", meter->last_s, 6);
    record_number(&summary, "carrier_on_s", meter->on_s, 6);
    record_number(&summary, "carrier_untuned_s", counts.untuned_s, 6);
    record_number(&summary, "power_dbm",
                  meter->on_s > 0 ? db_from_power(meter->energy_mws / meter->on_s) : NAN, 2);
    record_number(&summary, "greatest_input_dbm", meter->greatest_input_dbm, 2);
    record_integer(&summary, "streams", counts.streams);
    record_integer(&summary, "underflows", counts.underflows);
    error_set(&sentence,
              "in %.3f s, the carrier was on for %.3f s; streams: %u, underflows: %u (simulated)",
              pluto_now_s(pluto), meter->on_s, counts.streams, counts.underflows);
    output_summary(output, &summary, sentence.text);
}

static enum status serve(struct world *world, const struct iiod_setup *setup, struct output *output,
                         struct error *error)
{
    struct iiod_server *server = NULL;
    struct record record;
    TRY(iiod_server_open(&server, world, setup, error));
    record_begin(&record, "listening");
    record_text(&record, "uri", iiod_server_uri(server));
    record_flag(&record, "simulated", true);
    output_record(output, &record);
    output_note(output, "a simulated Pluto is listening at %s; Ctrl-C stops it",
                iiod_server_uri(server));
    while (!interrupt_requested())
        iiod_server_poll(server);
    summarise(iiod_server_radio(server), world_meter(world), output);
    iiod_server_close(server);
    return STATUS_OK;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct output *output = invocation->output;
    struct opened_radio opened = {0};
    struct error closing;
    enum status status = open_world(&opened, &options->world, invocation->general.seed, error);
    struct iiod_setup setup = {options->listen, options->faults, options->world.realtime,
                               simulation_seed(invocation->general.seed)};
    if (status == STATUS_OK)
        status = serve(opened.world, &setup, output, error);
    enum status closed = close_radio(&opened, status == STATUS_OK ? error : &closing);
    return status != STATUS_OK ? status : closed;
}

const struct subcommand subcommand_emulate = {
    .name = "emulate",
    .arguments = "",
    .summary = "Serve a simulated scene as a Pluto, to libiio programs",
    .examples = "sdrfid emulate --listen 127.0.0.1:30431 --radio sim:SCENE.cfg\n"
                "sdrfid inventory --radio ip:127.0.0.1:30431 --region lab\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
