#include "llrp/schedule.h"

#include <string.h>

#include "base/numeric.h"

enum { EVENT_START, EVENT_END, EVENT_PREEMPTION };

void llrp_schedule_init(struct llrp_schedule *schedule, const struct llrp_config *config,
                        struct llrp_outbox *outbox)
{
    schedule->config = config;
    schedule->outbox = outbox;
}

static struct llrp_rospec *rospec_at(const struct llrp_schedule *schedule, size_t index)
{
    return (struct llrp_rospec *)schedule->shelf.specs[index];
}

static const struct llrp_aispec *aispec_of(const struct llrp_schedule *schedule)
{
    return &schedule->active->aispecs[schedule->aispec];
}

static const struct llrp_reporting *reporting_of(const struct llrp_schedule *schedule)
{
    return schedule->active->has_reporting ? &schedule->active->reporting
                                           : &schedule->config->reporting;
}

static void announce(struct llrp_schedule *schedule, unsigned event, uint32_t preempting_id)
{
    struct llrp_notice notice;
    if (!schedule->config->events[LLRP_ON_ROSPEC])
        return;
    LLRP_PUT(llrp_notice_begin(&notice, schedule->outbox), LLRP_ROSPEC_EVENT, event,
             schedule->active->spec.id, preempting_id);
    llrp_notice_post(&notice, schedule->outbox, false);
}

static void begin_aispec(struct llrp_schedule *schedule, size_t index)
{
    schedule->aispec = index;
    schedule->inventory = schedule->known_count = 0;
    schedule->stint++;
    schedule->aispec_since_s = schedule->quiet_since_s = NAN;
    schedule->sightings = schedule->attempts = schedule->collided_slots = schedule->empty_slots = 0;
    schedule->reports_before_aispec = schedule->outbox->reports;
}

/* A client that waits for a spec to end expects a report, even of nothing. */
static void end_aispec(struct llrp_schedule *schedule, bool awaited)
{
    struct llrp_outbox *outbox = schedule->outbox;
    const bool *events = schedule->config->events;
    struct llrp_notice notice;
    if (reporting_of(schedule)->trigger == LLRP_AT_AISPEC_END)
        llrp_outbox_report(outbox, awaited && outbox->reports == schedule->reports_before_aispec);
    if (!events[LLRP_ON_AISPEC] && !events[LLRP_ON_AISPEC_DETAILS])
        return;
    LLRP_OPEN(llrp_notice_begin(&notice, outbox), LLRP_AISPEC_EVENT, 0, schedule->active->spec.id,
              schedule->aispec + 1);
    if (events[LLRP_ON_AISPEC_DETAILS])
        LLRP_PUT(&notice.writer, LLRP_SINGULATION_DETAILS,
                 (uint64_t)fmin((double)schedule->collided_slots, UINT16_MAX),
                 (uint64_t)fmin((double)schedule->empty_slots, UINT16_MAX));
    llrp_close(&notice.writer);
    llrp_notice_post(&notice, outbox, false);
}

/* One that starts at once is triggered for as long as it is enabled, and so runs again. */
static void end_rospec(struct llrp_schedule *schedule, bool awaited,
                       const struct llrp_rospec *preempting)
{
    struct llrp_outbox *outbox = schedule->outbox;
    end_aispec(schedule, awaited);
    if (reporting_of(schedule)->trigger == LLRP_AT_ROSPEC_END)
        llrp_outbox_report(outbox, awaited && outbox->reports == schedule->reports_before_rospec);
    announce(schedule, preempting ? EVENT_PREEMPTION : EVENT_END,
             preempting ? preempting->spec.id : 0);
    schedule->active->waiting = schedule->active->start == LLRP_START_AT_ONCE;
    schedule->active = NULL;
}

/* Equals take turns. */
static struct llrp_rospec *most_urgent(const struct llrp_schedule *schedule)
{
    struct llrp_rospec *best = NULL;
    for (size_t i = 0; i < schedule->shelf.count; i++) {
        struct llrp_rospec *rospec = rospec_at(schedule, i);
        if (rospec->waiting &&
            (!best || rospec->priority < best->priority ||
             (rospec->priority == best->priority && rospec->last_run < best->last_run)))
            best = rospec;
    }
    return best;
}

static void renew_order(struct llrp_schedule *schedule)
{
    struct llrp_order *order = &schedule->order;
    struct llrp_antenna antenna = order->antenna;
    bool active = schedule->active;
    if (active) {
        antenna = aispec_of(schedule)->inventories[schedule->inventory].antenna;
        llrp_antenna_complete(&antenna, &schedule->config->antenna);
    }
    if (active != order->active || memcmp(&antenna, &order->antenna, sizeof antenna) != 0)
        *order = (struct llrp_order){order->serial + 1, active, antenna};
}

static void choose(struct llrp_schedule *schedule)
{
    struct llrp_rospec *next = most_urgent(schedule);
    if (next && schedule->active && next->priority < schedule->active->priority)
        end_rospec(schedule, false, next);
    if (next && !schedule->active) {
        schedule->active = next;
        next->waiting = false;
        next->last_run = ++schedule->runs;
        schedule->rospec_since_s = NAN;
        schedule->reports_before_rospec = schedule->outbox->reports;
        announce(schedule, EVENT_START, 0);
        begin_aispec(schedule, 0);
    }
    renew_order(schedule);
}

