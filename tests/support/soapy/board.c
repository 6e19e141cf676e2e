/* The simulated SoapySDR radio's settings, and its life. */
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "base/thread.h"
#include "sim/state.h"
#include "support/soapy/board_internal.h"

#define SETTING_S 100e-6
#define CALIBRATION_S 0.1
#define AD9361_CALIBRATES_BEYOND_HZ 100e6

/* Of the host's own time: a client that has stopped reading does not move the radio's. */
#define PATIENCE_S 0.2

double board_number(const struct board *board, const char *key, double usual)
{
    const char *text = SoapySDRKwargs_get(&board->arguments, key);
    return text ? strtod(text, NULL) : usual;
}

static bool has_argument(const struct board *board, const char *key, const char *value)
{
    const char *text = SoapySDRKwargs_get(&board->arguments, key);
    return text && strcmp(text, value) == 0;
}

void board_note_mistake(struct board *board, const char *mistake)
{
    if (!strstr(board->truth.mistakes, mistake))
        text_append(board->truth.mistakes, sizeof board->truth.mistakes, "%s; ", mistake);
}

static enum status open_source(struct board *board, struct error *error)
{
    const char *state = SoapySDRKwargs_get(&board->arguments, "state");
    const char *file = SoapySDRKwargs_get(&board->arguments, "file");
    struct scene scene;
    TRY(scene_load(&scene, SoapySDRKwargs_get(&board->arguments, "scene"), error));
    board->world = world_create(&scene, (uint64_t)board_number(board, "seed", 1));
    if (!board->world)
        return FAIL_MEMORY(error);
    if (file && !(board->file = fopen(file, "rb")))
        return FAIL(error, STATUS_INPUT, "%s cannot be read", file);
    return state ? state_load(board->world, state, error) : STATUS_OK;
}

/* As the last program may have left it, or worse. */
static void power_on(struct board *board)
{
    const struct model *model = board->model;
    for (int direction = 0; direction < 2; direction++) {
        board->knobs[direction][KNOB_RATE] = 1e6;
        board->knobs[direction][KNOB_FREQUENCY] = 1e9;
        board->knobs[direction][KNOB_BANDWIDTH] = 28e6;
        board->knobs[direction][KNOB_GAIN] = model->gains[direction].maximum;
    }
    board->knobs[RX][KNOB_AGC] = model->has_agc;
    board->knobs[RX][KNOB_DC_MODE] = model->has_dc_mode;
    board->knobs[RX][KNOB_IQ_MODE] = model->has_iq_mode;
    board->shown_gain_db = model->gains[RX].maximum;
    board->one_way_s = board_number(board, "round_trip_us", model->round_trip_us) * 1e-6 / 2;
    board->filters_s = board_number(board, "filters_us", model->filters_us) * 1e-6;
    board->jitter_s = board_number(board, "jitter_us", 40) * 1e-6;
    board->counts_client = has_argument(board, "clock", "host");
    board->pause_at = board_number(board, "pause_at", INFINITY);
    board->overflow_at = board_number(board, "overflow_at", INFINITY);
    board->slip_at = board_number(board, "slip_at", INFINITY);
    board->lost_at = board_number(board, "lost_at", INFINITY);
    board->stall_at = board_number(board, "stall_at", INFINITY);
    board->truth.peak_dbm = SCENE_NONE_DB;
    board->rng = (struct rng){(uint64_t)board_number(board, "seed", 1)};
    gaussian_init(&board->gaussian, rng_fork(&board->rng));
    air_connect(board);
}

static void release(struct board *board)
{
    if (board->file)
        fclose(board->file);
    world_destroy(board->world);
    SoapySDRKwargs_clear(&board->arguments);
    free(board);
}

struct board *board_create(const SoapySDRKwargs *arguments, const char **failure)
{
    static char reason[ERROR_TEXT_SIZE];
    struct error error = {.text = "no device found"};
    struct board *board = calloc(1, sizeof *board);
    *failure = "out of memory";
    if (!board)
        return NULL;
    for (size_t i = 0; i < arguments->size; i++)
        SoapySDRKwargs_set(&board->arguments, arguments->keys[i], arguments->vals[i]);
    board->model = model_find(arguments);
    if (!board->model || has_argument(board, "serial", "absent") ||
        open_source(board, &error) != STATUS_OK) {
        *failure = memcpy(reason, error.text, sizeof reason);
        release(board);
        return NULL;
    }
    pthread_mutex_init(&board->lock, NULL);
    thread_condition_init(&board->time_passed);
    board->client = pthread_self();
    power_on(board);
    return board;
}

