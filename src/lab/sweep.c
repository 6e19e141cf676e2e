#include "lab/sweep.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "lab/frequencies.h"

#define NEXT_FREQUENCY_ERROR_DB 0.35
#define NEXT_ANGLE_ERROR_DB 1.0

/* The two latest thresholds along a curve, the newest first. */
struct trend {
    size_t count;
    double dbm[2];
};

static enum status measure_along(struct meter *meter, struct trend *trend, double error_db,
                                 struct point *point, struct error *error)
{
    double rise_db = trend->count > 1 ? (trend->dbm[0] - trend->dbm[1]) / 2 : 0;
    struct meter_hint hint = {trend->count > 0 ? trend->dbm[0] + rise_db : NAN, error_db, false};
    TRY(meter_threshold(meter, hint, point, error));
    *trend = (struct trend){trend->count + 1, {meter_last_dbm(meter), trend->dbm[0]}};
    return STATUS_OK;
}

static enum status sweep_frequency(const struct sweep_setup *setup, struct meter *meter,
                                   struct error *error)
{
    const struct curve *frequencies = setup->frequencies;
    const struct station *station = setup->dut->singulation.station;
    struct trend trend = {0};
    TRY(meter_choose(meter, frequencies, error));
    size_t first_channel = station->channel;
    for (size_t turn = 0; turn < frequencies->count; turn++) {
        size_t index = frequencies_in_turn(frequencies, station, first_channel, turn);
        struct point point = point_at(curve_frequency(frequencies, index));
        setup->on_progress(setup->context, turn, frequencies->count);
        TRY(measure_along(meter, &trend, NEXT_FREQUENCY_ERROR_DB, &point, error));
        setup->on_point(setup->context, &point);
    }
    return STATUS_OK;
}

static enum status sweep_power(const struct sweep_setup *setup, struct meter *meter,
                               struct error *error)
{
    const struct station *station = setup->dut->singulation.station;
    double frequency_hz = curve_frequency(setup->frequencies, 0);
    double top_dbm = station->full_power_dbm;
    struct point start = point_at(frequency_hz);
    TRY(meter_choose(meter, setup->frequencies, error));
    TRY(measure_along(meter, &(struct trend){0}, NEXT_FREQUENCY_ERROR_DB, &start, error));
    if (start.status == POINT_NO_REPLY) {
        setup->on_point(setup->context, &start);
        return STATUS_OK;
    }
    double first_dbm = fmax(meter_last_dbm(meter) + 0.1, station->phy->radio->least_power_dbm);
    size_t total = 1 + (size_t)fmax(0, (top_dbm - first_dbm) / setup->power_step_db);
    for (size_t i = 0; i < total; i++) {
        struct point point = point_at(frequency_hz);
        point.value[QUANTITY_POWER] = top_dbm - (double)(total - 1 - i) * setup->power_step_db;
        setup->on_progress(setup->context, i, total);
        TRY(meter_backscatter(meter, &point, error));
        setup->on_point(setup->context, &point);
    }
    return STATUS_OK;
}

/* The tag may start in a null, so it is chosen at the first angle at which it answers. */
static enum status sweep_angle(const struct sweep_setup *setup, struct meter *meter,
                               struct trend *trends, struct error *error)
{
    const struct curve *frequencies = setup->frequencies;
    struct station *station = setup->dut->singulation.station;
    for (size_t step = 0; step < setup->angle_count; step++) {
        double angle_deg = NAN;
        station_pause(station);
        TRY(setup->turn(setup->context, step, &angle_deg, error));
        if (isnan(angle_deg))
            break;
        station_resume(station);
        if (!setup->dut->chosen)
            TRY(meter_choose(meter, frequencies, error));
        size_t first_channel = station->channel;
        for (size_t turn = 0; turn < frequencies->count; turn++) {
            size_t index = frequencies_in_turn(frequencies, station, first_channel, turn);
            struct point point = point_at(curve_frequency(frequencies, index));
            setup->on_progress(setup->context, step * frequencies->count + turn,
                               setup->angle_count * frequencies->count);
            TRY(measure_along(meter, &trends[index], NEXT_ANGLE_ERROR_DB, &point, error));
            point.value[QUANTITY_ANGLE] = angle_deg;
            setup->on_point(setup->context, &point);
        }
    }
    return STATUS_OK;
}

enum status sweep_run(const struct sweep_setup *setup, struct error *error)
{
    struct meter *meter = meter_create(setup->dut, setup->trials);
    struct trend *trends = calloc(setup->frequencies->count, sizeof *trends);
    enum status status =
        !meter || !trends
            ? FAIL_MEMORY(error)
            : meter_outcome(meter, setup->angle_count > 0 ? sweep_angle(setup, meter, trends, error)
                                   : setup->dut->operation == OPERATION_BACKSCATTER
                                       ? sweep_power(setup, meter, error)
                                       : sweep_frequency(setup, meter, error));
    free(trends);
    meter_destroy(meter);
    return status;
}