void llrp_schedule_enable(struct llrp_rospec *rospec, double clock_s, double utc_s)
{
    if (rospec->spec.enabled)
        return;
    rospec->spec.enabled = true;
    rospec->waiting = rospec->start == LLRP_START_AT_ONCE;
    if (rospec->start != LLRP_START_PERIODIC)
        return;
    double wait_s =
        rospec->offset_s + (isnan(rospec->epoch_utc_s) ? 0 : rospec->epoch_utc_s - utc_s);
    if (wait_s < 0 && rospec->period_s > 0)
        wait_s += ceil(-wait_s / rospec->period_s) * rospec->period_s;
    rospec->next_s = clock_s + wait_s;
}

void llrp_schedule_disable(struct llrp_schedule *schedule, struct llrp_rospec *rospec)
{
    llrp_schedule_stop(schedule, rospec);
    rospec->spec.enabled = false;
    rospec->next_s = INFINITY;
}

bool llrp_schedule_start(struct llrp_schedule *schedule, struct llrp_rospec *rospec)
{
    if (schedule->active && schedule->active->priority <= rospec->priority)
        return schedule->active == rospec;
    rospec->waiting = true;
    return true;
}

void llrp_schedule_stop(struct llrp_schedule *schedule, struct llrp_rospec *rospec)
{
    if (schedule->active == rospec)
        end_rospec(schedule, false, NULL);
    rospec->waiting = false;
    renew_order(schedule);
}

/* A period that ends while its ROSpec runs is skipped. */
void llrp_schedule_tick(struct llrp_schedule *schedule, double clock_s)
{
    for (size_t i = 0; i < schedule->shelf.count; i++) {
        struct llrp_rospec *rospec = rospec_at(schedule, i);
        if (rospec->next_s > clock_s)
            continue;
        rospec->waiting = rospec != schedule->active;
        rospec->next_s +=
            rospec->period_s > 0
                ? (floor((clock_s - rospec->next_s) / rospec->period_s) + 1) * rospec->period_s
                : INFINITY;
    }
    choose(schedule);
}

/* Silence means nothing until the field has been read once, which may take the walk a while. */
static bool is_aispec_over(const struct llrp_schedule *schedule)
{
    const struct llrp_aispec *aispec = aispec_of(schedule);
    return schedule->air_s - schedule->aispec_since_s >= aispec->duration_s ||
           (double)schedule->sightings >= aispec->sightings ||
           (double)schedule->attempts >= aispec->attempts * (double)aispec->inventory_count ||
           (schedule->attempts >= aispec->inventory_count &&
            schedule->air_s - schedule->quiet_since_s >= aispec->quiet_s);
}

bool llrp_schedule_advance(struct llrp_schedule *schedule, double air_s, bool may_end)
{
    schedule->air_s = air_s;
    if (!schedule->active)
        return false;
    if (isnan(schedule->rospec_since_s))
        schedule->rospec_since_s = air_s;
    if (isnan(schedule->aispec_since_s))
        schedule->aispec_since_s = schedule->quiet_since_s = air_s;
    bool timed_out = air_s - schedule->rospec_since_s >= schedule->active->duration_s;
    bool over = timed_out || is_aispec_over(schedule);
    if (!over || !may_end)
        return over;
    if (timed_out || schedule->aispec + 1 == schedule->active->aispec_count) {
        end_rospec(schedule, true, NULL);
    } else {
        end_aispec(schedule, true);
        begin_aispec(schedule, schedule->aispec + 1);
    }
    choose(schedule);
    return true;
}

/* Once the table is half full, every further tag counts as new. */
static bool is_new(struct llrp_schedule *schedule, const struct llrp_entry *entry)
{
    uint32_t hash = llrp_entry_hash(entry);
    uint64_t key = (uint64_t)schedule->stint << 32 | hash;
    for (size_t at = hash % LLRP_KNOWN_SLOTS;; at++) {
        uint64_t *slot = &schedule->known[at % LLRP_KNOWN_SLOTS];
        if (*slot == key)
            return false;
        if (*slot >> 32 == schedule->stint)
            continue;
        if (schedule->known_count < LLRP_KNOWN_SLOTS / 2) {
            *slot = key;
            schedule->known_count++;
        }
        return true;
    }
}

void llrp_schedule_label(const struct llrp_schedule *schedule, struct llrp_entry *entry)
{
    entry->rospec_id = schedule->active->spec.id;
    entry->spec_index = (uint16_t)(schedule->aispec + 1);
    entry->inventory_id = aispec_of(schedule)->inventories[schedule->inventory].id;
    entry->contents = reporting_of(schedule)->contents;
}

void llrp_schedule_sight(struct llrp_schedule *schedule, struct llrp_entry *entry, bool at_once)
{
    const struct llrp_reporting *reporting = reporting_of(schedule);
    llrp_schedule_label(schedule, entry);
    llrp_outbox_add(schedule->outbox, entry,
                    at_once                                 ? 1
                    : reporting->trigger == LLRP_ON_REQUEST ? 0
                                                            : reporting->every);
    schedule->sightings++;
    if (isfinite(aispec_of(schedule)->quiet_s) && is_new(schedule, entry))
        schedule->quiet_since_s = schedule->air_s;
    if ((double)schedule->sightings >= aispec_of(schedule)->sightings)
        llrp_schedule_advance(schedule, schedule->air_s, true);
}

void llrp_schedule_attempted(struct llrp_schedule *schedule, uint32_t stint,
                             uint64_t collided_slots, uint64_t empty_slots)
{
    schedule->collided_slots += collided_slots;
    schedule->empty_slots += empty_slots;
    if (stint != schedule->stint)
        return;
    schedule->attempts++;
    schedule->inventory = (schedule->inventory + 1) % aispec_of(schedule)->inventory_count;
    renew_order(schedule);
}
