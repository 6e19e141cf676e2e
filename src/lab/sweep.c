#include "lab/sweep.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "lab/threshold.h"

/* The radio's own gain is set this far above the trials, and the rest is digital. A converter's 12
 * bits leave room for more, but the receiver's gain follows only the first. */
#define HEADROOM_DB 2.0
#define FINE_DEPTH_DB 6.0
#define DIGITAL_DEPTH_DB 20.0

#define WANTED_ERROR_DB 0.05
#define ACCEPTABLE_ERROR_DB 0.5
#define USELESS_ERROR_DB 2.0
#define SURE 0.999

/* Below this Eb/N0, replies are lost in our receiver. Miller needs 3 dB more. */
#define LEAST_SNR_DB 12.0
#define NEAR_THRESHOLD_DB 1.0

enum { MOST_TRIALS = 2048, BACKSCATTER_TRIALS = 4 };

struct observation {
    double power_dbm, gain_db;
    struct sighting sighting;
};

struct sweep {
    const struct sweep_setup *setup;
    struct dut *dut;
    struct station *station;
    double top_dbm, most_back_off_db, home_hz;
    double last_dbm[2]; /* the two latest thresholds, the newest first */
    struct threshold_search search;
    size_t trial_count, observation_count;
    struct observation observations[MOST_TRIALS + DUT_MOST_TRIALS];
};

static enum status list_channels(enum region_id id, const struct sweep_setup *setup,
                                 struct curve *frequencies, struct error *error)
{
    const struct region *region = region_of(id);
    double last_hz = region->first_hz + (double)(region->channel_count - 1) * region->spacing_hz;
    double edge_hz = 1.5 * region->spacing_hz;
    for (size_t i = 0; i < region->channel_count; i++) {
        struct point point = point_at(region->first_hz + (double)i * region->spacing_hz);
        double hz = point.value[QUANTITY_FREQUENCY];
        double previous_hz =
            frequencies->count
                ? frequencies->points[frequencies->count - 1].value[QUANTITY_FREQUENCY]
                : -INFINITY;
        if (hz > setup->from_hz - 1 && hz < setup->to_hz + 1 &&
            hz - previous_hz > setup->step_hz - 1)
            TRY(curve_add(frequencies, &point, error));
    }
    if (frequencies->count > 0 && setup->from_hz > region->first_hz - edge_hz - 1 &&
        setup->to_hz < last_hz + edge_hz + 1)
        return STATUS_OK;
    return FAIL_FOR(error, STATUS_INPUT, CAUSE_NOT_IN_REGION,
                    "region %s allows only its channels, %.5g to %.5g MHz in steps of %.2g, and no "
                    "other frequency",
                    region_names[id], region->first_hz / 1e6, last_hz / 1e6,
                    region->spacing_hz / 1e6);
}

enum status sweep_frequencies(enum region_id region, const struct sweep_setup *setup,
                              struct curve *frequencies, struct error *error)
{
    if (setup->to_hz < setup->from_hz)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RANGE_REVERSED,
                        "the range ends before it starts");
    if (region_of(region)->channel_count > 0)
        return list_channels(region, setup, frequencies, error);
    double steps = floor((setup->to_hz - setup->from_hz) / setup->step_hz + 1e-6);
    if (steps >= CURVE_MAX_POINTS)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_TOO_MANY_POINTS,
                        "that is %.0f points, and at most %d can be measured", steps + 1,
                        CURVE_MAX_POINTS);
    for (size_t i = 0; i <= (size_t)steps; i++) {
        struct point point = point_at(round(setup->from_hz + (double)i * setup->step_hz));
        TRY(curve_add(frequencies, &point, error));
    }
    return STATUS_OK;
}

