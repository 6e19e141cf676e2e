#include "stock/census.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_VISITS = 3 };
enum { NEARLY_FULL = TAGLIST_CAPACITY / 4 * 3, FORGOTTEN_AT_ONCE = 4096 };

/* The walk asks for every tag that it knows, so it is not left knowing them for ever. */
#define KNOWN_FOR_S 30.0

static size_t words_per_tag(const struct census *census)
{
    const struct memory_span *span = census->setup.span;
    return !span ? 0 : span->count > 0 ? span->count : READOUT_MOST_WORDS;
}

const uint16_t *census_words(const struct census *census, size_t index)
{
    return census->words + index * words_per_tag(census);
}

static void tell(const struct census *census, enum census_event event, size_t index)
{
    census->setup.on_event(census->setup.context, event, index);
}

static void take_memory(struct census *census, size_t index, const struct readout_result *result)
{
    struct standing *standing = &census->standings[index];
    census->counts.read_errors += result->error != NULL;
    census->counts.read_errors -= standing->error != NULL;
    standing->error = result->error;
    standing->word_count = result->count;
    standing->visits_left -= result->is_final ? standing->visits_left : standing->visits_left > 0;
    memcpy(census->words + index * words_per_tag(census), result->words,
           result->count * sizeof *result->words);
}

/* `result` is NULL if the memory has not been asked for with this read. */
static void count_read(struct census *census, const struct tag *heard,
                       const struct readout_result *result)
{
    size_t known = census->tags->count;
    struct tag *tag = taglist_note(census->tags, &heard->identity, &heard->last);
    census->full |= !tag;
    if (!tag)
        return;
    size_t index = (size_t)(tag - census->tags->tags);
    struct standing *standing = &census->standings[index];
    if (index == known) {
        struct expected *expected = census->setup.expected;
        *standing = (struct standing){.item = expected ? expected_tick_off(expected, &tag->identity)
                                                       : NULL};
        census->counts.tags++;
        census->counts.unexpected += expected && !standing->item;
    }
    bool arrives = !standing->present;
    if (arrives) {
        standing->present = true;
        standing->arrived_s = tag->last.time_s;
        standing->reads = 0;
        standing->visits_left = MOST_VISITS;
        census->counts.arrivals++;
        census->due_s = fmin(census->due_s, tag->last.time_s + census->setup.leave_after_s);
    }
    standing->reads++;
    standing->utc_s = air_clock_utc_s(&census->clock, tag->last.time_s);
    if (result)
        take_memory(census, index, result);
    if (arrives && census->setup.leave_after_s > 0)
        tell(census, CENSUS_ARRIVE, index);
    tell(census, CENSUS_READ, index);
}

static bool needs_visit(struct census *census, const struct identity *identity)
{
    const struct tag *tag = taglist_find(census->tags, identity);
    const struct standing *standing = tag ? &census->standings[tag - census->tags->tags] : NULL;
    return !standing || !standing->present || standing->visits_left > 0;
}

static void on_handle(void *context, struct access *access)
{
    struct census *census = context;
    census->has_slot_result = readout_in_slot(&census->readout, access, &census->slot_result);
}

static double handle_us(void *context, const struct phy *phy)
{
    return readout_slot_us(&((struct census *)context)->readout, phy);
}

/* A read waits for its tag's memory, so that every record has that or the reason why not. */
static void on_read(void *context, const struct tag *tag)
{
    struct census *census = context;
    bool has_result = census->has_slot_result;
    census->has_slot_result = false;
    if (sighting_level_db(&tag->last, census->station->gain_db - census->gain_db) <
        census->setup.least_db)
        census->counts.stray_reads++;
    else if (census->setup.span && !has_result && needs_visit(census, &tag->identity))
        census->full |= !taglist_note(census->waiting, &tag->identity, &tag->last);
    else
        count_read(census, tag, has_result ? &census->slot_result : NULL);
}

static bool has_time(const struct census *census)
{
    return !station_halted(census->station) && phy_now_s(census->station->phy) < census->end_s;
}

static void visit_waiting(struct census *census)
{
    struct taglist *waiting = census->waiting;
    bool opens = waiting->count > 0 && has_time(census);
    if (opens)
        tag_reading_open(&census->readout.reading);
    for (const struct tag *tag = waiting->tags; tag < waiting->tags + waiting->count; tag++) {
        struct readout_result result = {.error = "the run ended before its memory was read"};
        bool visits = needs_visit(census, &tag->identity);
        if (visits && has_time(census))
            readout_visit(&census->readout, &tag->identity, &result);
        count_read(census, tag, visits ? &result : NULL);
    }
    if (opens)
        tag_reading_close(&census->readout.reading);
    taglist_clear(waiting);
}

