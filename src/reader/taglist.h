/* The tags seen so far, in the order of their first reads. Nothing allocates after creation. */
#ifndef SDRFID_READER_TAGLIST_H
#define SDRFID_READER_TAGLIST_H

#include "gen2/identity.h"
#include "station/sighting.h"

enum { TAGLIST_CAPACITY = 1 << 16 };

struct tag {
    struct identity identity;
    struct sighting last;
    double first_time_s;
    uint32_t reads;
    uint32_t copies; /* how many tags are known to carry this identity */

    /* For the inventory's own use. */
    uint32_t pass, reads_in_pass;
    uint8_t misses;
    bool silenced, lacked_serial;
};

struct taglist {
    size_t count;
    uint64_t reads;
    uint32_t passes; /* for the inventory's own use */
    struct tag tags[TAGLIST_CAPACITY];
    uint32_t slots[2 * TAGLIST_CAPACITY]; /* a hash table of indices, plus 1 */
};

struct taglist *taglist_create(void);
void taglist_destroy(struct taglist *list);
void taglist_clear(struct taglist *list);

/* Drops tags, and keeps the others in order. `keeps` is asked once about each, before it moves. */
void taglist_retain(struct taglist *list,
                    bool (*keeps)(void *context, size_t index, size_t new_index), void *context);

/* Of an EPC. */
uint32_t taglist_hash(const uint16_t *words, size_t count);

/* Tags with one EPC are told apart only if both TIDs are known. NULL if there is none. */
struct tag *taglist_find(struct taglist *list, const struct identity *identity);
bool taglist_has(const struct taglist *list, const struct identity *identity);

/* The least level at which a tag from `first` on was last heard; INFINITY if there is none. */
double taglist_weakest_dbfs(const struct taglist *list, size_t first);

/* Counts a read. NULL if the tag is new and the list is full. */
struct tag *taglist_note(struct taglist *list, const struct identity *identity,
                         const struct sighting *sighting);

#endif
