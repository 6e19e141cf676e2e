/* The simulated SoapySDR radio's streams: when packets arrive, and what each driver does with a
 * late or lost one. */
#include <SoapySDR/Time.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/numeric.h"
#include "base/thread.h"
#include "support/soapy/board_internal.h"

#define WORKER_START_S 2e-3 /* libbladeRF starts a thread in the first write */

/* Both are assumed: what starting a LimeSDR's transmit thread takes, while its receiver runs; and
 * the packets that a radio holds from before anybody read them. */
#define LIME_START_S 15e-3
enum { STALE_PACKETS = 24 };

#define REST_INTERVAL_S 1e-3

enum { PACKETS_LOST = 3 };

static double processor_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool is_due(struct board *board, double *at_s)
{
    double now_s = board_seconds(board, board->now);
    if (now_s < *at_s)
        return false;
    *at_s = now_s + board_number(board, "every_s", INFINITY);
    return true;
}

static void enter(struct board *board)
{
    double client_s = board->client_seen_s > 0 ? processor_s() - board->client_seen_s : 0;
    pthread_mutex_lock(&board->lock);
    board->truth.client_s += client_s;
    board->now += board->counts_client ? board_ticks(board, client_s) : 0;
    if (is_due(board, &board->pause_at))
        board->now += board_ticks(board, board_number(board, "pause_us", 3000) * 1e-6);
}

static int leave(struct board *board, int result)
{
    pthread_cond_broadcast(&board->time_passed);
    bool streams = board->active[RX];
    pthread_mutex_unlock(&board->lock);
    board->client_seen_s = streams ? processor_s() : 0;
    return result;
}

static long long stamp_of(const struct board *board, int64_t tick)
{
    int64_t count = (tick - board->stamp_zero) * (board->model->family == FAMILY_RTLSDR ? 2 : 1);
    return SoapySDR_ticksToTimeNs(count, board_rate(board));
}

static void report(struct board *board, int code, int64_t tick)
{
    enum family family = board->model->family;
    if (board->report == 0 && (family == FAMILY_UHD || family == FAMILY_LIME)) {
        board->report = code;
        board->reported_at = tick + board_ticks(board, board->one_way_s);
    }
}

/* A USRP and a LimeSDR drop a packet whose time has passed. A bladeRF sends it at once, so that all
 * after it are late too; and so does any radio with a packet that has no time. */
static void send_packet(struct board *board, const iq *samples, size_t count, bool timed)
{
    const struct model *model = board->model;
    int64_t filters = board_ticks(board, board->filters_s);
    if (is_due(board, &board->slip_at))
        board->slip += board_ticks(board, board_number(board, "slip_us", 40) * 1e-6);
    int64_t arrival = board->now + board_ticks(board, board->one_way_s) + filters;
    int64_t due = timed ? board->next_stamp + filters + board->slip : board->queued_until;
    board->next_stamp += (int64_t)count;
    if (due < arrival && (timed || board->in_burst)) {
        board->truth.late_packets++;
        report(board,
               board->in_burst && model->family == FAMILY_UHD ? SOAPY_SDR_UNDERFLOW
                                                              : SOAPY_SDR_TIME_ERROR,
               arrival);
        if (timed && model->family != FAMILY_BLADERF)
            return;
    }
    int64_t start = max_i64(max_i64(due, arrival), board->queued_until);
    start += timed ? 0 : board->slip;
    board->slip = timed ? board->slip : 0;
    air_run(board, min_i64(board->now, start));
    if (start + (int64_t)count > board->air + RING) {
        board_note_mistake(board, "samples were sent far ahead of their time");
        return;
    }
    for (int64_t tick = max_i64(board->queued_until, board->air); tick < start; tick++)
        board->sent[tick % RING] =
            model->family == FAMILY_BLADERF && board->queued_until > board->air
                ? board->sent[(board->queued_until - 1) % RING]
                : board->held * (model->family == FAMILY_BLADERF);
    for (size_t i = 0; i < count; i++)
        board->sent[(start + (int64_t)i) % RING] = samples[i];
    board->queued_until = start + (int64_t)count;
}

