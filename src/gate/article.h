/* The armed tags that the gate knows by name, and the Selects that reach each of them. */
#ifndef SDRFID_GATE_ARTICLE_H
#define SDRFID_GATE_ARTICLE_H

#include "gate/asker.h"
#include "gate/track.h"

/* The rest of the room is kept for the tags of a passage. */
enum { ARTICLES_CAPACITY = 1200, ARTICLES_MOST_STANDING = 1000 };

enum { STRANGER_RANGE_BITS = 6, STRANGER_RANGES = 1 << STRANGER_RANGE_BITS };

#define ARTICLE_REST_S 0.4

/* Until it has a name, an article is only arriving: the polls hear it, and the search is after it.
 * From ARTICLE_SETTLING on, it is excused from raising an alarm. */
enum article_state {
    ARTICLE_GONE,
    ARTICLE_PASSING,
    ARTICLE_SETTLING, /* it seems to lie there, and has yet to be reported as standing */
    ARTICLE_STANDING,
    ARTICLE_LEAVING, /* it stood, and has been taken */
    ARTICLE_FADING,  /* it has passed, and a last peak of its fading is no new passage */
};

struct name {
    struct identity identity;
    uint16_t crc; /* as stored */
    enum alarm_kind kind;
    bool is_crc_only; /* the EPC could not be spelled, and nothing is reported of this tag */
};

struct article {
    enum article_state state;
    struct name name;
    uint64_t number;  /* in the order of naming, from 1 */
    uint64_t passage; /* the one that it came with; 0 if none */
    double since_s;   /* of its naming, or of its taking or fading */
    double slept_s;   /* when it was last found to have been without an answer for long */

    struct track track;
    struct answer answer; /* the latest with a sighting */
    double called_s;
    double doubted_until_s; /* it may have missed its mark */
    bool tid_is_due;
    bool is_overdue; /* it is passing, and will be excused once it answers */
    bool has_stayed; /* for the time to stand, before it had a name */
    bool is_drowned; /* its latest call told nothing */
    bool has_turned; /* it has stopped approaching */
    bool murmured;   /* at its latest call */
    bool has_twin;   /* an excused article has the same StoredCRC */
};

struct articles {
    size_t end;   /* of the items that are not all gone */
    size_t count; /* of those that are not */
    uint64_t named;

    /* A bit for each range of StoredCRCs in which tags may bear the marks without having a name.
     * There the marks cannot be rebuilt. */
    uint64_t strangers;
    struct article items[ARTICLES_CAPACITY];
};

/* NULL if there is no room. */
struct article *articles_add(struct articles *articles, const struct name *name,
                             enum article_state state, double time_s);
void articles_remove(struct articles *articles, struct article *article);

/* The article after `previous`, or after NULL the first; NULL at the end. */
struct article *articles_next(const struct articles *articles, const struct article *previous);

#define FOR_EACH_ARTICLE(each, articles)                                                           \
    for (struct article *each = NULL; ((each) = articles_next(articles, each));)

size_t articles_count(const struct articles *articles, enum article_state state);
bool articles_excuse_any(const struct articles *articles);
bool articles_have_strangers(const struct articles *articles, unsigned prefix, unsigned width);

static inline bool article_is_excused(const struct article *article)
{
    return article->state >= ARTICLE_SETTLING;
}

/* A tag that walks may seem so for a moment where it is nearest, but has been restless before. */
static inline bool article_is_resting(const struct article *article)
{
    const struct track *track = &article->track;
    return track->still_s >= (track->restless_s > 0 ? ARTICLE_REST_S : TRACK_BRIEF_REST_S);
}

static inline bool name_has_prefix(uint16_t crc, unsigned prefix, unsigned width)
{
    return (unsigned)crc >> (CRC_BITS - width) == prefix;
}

/* By as much of CRC, PC and EPC as one mask holds. */
void ask_epc(struct asker *asker, enum gate_flag flag, enum set_change change,
             const struct name *name);

/* By the serial number in its TID, if that is known, and else the same. */
void ask_name(struct asker *asker, enum gate_flag flag, enum set_change change,
              const struct name *name);

/* Builds the set of the tags that have all that is known of this name. */
void ask_whole_name(struct asker *asker, enum gate_flag flag, const struct name *name);

/* What an answer with this gain adds to a track. */
struct glimpse article_glimpse(const struct asker *asker, const struct answer *answer,
                               double gain_db);

#endif
