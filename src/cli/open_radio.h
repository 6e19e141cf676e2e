/* The one place that knows which kinds of radio there are. */
#ifndef SDRFID_CLI_OPEN_RADIO_H
#define SDRFID_CLI_OPEN_RADIO_H

#include "cli/radio_options.h"
#include "radio/radio.h"

struct opened_radio {
    struct radio *radio;
    bool may_shorten_buffers; /* it may well hold with ones that are short enough for an ACK */
    bool power_is_guessed;    /* it may be 10 dB out, or more */
    bool real_time;           /* the stream does not wait for us */
    struct world *world;      /* behind a simulated radio */
    const char *state_path;
};

/* What follows "soapy:" in a radio's name, or NULL if it is of another kind. */
const char *soapy_arguments(const char *name);

/* Whether it is the simulator, and not something behind libiio or SoapySDR. */
bool is_built_in_radio(const struct radio_options *options);

/* The sample rate for links up to 250 kHz. */
double usual_rate_hz(const struct radio_options *options);

/* `opened` starts zeroed, and close_radio() is safe whether or not opening succeeded.
 * `seed` may be NOT_CHOSEN. */
enum status open_radio(struct opened_radio *opened, const struct radio_options *options,
                       int64_t seed, double rate_hz, struct error *error);
enum status close_radio(struct opened_radio *opened, struct error *error);

static inline uint64_t simulation_seed(int64_t seed)
{
    return seed == NOT_CHOSEN ? 1 : (uint64_t)seed;
}

/* Only the simulated world, with its saved state. */
enum status open_world(struct opened_radio *opened, const struct world_options *options,
                       int64_t seed, struct error *error);

/* Saves the simulated tags' memory, if it is being kept. */
enum status checkpoint_radio(struct opened_radio *opened, struct error *error);

#endif
