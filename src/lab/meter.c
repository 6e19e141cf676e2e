#include "lab/meter.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "lab/readings.h"
#include "lab/threshold.h"

/* The radio's own gain is set this far above the trials, and the rest is digital. A converter's 12
 * bits leave room for more, but the receiver's gain follows only the first. */
#define HEADROOM_DB 2.0
#define FINE_DEPTH_DB 6.0
#define DIGITAL_DEPTH_DB 20.0

#define WANTED_ERROR_DB 0.05
#define ROUGH_ERROR_DB 0.25
#define ACCEPTABLE_ERROR_DB 0.5
#define USELESS_ERROR_DB 2.0
#define SURE 0.999

/* Below this Eb/N0, replies are lost in our receiver. */
#define LEAST_SNR_DB 11.0
#define NEAR_THRESHOLD_DB 1.0

#define WANTED_BACKSCATTER_ERROR_DB 0.2
/* What no averaging takes out: a tag's duty cycle, and the receiver's filters. */
#define LEVEL_BIAS_DB 0.3

enum { MOST_TRIALS = 2048, BACKSCATTER_TRIALS = 4, MOST_BACKSCATTER_TRIALS = 48 };

_Static_assert(READINGS_CAPACITY >= MOST_TRIALS + MOST_BACKSCATTER_TRIALS + 2 * DUT_MOST_TRIALS,
               "every reply has a place");

struct meter {
    struct dut *dut;
    struct station *station;
    unsigned trials;
    double top_dbm, most_back_off_db, home_hz, last_dbm;
    bool wants_sensitivity, is_sensitive;
    struct listening usual;
    struct threshold_search search;
    size_t trial_count;
    struct readings readings;
};

struct meter *meter_create(struct dut *dut, unsigned trials)
{
    struct station *station = dut->singulation.station;
    struct meter *meter = calloc(1, sizeof *meter);
    if (!meter || !(dut->tags = taglist_create())) {
        free(meter);
        return NULL;
    }
    dut->prober.station = meter->station = station;
    backscatter_want_true_levels(station->phy->rx);
    meter->dut = dut;
    meter->trials = trials;
    meter->top_dbm = station->full_power_dbm;
    meter->most_back_off_db = METER_DEPTH_DB;
    threshold_init(&meter->search,
                   fmax(station->phy->radio->least_power_dbm, meter->top_dbm - METER_DEPTH_DB),
                   meter->top_dbm);
    return meter;
}

void meter_destroy(struct meter *meter)
{
    if (meter)
        taglist_destroy(meter->dut->tags);
    free(meter);
}

/* Each tuning sets the gain anew, so the sensitive link's is raised again after it. */
static void tune(struct meter *meter, double frequency_hz, double power_dbm)
{
    station_retune(meter->station, frequency_hz, power_dbm);
    if (!meter->wants_sensitivity)
        return;
    struct listening before = sensitivity_raise(meter->station, !meter->dut->pipelined);
    meter->usual = meter->is_sensitive ? meter->usual : before;
    meter->is_sensitive = true;
}

/* False if the protocol has no other link. */
static bool listen_harder(struct meter *meter)
{
    meter->wants_sensitivity = !meter->station->phy->link.protocol;
    return meter->wants_sensitivity;
}

static void listen_as_usual(struct meter *meter)
{
    if (meter->is_sensitive) {
        struct listening usual = {meter->usual.request, meter->station->gain_db};
        sensitivity_restore(meter->station, &usual);
        station_set_power(meter->station, meter->station->power_dbm);
    }
    meter->wants_sensitivity = meter->is_sensitive = false;
}

