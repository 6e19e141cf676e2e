/* Turns a station's carrier on and off, and moves it between channels. The stream runs on
 * meanwhile, unless it has broken. Only the station's own files use this. */
#ifndef SDRFID_STATION_KEYING_H
#define SDRFID_STATION_KEYING_H

#include "station/station.h"

#define KEYING_OFF_US 1200.0    /* Gen2 asks for 1 ms, */
#define KEYING_SETTLE_US 1550.0 /* and for 1.5 ms before the first command */

/* In silence. Does nothing if it is running. */
void keying_start_stream(struct station *station);

/* Turns the carrier off first. */
void keying_stop_stream(struct station *station);

/* Stops a stream that has broken. If that keeps happening, the next has longer buffers; and where
 * nothing helps, the radio fails. */
void keying_drop_stream(struct station *station);

/* Waits for the radio's word. */
bool keying_find_break(struct station *station);

/* These two only queue the ramp. Up, it comes as soon as tags and the region allow. */
void keying_ramp_up(struct station *station, double level);
void keying_ramp_down(struct station *station, bool keep_flags);

/* Returns once the carrier's end has been heard. */
void keying_off(struct station *station);

/* Starts the stream and tunes; to the next channel, if the stay has no room for a power-up. */
void keying_prepare(struct station *station);

/* The same, and then ramps up, measures the delay and sounds. */
void keying_on(struct station *station);

/* For a stream whose delay is known: leaves the measuring to station_catch_up(). */
void keying_on_ahead(struct station *station);

/* With the carrier off, ends the stay on this channel. */
void keying_move(struct station *station, size_t channel);

/* Turns the carrier off, and moves to the plan's next channel. */
void keying_hop(struct station *station);

/* Whether the stay leaves no room for this much more carrier after what is queued. */
bool keying_must_hop(const struct station *station, double duration_us);

void keying_sound(struct station *station, double end);

/* The same in a pause that it makes behind what is queued. */
void keying_sound_again(struct station *station);
void keying_review_method(struct station *station);

/* Within the bounds of the automatic gain, and for the next keying_on(). False if that is no
 * change. */
bool keying_change_gain(struct station *station, double change_db);

#endif
