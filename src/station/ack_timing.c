#include "station/ack_timing.h"

#include "base/numeric.h"
#include "dsp/foresight.h"

enum { RN16_BITS = 16, QUERY_ADJUST_BITS = 9 };

/* The receiver reads this far past a symbol: one cycle for the baseline, and a little slack. */
#define LOOK_AHEAD_CYCLES 1.2
#define MARGIN_US 2.0

/* How long before T2 runs out the ACK is started. */
#define T2_MARGIN_TPRI 0.25

/* The command after an EPC is aimed at the middle of T2, and must land within this of it. */
#define T2_REACH_TPRI 7.0

/* How far off a reply's end may be foretold, as a share of what is still to come. That is the drift
 * where the preamble is long, and more where it gives the clock only roughly. */
static double doubt(const struct link *link)
{
    static const double drifts[ENCODING_COUNT] = {3, 2, 1, 1};
    return drifts[link->encoding] * LINK_DRIFT;
}

/* A tag may count T2 by its own clock. FM0's reply is too short for that to tell. */
double ack_timing_wait_us(const struct link *link, const struct link_timing *timing,
                          double period_us, double unheard_us)
{
    bool fm0 = link->encoding == ENCODING_FM0;
    double periods = LINK_T2_MOST_TPRI - T2_MARGIN_TPRI * (fm0 && unheard_us > 0 ? 2 : 1);
    return periods * (fm0 ? timing->tpri_us : fmin(period_us, timing->tpri_us)) -
           doubt(link) * fmax(0, unheard_us);
}

static double fastest_period_us(const struct link_timing *timing)
{
    return timing->tpri_us / (1 + timing->tolerance);
}

static double slowest_period_us(const struct link_timing *timing)
{
    return timing->tpri_us / (1 - timing->tolerance);
}

double ack_timing_blind_us(const struct link *link, const struct link_timing *timing)
{
    return link_reply_end_least_us(link, timing, RN16_BITS) +
           ack_timing_wait_us(link, timing, fastest_period_us(timing), 0);
}

static double reply_cycles(const struct link *link, size_t bit_count)
{
    return linecode_reply_cycles(link->encoding, link->pilot, bit_count);
}

/* Cycles from a reply's first edge until `bit_count` bits are known. */
static double cycles_until(const struct link *link, size_t bit_count)
{
    return reply_cycles(link, bit_count) - linecode_cycles_per_bit(link->encoding) +
           (link->encoding == ENCODING_FM0 ? 0.5 : 0) + LOOK_AHEAD_CYCLES;
}

/* From the ACK's start until it needs this bit, counting from 1, after so many ones. */
static double needed_us(const struct link *link, const struct link_timing *timing, size_t bit,
                        size_t ones)
{
    return PIE_DELIMITER_US + link->tari_us + 2 * timing->rtcal_us + (double)bit * link->tari_us +
           (double)ones * (timing->format.data1_us - link->tari_us) - timing->edges.pulse_width_us -
           timing->edges.pulse_lead_us;
}

double ack_timing_whole_limit_us(const struct link_timing *timing)
{
    return LINK_T2_MOST_TPRI * timing->tpri_us - LOOK_AHEAD_CYCLES * slowest_period_us(timing) -
           timing->edges.delimiter_lead_us - MARGIN_US;
}

/* The ACK starts in time for the fastest tag, provided that the slowest has finished by then. The
 * RN16 is all zeros. */
static double blind_limit_us(const struct link *link, const struct link_timing *timing)
{
    double start_us = ack_timing_blind_us(link, timing);
    double least_us = INFINITY;
    if (start_us <
        link_reply_end_most_us(link, timing, RN16_BITS) + LINK_T2_LEAST_TPRI * timing->tpri_us)
        return 0;
    for (size_t bit = 1; bit <= RN16_BITS; bit++)
        least_us = fmin(least_us, start_us + needed_us(link, timing, bit, 0) - timing->t1_most_us -
                                      cycles_until(link, bit) * slowest_period_us(timing));
    return least_us;
}

/* The ACK starts by the tag's own clock, and the earlier the more of the reply is unheard then. The
 * last two bits count on two ones before them, which all but one RN16 in 2,000 have. */
