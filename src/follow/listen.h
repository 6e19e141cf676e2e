/* Finds the reply in the gap after a recorded command, when little is known about the tag. */
#ifndef SDRFID_FOLLOW_LISTEN_H
#define SDRFID_FOLLOW_LISTEN_H

#include "gen2/link.h"
#include "station/reception.h"

/* What is known of the tag-to-reader link. */
struct return_link {
    double blf_hz; /* 0 if nothing is known */
    double tolerance;
    enum encoding encoding;
    enum pilot pilot;
    bool guessed; /* from a reply, for want of a Query */
};

/* The samples from the end of a command to whatever follows it. */
struct gap {
    const iq *samples;
    size_t count;
    int64_t first_sample;
    double command_end;
    double rtcal_us;
};

struct listener;

struct listener *listener_create(double rate_hz);
void listener_destroy(struct listener *listener);

/* How many samples after a command can matter. */
size_t listener_horizon(const struct listener *listener, const struct return_link *link,
                        const struct reply_format *format);

/* A link that is unknown or guessed is replaced by the one on which a reply is found. */
void listener_read(struct listener *listener, const struct gap *gap, struct return_link *link,
                   const struct reply_format *format, const struct truncation *truncation,
                   struct reply *reply);

#endif
