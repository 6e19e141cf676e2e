#include "llrp/worker.h"

#include <stdlib.h>

#include "base/air_clock.h"
#include "base/numeric.h"
#include "reader/recheck.h"

enum { MOST_BACKLOG = 1024, MOST_VISITS = 4096 };

#define LOOK_EVERY_S 1e-3
#define IDLE_S 0.05

/* While tags await a visit, a spec whose time is up is given this long for its attempt, and as long
 * again for the visits. A short one would otherwise never get to them. */
#define GRACE_S 1.0

/* Listening for weak tags comes this seldom, and takes at most this share of the time. */
#define FURTHER_EVERY_S 1.0
#define FURTHER_SHARE 0.25

struct llrp_worker {
    struct llrp_worker_setup setup;
    struct llrp_profile profile;
    struct station *station;
    struct station_setup own; /* the station's, with its own reasons to stop */
    struct air_clock clock;
    double base_s; /* air time before this station's */
    double looked_s, overdue_since_s, further_at_s, expected_tags, first_gain_db;

    struct llrp_order order;
    bool cancelled, visiting;
    int32_t mode;
    uint16_t channel; /* as announced */
    struct filters filters;
    struct taglist *tags, *former_tags;

    size_t backlog_count, visit_count;
    struct llrp_entry backlog[MOST_BACKLOG], visits[MOST_VISITS];
    struct llrp_accessspec accessspec;
    struct llrp_operation operation;
};

static double air_s(const struct llrp_worker *worker)
{
    return worker->base_s + phy_now_s(worker->station->phy);
}

static void announce(struct llrp_worker *worker, struct llrp_device *device, uint16_t channel)
{
    if (channel != worker->channel)
        llrp_device_hopped(device, channel);
    worker->channel = channel;
}

static bool is_current(struct llrp_worker *worker, const struct llrp_device *device)
{
    worker->cancelled = device->schedule.order.serial != worker->order.serial;
    return !worker->cancelled;
}

/* Hands over the reads, and the time. */
static void catch_up(struct llrp_worker *worker, struct llrp_device *device)
{
    double now_s = worker->looked_s = air_s(worker);
    air_clock_follow(&worker->clock, phy_now_s(worker->station->phy));
    device->outbox.utc_s =
        fmax(device->outbox.utc_s, air_clock_utc_s(&worker->clock, now_s - worker->base_s));
    for (size_t i = 0; i < worker->backlog_count && is_current(worker, device); i++) {
        struct llrp_entry *entry = &worker->backlog[i];
        announce(worker, device, entry->channel);
        if (worker->visit_count < MOST_VISITS &&
            llrp_device_next_access(device, &entry->identity, 0))
            worker->visits[worker->visit_count++] = *entry;
        else
            llrp_schedule_sight(&device->schedule, entry, false);
    }
    worker->backlog_count = 0;
    if (!is_current(worker, device))
        return;
    announce(worker, device, llrp_profile_channel(&worker->profile, worker->station->frequency_hz));
    bool may_end = worker->visit_count == 0;
    bool overdue = llrp_schedule_advance(&device->schedule, now_s, may_end) && !may_end;
    worker->overdue_since_s = overdue ? fmin(worker->overdue_since_s, now_s) : INFINITY;
    is_current(worker, device);
}

static struct llrp_device *lock(struct llrp_worker *worker)
{
    struct phy *phy = worker->station->phy;
    struct llrp_device *device = NULL;
    while (phy_ok(phy) && !(device = llrp_server_try_lock(worker->setup.server)))
        phy_wait(phy, phy_now(phy) + phy_samples_in(phy, 200));
    device = device ? device : llrp_server_lock(worker->setup.server);
    catch_up(worker, device);
    return device;
}

static void unlock(struct llrp_worker *worker)
{
    llrp_server_unlock(worker->setup.server);
}

static bool interrupted(void *context)
{
    struct llrp_worker *worker = context;
    bool is_time = worker->backlog_count > 0 || air_s(worker) - worker->looked_s >= LOOK_EVERY_S;
    struct llrp_device *device = is_time ? llrp_server_try_lock(worker->setup.server) : NULL;
    if (device) {
        catch_up(worker, device);
        unlock(worker);
    }
    return (worker->own.interrupted && worker->own.interrupted(worker->own.context)) ||
           worker->cancelled ||
           (!worker->visiting && air_s(worker) > worker->overdue_since_s + GRACE_S);
}

/* A tag that has missed a Select may have been read. Without a calibration, full scale at no gain
 * counts as 0 dBm, so that levels at different gains compare. */