static double tracked_limit_us(const struct link *link, const struct link_timing *timing,
                               double period_us)
{
    double wait_us = ack_timing_wait_us(link, timing, period_us, 1);
    double least_us = INFINITY;
    for (size_t bit = 1; bit <= RN16_BITS; bit++) {
        size_t ones = bit + 2 > RN16_BITS ? bit + 2 - RN16_BITS : 0;
        least_us = fmin(least_us,
                        needed_us(link, timing, bit, ones) +
                            (reply_cycles(link, RN16_BITS) - cycles_until(link, bit)) * period_us);
    }
    return wait_us + least_us - doubt(link) * (least_us + timing->edges.delimiter_lead_us);
}

/* What follows the EPC must start in time too, and the shortest EPC's length comes latest. */
static double after_epc_limit_us(const struct link *link, const struct link_timing *timing)
{
    return (LINK_T2_MOST_TPRI - T2_MARGIN_TPRI) * timing->tpri_us +
           (reply_cycles(link, 32) - cycles_until(link, 12)) * fastest_period_us(timing) -
           timing->edges.delimiter_lead_us - MARGIN_US;
}

double ack_timing_clock_limit_us(const struct link *link, const struct link_timing *timing)
{
    double locked_us = timing->t1_most_us + cycles_until(link, 0) * slowest_period_us(timing);
    return ack_timing_blind_us(link, timing) - timing->edges.delimiter_lead_us - locked_us;
}

double ack_timing_cut_through_limit_us(const struct link *link, const struct link_timing *timing)
{
    double tracked_us = fmin(ack_timing_clock_limit_us(link, timing),
                             fmin(tracked_limit_us(link, timing, fastest_period_us(timing)),
                                  tracked_limit_us(link, timing, slowest_period_us(timing))));
    return fmin(fmax(blind_limit_us(link, timing), tracked_us) - MARGIN_US,
                after_epc_limit_us(link, timing));
}

double ack_timing_guessing_limit_us(const struct link *link, const struct link_timing *timing)
{
    return fmax(
        ack_timing_cut_through_limit_us(link, timing),
        fmin(after_epc_limit_us(link, timing), T2_REACH_TPRI * timing->tpri_us / doubt(link)));
}

/* Cycles until the bit is known, or foreseen. */
static double cycles_until_told(const struct link *link, size_t bit, bool after_one)
{
    if (link->encoding == ENCODING_FM0 || bit == 1)
        return cycles_until(link, bit);
    return cycles_until(link, bit - 1) +
           fmax(0, foresight_cycles(link->encoding, after_one) - LOOK_AHEAD_CYCLES);
}

/* A bit that is late is sent as a one, so of the two ways that an RN16 can go on, only that one is
 * kept. */
double ack_timing_tries(const struct link *link, const struct link_timing *timing,
                        double latency_us)
{
    double tpri_us = timing->tpri_us;
    double reply_us = reply_cycles(link, RN16_BITS) * tpri_us;
    double unheard_us = fmin(latency_us - LINK_T2_MOST_TPRI * tpri_us, reply_us);
    double start_us = reply_us + ack_timing_wait_us(link, timing, tpri_us, unheard_us);
    double shares[RN16_BITS + 2][2] = {{1, 0}}; /* by the ones so far, and the last bit */
    for (size_t bit = 1; bit <= RN16_BITS; bit++) {
        double told_us[2];
        for (size_t last = 0; last < 2; last++)
            told_us[last] = cycles_until_told(link, bit, last) * tpri_us + latency_us;
        for (size_t ones = bit; ones-- > 0;) {
            double *share = shares[ones];
            double due_us = start_us + needed_us(link, timing, bit, ones);
            shares[ones + 1][1] = (share[0] + share[1]) / 2;
            share[0] = (share[0] * (told_us[0] <= due_us) + share[1] * (told_us[1] <= due_us)) / 2;
            share[1] = 0;
        }
    }
    double chance = 0;
    for (size_t ones = 0; ones <= RN16_BITS; ones++)
        chance += shares[ones][0] + shares[ones][1];
    return 1 / chance;
}

double ack_timing_try_us(const struct link *link, const struct link_timing *timing,
                         double latency_us)
{
    double sync_us = PIE_DELIMITER_US + link->tari_us + timing->rtcal_us;
    double ack_us = LINK_T2_MOST_TPRI * timing->tpri_us +
                    needed_us(link, timing, RN16_BITS, RN16_BITS / 2) + timing->t4_us;
    return sync_us + QUERY_ADJUST_BITS * timing->rtcal_us / 2 +
           link_t1_us(timing->rtcal_us, link->blf_hz) +
           reply_cycles(link, RN16_BITS) * timing->tpri_us + fmax(latency_us, ack_us);
}