static bool is_muted(const struct board *board)
{
    const struct model *model = board->model;
    return board->knobs[TX][KNOB_GAIN] <=
           (model->family == FAMILY_LIME ? 0 : ceil(model->gains[TX].minimum));
}

static void write_truth(const struct board *board, const char *path)
{
    const struct board_truth *truth = &board->truth;
    bool left_on = board->on_air || (truth->streams > 0 && !is_muted(board));
    FILE *file = fopen(path, "w");
    if (!file)
        return;
    fprintf(file,
            "{\"type\":\"truth\",\"time_s\":%.6f,\"rate_hz\":%.3f,\"transmit_calls\":%u,"
            "\"streams\":%u,\"late_packets\":%u,\"carrier_s\":%.6f,\"untuned_s\":%.6f,"
            "\"power_dbm\":%.3f,\"input_dbm\":%.3f,\"client_s\":%.6f,\"streamed_s\":%.6f,"
            "\"left_on\":%s,\"mistakes\":\"%s\"}\n",
            board_seconds(board, board->now), board_rate(board), truth->transmit_calls,
            truth->streams, truth->late_packets, truth->carrier_s, truth->untuned_s,
            truth->peak_dbm, fmax(SCENE_NONE_DB, world_meter(board->world)->greatest_input_dbm),
            truth->client_s, truth->streamed_s, left_on ? "true" : "false", truth->mistakes);
    fclose(file);
}

void board_destroy(struct board *board)
{
    const char *truth = SoapySDRKwargs_get(&board->arguments, "truth");
    const char *state = SoapySDRKwargs_get(&board->arguments, "state");
    if (truth)
        write_truth(board, truth);
    if (state)
        state_save(board->world, state, &(struct error){0});
    pthread_cond_destroy(&board->time_passed);
    pthread_mutex_destroy(&board->lock);
    release(board);
}

const struct model *board_model(const struct board *board)
{
    return board->model;
}

double board_clock_s(struct board *board)
{
    pthread_mutex_lock(&board->lock);
    double now_s = board_seconds(board, board->now);
    pthread_mutex_unlock(&board->lock);
    return now_s;
}

bool board_is_lost(struct board *board)
{
    return board_clock_s(board) >= board->lost_at;
}

/* The streaming thread loses this time. Any other waits until that one has lived through it. */
static void spend(struct board *board, double duration_s)
{
    int64_t end = board->now + board_ticks(board, duration_s);
    if (pthread_equal(pthread_self(), board->client) || !board->active[RX])
        board->now = end;
    while (board->now < end && board->active[RX] &&
           thread_wait(&board->time_passed, &board->lock, thread_clock_s() + PATIENCE_S))
        ;
}

static bool is_bladerf_2(const struct board *board)
{
    return board->model->family == FAMILY_BLADERF && board->model->has_ad9361;
}

/* libbladeRF's code for the AD9361 turns the tracking on after each calibration. */
static void calibrate(struct board *board)
{
    if (is_bladerf_2(board))
        board->knobs[RX][KNOB_DC_MODE] = board->knobs[RX][KNOB_IQ_MODE] = 1;
}

static const char *set_rate(struct board *board, int direction, double rate_hz)
{
    const struct model *model = board->model;
    const SoapySDRRange *last = &model->rates[model->rates[1].maximum > 0];
    bool in_gap =
        last != model->rates && rate_hz > model->rates[0].maximum && rate_hz < last->minimum;
    if (model->family != FAMILY_UHD &&
        (in_gap || rate_hz < model->rates[0].minimum || rate_hz > last->maximum))
        return "setSampleRate() failed";
    if (board->open[TX] || board->open[RX])
        board_note_mistake(board, "the rate was set under a stream");
    rate_hz = clamp(rate_hz, model->rates[0].minimum, last->maximum);
    if (direction == RX) {
        board->epoch_s = board_seconds(board, board->now);
        board->now = board->air = board->queued_until = 0;
    }
    board->knobs[direction][KNOB_RATE] =
        model->clock_hz > 0 ? model->clock_hz / round(model->clock_hz / rate_hz) : rate_hz;
    return NULL;
}