/* To 12 bits, of which a bladeRF's driver gives +1 one too many. */
static void convert(struct board *board, const float *values, size_t count, iq *samples)
{
    float *out = (float *)samples;
    int32_t greatest = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        int32_t code = (int32_t)(values[i] * 2048);
        greatest = code > greatest ? code : -code - 1 > greatest ? -code - 1 : greatest;
        out[i] = (float)(((code + 2048) & 4095) - 2048) / 2048;
    }
    if (greatest > 2047)
        board_note_mistake(board, "a sample was beyond full scale");
}

/* A USRP sends what it is given. The others wait until a packet is full or the burst ends; a
 * LimeSDR's then has a time only if the last write had one. */
static int write_locked(struct board *board, const float *samples, size_t count, int flags,
                        long long time_ns)
{
    enum family family = board->model->family;
    size_t packet = board->packets[TX];
    bool timed = board->model->timed && (flags & SOAPY_SDR_HAS_TIME);
    if (!board->open[TX] ||
        (!board->active[TX] && family != FAMILY_UHD && family != FAMILY_BLADERF))
        return SOAPY_SDR_STREAM_ERROR;
    if (!board->model->timed && (flags & SOAPY_SDR_HAS_TIME))
        return SOAPY_SDR_NOT_SUPPORTED;
    if (timed) {
        int64_t stamp = SoapySDR_timeNsToTicks(time_ns, board_rate(board)) + board->stamp_zero;
        if (family == FAMILY_BLADERF && board->in_burst &&
            stamp < board->next_stamp + (int64_t)board->filled)
            return SOAPY_SDR_TIME_ERROR;
        board->next_stamp = stamp - (int64_t)board->filled;
    }
    if (family == FAMILY_BLADERF && !board->in_burst)
        board->now += board_ticks(board, WORKER_START_S);

    size_t taken = min_size(count, packet - board->filled);
    bool ends = taken == count && (flags & SOAPY_SDR_END_BURST);
    convert(board, samples, taken, board->packet + board->filled);
    board->filled += taken;
    if (board->filled == packet || ends || family == FAMILY_UHD) {
        send_packet(board, board->packet, board->filled,
                    timed || (family == FAMILY_BLADERF && board->next_stamp > 0));
        board->filled = 0;
        board->in_burst = !ends;
    }
    board->in_burst |= family == FAMILY_BLADERF && !ends;
    board->on_air = family == FAMILY_UHD ? !ends : board->on_air;
    return (int)taken;
}

int board_write(struct board *board, const float *samples, size_t count, int flags,
                long long time_ns)
{
    enter(board);
    board->truth.transmit_calls++;
    if (board_seconds(board, board->now) >= board->lost_at)
        return leave(board, SOAPY_SDR_STREAM_ERROR);
    return leave(board, write_locked(board, samples, count, flags, time_ns));
}

/* Returns whether the driver tells. A LimeSDR's does not. */
static bool lose_packets(struct board *board)
{
    int64_t packet = (int64_t)board->packets[RX];
    int64_t lost = 0;
    if ((board->next_read - board->read_start) % packet != 0)
        return false;
    if (board->now - board->next_read > board->room)
        lost = (board->now - board->next_read) / packet;
    else if (is_due(board, &board->overflow_at))
        lost = board->model->family == FAMILY_RTLSDR ? 1 : PACKETS_LOST;
    board->next_read += lost * packet;
    return lost > 0 && board->model->family != FAMILY_LIME;
}

static int time_out(struct board *board, long timeout_us)
{
    board->now += board_ticks(board, (double)timeout_us * 1e-6);
    pthread_mutex_unlock(&board->lock);
    thread_sleep_until(thread_clock_s() + (double)timeout_us * 1e-6);
    pthread_mutex_lock(&board->lock);
    return SOAPY_SDR_TIMEOUT;
}

static int read_stale(struct board *board, iq *samples, size_t count, int *flags,
                      long long *time_ns)
{
    int64_t given = min_i64((int64_t)count, board->stale);
    memset(samples, 0, (size_t)given * sizeof *samples);
    *flags = SOAPY_SDR_HAS_TIME;
    *time_ns = stamp_of(board, board->read_start - board_ticks(board, 0.02) - board->stale);
    board->stale -= given;
    return (int)given;
}