/* Sets the radio so that the levels, the highest first, are within digital reach. */
static void aim(struct meter *meter, double frequency_hz, const double *levels_dbm, size_t count)
{
    struct station *station = meter->station;
    double below_db = station->power_dbm - levels_dbm[0];
    bool wide = levels_dbm[0] - levels_dbm[count - 1] > FINE_DEPTH_DB;
    double back_off_db =
        clamp(floor(meter->top_dbm - levels_dbm[0] - HEADROOM_DB), 0, meter->most_back_off_db);
    bool suits = below_db > -1e-6 && (below_db < (wide ? DIGITAL_DEPTH_DB / 2 : FINE_DEPTH_DB) ||
                                      station->power_dbm <= meter->top_dbm - back_off_db);
    if (!suits || !station->pinned || meter->wants_sensitivity != meter->is_sensitive ||
        frequency_hz != station->frequency_hz)
        tune(meter, frequency_hz, meter->top_dbm - back_off_db);

    /* The delay is measured on the leakage, so that must be heard. */
    while (!station->carrier_heard && station->power_dbm < meter->top_dbm && phy_ok(station->phy)) {
        meter->most_back_off_db = fmax(0, meter->top_dbm - station->power_dbm - FINE_DEPTH_DB);
        tune(meter, frequency_hz, meter->top_dbm - meter->most_back_off_db);
    }
}

/* Trials during which the stream broke or the gain was cut are not counted. */
static enum status run_trials(struct meter *meter, double frequency_hz, const double *levels_dbm,
                              struct trial *trials, size_t *count, struct error *error)
{
    struct station *station = meter->station;
    aim(meter, frequency_hz, levels_dbm, *count);
    if (station_due(station, 0))
        station_service(station, 0);
    struct station_counts before = station->counts;
    for (size_t i = 0; i < *count; i++)
        trials[i] =
            (struct trial){.level_db = fmax(levels_dbm[i] - station->power_dbm, -DIGITAL_DEPTH_DB)};
    TRY(meter->dut->ops->try(meter->dut, trials, *count, error));
    TRY(station_check(station, error));
    if (!station->carrier_heard)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_NO_CARRIER,
                        "at %.6g MHz and %.1f dBm our own carrier was not heard",
                        frequency_hz / 1e6, station->power_dbm);
    meter->trial_count += *count;
    if (station->counts.realignments != before.realignments ||
        station->counts.gain_cuts != before.gain_cuts || station->phy->missing_echoes > 0 ||
        station->overloaded)
        *count = 0;
    for (size_t i = 0; i < *count; i++)
        if (trials[i].sighted)
            meter->readings.items[meter->readings.count++] = (struct reading){
                station->power_dbm + trials[i].level_db, station->gain_db, trials[i].sighting};
    return STATUS_OK;
}

static size_t batch_size(const struct meter *meter)
{
    bool slow = phy_latency_us(meter->station->phy) > 2000;
    return !meter->dut->pipelined || !slow ? 1
           : meter->trial_count < 8        ? 4
           : meter->trial_count < 16       ? 8
                                           : DUT_MOST_TRIALS;
}

/* Draws further replies at `trial_dbm`, until their mean is certain enough. */
static enum status add_readings(struct meter *meter, double trial_dbm, double power_dbm,
                                double near_db, struct point *point, struct error *error)
{
    const double levels_dbm[BACKSCATTER_TRIALS] = {trial_dbm, trial_dbm, trial_dbm, trial_dbm};
    for (size_t added = 0;
         added < MOST_BACKSCATTER_TRIALS &&
         !(point->value[QUANTITY_BACKSCATTER_UNCERTAINTY] <= WANTED_BACKSCATTER_ERROR_DB);
         added += BACKSCATTER_TRIALS) {
        struct trial trials[BACKSCATTER_TRIALS];
        size_t count = BACKSCATTER_TRIALS;
        TRY(run_trials(meter, point->value[QUANTITY_FREQUENCY], levels_dbm, trials, &count, error));
        if (!readings_describe(&meter->readings, power_dbm, near_db, meter->station->gain_db,
                               point) &&
            count > 0)
            break;
    }
    return STATUS_OK;
}

