/* Between the simulated SoapySDR radio's two rings: converters, ports and the world. */
#include <string.h>

#include "base/numeric.h"
#include "dsp/kernels.h"
#include "sim/frontend.h"
#include "support/soapy/board_internal.h"

#define DC_TRACKING_S 100e-6
#define CARRIER_LEVEL 1e-3F

enum { STEP = 1024 };

static bool is_wired(const struct board *board, int direction)
{
    const struct model *model = board->model;
    const char *name = model->antennas[direction][(int)board->knobs[direction][KNOB_ANTENNA]];
    return !model->wired[direction] || strcmp(name, model->wired[direction]) == 0;
}

/* A LimeSDR gives its power with PAD at the top; the amplifier before that only distorts. */
static double power_dbm(const struct board *board)
{
    const struct model *model = board->model;
    double top_db = model->family == FAMILY_LIME ? 52 : model->gains[TX].maximum;
    return model->power_dbm + fmin(0, board->knobs[TX][KNOB_GAIN] - top_db);
}

/* A gain control that is left on has found silence, and gone to the top. */
static double rx_gain_db(const struct board *board)
{
    return board->knobs[RX][KNOB_AGC] ? board->model->gains[RX].maximum
                                      : board->knobs[RX][KNOB_GAIN];
}

void air_connect(struct board *board)
{
    for (int direction = 0; direction < 2; direction++)
        board->was_locked[direction] =
            board_seconds(board, board->air) >= board->locked_s[direction];
    double frequency_hz = board->knobs[TX][KNOB_FREQUENCY];
    bool sends = board->was_locked[TX] && is_wired(board, TX) && !board->stuck_mute;
    bool hears = board->was_locked[RX] && is_wired(board, RX) &&
                 fabs(board->knobs[RX][KNOB_FREQUENCY] - frequency_hz) < 1;
    struct world_ports ports = {
        .rate_hz = board_rate(board),
        .frequency_hz = frequency_hz,
        .power_dbm =
            sends ? power_dbm(board) + board_number(board, "amplifier_db", 0) : SCENE_NONE_DB,
        .gain_db = hears
                       ? rx_gain_db(board) + FRONTEND_FULL_SCALE_DBM - board->model->full_scale_dbm
                       : SCENE_NONE_DB,
        .dc_dbfs = SCENE_NONE_DB,
    };
    world_set_ports(board->world, &ports);
}

/* Through 8 bits, whose middle the RTL-SDR's driver takes to be 127.4. */
static void play_file(struct board *board, iq *samples, size_t count)
{
    float noise[2 * STEP];
    float *values = (float *)samples;
    float gain =
        (float)amplitude_from_db(rx_gain_db(board) - board_number(board, "file_gain_db", 25));
    size_t got = fread(samples, sizeof *samples, count, board->file);
    memset(samples + got, 0, (count - got) * sizeof *samples);
    gaussian_fill(&board->gaussian, noise, 2 * count);
    for (size_t i = 0; i < 2 * count; i++) {
        double code = floor(128 * gain * values[i] + 0.4F * noise[i] + 128.5);
        values[i] = (float)((clamp(code, 0, 255) - 127.4) / 128);
    }
}

static void track_dc(struct board *board, iq *samples, size_t count)
{
    double share = 1 / (DC_TRACKING_S * board_rate(board));
    for (size_t i = 0; i < count; i++) {
        board->tracked_dc += share * (samples[i] - board->tracked_dc);
        samples[i] -= (iq)board->tracked_dc;
    }
}

/* A bladeRF's converter holds its last value until the transmitter is disabled. */
static void fill_gap(struct board *board, iq *sent, size_t count, bool dry)
{
    if (!dry)
        board->held = sent[count - 1];
    for (size_t i = 0; i < count && dry && board->model->family == FAMILY_BLADERF; i++)
        sent[i] = board->held;
}

static void measure(struct board *board, const iq *sent, size_t count)
{
    float peak = kernels_fastest()->peak(sent, count);
    if (peak < CARRIER_LEVEL)
        return;
    double duration_s = (double)count / board_rate(board);
    board->truth.carrier_s += duration_s;
    board->truth.untuned_s += board->was_locked[TX] ? 0 : duration_s;
    /* Only a steady carrier, as a meter would not follow the overshoot of an edge. */
    if (count >= 64 && sent[0] == sent[count / 2] && sent[0] == sent[count - 1])
        board->truth.peak_dbm =
            fmax(board->truth.peak_dbm, power_dbm(board) + db_from_power(iq_power(sent[0])));
}

static void step(struct board *board, size_t count)
{
    size_t at = (size_t)board->air % RING;
    iq *sent = board->sent + at;
    iq *received = board->received + at;
    fill_gap(board, sent, count, board->air >= board->queued_until);
    measure(board, sent, count);
    if (board->file)
        play_file(board, received, count);
    else
        world_run(board->world, sent, received, count);
    if (board->knobs[RX][KNOB_DC_MODE])
        track_dc(board, received, count);
    memset(sent, 0, count * sizeof *sent);
    board->air += (int64_t)count;
}

void air_run(struct board *board, int64_t until)
{
    if (!board->open[TX] && !board->active[RX] && until > board->air) {
        world_rest(board->world, (double)(until - board->air) / board_rate(board));
        board->air = until;
    }
    while (board->air < until) {
        double air_s = board_seconds(board, board->air);
        if (board->was_locked[TX] != (air_s >= board->locked_s[TX]) ||
            board->was_locked[RX] != (air_s >= board->locked_s[RX]))
            air_connect(board);
        int64_t end = min_i64(until, board->air + min_i64(STEP, RING - board->air % RING));
        if (board->air < board->queued_until)
            end = min_i64(end, board->queued_until);
        step(board, (size_t)(end - board->air));
    }
}