static void on_read(void *context, const struct tag *tag)
{
    struct llrp_worker *worker = context;
    const struct sighting *seen = &tag->last;
    double gain_db = worker->station->gain_db;
    if (sighting_level_db(seen, gain_db - worker->first_gain_db) < worker->setup.least_rssi_db ||
        recheck_filters(&worker->filters, &tag->identity, NULL) == RECHECK_FAILS)
        return;
    if (worker->backlog_count == MOST_BACKLOG) {
        catch_up(worker, llrp_server_lock(worker->setup.server));
        unlock(worker);
    }
    double rssi_dbm = sighting_level_db(seen, gain_db);
    uint64_t utc_us = (uint64_t)(1e6 * air_clock_utc_s(&worker->clock, seen->time_s));
    worker->backlog[worker->backlog_count++] = (struct llrp_entry){
        .identity = tag->identity,
        .first_us = utc_us,
        .last_us = utc_us,
        .rssi_dbm = (int8_t)lround(clamp(rssi_dbm, INT8_MIN, INT8_MAX)),
        .channel = llrp_profile_channel(&worker->profile, seen->frequency_hz),
        .count = 1,
    };
}

/* Copies the first AccessSpec that means the tag, and counts a run of it. */
static bool claim(struct llrp_worker *worker, struct llrp_entry *entry, bool *at_once)
{
    struct llrp_accessspec *accessspec = &worker->accessspec;
    for (uint64_t after = 0;; after = accessspec->spec.serial) {
        const struct llrp_accessspec *next =
            llrp_device_next_access(lock(worker), &entry->identity, after);
        if (next)
            *accessspec = *next;
        unlock(worker);
        enum llrp_match match = next && !worker->cancelled
                                    ? llrp_operation_match(&worker->operation, accessspec)
                                    : LLRP_UNDECIDED;
        if (match == LLRP_UNDECIDED)
            return false;
        if (match == LLRP_NOT_MEANT)
            continue;
        struct llrp_device *device = lock(worker);
        bool claimed =
            !worker->cancelled && llrp_device_claim_access(device, accessspec->spec.serial);
        if (claimed)
            llrp_schedule_label(&device->schedule, entry);
        *at_once = accessspec->reports_each == LLRP_INHERITED ? device->config.reports_each_access
                                                              : accessspec->reports_each;
        unlock(worker);
        if (claimed)
            return true;
    }
}

/* What was done to a tag is reported even if its ROSpec has been stopped meanwhile. */
static void visit(struct llrp_worker *worker, struct llrp_entry entry, bool has_time)
{
    uint8_t results[LLRP_MOST_RESULT_BYTES];
    struct llrp_writer writer = {.bytes = results, .capacity = sizeof results};
    bool at_once = false;
    llrp_operation_begin(&worker->operation, &entry.identity, &worker->filters);
    bool claimed = has_time && claim(worker, &entry, &at_once);
    if (claimed) {
        llrp_operation_run(&worker->operation, &worker->accessspec, &writer);
        entry.accessspec_id = worker->accessspec.spec.id;
        entry.results = results;
        entry.result_size = writer.size;
    }
    struct llrp_device *device = lock(worker);
    if (!worker->cancelled)
        llrp_schedule_sight(&device->schedule, &entry, claimed && at_once);
    else if (claimed && (worker->accessspec.changes_tags || worker->accessspec.runs_left > 0))
        llrp_outbox_add(&device->outbox, &entry, 1);
    is_current(worker, device);
    unlock(worker);
    llrp_operation_end(&worker->operation);
}

static void visit_all(struct llrp_worker *worker)
{
    worker->visiting = true;
    worker->operation.scratch = worker->former_tags;
    worker->operation.reading.listens_further = worker->mode == 0;
    tag_reading_open(&worker->operation.reading);
    for (size_t i = 0; i < worker->visit_count && !worker->cancelled; i++)
        visit(worker, worker->visits[i],
              !station_halted(worker->station) &&
                  (i == 0 || air_s(worker) < worker->overdue_since_s + 2 * GRACE_S));
    tag_reading_close(&worker->operation.reading);
    worker->visiting = false;
    worker->visit_count = 0;
}

/* The walk asks for a known tag with one probe, so it keeps those that it has just heard. */
static void renew_list(struct llrp_worker *worker, double since_s)
{
    struct taglist *heard = worker->tags;
    worker->tags = worker->former_tags;
    worker->former_tags = heard;
    taglist_clear(worker->tags);
    for (size_t i = 0; i < heard->count && worker->station->method == METHOD_WALK; i++)
        if (heard->tags[i].last.time_s >= since_s)
            taglist_note(worker->tags, &heard->tags[i].identity, &heard->tags[i].last);
}

/* Each attempt resets the session's flags, so a tag that stays is reported again. A TID tells tags
 * with one EPC apart, and is cheap where they are acknowledged. */
static enum status attempt(struct llrp_worker *worker, struct error *error)
{
    struct station *station = worker->station;
    struct inventory_counts counts = {0};
    struct llrp_device *device = lock(worker);
    uint32_t stint = device->schedule.stint;
    struct inventory_setup setup = {
        .session = (unsigned)worker->order.antenna.session,
        .read_tid =
            llrp_device_next_access(device, NULL, 0) && station->method < METHOD_SPECULATIVE,
        .listens_further = worker->mode == 0 && air_s(worker) >= worker->further_at_s,
        .impatient = true,
        .expected_tags = worker->expected_tags,
        .filters = &worker->filters,
        .on_read = on_read,
        .context = worker,
    };
    unlock(worker);
    double start_s = phy_now_s(station->phy);
    uint64_t reads = worker->tags->reads;
    enum status status = inventory_run(station, &setup, worker->tags, &counts, error);
    if (setup.listens_further)
        worker->further_at_s =
            air_s(worker) +
            fmax(FURTHER_EVERY_S, (phy_now_s(station->phy) - start_s) * (1 / FURTHER_SHARE - 1));
    worker->expected_tags = fmax(1, (double)(worker->tags->reads - reads));
    lock(worker);
    unlock(worker);
    if (worker->visit_count > 0)
        visit_all(worker);
    renew_list(worker, counts.finished ? start_s : 0);

