#include "reader/tally.h"

const char *const inventory_target_names[] = {"a", "b", "ab", NULL};

struct tag *tally_note(const struct inventory_setup *setup, struct taglist *tags,
                       struct inventory_counts *counts, const struct identity *identity,
                       const struct sighting *sighting)
{
    struct tag *tag = taglist_note(tags, identity, sighting);
    counts->list_full |= !tag;
    if (tag && setup->on_read)
        setup->on_read(setup->context, tag);
    return tag;
}

bool tally_is_complete(const struct inventory_counts *counts)
{
    return counts->finished && !counts->unread_tags && !counts->list_full &&
           !counts->barely_heard && !counts->tags_left;
}

bool tally_end_pass(const struct inventory_setup *setup, const struct station *station,
                    double thorough_since_s)
{
    const struct inventory_watcher *watcher = setup->watcher;
    return watcher && watcher->on_pass(watcher->context, thorough_since_s) &&
           phy_now_s(station->phy) >= setup->looks_from_s;
}