/* Sets the radio so that the levels, the highest first, are within digital reach. */
static void aim(struct sweep *sweep, double frequency_hz, const double *levels_dbm, size_t count)
{
    struct station *station = sweep->station;
    double below_db = station->power_dbm - levels_dbm[0];
    bool wide = levels_dbm[0] - levels_dbm[count - 1] > FINE_DEPTH_DB;
    double back_off_db =
        clamp(floor(sweep->top_dbm - levels_dbm[0] - HEADROOM_DB), 0, sweep->most_back_off_db);
    bool suits = below_db > -1e-6 && (below_db < (wide ? DIGITAL_DEPTH_DB / 2 : FINE_DEPTH_DB) ||
                                      station->power_dbm <= sweep->top_dbm - back_off_db);
    if (!suits || !station->pinned || frequency_hz != station->frequency_hz)
        station_retune(station, frequency_hz, sweep->top_dbm - back_off_db);

    /* The delay is measured on the leakage, so that must be heard. */
    while (!station->carrier_heard && station->power_dbm < sweep->top_dbm && phy_ok(station->phy)) {
        sweep->most_back_off_db = fmax(0, sweep->top_dbm - station->power_dbm - FINE_DEPTH_DB);
        station_retune(station, frequency_hz, sweep->top_dbm - sweep->most_back_off_db);
    }
}

/* Trials during which the stream broke or the gain was cut are not counted. */
static enum status run_trials(struct sweep *sweep, double frequency_hz, const double *levels_dbm,
                              struct trial *trials, size_t *count, struct error *error)
{
    struct station *station = sweep->station;
    aim(sweep, frequency_hz, levels_dbm, *count);
    if (station_due(station, 0))
        station_service(station, 0);
    struct station_counts before = station->counts;
    for (size_t i = 0; i < *count; i++)
        trials[i] =
            (struct trial){.level_db = fmax(levels_dbm[i] - station->power_dbm, -DIGITAL_DEPTH_DB)};
    TRY(sweep->dut->ops->try(sweep->dut, trials, *count, error));
    TRY(station_check(station, error));
    if (!station->carrier_heard)
        return FAIL_FOR(error, STATUS_RADIO, CAUSE_NO_CARRIER,
                        "at %.6g MHz and %.1f dBm our own carrier was not heard",
                        frequency_hz / 1e6, station->power_dbm);
    sweep->trial_count += *count;
    if (station->counts.realignments != before.realignments ||
        station->counts.gain_cuts != before.gain_cuts || station->phy->missing_echoes > 0 ||
        station->overloaded)
        *count = 0;
    for (size_t i = 0; i < *count; i++)
        if (trials[i].sighted)
            sweep->observations[sweep->observation_count++] = (struct observation){
                station->power_dbm + trials[i].level_db, station->gain_db, trials[i].sighting};
    return STATUS_OK;
}

/* The mean of the replies near `power_dbm`, scaled to it. False if there are none. */
static bool describe_signal(const struct sweep *sweep, double power_dbm, double near_db,
                            struct point *point)
{
    double count = 0;
    double sums[QUANTITY_COUNT] = {0};
    double complex phasor = 0;
    double gain_db = sweep->station->gain_db;
    for (size_t i = 0; i < sweep->observation_count; i++) {
        const struct observation *seen = &sweep->observations[i];
        double over_db = seen->power_dbm - power_dbm;
        if (fabs(over_db) > near_db)
            continue;
        count++;
        sums[QUANTITY_RSSI_DBFS] += seen->sighting.rssi_dbfs - over_db + gain_db - seen->gain_db;
        sums[QUANTITY_RSSI_DBM] += seen->sighting.rssi_dbm - over_db;
        sums[QUANTITY_SNR] += seen->sighting.snr_db;
        sums[QUANTITY_BLF] += seen->sighting.blf_hz;
        phasor += iq_phasor(seen->sighting.phase_deg * M_PI / 180);
    }
    double least_snr_db =
        LEAST_SNR_DB + (sweep->station->phy->link.encoding == ENCODING_FM0 ? 0 : 3);
    if (count == 0 || sums[QUANTITY_SNR] / count < least_snr_db)
        return false;
    for (enum quantity q = QUANTITY_RSSI_DBFS; q <= QUANTITY_BLF; q++)
        point->value[q] = sums[q] / count;
    point->value[QUANTITY_GAIN] = gain_db;
    point->value[QUANTITY_PHASE] = carg(phasor) * 180 / M_PI;
    return true;
}

static bool is_settled(const struct sweep *sweep, const struct threshold_estimate *estimate)
{
    size_t allowed =
        (size_t)sweep->setup->trials * (estimate->error_db > ACCEPTABLE_ERROR_DB ? 3U : 1U);
    return estimate->above_top > SURE || estimate->below_bottom > SURE ||
           (estimate->error_db <= WANTED_ERROR_DB && sweep->observation_count > 0) ||
           sweep->trial_count >= min_size(allowed, MOST_TRIALS);
}