    device = lock(worker);
    if (!worker->cancelled && counts.finished) {
        llrp_schedule_attempted(&device->schedule, stint, counts.slots[SLOT_COLLIDED],
                                counts.slots[SLOT_EMPTY]);
        catch_up(worker, device);
    }
    unlock(worker);
    return status;
}

/* A stream that stands is started with the order's power and channel, and no other. */
static void take_up(struct llrp_worker *worker, bool streaming)
{
    const struct llrp_antenna *antenna = &worker->order.antenna;
    const struct llrp_profile *profile = &worker->profile;
    struct station *station = worker->station;
    double power_dbm = profile->powers_dbm[antenna->power - 1];
    double frequency_hz = llrp_profile_hops(profile)
                              ? station->frequency_hz
                              : profile->plan.frequency_hz[antenna->channel - 1];
    if (!streaming || power_dbm != station->power_dbm || frequency_hz != station->frequency_hz) {
        if (llrp_profile_hops(profile))
            station_set_power(station, power_dbm);
        else
            station_retune(station, frequency_hz, power_dbm);
    }
    if (antenna->mode != worker->mode)
        station_choose_link(station, &profile->modes[antenna->mode].request, &(struct error){0});
    if (!streaming)
        worker->clock = air_clock_start(phy_now_s(station->phy), station->phy->radio->simulated);
    worker->mode = antenna->mode;
    worker->expected_tags = fmax(1, antenna->population);
    llrp_antenna_filters(antenna, &worker->filters);
}

/* False if no ROSpec runs. Known tags may not pass other filters. */
static bool fetch_order(struct llrp_worker *worker, const struct llrp_device *device)
{
    const struct llrp_order *order = &device->schedule.order;
    if (order->active && !llrp_antenna_same_filters(&order->antenna, &worker->order.antenna))
        taglist_clear(worker->tags);
    worker->order = *order;
    worker->cancelled = false;
    worker->overdue_since_s = INFINITY;
    unlock(worker);
    return worker->order.active;
}

static enum status work(struct llrp_worker *worker, struct error *error)
{
    struct station *station = worker->station;
    enum status status = STATUS_OK;
    bool streaming = false;
    for (bool active = fetch_order(worker, llrp_server_lock(worker->setup.server));
         active && status == STATUS_OK && !station_halted(station);
         active = fetch_order(worker, lock(worker))) {
        take_up(worker, streaming);
        streaming = true;
        station->setup.interrupted = interrupted;
        station->setup.context = worker;
        while (status == STATUS_OK && !station_halted(station))
            status = attempt(worker, error);
        station->setup = worker->own;
    }
    station_pause(station);
    return status;
}

enum status llrp_worker_run(struct llrp_worker *worker, struct station *station,
                            struct error *error)
{
    struct llrp_device *device = llrp_server_lock(worker->setup.server);
    device->setup.profile.plan =
        station->plan; /* a radio that is opened anew hops in a new order */
    worker->profile = device->setup.profile;
    unlock(worker);
    worker->operation.reading.station = worker->station = station;
    worker->own = station->setup;
    worker->first_gain_db = station->gain_db;
    worker->mode = 0;
    enum status status = STATUS_OK;
    while (status == STATUS_OK && !station_halted(station))
        if (llrp_server_await_order(worker->setup.server, IDLE_S))
            status = work(worker, error);
    worker->base_s = air_s(worker);
    return status;
}

void llrp_worker_sit_out(struct llrp_worker *worker, double duration_s)
{
    worker->base_s += duration_s;
    llrp_schedule_advance(&llrp_server_lock(worker->setup.server)->schedule, worker->base_s, true);
    unlock(worker);
}

struct llrp_worker *llrp_worker_create(const struct llrp_worker_setup *setup)
{
    struct llrp_worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return NULL;
    worker->setup = *setup;
    worker->tags = taglist_create();
    worker->former_tags = taglist_create();
    worker->operation.on_outcome = setup->on_outcome;
    worker->operation.reading.patience_s = setup->patience_s;
    worker->operation.context = setup->context;
    if (worker->tags && worker->former_tags)
        return worker;
    llrp_worker_destroy(worker);
    return NULL;
}

void llrp_worker_destroy(struct llrp_worker *worker)
{
    if (!worker)
        return;
    taglist_destroy(worker->tags);
    taglist_destroy(worker->former_tags);
    free(worker);
}
