#include "follow/band.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "follow/carriers.h"
#include "follow/merger.h"

/* A neighbour 20 dB down beats with the carrier by about as much as the shallowest pulse. */
#define STRONG_NEIGHBOUR 0.006

/* A reader is being followed for this long after a valid command. */
#define FOLLOWED_S 0.05

/* The lane at 0 Hz. It also runs while no carrier is known, in case one was overlooked. */
enum { CENTRE = 0 };

struct lane {
    struct band *band;
    unsigned index;
    struct follower *follower; /* made when it is first needed, and kept */
    struct channel channel;
    bool open, is_reader;
    int64_t reading_until;
    const struct seen_carrier *carrier; /* NULL for the centre, while it has none */
    struct merger_source source;
    double tuned_hz, offset_hz;
};

struct band {
    double rate_hz;
    size_t decimation;
    bool is_envelope;
    struct vocabulary vocabulary;
    struct traffic_observer observer;
    struct carriers carriers;
    struct merger *merger;
    struct lane lanes[TRAFFIC_MOST_LANES];
    uint64_t openings;

    /* The lanes are fed from a ring, late enough for the carriers to be known. */
    int64_t taken, fed, followed_until;
    size_t capacity;
    iq *ring;
};

/* The DC stays when a reader hops away from 0 Hz, and so does the lane. */
static bool is_reading(const struct band *band, const struct lane *lane)
{
    return lane->open && lane->is_reader && band->taken < lane->reading_until;
}

static struct heard_place place_of(const struct lane *lane)
{
    return (struct heard_place){
        lane->index, lane->band->is_envelope ? NAN : 1e3 * round(lane->offset_hz / 1e3) + 0.0};
}

static void on_command(void *context, const struct heard_command *heard)
{
    struct lane *lane = context;
    struct band *band = lane->band;
    struct heard_command placed = *heard;
    placed.place = place_of(lane);
    if (heard_is_valid(heard)) {
        lane->is_reader = true;
        band->followed_until = lane->reading_until =
            band->taken + (int64_t)(FOLLOWED_S * band->rate_hz);
    }
    merger_add_command(band->merger, &lane->source, &placed);
}

static void on_reply(void *context, const struct heard_reply *heard)
{
    struct lane *lane = context;
    struct heard_reply placed = *heard;
    placed.place = place_of(lane);
    merger_add_reply(lane->band->merger, &lane->source, &placed);
}

static void on_samples(void *context, unsigned unused, int64_t first, size_t step,
                       const iq *samples, size_t count)
{
    const struct lane *lane = context;
    const struct band *band = lane->band;
    (void)unused;
    band->observer.samples(band->observer.context, lane->index, first * (int64_t)band->decimation,
                           step * band->decimation, samples, count);
}

struct band *band_create(double rate_hz, bool is_envelope, struct vocabulary vocabulary,
                         struct traffic_observer observer)
{
    struct band *band = calloc(1, sizeof *band);
    if (!band)
        return NULL;
    band->rate_hz = rate_hz;
    band->decimation = channel_decimation(rate_hz);
    band->is_envelope = is_envelope;
    band->vocabulary = vocabulary;
    band->observer = observer;
    band->merger = merger_create(rate_hz, band->decimation, observer);
    if (band->merger && (is_envelope || carriers_init(&band->carriers, rate_hz))) {
        band->capacity = ((size_t)band->carriers.hindsight / BAND_STEP + 3) * BAND_STEP;
        band->ring =
            aligned_alloc(KERNELS_LINE_BYTES, (band->capacity + BAND_STEP) * sizeof *band->ring);
    }
    if (band->ring)
        return band;
    band_destroy(band);
    return NULL;
}

void band_destroy(struct band *band)
{
    if (!band)
        return;
    for (size_t i = 0; i < TRAFFIC_MOST_LANES; i++) {
        follower_destroy(band->lanes[i].follower);
        channel_release(&band->lanes[i].channel);
    }
    carriers_release(&band->carriers);
    merger_destroy(band->merger);
    free(band->ring);
    free(band);
}