static size_t batch_size(const struct sweep *sweep)
{
    bool slow = phy_latency_us(sweep->station->phy) > 2000;
    return !sweep->dut->pipelined || !slow ? 1 : sweep->trial_count < 16 ? 4 : 8;
}

static enum status find_threshold(struct sweep *sweep, struct point *point, struct error *error)
{
    double *last_dbm = sweep->last_dbm;
    double trend_db = isnan(last_dbm[1]) ? 0 : (last_dbm[0] - last_dbm[1]) / 2;
    struct threshold_estimate estimate;
    sweep->trial_count = sweep->observation_count = 0;
    threshold_restart(&sweep->search, last_dbm[0] + trend_db);
    do {
        double levels_dbm[DUT_MOST_TRIALS];
        struct trial trials[DUT_MOST_TRIALS];
        size_t count = batch_size(sweep);
        threshold_plan(&sweep->search, levels_dbm, count);
        TRY(run_trials(sweep, point->value[QUANTITY_FREQUENCY], levels_dbm, trials, &count, error));
        for (size_t i = 0; i < count; i++)
            threshold_observe(&sweep->search, sweep->station->power_dbm + trials[i].level_db,
                              trials[i].succeeded);
        estimate = threshold_estimate(&sweep->search);
    } while (!is_settled(sweep, &estimate));

    point->value[QUANTITY_TRIALS] = (double)sweep->trial_count;
    last_dbm[1] = last_dbm[0];
    last_dbm[0] = fmin(estimate.level_db, sweep->top_dbm);
    if (estimate.above_top > 0.5) {
        point->status = POINT_NO_REPLY;
    } else if (estimate.below_bottom > 0.5) {
        point->status = POINT_BELOW_RANGE;
    } else if (estimate.error_db > USELESS_ERROR_DB ||
               !describe_signal(sweep, estimate.level_db, NEAR_THRESHOLD_DB + estimate.error_db,
                                point)) {
        point->status = POINT_RECEIVER_LIMITED;
    } else {
        point->value[QUANTITY_THRESHOLD] = estimate.level_db;
        point->value[QUANTITY_UNCERTAINTY] = fmax(estimate.error_db, THRESHOLD_STEP_DB);
        point->value[QUANTITY_SPREAD] = estimate.spread_db;
    }
    return STATUS_OK;
}

/* Where it was found the tag has the best chance, and not even Ctrl-C may leave this undone. */
static enum status restore(struct sweep *sweep, enum status status, struct error *error)
{
    struct dut *dut = sweep->dut;
    struct station *station = sweep->station;
    struct error problem;
    if (!dut->needs_restoring)
        return status;
    station->finishing = true;
    station_retune(station, station->frequency_hz, sweep->top_dbm);
    enum status restored = dut->ops->restore(dut, &problem);
    if (restored == STATUS_TAG) {
        station_retune(station, sweep->home_hz, sweep->top_dbm);
        restored = dut->ops->restore(dut, &problem);
    }
    station->finishing = false;
    dut->needs_restoring = restored != STATUS_OK;
    if (restored != STATUS_OK)
        *error = problem;
    return restored != STATUS_OK ? restored : status;
}

/* A region's channels are taken in its own order, from where the station is. */
static double frequency_of(const struct sweep *sweep, const struct curve *frequencies,
                           size_t first_channel, size_t index)
{
    const struct channel_plan *plan = &sweep->station->plan;
    if (!region_of(sweep->station->setup.region)->must_hop)
        return frequencies->points[index].value[QUANTITY_FREQUENCY];
    for (size_t k = 1;; k++) {
        double hz = plan->frequency_hz[(first_channel + k) % plan->count];
        for (size_t i = 0; i < frequencies->count; i++)
            if (frequencies->points[i].value[QUANTITY_FREQUENCY] == hz && index-- == 0)
                return hz;
    }
}

/* A narrow antenna answers only in a part of the range. If it answers nowhere that is tried, the
 * filters alone pick the tag. */
