/* Lists every tag that can be heard at all, for work that reaches tags without hearing them. */
#ifndef SDRFID_PROVISION_LISTING_H
#define SDRFID_PROVISION_LISTING_H

#include "reader/inventory.h"
#include "station/sensitivity.h"

enum listing_way { LISTING_USUAL, LISTING_SENSITIVE, LISTING_WAYS };

struct listing {
    struct station *station;
    struct prober prober;
    struct filters filters;
    struct listening ways[LISTING_WAYS];
    enum listing_way way;
    bool complete; /* the latest list has every tag that answered */
};

/* Finds the link and the gain with which the station hears best; of `usual`, a BLF and a Tari are
 * kept. The filters are left to the caller. */
enum status listing_prepare(struct listing *listing, struct station *station,
                            const struct link_request *usual, struct error *error);

/* Tags may lose power. */
void listing_listen(struct listing *listing, enum listing_way way);

/* Lists on the usual link, which is quick, and then finds the rest on the sensitive one, where the
 * station stays. With several channels it goes on to others, the longer while it has fewer than
 * `expected` tags. It reads TIDs, which alone show the walk that two tags have one EPC. */
enum status listing_run(struct listing *listing, size_t expected, struct taglist *tags,
                        struct error *error);

/* Whether no tag with this flag at A answers, in a stream that has held. */
bool listing_is_silent(struct listing *listing, unsigned sel, unsigned session);
double listing_roll_call_us(const struct phy *phy);

/* False if there is only one. */
bool listing_next_channel(const struct listing *listing);

#endif
