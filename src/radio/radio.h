/* A radio is a full-duplex sample stream and nothing more.
 *
 * From start(), receive sample n can be read only once n + `lead` transmit samples are written.
 * It holds an echo of some transmit sample before n; the reader measures which. Full scale is 1. */
#ifndef SDRFID_RADIO_RADIO_H
#define SDRFID_RADIO_RADIO_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"
#include "dsp/iq.h"
#include "radio/buffers.h"

enum { RADIO_MAX_BLOCK = 1 << 15 };

#define RADIO_MOST_RATE_HZ 30.72e6

/* How often the stream has broken since the radio was opened. */
struct radio_breaks {
    unsigned underflows, overflows;
};

struct radio_tuning {
    double frequency_hz;
    double power_dbm; /* of a full-scale carrier at the transmit port */
    double gain_db;
};

struct radio;

struct radio_ops {
    /* While the stream is stopped, this blocks until it is done. While it runs, the radio is busy()
     * instead, and only silence may be on the air or queued until it no longer is; a failure then
     * comes from read(). */
    enum status (*tune)(struct radio *radio, const struct radio_tuning *tuning,
                        struct error *error);

    /* Starts both directions with nothing but silence queued, and sets `started_s`. */
    enum status (*start)(struct radio *radio, struct error *error);

    /* These block as long as the stream needs. Unless `block` is 1, a read is one block, and only
     * one block may be written between two reads. */
    enum status (*write)(struct radio *radio, const iq *samples, size_t count, struct error *error);
    enum status (*read)(struct radio *radio, iq *samples, size_t count, struct error *error);

    /* Does not block while the stream runs, and may then lag; exact once it is stopped. */
    struct radio_breaks (*breaks)(struct radio *radio);

    /* Makes a running radio busy() until breaks() has caught up with this moment. */
    void (*look_for_breaks)(struct radio *radio);

    /* It changes only as samples are read and written. */
    bool (*busy)(struct radio *radio);

    /* Takes another rung of the ladder, while the stream is stopped. NULL if there is no ladder. */
    void (*resize)(struct radio *radio, size_t rung);

    /* Discards what is queued, and leaves the transmitter silent. Safe when already stopped. */
    void (*stop)(struct radio *radio);

    /* Turns the transmitter off and frees the radio. An error says that it may still be on. */
    enum status (*close)(struct radio *radio, struct error *error);
};

struct radio {
    const struct radio_ops *ops;
    char name[128];
    bool simulated;
    double rate_hz;
    size_t lead, block;                /* in samples */
    size_t least_delay, longest_delay; /* of an echo, as far as the radio knows */
    size_t timed_delay; /* beyond which a stream must have slipped; 0 if that is unknown */
    struct ladder ladder;
    bool reports_breaks;
    bool may_slip;    /* its reports are not known to cover every change of its delay */
    double started_s; /* on a clock that runs on between streams */
    double least_power_dbm, greatest_power_dbm, usual_power_dbm;
    double least_gain_db, greatest_gain_db;
    double full_scale_dbm;     /* the input that reads 0 dBFS at a gain of 0 dB; NAN if unknown */
    double greatest_input_dbm; /* beyond which the receiver may be damaged */

    /* A receiver that may be damaged long before it clips. To protect it while `full_scale_dbm` is
     * unknown, and for nothing else, one is assumed that errs high. */
    bool is_delicate;
    double assumed_full_scale_dbm;
};

static inline bool radio_hides_slips(const struct radio *radio)
{
    return !radio->reports_breaks || radio->may_slip;
}

#endif
