#include "cli/open_radio.h"

#include <string.h>

#include "sim/sim_radio.h"

#define MOST_RATE_HZ 30.72e6

static bool is_simulated(const struct options *options)
{
    return strcmp(options->radio, "sim") == 0 || strncmp(options->radio, "sim:", 4) == 0;
}

double usual_rate_hz(const struct options *options)
{
    (void)options;
    return 2e6;
}

static enum status open_world(struct opened_radio *opened, const struct options *options,
                              struct error *error)
{
    struct scene scene;
    if (strcmp(options->radio, "sim:") == 0)
        return FAIL(error, STATUS_INPUT, "--radio sim: needs a scene's file name after the colon");
    TRY(scene_load(&scene, options->radio[3] ? options->radio + 4 : NULL, error));
    opened->world = world_create(&scene, options->seed == NOT_CHOSEN ? 1 : (uint64_t)options->seed);
    return opened->world ? STATUS_OK : FAIL_MEMORY(error);
}

enum status open_radio(struct opened_radio *opened, const struct options *options, double rate_hz,
                       struct error *error)
{
    if (rate_hz > MOST_RATE_HZ)
        return FAIL(error, STATUS_INPUT, "a live sample rate is at most %g MHz", MOST_RATE_HZ / 1e6);
    if (!is_simulated(options))
        return FAIL(error, STATUS_INPUT, "unknown radio '%s'; it is sim or sim:SCENE.cfg", options->radio);
    TRY(open_world(opened, options, error));
    return sim_radio_open(&opened->radio, opened->world, rate_hz, error);
}

enum status close_radio(struct opened_radio *opened, struct error *error)
{
    enum status status = opened->radio ? opened->radio->ops->close(opened->radio, error) : STATUS_OK;
    world_destroy(opened->world);
    *opened = (struct opened_radio){0};
    return status;
}
