#include "station/latency.h"

#include "base/numeric.h"
#include "station/ack_timing.h"

const char *const method_names[] = {"ack", "cut-through", "speculative", "walk", "tree", NULL};
const char *const method_choice_names[] = {"auto", "ack", "walk", "speculative", NULL};

/* What it takes to find one tag among many, as measured: the time of so many tries in all and for
 * each guess, since slots are empty or collide; and probes of a walk through EPCs of one product,
 * which is the walk at its fastest. */
#define TRIES_PER_TAG 0.7
#define TRIES_PER_GUESS 1.25
#define PROBES_PER_TAG 25.0
enum { PROBE_BITS = 100 };

/* As measured, in tries: an ACK that is due before the tag's clock has been heard goes by the reply
 * before. That was another tag's, so it is often late. */
#define PRICE_OF_ANOTHERS_CLOCK 3.0

/* A link that needs no guess is kept unless guessing is this much faster. */
#define PRICE_OF_GUESSING 1.3

struct link latency_slowest_link(enum modulation modulation)
{
    struct link link = {.modulation = modulation, .blf_hz = 40e3, .dr = DR_AUTO};
    link_complete(&link, &(struct error){0});
    return link;
}

static double limit_us(const struct link *link, const struct link_timing *timing,
                       enum method method)
{
    switch (method) {
    case METHOD_ACK:
        return ack_timing_whole_limit_us(timing);
    case METHOD_CUT_THROUGH:
        return ack_timing_cut_through_limit_us(link, timing);
    case METHOD_SPECULATIVE:
        return ack_timing_guessing_limit_us(link, timing);
    default:
        return INFINITY;
    }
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

static enum method first_method(const struct link *link, const struct link_timing *timing,
                                double latency_us)
{
    enum method method = METHOD_ACK;
    while (latency_us > limit_us(link, timing, method))
        method++;
    return method;
}

/* The mean number of RN16s until an ACK fits. */
static double tries(const struct link *link, const struct link_timing *timing, double latency_us)
{
    enum method method = first_method(link, timing, latency_us);
    if (method == METHOD_WALK)
        return INFINITY;
    return method == METHOD_SPECULATIVE ? ack_timing_tries(link, timing, latency_us) : 1;
}

static double reply_us(const struct link *link, const struct link_timing *timing, size_t bits)
{
    return linecode_reply_cycles(link->encoding, timing->pilot, bits) * timing->tpri_us;
}

double latency_listing_us(const struct link *link, const struct link_timing *timing,
                          double latency_us, size_t reply_bits)
{
    double tag_tries = TRIES_PER_TAG + TRIES_PER_GUESS * tries(link, timing, latency_us);
    bool goes_by_another = first_method(link, timing, latency_us) == METHOD_SPECULATIVE &&
                           latency_us > ack_timing_clock_limit_us(link, timing);
    return tag_tries * (goes_by_another ? PRICE_OF_ANOTHERS_CLOCK : 1) *
               ack_timing_try_us(link, timing, latency_us) +
           reply_us(link, timing, reply_bits);
}

double latency_handle_us(const struct link *link, const struct link_timing *timing,
                         double latency_us)
{
    enum { REQ_RN_SYMBOLS = 44, HANDLE_REPLY_BITS = 32 };
    return tries(link, timing, latency_us) * ack_timing_try_us(link, timing, latency_us) +
           reply_us(link, timing, LATENCY_EPC_BITS) + REQ_RN_SYMBOLS * timing->rtcal_us / 2 +
           link_reply_end_most_us(link, timing, HANDLE_REPLY_BITS) + latency_us;
}

double latency_probe_us(const struct link *link, const struct link_timing *timing)
{
    return PROBE_BITS * timing->rtcal_us / 2 + link_reply_end_most_us(link, timing, 16);
}

static double walked_tag_us(const struct link *link, const struct link_timing *timing)
{
    return PROBES_PER_TAG * latency_probe_us(link, timing);
}

enum method latency_method(const struct link *link, const struct link_timing *timing,
                           enum method_choice choice, double latency_us)
{
    if (!protocol_of(link)->acknowledges)
        return METHOD_TREE;
    enum method method =
        choice == CHOICE_WALK ? METHOD_WALK : first_method(link, timing, latency_us);
    if (method < METHOD_SPECULATIVE || choice == CHOICE_SPECULATIVE)
        return method;
    if (choice == CHOICE_ACK)
        return METHOD_ACK;
    return choice == CHOICE_AUTO && latency_listing_us(link, timing, latency_us, LATENCY_EPC_BITS) <
                                        walked_tag_us(link, timing)
               ? METHOD_SPECULATIVE
               : METHOD_WALK;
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

bool latency_long_link_at(const struct link_request *request, double blf_hz, struct link *link)
{
    static const double taris_us[] = {25, 12.5};
    struct link_request longer = *request;
    longer.link.data1_tari = request->link.data1_tari != 0 ? request->link.data1_tari : 2;
    for (size_t i = 0; i < COUNT_OF(taris_us); i++) {
        longer.link.tari_us = request->link.tari_us != 0 ? request->link.tari_us : taris_us[i];
        if (latency_link_at(&longer, blf_hz, link))
            return true;
    }
    return latency_link_at(request, blf_hz, link);
}

/* Fastest first. Above 250 kHz the tolerance widens and the range falls, so those come last and
 * serve only where nothing else is legal. */
static const double blfs_hz[] = {250e3, 160e3, 80e3, 40e3, 128e3, 64e3, 50e3, 320e3, 640e3};

static bool choose_blf(const struct link_request *request, double latency_us, enum method method,
                       struct link *link)
{
    for (size_t i = 0; i < COUNT_OF(blfs_hz) && request->link.blf_hz == 0; i++)
        if (latency_link_at(request, blfs_hz[i], link) &&
            latency_us <= latency_limit_us(link, method))
            return true;
    return false;
}

static double cost_us(const struct link *link, const struct link_request *request,
                      double latency_us)
{
    struct link_timing timing;
    link_timing(link, &timing);
    bool guesses = first_method(link, &timing, latency_us) == METHOD_SPECULATIVE;
    if (guesses && request->choice == CHOICE_ACK)
        return INFINITY;
    double price = guesses ? PRICE_OF_GUESSING : 1;
    if (request->listed_bits > 0)
        return price * latency_listing_us(link, &timing, latency_us, request->listed_bits);
    return price * (request->choice == CHOICE_SPECULATIVE
                        ? latency_handle_us(link, &timing, latency_us)
                        : latency_listing_us(link, &timing, latency_us, LATENCY_EPC_BITS));
}

/* A slower reply and a longer ACK allow more latency. Takes the quickest such link that the request
 * leaves open, if it costs less than `least_us`. */
static void choose_slow_reply(const struct link_request *request, double latency_us,
                              double least_us, struct link *link)
{
    static const double slow_blfs_hz[] = {40e3, 50e3, 64e3, 80e3};
    bool has_blf = request->link.blf_hz != 0;
    enum encoding slowest = request->may_choose_encoding ? ENCODING_M8 : request->link.encoding;
    for (enum encoding encoding = request->link.encoding; encoding <= slowest; encoding++) {
        for (size_t i = 0; i < (has_blf ? 1 : COUNT_OF(slow_blfs_hz)); i++) {
            struct link trial;
            if (!latency_long_link_at(request, has_blf ? request->link.blf_hz : slow_blfs_hz[i],
                                      &trial))
                continue;
            trial.encoding = encoding;
            double trial_us = cost_us(&trial, request, latency_us);
            if (trial_us < least_us) {
                least_us = trial_us;
                *link = trial;
            }
        }
    }
}

enum status latency_choose(const struct link_request *request, double latency_us, struct link *link,
                           struct error *error)
{
    if (!protocol_of(&request->link)->acknowledges) {
        *link = request->link;
        return protocol_of(link)->complete(link, error);
    }
    bool may_ack = request->choice != CHOICE_WALK && request->choice != CHOICE_PROBE;
    if (may_ack && (choose_blf(request, latency_us, METHOD_ACK, link) ||
                    choose_blf(request, latency_us, METHOD_CUT_THROUGH, link)))
        return STATUS_OK;
    if (!choose_blf(request, latency_us, METHOD_WALK, link)) {
        *link = request->link;
        link->blf_hz = link->blf_hz != 0 ? link->blf_hz : 40e3;
        TRY(link_complete(link, error));
    }
    struct link_timing timing;
    link_timing(link, &timing);
    if (may_ack && first_method(link, &timing, latency_us) >= METHOD_SPECULATIVE)
        choose_slow_reply(request, latency_us,
                          request->choice == CHOICE_AUTO ? walked_tag_us(link, &timing) : INFINITY,
                          link);
    return STATUS_OK;
}