/* `error_db` is that of the power to which the signal is scaled. */
static void close_point(const struct meter *meter, enum point_status status, double error_db,
                        struct point *point)
{
    const struct link *link = &meter->station->phy->link;
    if (status != POINT_MEASURED) {
        double power_dbm = point->value[QUANTITY_POWER];
        *point = point_at(point->value[QUANTITY_FREQUENCY]);
        point->value[QUANTITY_POWER] = power_dbm;
    }
    point->status = status;
    point->encoding = encoding_names[link->encoding];
    point->value[QUANTITY_TARI] = link->protocol ? NAN : link->tari_us;
    point->value[QUANTITY_TRIALS] = (double)meter->trial_count;
    point->value[QUANTITY_BACKSCATTER_UNCERTAINTY] =
        hypot(point->value[QUANTITY_BACKSCATTER_UNCERTAINTY], hypot(error_db, LEVEL_BIAS_DB));
}

static bool is_settled(const struct meter *meter, const struct threshold_estimate *estimate,
                       bool rough)
{
    size_t allowed = (size_t)meter->trials * (estimate->error_db > ACCEPTABLE_ERROR_DB ? 3U : 1U);
    return estimate->above_top > SURE || estimate->below_bottom > SURE ||
           (estimate->error_db <= (rough ? ROUGH_ERROR_DB : WANTED_ERROR_DB) &&
            meter->readings.count > 0) ||
           meter->trial_count >= min_size(allowed, MOST_TRIALS);
}

static enum status search(struct meter *meter, struct meter_hint hint, double frequency_hz,
                          struct threshold_estimate *estimate, struct error *error)
{
    meter->trial_count = meter->readings.count = 0;
    threshold_restart(&meter->search, hint.threshold_dbm, hint.error_db);
    do {
        double levels_dbm[DUT_MOST_TRIALS];
        struct trial trials[DUT_MOST_TRIALS];
        size_t count = batch_size(meter);
        threshold_plan(&meter->search, levels_dbm, count);
        TRY(run_trials(meter, frequency_hz, levels_dbm, trials, &count, error));
        for (size_t i = 0; i < count; i++)
            threshold_observe(&meter->search, meter->station->power_dbm + trials[i].level_db,
                              trials[i].succeeded);
        *estimate = threshold_estimate(&meter->search);
    } while (!is_settled(meter, estimate, hint.rough));
    meter->last_dbm = fmin(estimate->level_db, meter->top_dbm);
    return STATUS_OK;
}

static enum status find_threshold(struct meter *meter, struct meter_hint hint, struct point *point,
                                  struct error *error)
{
    struct threshold_estimate found;
    *point = point_at(point->value[QUANTITY_FREQUENCY]);
    TRY(search(meter, hint, point->value[QUANTITY_FREQUENCY], &found, error));
    double near_db = NEAR_THRESHOLD_DB + found.error_db;
    bool clear = found.error_db <= USELESS_ERROR_DB &&
                 readings_describe(&meter->readings, found.level_db, near_db,
                                   meter->station->gain_db, point) &&
                 point->value[QUANTITY_SNR] >= LEAST_SNR_DB;
    enum point_status status = found.above_top > 0.5      ? POINT_NO_REPLY
                               : found.below_bottom > 0.5 ? POINT_BELOW_RANGE
                               : clear                    ? POINT_MEASURED
                                                          : POINT_RECEIVER_LIMITED;
    if (status == POINT_MEASURED && meter->dut->pipelined && !hint.rough)
        TRY(add_readings(meter, fmin(found.level_db + NEAR_THRESHOLD_DB / 2, meter->top_dbm),
                         found.level_db, near_db, point, error));
    point->value[QUANTITY_THRESHOLD] = found.level_db;
    point->value[QUANTITY_UNCERTAINTY] = fmax(found.error_db, THRESHOLD_STEP_DB);
    point->value[QUANTITY_SPREAD] = found.spread_db;
    close_point(meter, status, found.error_db, point);
    return STATUS_OK;
}

