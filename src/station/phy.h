/* The timeline of a live link: puts commands on the transmit stream and takes replies from the
 * receive stream.
 *
 * Times are transmit sample indices. Commands are queued into the future and replies read from the
 * past, the two being the radio's latency apart. The first radio error sticks: from then on nothing
 * is sent and every reply is silent, so protocol code checks for it only where it loops. */
#ifndef SDRFID_STATION_PHY_H
#define SDRFID_STATION_PHY_H

#include "radio/radio.h"
#include "radio/recorder.h"
#include "station/protocol.h"
#include "station/reception.h"

enum { PHY_HISTORY = 1 << 17, PHY_FRAMES = 1 << 12 };

struct sent_frame {
    const char *name;
    double start, end;
    double echo_limit; /* what its first dip must fall below, as a fraction of the carrier */
};

struct sample_listener {
    void (*receive)(void *context, const iq *samples, size_t count); /* may be NULL */
    void *context;
};

struct phy {
    enum status status;
    struct error error;

    struct radio *radio;
    struct recorder *recorder; /* may be NULL */
    struct sample_listener listener;
    struct pie_tx *tx;
    struct backscatter *rx;
    struct carrier carrier;
    struct link link, former_link;
    struct link_timing timing, former_timing;
    double per_us;

    int64_t written, received;
    int64_t skipped; /* transmit samples whose echo was dropped when the stream was stopped */
    double delay;    /* from a transmit sample to its echo, beyond the radio's lead */
    double clear_at; /* no command may start earlier */

    double off_at; /* where the carrier ramps down, whatever is queued; INFINITY if nowhere */

    bool ignore_collisions; /* acknowledge no RN16 that another tag has disturbed; for comparison */
    uint64_t wrong_guesses; /* speculative ACKs that missed their RN16 */
    unsigned guesses_in_a_row; /* of those, since the last EPC */
    bool running;              /* between phy_start() and phy_stop(); only then may time pass */
    bool check_echoes;
    unsigned missing_echoes; /* commands in a row that were not heard where they were sent */
    int64_t last_clipped;    /* a receive sample, or -1 */

    /* Private. */
    double started_s;                /* the radio's, of the latest stream, */
    int64_t started_at;              /* and the same on the timeline */
    size_t bits_missing;             /* from the open frame */
    size_t first_frame, frame_count; /* those whose echo has not been passed; a ring */
    struct sent_frame frames[PHY_FRAMES];
    iq history[PHY_HISTORY + RADIO_MAX_BLOCK];
};

struct phy *phy_create(struct radio *radio, struct recorder *recorder);
void phy_destroy(struct phy *phy);

static inline bool phy_ok(const struct phy *phy)
{
    return phy->status == STATUS_OK;
}

static inline double phy_samples_in(const struct phy *phy, double duration_us)
{
    return duration_us * phy->per_us;
}

/* Whether a frame had both these edges, within `tolerance`. True too if that is forgotten. */
bool phy_may_have_sent(const struct phy *phy, double start, double end, double tolerance);

/* Nothing may be queued. Going back to the link before is quick; any other takes much work. */
void phy_set_link(struct phy *phy, const struct link *link);

/* The stream starts with the carrier off, and the timeline skips the time that has passed without
 * one. Stopping is abrupt: ramp down and wait first. */
void phy_start(struct phy *phy);
void phy_stop(struct phy *phy);

/* Between the timeline and receive sample indices. */
double phy_to_received(const struct phy *phy, double time);
double phy_from_received(const struct phy *phy, double sample);

/* The time up to which the air has been heard. */
double phy_now(const struct phy *phy);
double phy_now_s(const struct phy *phy);

/* The longest from something happening on the air to the first sample that can depend on it. */
double phy_latency_us(const struct phy *phy);

/* The same for the luckiest stream that the radio's buffers allow. */
double phy_least_latency_us(const struct phy *phy);

/* Whether the radio's queue is so short that heavy work would starve it on a slow processor. */
bool phy_is_hurried(const struct phy *phy);

/* Keeps the stream running until `time` has been heard. */
void phy_wait(struct phy *phy, double time);

/* The same until the transmit stream is written up to `time`. */
void phy_commit(struct phy *phy, double time);

/* The same until the radio is no longer busy. */
void phy_await_radio(struct phy *phy);

/* The mean magnitude around a time that is still in the history. */
double phy_envelope(const struct phy *phy, double time, double span_us);

/* Copies received samples that are still in the history. */
void phy_recall(const struct phy *phy, int64_t first_sample, iq *out, size_t count);

/* No command will start before `time`. */
void phy_hold(struct phy *phy, double time);

/* When the next command would start. */
double phy_next_start(const struct phy *phy);

/* Queues a command as early as is legal, and returns its end. */
double phy_send(struct phy *phy, const struct command *command);

/* Gen2's framing whatever the link. */
double phy_send_pie(struct phy *phy, const struct command *command);

/* Sends what the link's tags need after a gap in the carrier, if anything. */
void phy_wake(struct phy *phy);

/* A Gen2 command in steps, for one whose later bits are not yet known. A bit is refused once the
 * stream has passed its place; a frame that is left short is one that tags ignore, and the next
 * waits until they have given up on it. */
void phy_open_frame(struct phy *phy, const struct command_layout *layout, size_t bit_count);
bool phy_add_bit(struct phy *phy, bool bit);
double phy_close_frame(struct phy *phy);

/* Points the receiver at the reply to the command that ended at `command_end`. Windows must be
 * opened in the order of their commands. */
void phy_listen(struct phy *phy, double command_end, const struct reply_format *format);

/* backscatter_advance() with the stream kept running; REPLY_WAITING if going on would commit the
 * transmit stream beyond `deadline`. */
enum reply_state phy_receive(struct phy *phy, size_t bit_count, bool whole, double deadline);

/* Feeds the open window up to `time`. */
void phy_listen_until(struct phy *phy, double time);

struct reply_source phy_reply_source(struct phy *phy);

/* Reads the open window's reply, and holds the next command until T2 after it. */
void phy_read_reply(struct phy *phy, const struct reply_format *format,
                    const struct truncation *truncation, struct reply *reply);

/* Sends a command and reads its reply, for exchanges without a deadline. */
void phy_exchange(struct phy *phy, const struct command *command, const struct reply_format *format,
                  struct reply *reply);

/* T2's minimum, with a margin, after a reply that ends at `reply_end`. */
double phy_after_reply(const struct phy *phy, double reply_end);

/* The same after the slowest legal tag's reply to the command that ends at `command_end`. */
double phy_after_slowest_reply(const struct phy *phy, double command_end, size_t bit_count);

#endif
