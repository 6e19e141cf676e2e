/* Shared by the files of the simulated SoapySDR radio. All of it is under `lock`. */
#ifndef SDRFID_TESTS_SOAPY_BOARD_INTERNAL_H
#define SDRFID_TESTS_SOAPY_BOARD_INTERNAL_H

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <pthread.h>
#include <stdio.h>

#include "base/gaussian.h"
#include "sim/world.h"
#include "support/soapy/board.h"

enum { TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX };

/* Both rings are indexed by the tick at which a sample is on the air. */
enum { RING = 1 << 20, LONGEST_PACKET = 1 << 15 };

struct board_truth {
    unsigned transmit_calls, streams, late_packets;
    double carrier_s, untuned_s, peak_dbm;
    double client_s, streamed_s; /* the streaming thread's processor time, in this much air time */
    char mistakes[512];
};

struct board {
    const struct model *model;
    SoapySDRKwargs arguments;
    pthread_mutex_t lock;
    pthread_cond_t time_passed;
    struct rng rng;
    struct gaussian gaussian;
    struct board_truth truth;

    struct world *world;
    FILE *file;
    double knobs[2][KNOB_COUNT];
    double locked_s[2]; /* when each synthesiser settles */
    bool was_locked[2];
    double complex tracked_dc;

    /* Ticks are samples since the rate was set. The air is worked out only as far as is needed. */
    double epoch_s;
    int64_t now, air;
    double one_way_s, jitter_s, filters_s, client_seen_s;
    bool counts_client;
    pthread_t client;
    int64_t rested_at;
    double pause_at, overflow_at, slip_at, lost_at, stall_at;

    bool open[2], active[2];
    int64_t stamp_zero; /* the tick that has time 0 */
    size_t packets[2];

    int64_t next_read, read_start, room;
    int64_t stale;        /* samples from before the start, which come first */
    double shown_gain_db; /* the receiver's, when it last ran */
    bool stuck_mute;

    bool in_burst, on_air;
    int64_t queued_until, next_stamp, slip;
    iq held;             /* by the converter, when it gets nothing */
    int report;          /* a status code, or 0, */
    int64_t reported_at; /* and when the host can have it */
    size_t filled;
    iq packet[LONGEST_PACKET];

    iq sent[RING], received[RING];
};

double board_number(const struct board *board, const char *key, double usual);
void board_note_mistake(struct board *board, const char *mistake);

static inline double board_rate(const struct board *board)
{
    return board->knobs[RX][KNOB_RATE];
}

static inline int64_t board_ticks(const struct board *board, double duration_s)
{
    return llround(duration_s * board_rate(board));
}

static inline double board_seconds(const struct board *board, int64_t tick)
{
    return board->epoch_s + (double)tick / board_rate(board);
}

/* Waits until the process's other threads all sleep. Not under the lock. */
void siblings_await_rest(void);

/* Works out the air up to this tick. */
void air_run(struct board *board, int64_t until);

/* After a setting has changed. */
void air_connect(struct board *board);

#endif
