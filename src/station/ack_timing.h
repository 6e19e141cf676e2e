/* When an ACK is started that cannot wait for its RN16, and how many of the bits then come in time.
 *
 *   RN16   | preamble | 1 | 2 | ...     | 15 | 16 | dummy |  T2  |
 *   heard        | preamble | 1 | 2 | ...     | 15 | 16 |              a latency later
 *   ACK                                                          |sync|1|2|...|15|16|
 *
 * An ACK's bits are shorter than those of a slow reply, so it catches up, and it is the last bits
 * that come too late. All of this is calculation, and takes little work. */
#ifndef SDRFID_STATION_ACK_TIMING_H
#define SDRFID_STATION_ACK_TIMING_H

#include "gen2/link.h"

/* The latest safe start, after a reply's end as it is foretold from `unheard_us` before, with the
 * tag's subcarrier at this period. */
double ack_timing_wait_us(const struct link *link, const struct link_timing *timing,
                          double period_us, double unheard_us);

/* The same after the command's end, for the fastest legal tag, while nothing has been heard. */
double ack_timing_blind_us(const struct link *link, const struct link_timing *timing);

/* The greatest latencies for any legal tag: of an ACK that waits for the whole RN16, of one that
 * takes each bit as it comes, and of one that guesses the rest. */
double ack_timing_whole_limit_us(const struct link_timing *timing);
double ack_timing_cut_through_limit_us(const struct link *link, const struct link_timing *timing);
double ack_timing_guessing_limit_us(const struct link *link, const struct link_timing *timing);

/* The greatest at which any legal tag's preamble is heard before a blind ACK is due. */
double ack_timing_clock_limit_us(const struct link *link, const struct link_timing *timing);

/* The mean number of RN16s until a guess is right, over all RN16s, for a tag of nominal clock. */
double ack_timing_tries(const struct link *link, const struct link_timing *timing,
                        double latency_us);

/* From a command that draws an RN16 to the next. */
double ack_timing_try_us(const struct link *link, const struct link_timing *timing,
                         double latency_us);

#endif
