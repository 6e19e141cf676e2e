#include "station/sensitivity.h"

#include "base/numeric.h"
#include "station/keying.h"
#include "station/sounding.h"

/* Room for the overshoot of our own commands, and for the leakage to differ on the next channel. */
#define FULLEST_LEAKAGE_DBFS (-3.0)

/* The Eb/N0 at which nine EPCs in ten are read. */
#define FM0_EBN0_DB 7.5
#define MILLER_EBN0_DB 10.0

/* A faster link that is this much noisier is as good, within the error of one sounding. */
#define PRICE_OF_SPEED 1.3

/* Nearer BLFs hear the same tags. */
#define LEAST_DEEPENING 1.5

/* The station's own link, if the request allows none up to `most_hz`. */
static struct link quietest_link(struct station *station, const struct link_request *request,
                                 double most_hz, double (*noise_at)(struct sounder *, double))
{
    static const double blfs_hz[] = {640e3, 320e3, 250e3, 160e3, 80e3, 40e3};
    struct link best = station->phy->link;
    double least = INFINITY;
    for (size_t i = 0; i < COUNT_OF(blfs_hz); i++) {
        struct link link;
        if (blfs_hz[i] > most_hz || !latency_link_at(request, blfs_hz[i], &link))
            continue;
        double noise = blfs_hz[i] * noise_at(station->sounder, blfs_hz[i]);
        if (noise * PRICE_OF_SPEED < least) {
            least = noise;
            best = link;
        }
    }
    return best;
}

static double headroom_db(const struct station *station)
{
    const struct carrier *carrier = &station->phy->carrier;
    double peak = carrier->level + cabs(carrier->dc);
    for (size_t i = 0; i < carrier->tone_count; i++)
        peak += cabs(carrier->tones[i].amplitude);
    return floor(FULLEST_LEAKAGE_DBFS - db_from_power(square(peak)));
}

static void use_link(struct station *station, const struct link_request *request)
{
    station_choose_link(station, request, &(struct error){0});
}

/* One gap in the carrier serves both changes. */
static void switch_to(struct station *station, const struct link_request *request, double gain_db)
{
    if (gain_db != station->tuned.gain_db)
        keying_off(station);
    station->gain_db = gain_db;
    station->overloaded = false;
    backscatter_forget_noise(station->phy->rx);
    use_link(station, request);
    if (!station->on)
        keying_on(station);
    else if (backscatter_noise(station->phy->rx) == 0)
        keying_sound_again(station);
}

struct listening sensitivity_raise(struct station *station, bool needs_acks)
{
    struct listening usual = {station->request, station->gain_db};
    struct link_request request = usual.request;
    request.link = request.link.blf_hz != 0 || needs_acks
                       ? station->phy->link
                       : quietest_link(station, &request, INFINITY, sounder_noise_at);
    if (request.may_choose_encoding)
        request.link.encoding = ENCODING_M8;
    if (request.choice == CHOICE_SPECULATIVE ? !needs_acks
                                             : needs_acks && request.may_choose_encoding)
        request.choice = CHOICE_AUTO;
    if (isnan(station->setup.gain_db) && headroom_db(station) > 0)
        keying_change_gain(station, headroom_db(station));
    switch_to(station, &request, station->gain_db);
    if (station->carrier_clipped)
        switch_to(station, &request, usual.gain_db);

    while (needs_acks && request.may_choose_encoding && station->method == METHOD_WALK &&
           request.link.encoding > ENCODING_FM0) {
        request.link.encoding--;
        request.choice = request.link.encoding == ENCODING_FM0 ? usual.request.choice : CHOICE_AUTO;
        use_link(station, &request);
    }
    return usual;
}

bool sensitivity_deepen(struct station *station, const struct listening *usual)
{
    struct link raised = station->phy->link;
    struct link_request request = station->request;
    if (usual->request.link.blf_hz != 0)
        return false;
    request.link = quietest_link(station, &usual->request, raised.blf_hz / LEAST_DEEPENING,
                                 sounder_least_noise_at);
    if (request.link.blf_hz == raised.blf_hz)
        return false;
    request.link.encoding = raised.encoding;
    switch_to(station, &request, station->gain_db);
    return true;
}

void sensitivity_restore(struct station *station, const struct listening *usual)
{
    switch_to(station, &usual->request, usual->gain_db);
}

/* The noise is learnt anew: tags that were too weak to be heard have passed for a part of it. */
void sensitivity_change_channel(struct station *station)
{
    keying_hop(station);
    backscatter_forget_noise(station->phy->rx);
    keying_on(station);
    if (isnan(station->setup.gain_db) && headroom_db(station) < -1 &&
        keying_change_gain(station, headroom_db(station)))
        station_cycle_power(station);
}

static double floor_dbfs(const struct station *station, double (*of_axes)(double, double))
{
    const struct phy *phy = station->phy;
    double amplitude = 0;
    double phase = 0;
    backscatter_harm(phy->rx, phy->link.encoding, &amplitude, &phase);
    double bit_rate = phy->link.blf_hz / linecode_cycles_per_bit(phy->link.encoding);
    return db_from_power(2 * of_axes(amplitude, phase) * bit_rate / phy->radio->rate_hz) +
           (phy->link.encoding == ENCODING_FM0 ? FM0_EBN0_DB : MILLER_EBN0_DB);
}

double sensitivity_floor_dbfs(const struct station *station)
{
    return floor_dbfs(station, fmax);
}

double sensitivity_best_floor_dbfs(const struct station *station)
{
    return floor_dbfs(station, fmin);
}
