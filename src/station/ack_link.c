#include "station/ack_link.h"

#include "base/numeric.h"
#include "station/ack_timing.h"
#include "station/sounding.h"

/* What must fit into a stay behind a right guess, in bits of a reply's time: the EPC, the handle,
 * the TID, a password and one write. */
#define BITS_AFTER_A_GUESS 1000.0

/* A quicker link that is this much noisier is as good, within the error of one sounding. */
#define PRICE_OF_SPEED 1.3

/* The rest of a stay that has no room for the work is lost to guessing. */
static double handle_s(const struct station *station, const struct link *link,
                       const struct link_timing *timing, enum method_choice choice,
                       double latency_us)
{
    double alone_s = 1e-6 * latency_handle_us(link, timing, latency_us);
    if (latency_us <= ack_timing_whole_limit_us(timing) ||
        latency_us <= ack_timing_cut_through_limit_us(link, timing))
        return alone_s;
    if (choice == CHOICE_ACK)
        return INFINITY;
    double bit_s = 1e-6 * timing->tpri_us * linecode_cycles_per_bit(link->encoding);
    return alone_s / (1 - BITS_AFTER_A_GUESS * bit_s / region_of(station->setup.region)->dwell_s);
}

static double handle_on_s(const struct station *station, const struct link *link,
                          enum method_choice choice, double latency_us)
{
    struct link_timing timing;
    link_timing(link, &timing);
    return handle_s(station, link, &timing, choice, latency_us);
}

double ack_link_handle_s(const struct station *station)
{
    const struct phy *phy = station->phy;
    return handle_s(station, &phy->link, &phy->timing, station->request.choice,
                    phy_latency_us(phy));
}

static struct link_request for_handles(struct link_request request)
{
    request.choice = request.choice == CHOICE_ACK ? CHOICE_ACK : CHOICE_SPECULATIVE;
    request.listed_bits = 0;
    return request;
}

double ack_link_foresee_s(const struct station *station, double latency_us)
{
    struct link_request request = for_handles(station->request);
    struct link link;
    if (latency_choose(&request, latency_us, &link, &(struct error){0}) != STATUS_OK)
        return INFINITY;
    return handle_on_s(station, &link, request.choice, latency_us);
}

static enum status explain(const struct station *station, double patience_s, struct error *error)
{
    const struct phy *phy = station->phy;
    enum method_choice choice = station->request.choice;
    enum method method = choice == CHOICE_ACK ? METHOD_CUT_THROUGH : METHOD_SPECULATIVE;
    struct link slowest = latency_slowest_link(phy->link.modulation);
    slowest.encoding = ENCODING_M8;
    double latency_us = phy_latency_us(phy);
    double limit_us = latency_limit_us(&slowest, method);
    double best_s = handle_on_s(station, &slowest, choice, fmin(latency_us, limit_us));
    double own_s = ack_link_handle_s(station);
    double guessed_s = handle_on_s(station, &slowest, CHOICE_SPECULATIVE, latency_us);
    if (latency_us > limit_us && guessed_s <= patience_s)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_GUESS_FORBIDDEN,
                        "the radio's latency is %.0f us, and no link allows more than %.0f us "
                        "without a guess. With guesses a handle takes at most about %.3g s",
                        latency_us, limit_us, guessed_s);
    if (latency_us > limit_us)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_RADIO_TOO_SLOW,
                        "the radio's latency is %.0f us. No link allows more than %.0f us%s, and "
                        "that with an ACK at a BLF of %g kHz and about %.3g s for a handle",
                        latency_us, limit_us, choice == CHOICE_ACK ? " without a guess" : "",
                        slowest.blf_hz / 1e3, best_s);
    if (isinf(own_s) || best_s <= patience_s)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_LINK_TOO_FAST,
                        "the radio's latency is %.0f us, which is too long for the link that was "
                        "asked for. On the slowest link a handle takes about %.3g s",
                        latency_us, best_s);
    double unbroken_s = 1e-6 * latency_handle_us(&phy->link, &phy->timing, latency_us);
    return FAIL_FOR(error, STATUS_RADIO, CAUSE_HANDLE_TOO_SLOW,
                    "the radio's latency is %.0f us, so a handle would take about %.3g s%s, and "
                    "only %g s are allowed",
                    latency_us, own_s, unbroken_s <= patience_s ? " between the region's hops" : "",
                    patience_s);
}

/* A handle that needs no guess is never refused for its time. */
enum status ack_link_check(const struct station *station, double patience_s, struct error *error)
{
    if (station->method == METHOD_TREE)
        return STATUS_OK;
    double own_s = ack_link_handle_s(station);
    patience_s = ack_link_patience_s(patience_s);
    bool usable = station->method == METHOD_SPECULATIVE
                      ? own_s <= patience_s
                      : station->method < METHOD_WALK && !isinf(own_s);
    return usable ? STATUS_OK : explain(station, patience_s, error);
}

enum status ack_link_choose(struct station *station, double patience_s, struct error *error)
{
    struct link_request request = for_handles(station->request);
    if (station->method < METHOD_SPECULATIVE || station->method == METHOD_TREE)
        station->request = request;
    else
        TRY(station_choose_link(station, &request, error));
    return ack_link_check(station, patience_s, error);
}

/* Short symbols where they allow an ordinary ACK, and else long ones. */
static bool sensitive_link_at(const struct station *station, const struct link_request *request,
                              double blf_hz, struct link *link)
{
    return (latency_link_at(request, blf_hz, link) &&
            phy_latency_us(station->phy) <= latency_limit_us(link, METHOD_ACK)) ||
           latency_long_link_at(request, blf_hz, link);
}

bool ack_link_raise(struct station *station, const struct listening *usual, double most_s)
{
    static const double blfs_hz[] = {640e3, 320e3, 250e3, 160e3, 128e3, 80e3, 64e3, 50e3, 40e3};
    struct link before = station->phy->link;
    struct link_request request = for_handles(usual->request);
    bool has_blf = request.link.blf_hz != 0;
    if (request.may_choose_encoding)
        request.link.encoding = ENCODING_M8;
    if (phy_is_hurried(station->phy))
        station_pause(station);

    struct link best = before;
    double least = INFINITY;
    for (size_t i = 0; i < (has_blf ? 1 : COUNT_OF(blfs_hz)); i++) {
        struct link link;
        if (!sensitive_link_at(station, &request, has_blf ? request.link.blf_hz : blfs_hz[i],
                               &link) ||
            handle_on_s(station, &link, request.choice, phy_latency_us(station->phy)) > most_s)
            continue;
        double noise = link.blf_hz * sounder_noise_at(station->sounder, link.blf_hz);
        if (noise * PRICE_OF_SPEED < least) {
            least = noise;
            best = link;
        }
    }
    request.link = best;
    request.may_choose_encoding = false;
    station_choose_link(station, &request, &(struct error){0});
    sensitivity_raise(station, true);
    return !link_equal(&before, &station->phy->link);
}