/* Where it was found the tag has the best chance, and not even Ctrl-C may leave this undone. */
static enum status restore(struct meter *meter, enum status status, struct error *error)
{
    struct dut *dut = meter->dut;
    struct station *station = meter->station;
    struct error problem;
    if (!dut->needs_restoring)
        return status;
    station->finishing = true;
    station_retune(station, station->frequency_hz, meter->top_dbm);
    enum status restored = dut->ops->restore(dut, &problem);
    if (restored == STATUS_TAG) {
        station_retune(station, meter->home_hz, meter->top_dbm);
        restored = dut->ops->restore(dut, &problem);
    }
    station->finishing = false;
    dut->needs_restoring = restored != STATUS_OK;
    if (restored != STATUS_OK)
        *error = problem;
    return restored != STATUS_OK ? restored : status;
}

/* Silence may be our own deafness too. */
static bool may_be_our_fault(const struct point *point)
{
    return point->status == POINT_RECEIVER_LIMITED || point->status == POINT_NO_REPLY;
}

enum status meter_threshold(struct meter *meter, struct meter_hint hint, struct point *point,
                            struct error *error)
{
    enum status status = find_threshold(meter, hint, point, error);
    if (status == STATUS_OK && may_be_our_fault(point) && listen_harder(meter)) {
        double trials = point->value[QUANTITY_TRIALS];
        status = find_threshold(meter, hint, point, error);
        point->value[QUANTITY_TRIALS] += trials;
    }
    listen_as_usual(meter);
    return restore(meter, status, error);
}

double meter_last_dbm(const struct meter *meter)
{
    return meter->last_dbm;
}

static enum status find_backscatter(struct meter *meter, struct point *point, struct error *error)
{
    double power_dbm = point->value[QUANTITY_POWER];
    meter->trial_count = meter->readings.count = 0;
    TRY(add_readings(meter, power_dbm, power_dbm, THRESHOLD_STEP_DB, point, error));
    close_point(meter,
                meter->readings.count == 0                   ? POINT_NO_REPLY
                : point->value[QUANTITY_SNR] >= LEAST_SNR_DB ? POINT_MEASURED
                                                             : POINT_RECEIVER_LIMITED,
                0, point);
    return STATUS_OK;
}

enum status meter_backscatter(struct meter *meter, struct point *point, struct error *error)
{
    enum status status = find_backscatter(meter, point, error);
    if (status == STATUS_OK && may_be_our_fault(point) && listen_harder(meter))
        status = find_backscatter(meter, point, error);
    listen_as_usual(meter);
    return status;
}

enum status meter_choose(struct meter *meter, const struct curve *frequencies, struct error *error)
{
    static const double places[] = {0.5, 0.25, 0.75, 0, 1, 0.125, 0.375, 0.625, 0.875};
    struct station *station = meter->station;
    struct dut *dut = meter->dut;
    bool hopping = region_of(station->setup.region)->must_hop;
    size_t tries = hopping ? 1 : min_size(COUNT_OF(places), 2 * frequencies->count - 1);
    for (size_t k = 0; k < tries; k++) {
        size_t index = (size_t)lround(places[k] * (double)(frequencies->count - 1));
        bool absent = false;
        if (hopping)
            station_set_power(station, meter->top_dbm);
        else
            tune(meter, curve_frequency(frequencies, index), meter->top_dbm);
        enum status status = dut->ops->choose(dut, &absent, error);
        meter->home_hz = station->frequency_hz;
        if (!absent || station_halted(station))
            return status;
    }
    return STATUS_OK;
}

enum status meter_outcome(const struct meter *meter, enum status status)
{
    return status == STATUS_TAG && station_halted(meter->station) && !meter->dut->needs_restoring
               ? STATUS_OK
               : status;
}