static bool open_lane(struct band *band, struct lane *lane, double tuned_hz)
{
    if (!lane->follower) {
        lane->band = band;
        lane->index = (unsigned)(lane - band->lanes);
        channel_release(&lane->channel);
        if (channel_init(&lane->channel, band->decimation))
            lane->follower = follower_create(
                band->rate_hz / (double)band->decimation, band->vocabulary,
                (struct traffic_observer){on_command, on_reply, lane,
                                          band->observer.samples ? on_samples : NULL});
        if (!lane->follower)
            return false;
    }
    follower_start(lane->follower,
                   channel_start(&lane->channel, 2 * M_PI * tuned_hz / band->rate_hz, band->fed));
    lane->open = true;
    lane->is_reader = false;
    lane->tuned_hz = lane->offset_hz = tuned_hz;
    lane->source = (struct merger_source){.serial = ++band->openings};
    return true;
}

static void close_lane(struct lane *lane)
{
    if (lane->open)
        follower_finish(lane->follower);
    lane->open = false;
    lane->carrier = NULL;
}

static bool is_on_air(const struct band *band, const struct seen_carrier *carrier, int64_t end)
{
    return carrier->serial && carrier->confirmed && carrier->from < end &&
           carrier->until > band->fed;
}

static const struct lane *lane_of(const struct band *band, const struct seen_carrier *carrier)
{
    for (size_t i = 0; i < TRAFFIC_MOST_LANES; i++)
        if (band->lanes[i].carrier == carrier)
            return &band->lanes[i];
    return NULL;
}

/* With none free, a lane that has heard no reader gives way to a stronger carrier. */
static struct lane *lane_for(struct band *band, const struct seen_carrier *carrier)
{
    struct lane *weakest = NULL;
    for (struct lane *lane = band->lanes + CENTRE + 1; lane < band->lanes + TRAFFIC_MOST_LANES;
         lane++) {
        if (!lane->open)
            return lane;
        if (!lane->is_reader &&
            lane->carrier->power < (weakest ? weakest->carrier->power : carrier->power / 2))
            weakest = lane;
    }
    if (weakest)
        close_lane(weakest);
    return weakest;
}

static bool is_central(const struct band *band, const struct seen_carrier *carrier)
{
    return fabs(carrier->offset_hz) < band->carriers.survey.least_offset_hz;
}

/* A channel has one reader. Until that is heard it is taken to be the strongest line, or else the
 * one at 0 Hz, which is often only the receiver's DC. */
static bool deserves_lane(const struct band *band, const struct seen_carrier *carrier, int64_t end)
{
    if (!is_on_air(band, carrier, end))
        return false;
    const struct lane *own = lane_of(band, carrier);
    for (size_t i = 0; i < TRAFFIC_MOST_LANES && !(own && own->is_reader); i++) {
        const struct seen_carrier *other = band->lanes[i].carrier;
        if (!other || other == carrier || other->until < end ||
            survey_distance_hz(&band->carriers.survey, carrier->offset_hz, other->offset_hz) >
                SURVEY_CHANNEL_HZ)
            continue;
        if ((i == CENTRE ? is_reading(band, &band->lanes[i]) : band->lanes[i].is_reader) ||
            (other->power > carrier->power && i != CENTRE && !is_central(band, carrier)))
            return false;
    }
    return true;
}

static bool assign_lanes(struct band *band, int64_t end)
{
    struct lane *centre = &band->lanes[CENTRE];
    const struct seen_carrier *central = NULL;
    bool any = false;
    for (size_t i = CENTRE + 1; i < TRAFFIC_MOST_LANES; i++)
        if (band->lanes[i].open && !deserves_lane(band, band->lanes[i].carrier, end))
            close_lane(&band->lanes[i]);
    carriers_forget(&band->carriers, band->fed);
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++) {
        const struct seen_carrier *carrier = &band->carriers.all[i];
        if (!deserves_lane(band, carrier, end))
            continue;
        any = true;
        const struct lane *own = lane_of(band, carrier);
        if (own == centre || (!own && is_central(band, carrier))) {
            central = !central || carrier->power > central->power ? carrier : central;
            continue;
        }
        struct lane *lane = own ? NULL : lane_for(band, carrier);
        if (lane && !open_lane(band, lane, carrier->offset_hz))
            return false;
        if (lane)
            lane->carrier = carrier;
    }
    centre->carrier = central;
    if (any && !central)
        close_lane(centre);
    else if (!centre->open)
        return open_lane(band, centre, 0);
    return true;
}

static double nearer(double so_far_hz, double distance_hz)
{
    return so_far_hz > 0 && so_far_hz < distance_hz ? so_far_hz : distance_hz;
}

