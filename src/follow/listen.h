/* Finds the reply in the gap after a recorded command, when little is known about the tag. */
#ifndef SDRFID_FOLLOW_LISTEN_H
#define SDRFID_FOLLOW_LISTEN_H

#include "gen2/link.h"
#include "station/reception.h"

#define LISTENER_LEAST_CYCLE 2.2 /* samples */

/* What is known of the tag-to-reader link. */
struct return_link {
    double blf_hz; /* 0 if nothing is known */
    double tolerance;
    enum encoding encoding;
    enum pilot pilot;
    bool guessed; /* from a reply or an earlier round, for want of a good Query */
    bool doubted; /* it may have changed since, and no CRC has shown what it is */
};

/* The samples from the end of a command to whatever follows it. */
struct gap {
    const iq *samples;
    size_t count;
    int64_t first_sample;
    double command_end;
    double rtcal_us;
    double carrier_off; /* the sample at which it went off, or 0 */

    /* Deep pulses that make no command: a reader's strays, or a tag that rivals the carrier. */
    size_t stray_count;
    double first_stray, stray_depth;
    double narrowest_stray, widest_stray;
};

void gap_add_stray(struct gap *gap, double fall, double rise, double depth);

struct listener;

struct listener *listener_create(double rate_hz);
void listener_destroy(struct listener *listener);

/* For another carrier. */
void listener_reset(struct listener *listener);

/* Whether a reply is good beyond doubt, by its CRC or else by its signal. */
bool listener_is_sure(const struct reply *reply);

/* How many samples after a command can matter. */
size_t listener_horizon(const struct listener *listener, const struct return_link *link,
                        const struct reply_format *format);

/* A link that is unknown or guessed is replaced by the one on which a reply is found. */
void listener_read(struct listener *listener, const struct gap *gap, struct return_link *link,
                   const struct reply_format *format, const struct truncation *truncation,
                   struct reply *reply);

#endif