/* UHD clips a frequency to its range, and does not complain. */
static const char *set_frequency(struct board *board, int direction, double frequency_hz)
{
    const struct model *model = board->model;
    double tuned_hz = clamp(frequency_hz, model->frequencies.minimum, model->frequencies.maximum);
    if (tuned_hz != frequency_hz && model->family != FAMILY_UHD)
        return "setFrequency() failed";
    bool joins = model->family == FAMILY_LIME && direction == RX &&
                 tuned_hz == board->knobs[TX][KNOB_FREQUENCY];
    double tune_s = joins ? 0 : model->tune_us * 1e-6;
    if (fabs(tuned_hz - board->knobs[direction][KNOB_FREQUENCY]) > AD9361_CALIBRATES_BEYOND_HZ)
        calibrate(board);
    board->knobs[direction][KNOB_FREQUENCY] = tuned_hz;
    board->locked_s[direction] = board_seconds(board, board->now) + tune_s + model->lock_us * 1e-6;
    air_connect(board);
    spend(board, tune_s);
    return NULL;
}

/* A LimeSDR's PAD has steps of 2 dB from 10 dB down, and a bladeRF takes whole numbers. */
static double stepped_gain(const struct model *model, int direction, double gain_db)
{
    const SoapySDRRange *gains = &model->gains[direction];
    double step_db = model->family == FAMILY_BLADERF || gains->step == 0 ? 1 : gains->step;
    if (model->family == FAMILY_LIME && direction == TX && gain_db < 42)
        return 2 * ceil(round(fmax(0, gain_db)) / 2);
    return clamp(step_db * round(gain_db / step_db), gains->minimum, gains->maximum);
}

static const char *apply(struct board *board, int direction, enum board_knob knob, double value)
{
    static const char *const names[KNOB_COUNT] = {
        "rate", "frequency", "gain", "gain", [KNOB_ANTENNA] = "antenna", [KNOB_DC_MODE] = "dc"};
    if (names[knob] && has_argument(board, "ignores", names[knob]))
        return NULL;
    if (knob == KNOB_GAIN && direction == RX && has_argument(board, "ignores", "rx_gain"))
        return NULL;
    if (knob == KNOB_BANDWIDTH)
        calibrate(board);
    if (knob == KNOB_RATE)
        return set_rate(board, direction, value);
    if (knob == KNOB_FREQUENCY)
        return set_frequency(board, direction, value);
    if (knob == KNOB_GAIN && direction == TX && board->model->family == FAMILY_LIME && value > 52)
        board_note_mistake(board, "the baseband amplifier was overdriven");
    if (knob == KNOB_PAD || knob == KNOB_GAIN)
        board->knobs[direction][KNOB_GAIN] =
            stepped_gain(board->model, direction, knob == KNOB_PAD ? fmin(value, 52) : value);
    else
        board->knobs[direction][knob] = value;
    return NULL;
}

const char *board_set(struct board *board, int direction, enum board_knob knob, double value)
{
    pthread_mutex_lock(&board->lock);
    board->truth.transmit_calls += direction == TX;
    air_run(board, board->now);
    const char *failure = apply(board, direction, knob, value);
    if (board->open[RX])
        board->shown_gain_db = board->knobs[RX][KNOB_GAIN];
    air_run(board, board->now);
    air_connect(board);
    spend(board, SETTING_S);
    pthread_mutex_unlock(&board->lock);
    return failure;
}