static enum status choose(struct sweep *sweep, const struct curve *frequencies, struct error *error)
{
    static const double places[] = {0.5, 0.25, 0.75, 0, 1, 0.125, 0.375, 0.625, 0.875};
    struct station *station = sweep->station;
    bool hopping = region_of(station->setup.region)->must_hop;
    for (size_t k = 0; k < (hopping ? 1 : min_size(COUNT_OF(places), frequencies->count + 1));
         k++) {
        size_t index = (size_t)lround(places[k] * (double)(frequencies->count - 1));
        bool absent = false;
        if (!hopping)
            station_retune(station, frequencies->points[index].value[QUANTITY_FREQUENCY],
                           sweep->top_dbm);
        enum status status = sweep->dut->ops->choose(sweep->dut, &absent, error);
        sweep->home_hz = station->frequency_hz;
        if (!absent || station_halted(station))
            return status;
    }
    return STATUS_OK;
}

static enum status sweep_frequency(struct sweep *sweep, const struct curve *frequencies,
                                   struct error *error)
{
    const struct sweep_setup *setup = sweep->setup;
    size_t first_channel = sweep->station->channel;
    for (size_t i = 0; i < frequencies->count; i++) {
        struct point point = point_at(frequency_of(sweep, frequencies, first_channel, i));
        setup->on_progress(setup->context, i, frequencies->count);
        TRY(restore(sweep, find_threshold(sweep, &point, error), error));
        setup->on_point(setup->context, &point);
    }
    return STATUS_OK;
}

static enum status sweep_power(struct sweep *sweep, double frequency_hz, struct error *error)
{
    const struct sweep_setup *setup = sweep->setup;
    struct point start = point_at(frequency_hz);
    TRY(find_threshold(sweep, &start, error));
    if (start.status == POINT_NO_REPLY)
        setup->on_point(setup->context, &start);
    double first_dbm = fmax(sweep->last_dbm[0] + 0.1, sweep->station->phy->radio->least_power_dbm);
    size_t total = start.status == POINT_NO_REPLY
                       ? 0
                       : 1 + (size_t)fmax(0, (sweep->top_dbm - first_dbm) / setup->power_step_db);
    for (size_t i = 0; i < total; i++) {
        struct point point = point_at(frequency_hz);
        double power_dbm = point.value[QUANTITY_POWER] =
            sweep->top_dbm - (double)(total - 1 - i) * setup->power_step_db;
        double levels_dbm[BACKSCATTER_TRIALS] = {power_dbm, power_dbm, power_dbm, power_dbm};
        struct trial trials[BACKSCATTER_TRIALS];
        setup->on_progress(setup->context, i, total);
        sweep->trial_count = sweep->observation_count = 0;
        for (size_t count = 0; count == 0 && sweep->trial_count < setup->trials;) {
            count = BACKSCATTER_TRIALS;
            TRY(run_trials(sweep, frequency_hz, levels_dbm, trials, &count, error));
        }
        point.value[QUANTITY_TRIALS] = (double)sweep->trial_count;
        if (!describe_signal(sweep, power_dbm, THRESHOLD_STEP_DB, &point))
            point.status = sweep->observation_count ? POINT_RECEIVER_LIMITED : POINT_NO_REPLY;
        setup->on_point(setup->context, &point);
    }
    return STATUS_OK;
}

enum status sweep_run(const struct sweep_setup *setup, const struct curve *frequencies,
                      struct error *error)
{
    struct dut *dut = setup->dut;
    struct station *station = dut->singulation.station;
    struct sweep *sweep = calloc(1, sizeof *sweep);
    dut->tags = taglist_create();
    enum status status = sweep && dut->tags ? STATUS_OK : FAIL_MEMORY(error);
    if (status == STATUS_OK) {
        sweep->setup = setup;
        sweep->dut = dut;
        sweep->station = station;
        sweep->top_dbm = station->full_power_dbm;
        sweep->most_back_off_db = SWEEP_DEPTH_DB;
        sweep->last_dbm[0] = sweep->last_dbm[1] = NAN;
        threshold_init(&sweep->search,
                       fmax(station->phy->radio->least_power_dbm, sweep->top_dbm - SWEEP_DEPTH_DB),
                       sweep->top_dbm);
        status = choose(sweep, frequencies, error);
    }
    if (status == STATUS_OK)
        status = dut->operation == OPERATION_BACKSCATTER
                     ? sweep_power(sweep, frequencies->points[0].value[QUANTITY_FREQUENCY], error)
                     : sweep_frequency(sweep, frequencies, error);
    taglist_destroy(dut->tags);
    free(sweep);
    return status == STATUS_TAG && station_halted(station) && !dut->needs_restoring ? STATUS_OK
                                                                                    : status;
}
