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
    {"fault", "KIND@S", OPTION_CUSTOM(NULL, faults, parse_fault),
     "underflow, overflow, stall or disconnect; may be repeated"},
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
    .defaults = &(const struct options){.listen = "127.0.0.1:30431"},
};

static const struct column columns[] = {{.key = "type"}, {.key = "uri"}, {.key = "simulated"}, {0}};

static enum status serve(struct pluto *pluto, const char *address, struct output *output,
                         struct error *error)
{
    struct iiod_server *server = NULL;
    struct record record;
    TRY(iiod_server_open(&server, address, pluto, error));
    record_begin(&record, "listening");
    record_text(&record, "uri", iiod_server_uri(server));
    record_flag(&record, "simulated", true);
    output_record(output, &record);
    output_note(output, "a simulated Pluto is listening at %s; Ctrl-C stops it",
                iiod_server_uri(server));
    while (!interrupt_requested())
        iiod_server_poll(server);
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
    if (status == STATUS_OK) {
        struct pluto *pluto = pluto_create(opened.world, &options->faults, options->world.realtime);
        status = pluto ? serve(pluto, options->listen, output, error) : FAIL_MEMORY(error);
        pluto_destroy(pluto);
    }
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