/* When a LimeSDR shares the transmitter's oscillator, the receiver's own is off. */
double board_get(struct board *board, int direction, enum board_knob knob)
{
    pthread_mutex_lock(&board->lock);
    double value = board->knobs[direction][knob == KNOB_PAD ? KNOB_GAIN : knob];
    if (knob == KNOB_RATE)
        value *= 1 + board->model->rate_error;
    if (knob == KNOB_GAIN && direction == RX && is_bladerf_2(board) && !board->open[RX])
        value = board->shown_gain_db;
    if (knob == KNOB_LOCKED) {
        spend(board, SETTING_S);
        bool shared = board->model->family == FAMILY_LIME && direction == RX &&
                      board->knobs[RX][KNOB_FREQUENCY] == board->knobs[TX][KNOB_FREQUENCY];
        value = !shared && board_seconds(board, board->now) >= board->locked_s[direction];
    }
    pthread_mutex_unlock(&board->lock);
    return value;
}

static double number_in(const SoapySDRKwargs *arguments, const char *key, double usual)
{
    const char *text = SoapySDRKwargs_get(arguments, key);
    return text ? strtod(text, NULL) : usual;
}

/* Sets the samples that travel together, and how many the host can hold. */
static const char *size_packets(struct board *board, int direction, const SoapySDRKwargs *arguments)
{
    const struct model *model = board->model;
    double packet = (double)model->packet;
    double room = RING / 2.0;
    if (model->family == FAMILY_UHD) {
        double wanted = model->fills_frames
                            ? floor(number_in(arguments, "recv_frame_size", 8000) / 4) - 4
                            : number_in(arguments, "spp", packet);
        if (wanted > packet)
            return "spp is more than a frame holds";
        packet = direction == RX ? wanted : packet;
        room = model->clock_hz > 0 ? room : packet * board_number(board, "num_recv_frames", 16);
    } else if (model->family == FAMILY_BLADERF) {
        double buffers = number_in(arguments, "buffers", 32);
        if (fmin(32, number_in(arguments, "transfers", floor(buffers / 2))) >= buffers)
            return "setupStream() -3 - Invalid operation or parameter";
        packet *= ceil(number_in(arguments, "buflen", 4096) / 1024);
        room = packet * buffers;
    } else if (model->family == FAMILY_LIME) {
        double batch = (board_rate(board) / 1e6 + 5) * number_in(arguments, "latency", 0.5);
        packet *= batch > 1 ? exp2(ceil(log2(batch)) - 1) : 1;
        const char *skip = SoapySDRKwargs_get(arguments, "skipCal");
        if (!skip || strcmp(skip, "true") != 0) {
            board_note_mistake(board, "a calibration ran the transmitter");
            spend(board, CALIBRATION_S);
        }
    }
    if (direction == TX && packet > LONGEST_PACKET)
        return "the packets are too long to simulate";
    board->packets[direction] = (size_t)packet;
    board->room = direction == RX ? (int64_t)fmin(room, RING / 2.0) : board->room;
    return NULL;
}

const char *board_open_stream(struct board *board, int direction, const SoapySDRKwargs *arguments)
{
    pthread_mutex_lock(&board->lock);
    const struct model *model = board->model;
    board->truth.transmit_calls += direction == TX;
    const char *failure = board->open[direction] ? "the channel is in use"
                                                 : size_packets(board, direction, arguments);
    spend(board, 10 * SETTING_S);
    air_run(board, board->now);
    board->open[direction] |= !failure;
    if (direction == TX && !failure) {
        board->truth.streams++;
        board->on_air |= model->family == FAMILY_BLADERF;
        board->stuck_mute |=
            is_bladerf_2(board) && board->knobs[TX][KNOB_GAIN] <= model->gains[TX].minimum;
        if (model->family == FAMILY_UHD && model->has_ad9361 && !is_muted(board))
            board_note_mistake(board, "the tone of a calibration was sent with gain");
        if (board->knobs[TX][KNOB_RATE] != board_rate(board))
            board_note_mistake(board, "the two rates differ");
    }
    if (board->knobs[RX][KNOB_IQ_MODE])
        board_note_mistake(board, "the I/Q correction was left on");
    if (model->family == FAMILY_BLADERF &&
        board->knobs[direction][KNOB_BANDWIDTH] > fmax(1.5e6, board_rate(board)))
        board_note_mistake(board, "the filter lets aliases through");
    pthread_mutex_unlock(&board->lock);
    return failure;
}
