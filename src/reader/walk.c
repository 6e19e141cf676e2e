#include "reader/walk.h"

#include <stdlib.h>

#include "reader/attest.h"
#include "reader/tree_search.h"
#include "reader/walk_tid.h"

enum {
    ROLL_CALLS = 3, /* silent ones, before the field counts as read */
    MOST_FRUITLESS_SEARCHES = 6,
    MOST_BROKEN_SPELLINGS = 4,
    MISSES_UNTIL_GONE = 3,
    REREAD_BATCH = ATTEST_MOST,
};

#define SAME_LEVEL_DB 4.0

struct walk {
    const struct inventory_setup *setup;
    double end_s;
    struct taglist *tags;
    const struct tag *batch; /* of those, the ones that are being read again */
    struct inventory_counts *counts;
    struct flag flag;
    struct tree_search *search;
    struct prober prober;
};

static bool halted(void *context)
{
    const struct walk *walk = context;
    return station_halted(walk->prober.station) ||
           phy_now_s(walk->prober.station->phy) >= walk->end_s || walk->counts->list_full;
}

static void dismiss(struct walk *walk, const struct identity *identity)
{
    filter_send_tag(prober_lone_sink(&walk->prober), walk->flag.session,
                    walk->flag.target == TARGET_B ? ACTION_ASSERT_KEEP : ACTION_DEASSERT_KEEP,
                    identity);
}

static void note(void *context, const struct identity *identity, const struct answer *answer)
{
    struct walk *walk = context;
    struct tag *tag =
        tally_note(walk->setup, walk->tags, walk->counts, identity, &answer->sighting);
    if (!tag)
        return;
    tag->misses = 0;
    dismiss(walk, identity);
}

/* A break may have cost the answers that spell the TID. */
static void found(void *context, const struct identity *identity, const struct answer *answer)
{
    struct walk *walk = context;
    struct station *station = walk->prober.station;
    for (int tries = 0; walk->setup->read_tid && tries < MOST_BROKEN_SPELLINGS; tries++) {
        unsigned realignments = station->counts.realignments;
        if (walk_tids(&walk->prober, identity, note, walk) > 0)
            return;
        if (halted(walk) || station_has_held(station, realignments))
            break;
    }
    note(walk, identity, answer);
}

/* Asks whether any tag is still to be found. */
static bool call_roll(struct walk *walk, unsigned calls, bool *crowded)
{
    struct answer answers[ROLL_CALLS];
    struct command everyone = filter_select_all(SELECT_TARGET_SL, ACTION_ASSERT_KEEP);
    prober_send(&walk->prober, &everyone);
    for (unsigned i = 0; i < calls; i++)
        prober_ask(&walk->prober, walk->flag, &answers[i]);
    prober_drain(&walk->prober);
    bool heard = false;
    for (unsigned i = 0; i < calls; i++) {
        heard |= answers[i].heard;
        *crowded |= answers[i].heard && !answers[i].single;
    }
    return heard;
}

static bool is_skipped(const struct walk *walk, const struct tag *tag)
{
    return walk->setup->skips_known && tally_has_read(walk->setup, tag);
}

static bool select_known(void *context, size_t index)
{
    struct walk *walk = context;
    const struct tag *tag = &walk->batch[index];
    if (halted(walk))
        return false;
    if (is_skipped(walk, tag)) {
        dismiss(walk, &tag->identity);
        return false;
    }
    if (tag->misses >= MISSES_UNTIL_GONE && !walk->setup->skips_known)
        return false;
    walk_select_tag(&walk->prober, &tag->identity);
    return true;
}

/* For a tag that has been missed since, the level alone is too little to go by. */
static bool is_as_before(void *context, size_t index, const struct sighting *heard)
{
    const struct tag *tag = &((const struct walk *)context)->batch[index];
    return fabs(heard->rssi_dbfs - tag->last.rssi_dbfs) < SAME_LEVEL_DB &&
           attest_phases_agree(heard, &tag->last) &&
           (tag->misses == 0 || heard->frequency_hz == tag->last.frequency_hz);
}

