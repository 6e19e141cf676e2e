#include "reader/taglist.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum { WARM_TAGS = 4096 };

struct taglist *taglist_create(void)
{
    struct taglist *list = calloc(1, sizeof *list);
    /* Touched now, since a page fault between a reply and the next command takes microseconds. */
    if (list) {
        explicit_bzero(list->tags, WARM_TAGS * sizeof *list->tags);
        explicit_bzero(list->slots, sizeof list->slots);
    }
    return list;
}

void taglist_destroy(struct taglist *list)
{
    free(list);
}

uint32_t taglist_hash(const uint16_t *words, size_t count)
{
    uint32_t hash = (uint32_t)count;
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ hash >> 15 ^ words[i]) * 0x9E3779B1U;
    return hash ^ hash >> 15;
}

static size_t hash_of(const struct identity *identity)
{
    return taglist_hash(identity->epc, identity_epc_words(identity)) % (2 * TAGLIST_CAPACITY);
}

void taglist_clear(struct taglist *list)
{
    /* No free slot lies between a tag's hash and its own, so all that are in use are reached. */
    for (size_t i = 0; i < list->count; i++)
        for (size_t at = hash_of(&list->tags[i].identity);
             list->slots[at % COUNT_OF(list->slots)] != 0; at++)
            list->slots[at % COUNT_OF(list->slots)] = 0;
    list->count = 0;
    list->reads = 0;
}

void taglist_retain(struct taglist *list,
                    bool (*keeps)(void *context, size_t index, size_t new_index), void *context)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (keeps(context, i, kept))
            list->tags[kept++] = list->tags[i];
    if (kept == list->count)
        return;
    list->count = kept;
    memset(list->slots, 0, sizeof list->slots);
    for (size_t i = 0; i < kept; i++) {
        size_t at = hash_of(&list->tags[i].identity);
        while (list->slots[at % COUNT_OF(list->slots)] != 0)
            at++;
        list->slots[at % COUNT_OF(list->slots)] = (uint32_t)i + 1;
    }
}

/* The slot that holds the identity, or the free one where it belongs. */
static size_t find_slot(const struct taglist *list, const struct identity *identity)
{
    for (size_t at = hash_of(identity);; at++) {
        size_t slot = at % COUNT_OF(list->slots);
        if (list->slots[slot] == 0)
            return slot;
        const struct identity *other = &list->tags[list->slots[slot] - 1].identity;
        if (identity_same_epc(identity, other) &&
            (!identity->tid_words || !other->tid_words || identity_same_tid(identity, other)))
            return slot;
    }
}

struct tag *taglist_find(struct taglist *list, const struct identity *identity)
{
    uint32_t slot = list->slots[find_slot(list, identity)];
    return slot ? &list->tags[slot - 1] : NULL;
}

bool taglist_has(const struct taglist *list, const struct identity *identity)
{
    return list->slots[find_slot(list, identity)] != 0;
}

struct tag *taglist_note(struct taglist *list, const struct identity *identity,
                         const struct sighting *sighting)
{
    uint32_t *slot = &list->slots[find_slot(list, identity)];
    list->reads++;
    if (*slot == 0) {
        if (list->count == TAGLIST_CAPACITY)
            return NULL;
        list->tags[list->count] = (struct tag){.first_time_s = sighting->time_s, .copies = 1};
        *slot = (uint32_t)++list->count;
    }
    struct tag *tag = &list->tags[*slot - 1];
    if (identity->tid_words >= tag->identity.tid_words &&
        (identity->has_brand || !tag->identity.has_brand))
        tag->identity = *identity;
    tag->last = *sighting;
    tag->reads++;
    return tag;
}

double taglist_weakest_dbfs(const struct taglist *list, size_t first)
{
    double weakest = INFINITY;
    for (size_t i = first; i < list->count; i++)
        weakest = fmin(weakest, list->tags[i].last.rssi_dbfs);
    return weakest;
}