static int read_locked(struct board *board, iq *samples, size_t count, int *flags,
                       long long *time_ns, long timeout_us)
{
    int64_t packet = (int64_t)board->packets[RX];
    if (board_seconds(board, board->now) >= board->lost_at)
        return SOAPY_SDR_STREAM_ERROR;
    if (!board->active[RX] || board_seconds(board, board->now) >= board->stall_at)
        return time_out(board, timeout_us);
    if (board->stale > 0)
        return read_stale(board, samples, count, flags, time_ns);
    if (lose_packets(board))
        return SOAPY_SDR_OVERFLOW;

    int64_t left = packet - (board->next_read - board->read_start) % packet;
    int64_t given = min_i64((int64_t)count, left);
    double way_s = board->one_way_s + rng_uniform(&board->rng, 0, board->jitter_s);
    board->now = max_i64(board->now, board->next_read + left + board_ticks(board, way_s));
    air_run(board, board->next_read + given);
    for (int64_t i = 0; i < given; i++)
        samples[i] = board->received[(board->next_read + i) % RING];
    *flags = board->model->timed ? SOAPY_SDR_HAS_TIME : 0;
    *time_ns = board->model->timed ? stamp_of(board, board->next_read) : 0;
    board->next_read += given;
    board->truth.streamed_s += (double)given / board_rate(board);
    return (int)given;
}

/* Tuning is done in silence, on another thread. */
static void let_others_work(struct board *board)
{
    if (!board->open[TX] || board->held != 0 ||
        llabs(board->now - board->rested_at) < board_ticks(board, REST_INTERVAL_S))
        return;
    board->rested_at = board->now;
    pthread_mutex_unlock(&board->lock);
    siblings_await_rest();
    pthread_mutex_lock(&board->lock);
}

int board_read(struct board *board, float *samples, size_t count, int *flags, long long *time_ns,
               long timeout_us)
{
    enter(board);
    let_others_work(board);
    *flags = 0;
    return leave(board, read_locked(board, (iq *)samples, count, flags, time_ns, timeout_us));
}

/* A bladeRF's has nothing to tell, and asks the radio for the time twice meanwhile. */
int board_status(struct board *board, int direction)
{
    enter(board);
    enum family family = board->model->family;
    int code = SOAPY_SDR_TIMEOUT;
    if (family == FAMILY_BLADERF) {
        board->now += board_ticks(board, 4 * board->one_way_s);
    } else if (direction == RX || (family != FAMILY_UHD && family != FAMILY_LIME)) {
        code = SOAPY_SDR_NOT_SUPPORTED;
    } else if (board->report != 0 && board->now >= board->reported_at) {
        code = board->report;
        board->report = 0;
    }
    return leave(board, code);
}

static void drop_queue(struct board *board)
{
    air_run(board, board->now);
    for (int64_t tick = board->air; tick < board->queued_until; tick++)
        board->sent[tick % RING] = 0;
    board->queued_until = board->next_stamp = board->slip = 0;
    board->held = 0;
    board->filled = 0;
    board->in_burst = false;
}

/* A LimeSDR's time starts anew with its first stream. */
int board_activate(struct board *board, int direction, bool active)
{
    enter(board);
    enum family family = board->model->family;
    board->truth.transmit_calls += direction == TX;
    if (board_seconds(board, board->now) >= board->lost_at)
        return leave(board, SOAPY_SDR_STREAM_ERROR);
    board->now += board_ticks(board, 2 * board->one_way_s);
    air_run(board, board->now);
    if (family == FAMILY_LIME && active && !board->active[TX] && !board->active[RX])
        board->stamp_zero = board->now;
    if (direction == RX && active) {
        board->next_read = board->read_start = board->now;
        bool ran = family == FAMILY_BLADERF || (family == FAMILY_LIME && board->active[TX]);
        board->stale = ran ? STALE_PACKETS * (int64_t)board->packets[RX] : 0;
    }
    if (direction == TX && active && family == FAMILY_LIME)
        board->now += board_ticks(board, LIME_START_S);
    if (direction == TX && family != FAMILY_UHD && family != FAMILY_BLADERF) {
        board->on_air = active;
        drop_queue(board);
    }
    board->active[direction] = active;
    return leave(board, 0);
}

/* Only the end of its burst turns a USRP's transmitter off. */
void board_close_stream(struct board *board, int direction)
{
    enter(board);
    if (direction == TX) {
        drop_queue(board);
        board->on_air &= board->model->family == FAMILY_UHD;
    }
    board->open[direction] = board->active[direction] = false;
    leave(board, 0);
}