/* A known tag that is not heard clearly is not reported here: it stays among the tags to find, and
 * a tree search confirms it. In a run that goes on, it waits for the next cycle instead, since the
 * search would follow its hint every time and never get to a new tag. */
static void reread_batch(struct walk *walk, size_t first, size_t end)
{
    struct answer answers[REREAD_BATCH];
    struct attest_setup setup = {
        &walk->prober, walk->flag,   filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP),
        select_known,  is_as_before, walk};
    walk->batch = &walk->tags->tags[first];
    attest(&setup, end - first, answers);
    for (size_t i = first; i < end; i++) {
        struct tag *tag = &walk->tags->tags[i];
        const struct answer *answer = &answers[i - first];
        struct identity identity = tag->identity;
        if (answer->clear)
            note(walk, &identity, answer);
        else if (answer->heard && walk->setup->duration_s > 0)
            dismiss(walk, &identity);
        else if (tag->misses < MISSES_UNTIL_GONE && !is_skipped(walk, tag))
            tag->misses++;
    }
}

static void begin_cycle(struct walk *walk)
{
    struct command invert = filter_select_all(walk->flag.session, ACTION_INVERT_KEEP);
    filters_send(walk->setup->filters, prober_sink(&walk->prober), walk->flag.session, false);
    if (walk->flag.target == TARGET_B)
        prober_send(&walk->prober, &invert);
    for (size_t first = 0; first < walk->tags->count && !halted(walk); first += REREAD_BATCH) {
        size_t end = first + REREAD_BATCH;
        reread_batch(walk, first, end < walk->tags->count ? end : walk->tags->count);
    }
}

/* True if no tag is left to find. */
static bool discover(struct walk *walk, unsigned calls, unsigned patience)
{
    for (unsigned fruitless = 0; fruitless < patience && !halted(walk);) {
        size_t known = walk->tags->count;
        unsigned realignments = walk->prober.station->counts.realignments;
        bool crowded = false;
        if (call_roll(walk, calls, &crowded))
            walk->counts->unconfirmed += tree_search_run(walk->search, crowded);
        else if (walk->prober.station->phy->missing_echoes == 0 &&
                 walk->prober.station->counts.realignments == realignments)
            return true;
        /* An answer may have been lost in a break, which says nothing about the tags. */
        bool broke = walk->prober.station->counts.realignments != realignments && patience > 1;
        fruitless = walk->tags->count > known ? 0 : fruitless + !broke;
    }
    return false;
}

enum status walk_run(struct station *station, const struct inventory_setup *setup, double end_s,
                     struct taglist *tags, struct inventory_counts *counts, struct error *error)
{
    struct walk *walk = calloc(1, sizeof *walk);
    if (!walk)
        return FAIL_MEMORY(error);
    walk->setup = setup;
    walk->end_s = end_s;
    walk->tags = tags;
    walk->counts = counts;
    /* A tag that has not heard the filters must stay out. */
    walk->flag =
        (struct flag){setup->session == 3 ? 3 : 2, setup->filters->count ? TARGET_B : TARGET_A};
    walk->prober.station = station;
    struct tree_search_setup search = {&walk->prober, walk->flag, setup->filters, tags, halted,
                                       found,         walk};
    walk->search = tree_search_create(&search);
    if (!walk->search) {
        free(walk);
        return FAIL_MEMORY(error);
    }

    if (setup->duration_s == 0) {
        begin_cycle(walk);
        if (setup->checklist && setup->since_s == 0)
            checklist_ask(setup->checklist, &search);
        unsigned patience = setup->impatient ? IMPATIENT_ATTEMPTS : MOST_FRUITLESS_SEARCHES;
        counts->unread_tags = !discover(walk, ROLL_CALLS, patience) && !halted(walk);
    }
    while (setup->duration_s > 0 && !halted(walk)) {
        begin_cycle(walk);
        discover(walk, 1, 1);
        if (!halted(walk) && tally_end_pass(setup, station, NAN))
            break;
    }
    counts->unread = (struct population){SEL_ALL, walk->flag.session, walk->flag.target};
    counts->probes += walk->prober.asked;
    counts->probes_answered += walk->prober.answered;
    tree_search_destroy(walk->search);
    free(walk);
    return STATUS_OK;
}
