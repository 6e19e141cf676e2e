#include "station/latency.h"

#include "base/numeric.h"

const char *const method_names[] = {"ack", "cut-through", "walk", "tree", NULL};
const char *const method_choice_names[] = {"auto", "ack", "walk", NULL};

/* The receiver reads this far past a symbol: one cycle for the baseline, and a little slack. */
#define LOOK_AHEAD_CYCLES 1.2
#define MARGIN_US 2.0

/* Cycles from a reply's first edge until `bit_count` bits are known. */
static double cycles_until(const struct link *link, size_t bit_count)
{
    return linecode_reply_cycles(link->encoding, link->pilot, bit_count) -
           linecode_cycles_per_bit(link->encoding) + (link->encoding == ENCODING_FM0 ? 0.5 : 0) +
           LOOK_AHEAD_CYCLES;
}

/* The least slack of any RN16 bit, for the slowest tag and an ACK of all zeros. */
static double bit_slack_us(const struct link *link, const struct link_timing *timing,
                           double ack_start_us)
{
    double slowest_us = timing->tpri_us / (1 - timing->tolerance);
    double prefix_us = PIE_DELIMITER_US + link->tari_us + 2 * timing->rtcal_us;
    double least_us = INFINITY;
    for (size_t bits = 1; bits <= 16; bits++) {
        double needed_us = ack_start_us + prefix_us + (double)bits * link->tari_us -
                           timing->edges.pulse_width_us - timing->edges.pulse_lead_us;
        least_us =
            fmin(least_us, needed_us - timing->t1_most_us - cycles_until(link, bits) * slowest_us);
    }
    return least_us;
}

/* The ACK starts either blind, in time for the fastest tag, provided that the slowest has finished
 * by then; or by the tag's own clock, provided that its preamble has been heard. */
static double cut_through_limit_us(const struct link *link, const struct link_timing *timing)
{
    double t2_us = (LINK_T2_MOST_TPRI - LATENCY_T2_MARGIN_TPRI) * timing->tpri_us;
    double blind_start_us = link_reply_end_least_us(link, timing, 16) + t2_us;
    double slowest_end_us = link_reply_end_most_us(link, timing, 16);
    bool blind_is_safe = blind_start_us >= slowest_end_us + LINK_T2_LEAST_TPRI * timing->tpri_us;
    double blind_us = blind_is_safe ? bit_slack_us(link, timing, blind_start_us) : 0;

    double locked_us =
        timing->t1_most_us + cycles_until(link, 0) * timing->tpri_us / (1 - timing->tolerance);
    double unheard_us = slowest_end_us - locked_us;
    double tracked_us =
        fmin(blind_start_us - timing->edges.delimiter_lead_us - locked_us,
             bit_slack_us(link, timing, slowest_end_us + t2_us - 4 * LINK_DRIFT * unheard_us));

    /* What follows the EPC must start in time too, and the shortest EPC's length comes latest. */
    double short_epc_us =
        t2_us + (linecode_reply_cycles(link->encoding, link->pilot, 32) - cycles_until(link, 12)) *
                    timing->tpri_us / (1 + timing->tolerance);
    return fmin(fmax(blind_us, tracked_us), short_epc_us - timing->edges.delimiter_lead_us);
}

struct link latency_slowest_link(enum modulation modulation)
{
    struct link link = {.modulation = modulation, .blf_hz = 40e3, .dr = DR_AUTO};
    link_complete(&link, &(struct error){0});
    return link;
}

static double limit_us(const struct link *link, const struct link_timing *timing,
                       enum method method)
{
    if (method == METHOD_WALK)
        return INFINITY;
    if (method == METHOD_CUT_THROUGH)
        return cut_through_limit_us(link, timing) - MARGIN_US;
    return (LINK_T2_MOST_TPRI - LOOK_AHEAD_CYCLES / (1 - timing->tolerance)) * timing->tpri_us -
           timing->edges.delimiter_lead_us - MARGIN_US;
}

double latency_limit_us(const struct link *link, enum method method)
{
    struct link_timing timing;
    link_timing(link, &timing);
    return limit_us(link, &timing, method);
}

double latency_handle_limit_us(const struct link *link)
{
    return fmax(latency_limit_us(link, METHOD_ACK), latency_limit_us(link, METHOD_CUT_THROUGH));
}

enum method latency_method(const struct link *link, const struct link_timing *timing,
                           enum method_choice choice, double latency_us)
{
    if (!protocol_of(link)->acknowledges)
        return METHOD_TREE;
    enum method method = choice == CHOICE_WALK ? METHOD_WALK : METHOD_ACK;
    while (latency_us > limit_us(link, timing, method))
        method++;
    return method == METHOD_WALK && choice == CHOICE_ACK ? METHOD_ACK : method;
}

enum method latency_best_method(const struct link *link, double latency_us)
{
    struct link_timing timing;
    link_timing(link, &timing);
    return latency_method(link, &timing, CHOICE_AUTO, latency_us);
}

bool latency_link_at(const struct link_request *request, double blf_hz, struct link *link)
{
    static const double taris_us[] = {6.25, 12.5, 25};
    for (size_t i = 0; i < COUNT_OF(taris_us); i++) {
        *link = request->link;
        link->blf_hz = blf_hz;
        link->tari_us = link->tari_us != 0 ? link->tari_us : taris_us[i];
        /* A choice that is ours leaves room above the least rate. */
        double room = request->link.tari_us != 0 ? 1 : 1.5;
        if (link_complete(link, &(struct error){0}) == STATUS_OK &&
            (request->link.tari_us != 0 || link->tari_us >= request->least_tari_us) &&
            request->rate_hz >= 0.999 * fmax(room * 6e6 / link->tari_us, 6 * blf_hz))
            return true;
    }
    return false;
}

/* Fastest first. Above 250 kHz the tolerance widens and the range falls, so those come last and
 * serve only where nothing else is legal. */
static const double blfs_hz[] = {250e3, 160e3, 80e3, 40e3, 128e3, 64e3, 50e3, 320e3, 640e3};

static bool choose_blf(const struct link_request *request, double latency_us, enum method method,
                       struct link *link)
{
    for (size_t i = 0; i < COUNT_OF(blfs_hz); i++)
        if (latency_link_at(request, blfs_hz[i], link) &&
            latency_us <= latency_limit_us(link, method))
            return true;
    return false;
}

enum status latency_choose(const struct link_request *request, double latency_us, struct link *link,
                           struct error *error)
{
    if (!protocol_of(&request->link)->acknowledges) {
        *link = request->link;

        return protocol_of(link)->complete(link, error);
    }
    bool chosen = false;
    if (request->link.blf_hz == 0) {
        for (enum method trial = request->choice >= CHOICE_WALK ? METHOD_WALK : METHOD_ACK;
             trial <= METHOD_WALK && !chosen; trial++)
            chosen = choose_blf(request, latency_us, trial, link);
    }
    if (!chosen) {
        *link = request->link;
        link->blf_hz = link->blf_hz != 0 ? link->blf_hz : 40e3;
        TRY(link_complete(link, error));
    }
    return STATUS_OK;
}
