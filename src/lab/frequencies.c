#include "lab/frequencies.h"

#include "base/numeric.h"

static double channel_hz(const struct region *region, size_t channel)
{
    return region->first_hz + (double)channel * region->spacing_hz;
}

static bool is_allowed(const struct region *region, double frequency_hz)
{
    for (size_t i = 0; i < region->channel_count; i++)
        if (fabs(channel_hz(region, i) - frequency_hz) < 1)
            return true;
    return region->channel_count == 0;
}

static bool is_within(const struct frequency_range *range, double frequency_hz)
{
    return frequency_hz > range->from_hz - 1 && frequency_hz < range->to_hz + 1;
}

static enum status refuse(enum region_id id, struct error *error)
{
    const struct region *region = region_of(id);
    return FAIL_FOR(error, STATUS_INPUT, CAUSE_NOT_IN_REGION,
                    "region %s allows only its channels, %.5g to %.5g MHz in steps of %.2g, and no "
                    "other frequency",
                    region_names[id], region->first_hz / 1e6,
                    channel_hz(region, region->channel_count - 1) / 1e6, region->spacing_hz / 1e6);
}

static enum status add(struct curve *frequencies, double frequency_hz, struct error *error)
{
    struct point point = point_at(round(frequency_hz));
    return curve_add(frequencies, &point, error);
}

static enum status add_channels(struct curve *frequencies, enum region_id id,
                                const struct frequency_range *range, struct error *error)
{
    const struct region *region = region_of(id);
    double edge_hz = 1.5 * region->spacing_hz;
    struct frequency_range band = {region->first_hz - edge_hz,
                                   channel_hz(region, region->channel_count - 1) + edge_hz, 0};
    double previous_hz = -INFINITY;
    for (size_t i = 0; i < region->channel_count; i++) {
        double hz = channel_hz(region, i);
        if (is_within(range, hz) && hz - previous_hz > range->step_hz - 1)
            TRY(add(frequencies, previous_hz = hz, error));
    }
    return frequencies->count > 0 && is_within(&band, range->from_hz) &&
                   is_within(&band, range->to_hz)
               ? STATUS_OK
               : refuse(id, error);
}

enum status frequencies_add_range(struct curve *frequencies, enum region_id region,
                                  const struct frequency_range *range, struct error *error)
{
    if (range->to_hz < range->from_hz)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RANGE_REVERSED,
                        "the range ends before it starts");
    if (region_of(region)->channel_count > 0)
        return add_channels(frequencies, region, range, error);
    double steps = floor((range->to_hz - range->from_hz) / range->step_hz + 1e-6);
    if (steps >= CURVE_MAX_POINTS)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_TOO_MANY_POINTS,
                        "that is %.0f points, and at most %d can be measured", steps + 1,
                        CURVE_MAX_POINTS);
    for (size_t i = 0; i <= (size_t)steps; i++)
        TRY(add(frequencies, range->from_hz + (double)i * range->step_hz, error));
    return STATUS_OK;
}

enum status frequencies_add(struct curve *frequencies, enum region_id region, double frequency_hz,
                            struct error *error)
{
    if (!is_allowed(region_of(region), frequency_hz))
        return refuse(region, error);
    return curve_has_point_at(frequencies, frequency_hz) ? STATUS_OK
                                                         : add(frequencies, frequency_hz, error);
}

enum status frequencies_add_limits(struct curve *frequencies, enum region_id region,
                                   const struct curve *limits, const struct frequency_range *range,
                                   struct error *error)
{
    for (size_t i = 0; i < limits->count; i++) {
        double hz = curve_frequency(limits, i);
        if (is_within(range, hz) && is_allowed(region_of(region), hz))
            TRY(frequencies_add(frequencies, region, hz, error));
    }
    return STATUS_OK;
}

size_t frequencies_in_turn(const struct curve *frequencies, const struct station *station,
                           size_t first_channel, size_t turn)
{
    const struct channel_plan *plan = &station->plan;
    size_t left = turn;
    for (size_t k = 1; k <= plan->count && region_of(station->setup.region)->must_hop; k++) {
        double hz = plan->frequency_hz[(first_channel + k) % plan->count];
        for (size_t i = 0; i < frequencies->count; i++)
            if (curve_frequency(frequencies, i) == hz && left-- == 0)
                return i;
    }
    return turn;
}