static struct neighbours neighbours_of(const struct band *band, const struct lane *lane)
{
    struct neighbours neighbours = {0};
    for (size_t i = 0; lane->carrier && i < TRAFFIC_MOST_LANES; i++) {
        const struct lane *other = &band->lanes[i];
        if (other == lane || !other->carrier)
            continue;
        double distance_hz =
            survey_distance_hz(&band->carriers.survey, lane->tuned_hz, other->carrier->offset_hz);
        if (distance_hz > band->rate_hz / (double)band->decimation / 2)
            continue;
        double ratio = other->carrier->power / lane->carrier->power;
        /* The DC is taken off every other lane's samples. */
        bool is_dc = i == CENTRE && lane->channel.dc != 0 &&
                     other->carrier->power < 2 * iq_power(lane->channel.dc);
        neighbours.any = true;
        if (distance_hz < SURVEY_CHANNEL_HZ)
            neighbours.in_channel = fmax(neighbours.in_channel, ratio);
        neighbours.any_stronger |= ratio > 1 && !is_dc;
        if (distance_hz < SURVEY_CHANNEL_HZ || (is_dc && ratio < 30))
            continue;
        if (ratio > STRONG_NEIGHBOUR)
            neighbours.strong_hz = nearer(neighbours.strong_hz, distance_hz);
        if (ratio > STRONG_NEIGHBOUR || other->is_reader)
            neighbours.busy_hz = nearer(neighbours.busy_hz, distance_hz);
    }
    return neighbours;
}

static void feed_lane(struct band *band, struct lane *lane, size_t count)
{
    if (lane->carrier) {
        lane->offset_hz = lane->carrier->offset_hz;
        lane->source.power = lane->carrier->power;
    }
    lane->channel.dc =
        lane->index == CENTRE || is_reading(band, &band->lanes[CENTRE]) || !lane->carrier
            ? 0
            : lane->carrier->dc;
    struct neighbours neighbours = neighbours_of(band, lane);
    size_t made = channel_run(&lane->channel, band->ring + (uint64_t)band->fed % band->capacity,
                              count, follower_space(lane->follower));
    follower_take(lane->follower, made, &neighbours);
}

static bool feed(struct band *band, int64_t until)
{
    while (band->fed < until) {
        size_t count = (size_t)min_i64(until - band->fed, BAND_STEP - band->fed % BAND_STEP);
        size_t open = 0;
        if (!assign_lanes(band, band->fed + (int64_t)count))
            return false;
        for (size_t i = 0; i < TRAFFIC_MOST_LANES; i++)
            open += band->lanes[i].open;
        double settled = INFINITY;
        for (struct lane *lane = band->lanes; lane < band->lanes + TRAFFIC_MOST_LANES; lane++) {
            if (!lane->open)
                continue;
            lane->source.alone = open == 1;
            feed_lane(band, lane, count);
            settled = fmin(settled, follower_settled(lane->follower));
        }
        band->fed += (int64_t)count;
        merger_release(band->merger, settled);
    }
    return true;
}

iq *band_space(struct band *band)
{
    return band->ring + (uint64_t)band->taken % band->capacity;
}

bool band_take(struct band *band, size_t count)
{
    struct carriers *carriers = &band->carriers;
    size_t end = (size_t)((uint64_t)band->taken % band->capacity) + count;
    if (end > band->capacity)
        memcpy(band->ring, band->ring + band->capacity, (end - band->capacity) * sizeof(iq));
    band->taken += (int64_t)count;
    while (!band->is_envelope &&
           carriers->next_look + (int64_t)carriers->survey.dft.size <= band->taken) {
        size_t at = (size_t)((uint64_t)carriers->next_look % band->capacity);
        survey_look(&carriers->survey, band->ring + at, band->capacity - at, band->ring);
        carriers_update(carriers, band->taken < band->followed_until);
    }
    int64_t known = band->taken - carriers->hindsight;
    return feed(band, known - known % (BAND_STEP / 4));
}

bool band_finish(struct band *band)
{
    carriers_finish(&band->carriers);
    bool fed = feed(band, band->taken);
    for (size_t i = 0; i < TRAFFIC_MOST_LANES; i++)
        close_lane(&band->lanes[i]);
    merger_release(band->merger, INFINITY);
    return fed;
}

const struct traffic_counts *band_counts(const struct band *band)
{
    return merger_counts(band->merger);
}

bool band_had_carrier(const struct band *band)
{
    return band->is_envelope || band->carriers.any_confirmed;
}