static void count_copies(struct census *census)
{
    const struct taglist *heard = census->heard;
    for (const struct tag *copied = heard->tags; copied < heard->tags + heard->count; copied++) {
        struct tag *tag = copied->copies > 1 ? taglist_find(census->tags, &copied->identity) : NULL;
        if (tag && tag->copies < copied->copies)
            tag->copies = copied->copies;
    }
}

/* A tag is overdue once it has been silent for long enough, and throughout the pass that began at
 * `since_s`. It has left only if that pass was a thorough one: a faint tag is heard in no other. */
static void check_presence(struct census *census, double since_s, bool thorough)
{
    census->due_s = INFINITY;
    census->wants_look = false;
    for (size_t i = 0; i < census->tags->count; i++) {
        struct standing *standing = &census->standings[i];
        if (!standing->present)
            continue;
        double heard_s = census->tags->tags[i].last.time_s;
        double due_s = heard_s + census->setup.leave_after_s;
        bool overdue = heard_s < since_s && census->now_s >= due_s;
        if (overdue && thorough) {
            standing->present = false;
            census->counts.departures++;
            tell(census, CENSUS_LEAVE, i);
        } else {
            census->wants_look |= overdue;
            census->due_s = fmin(census->due_s, due_s);
        }
    }
}

static bool is_recent(void *context, size_t index, size_t new_index)
{
    const struct census *census = context;
    (void)new_index;
    return census->heard->tags[index].last.time_s > census->now_s - KNOWN_FOR_S;
}

static bool is_remembered(void *context, size_t index, size_t new_index)
{
    struct census *census = context;
    size_t words = words_per_tag(census);
    if (!census->standings[index].present && index - new_index < FORGOTTEN_AT_ONCE) {
        tell(census, CENSUS_TOTAL, index);
        return false;
    }
    census->standings[new_index] = census->standings[index];
    memmove(census->words + new_index * words, census_words(census, index),
            words * sizeof *census->words);
    return true;
}

static bool on_pass(void *context, double thorough_since_s)
{
    struct census *census = context;
    bool thorough = !isnan(thorough_since_s);
    double since_s = thorough ? thorough_since_s : census->passed_s;
    census->now_s = census->passed_s = phy_now_s(census->station->phy);
    air_clock_follow(&census->clock, census->now_s);
    visit_waiting(census);
    if (census->setup.leave_after_s == 0)
        return false;
    if (thorough || (census->now_s >= census->due_s && !census->wants_look))
        check_presence(census, since_s, thorough);
    if (thorough) {
        count_copies(census);
        taglist_retain(census->heard, is_recent, census);
        if (census->tags->count > NEARLY_FULL)
            taglist_retain(census->tags, is_remembered, census);
    }
    return census->wants_look;
}

struct taglist *census_begin(struct census *census, struct station *station,
                             struct inventory_setup *inventory)
{
    bool in_slot = census->setup.span && readout_fits_slot(&census->readout);
    census->readout.reading.station = census->station = station;
    census->gain_db = station->gain_db;
    census->end_s = inventory->duration_s > 0 ? inventory->duration_s : INFINITY;
    census->clock = air_clock_start(phy_now_s(station->phy), station->phy->radio->simulated);
    census->watcher =
        (struct inventory_watcher){in_slot ? on_handle : NULL, handle_us, on_pass, census};
    inventory->watcher = &census->watcher;
    inventory->checklist = census->setup.expected ? &census->setup.expected->list : NULL;
    inventory->on_read = on_read;
    inventory->context = census;
    return census->heard;
}

void census_end(struct census *census, struct inventory_counts *counts)
{
    visit_waiting(census);
    count_copies(census);
    census->now_s = phy_now_s(census->station->phy);
    if (census->setup.expected)
        expected_conclude(census->setup.expected);
    counts->list_full |= census->full;
    /* What lies beyond the weakest stray is one too. */
    if (census->counts.stray_reads > 0 && census->station->carrier_heard &&
        !census->station->carrier_clipped)
        counts->barely_heard = false;
}

struct census *census_create(const struct census_setup *setup)
{
    struct census *census = calloc(1, sizeof *census);
    if (!census)
        return NULL;
    census->setup = *setup;
    census->tags = taglist_create();
    census->heard = taglist_create();
    census->waiting = taglist_create();
    census->standings = calloc(TAGLIST_CAPACITY, sizeof *census->standings);
    census->words = calloc(TAGLIST_CAPACITY * words_per_tag(census) + 1, sizeof *census->words);
    census->readout.reading.patience_s = setup->patience_s;
    census->readout.reading.listens_further = true;
    if (setup->span)
        census->readout.span = *setup->span;
    if (census->tags && census->heard && census->waiting && census->standings && census->words)
        return census;
    census_destroy(census);
    return NULL;
}

void census_destroy(struct census *census)
{
    if (!census)
        return;
    taglist_destroy(census->tags);
    taglist_destroy(census->heard);
    taglist_destroy(census->waiting);
    free(census->standings);
    free(census->words);
    free(census);
}
