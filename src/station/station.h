/* Keeps a carrier on the air, legally and with the receiver set up for it: power, channels, gain,
 * the delay between the two streams, and recovery when the stream breaks. */
#ifndef SDRFID_STATION_STATION_H
#define SDRFID_STATION_STATION_H

#include "gen2/filter.h"
#include "radio/region.h"
#include "station/latency.h"
#include "station/phy.h"
#include "station/sighting.h"

struct station_setup {
    enum region_id region;
    double frequency_hz; /* 0: the region's choice */
    double power_dbm;    /* NAN: the radio's usual power, within the region's limit */
    double gain_db;      /* NAN: automatic */
    double cable_loss_db, antenna_gain_dbi;
    enum modulation modulation;
    uint64_t seed;
    struct recorder *recorder;

    /* Called between exchanges, and must not block. True ends the work at hand. May be NULL. */
    bool (*interrupted)(void *context);
    void *context;
};

struct station_counts {
    unsigned hops;
    unsigned realignments; /* after the stream broke */
    unsigned enlargements; /* of the buffers, after it broke again */
    unsigned gain_cuts;
    unsigned clipped_replies;
};

/* The leakage leaves this much room for tags, which near the antenna can outshine it. */
#define STATION_WANTED_LEAKAGE_DBFS (-14.0)
#define STATION_GREATEST_AUTOMATIC_GAIN_DB 40.0

struct station {
    struct phy *phy;
    struct station_setup setup;
    struct station_counts counts;
    unsigned power_cycles;
    double frequency_hz, power_dbm, gain_db;
    double full_power_dbm; /* as chosen at the start, */
    double power_cut_db;   /* after this was taken off for the receiver's sake */
    double level;          /* of the carrier, as a fraction of the amplitude at `power_dbm` */

    enum method method; /* the best that this stream allows on this link */

    bool finishing;      /* while set, the user cannot interrupt */
    bool trying_buffers; /* a break is then left as it is */
    bool hops_ahead;     /* see station_catch_up() */
    struct channel_plan plan;
    size_t channel;

    /* From the latest sounding. */
    bool carrier_heard, carrier_clipped;
    double leakage_dbfs;
    unsigned soundings_due; /* for the sake of a tone in it, or in one just before */

    /* Private. */
    struct link_request request;
    struct radio_tuning tuned;
    double stay_start, not_before, on_since, off_since;
    double free_at[REGION_MAX_CHANNELS];
    double sounded_at, sounded_noise, sounded_level;
    double streaming_since, broke_at;
    unsigned futile_streams; /* in a row, that broke at once and brought no reply */
    bool streaming, on, leaving, is_ahead, overloaded, pinned;
    struct radio_breaks breaks_seen, breaks_provoked;
    struct sounder *sounder;
};

/* Checks the setup against region and radio, then turns the carrier on and measures the latency.
 * The radio stays the caller's. Until station_set_link(), the link is the slowest one. */
enum status station_open(struct station **opened, struct radio *radio,
                         const struct station_setup *setup, struct error *error);

/* Ramps the carrier down and stops the stream. Returns the radio's first error, if any. */
enum status station_close(struct station *station, struct error *error);

enum status station_check_link(enum region_id region, const struct link *link, double rate_hz,
                               struct error *error);
enum status station_set_link(struct station *station, const struct link *link, struct error *error);

/* Sets the link that suits the measured latency. Tags may lose power meanwhile. */
enum status station_choose_link(struct station *station, const struct link_request *request,
                                struct error *error);

/* The same with the latest request, for when a new stream has another latency. */
void station_review_link(struct station *station);

/* Whether to stop: the radio has failed or the user has asked. */
bool station_halted(const struct station *station);

/* The same as an error. */
enum status station_check(const struct station *station, struct error *error);

/* Whether station_service() must come before another exchange that takes `exchange_us`. */
bool station_due(const struct station *station, double exchange_us);

/* If a hop must come before such an exchange, ends the carrier right behind what is queued, and
 * returns true. Answers on their way can still be heard, but station_service() must come before
 * the next command. */
bool station_leave_if_due(struct station *station, double exchange_us);

/* Hops, realigns, lowers the gain or measures the carrier anew. It ends any inventory round, and
 * tags lose power if `power_cycles` has gone up afterwards. */
void station_service(struct station *station, double exchange_us);

/* With `hops_ahead`, commands may follow a hop at once, a latency before the new carrier can be
 * heard. This then sounds it, if it was on by `time`. It must come before any reply is listened to,
 * and before the carrier's start has left the PHY's history. */
void station_catch_up(struct station *station, double time);

/* Whether the stream has held since `counts.realignments` had this value. It waits for the radio's
 * word, so that a silence can be trusted, and mends a break that this shows. If the radio has no
 * word to give, it sends a NAK and times the echo. */
bool station_has_held(struct station *station, unsigned realignments);

/* The radio's, without those of station_try_buffers(). */
struct radio_breaks station_breaks(const struct station *station);

/* Goes on with this rung of the radio's ladder. */
void station_use_buffers(struct station *station, size_t rung);

/* Whether the stream holds on this rung while `work` runs, which should return once
 * station_is_broken(). Nothing that goes wrong is counted, and the station is left paused. */
bool station_try_buffers(struct station *station, size_t rung,
                         void (*work)(struct station *station, double duration_s),
                         double duration_s);

/* As far as is known yet. */
bool station_is_broken(const struct station *station);

/* Drops the carrier for long enough to reset the tags. */
void station_cycle_power(struct station *station);

/* The same for at least this long, unless the station is halted. Returns how long it was off. */
double station_rest(struct station *station, double duration_s);

/* A reset without waiting for it, so that answers may still be on their way, and with the
 * carrier coming back at `level`. Flags that were set in the last 2 ms may be lost. */
void station_blink(struct station *station, double level);

/* Goes to this frequency and stays there; it must be in the plan, unless the region allows any. The
 * power must be at most `full_power_dbm`. Waits if the channel is not free. */
void station_retune(struct station *station, double frequency_hz, double power_dbm);

/* Goes on at this power, or at `full_power_dbm` if that is less. Hopping goes on as before. */
void station_set_power(struct station *station, double power_dbm);

/* Turns the carrier off and stops the stream, so that the caller may block; and starts again. */
void station_pause(struct station *station);
void station_resume(struct station *station);

/* Holds the next command until the carrier has been on for this long. */
void station_let_settle(struct station *station, double on_us);

/* Sends a command that has no reply, after any service that is due. */
void station_send(struct station *station, const struct command *command);
struct select_sink station_sink(struct station *station);

/* Describes one tag's reply, and lowers the gain soon if the reply was clipped. */
void station_sight(struct station *station, const struct reply_quality *quality,
                   struct sighting *sighting);

#endif
