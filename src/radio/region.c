#include "radio/region.h"

#include "base/numeric.h"
#include "base/text.h"

#define ERP_TO_EIRP_DB 2.15

/* A run in a lab stays on the first unless it has reason to try others. They lie in the FCC's band,
 * at uneven steps, so that no distance gives a tag the same phase on all. */
static const struct channel_plan lab_plan = {5, {915e6, 919e6, 908.5e6, 925.5e6, 903.5e6}};

const char *const region_names[] = {"fcc", "etsi", "etsi-upper", "lab", NULL};

/* FCC 15.247 allows 0.4 s on a channel in any 20 s, so 50 hops must take 20 s. ETSI's 4 s and
 * 100 ms are unverified, and are applied to the upper band too. */
static const struct region regions[] = {
    [REGION_FCC] = {902.75e6, 500e3, 50, true, 0.4, 0.4, 0, 30, 36, 500e3, 6.25},
    [REGION_ETSI] = {865.7e6, 600e3, 4, false, 4, 0, 0.1, INFINITY, 33 + ERP_TO_EIRP_DB, 200e3,
                     12.5},
    [REGION_ETSI_UPPER] = {916.3e6, 1.2e6, 3, false, 4, 0, 0.1, INFINITY, 36 + ERP_TO_EIRP_DB,
                           400e3, 6.25},
    [REGION_LAB] = {0, 0, 0, false, INFINITY, 0, 0, INFINITY, INFINITY, 500e3, 6.25},
};

const struct region *region_of(enum region_id id)
{
    return &regions[id];
}

double region_power_limit_dbm(enum region_id id, double cable_loss_db, double antenna_gain_dbi)
{
    return cable_loss_db + fmin(regions[id].conducted_dbm, regions[id].eirp_dbm - antenna_gain_dbi);
}

static enum status check_pinned(enum region_id id, double frequency_hz, struct error *error)
{
    const struct region *region = &regions[id];
    if (region->must_hop)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_NOT_IN_REGION,
                        "region %s requires hopping, and so allows no fixed frequency",
                        region_names[id]);
    error_set(error, "%.9g MHz is not a channel of region %s, which has", frequency_hz / 1e6,
              region_names[id]);
    for (size_t i = 0; i < region->channel_count; i++) {
        double channel_hz = region->first_hz + (double)i * region->spacing_hz;
        if (fabs(frequency_hz - channel_hz) < 1)
            return STATUS_OK;
        text_append(error->text, sizeof error->text, " %.1fM", channel_hz / 1e6);
    }
    return region->channel_count ? STATUS_INPUT : STATUS_OK;
}

enum status region_plan(enum region_id id, double frequency_hz, struct rng *rng,
                        struct channel_plan *plan, struct error *error)
{
    const struct region *region = &regions[id];
    if (frequency_hz > 0)
        TRY(check_pinned(id, frequency_hz, error));
    if (frequency_hz > 0 || region->channel_count == 0) {
        *plan = frequency_hz > 0 ? (struct channel_plan){1, {frequency_hz}} : lab_plan;
        return STATUS_OK;
    }
    *plan = (struct channel_plan){.count = region->channel_count};
    for (uint32_t i = 0; i < plan->count; i++) {
        uint32_t other = rng_below(rng, i + 1);
        plan->frequency_hz[i] = plan->frequency_hz[other];
        plan->frequency_hz[other] = region->first_hz + i * region->spacing_hz;
    }
    return STATUS_OK;
}
