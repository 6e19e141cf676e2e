/* Lists every tag that can be heard at all, for work that reaches tags without hearing them. */
#ifndef SDRFID_PROVISION_LISTING_H
#define SDRFID_PROVISION_LISTING_H

#include "reader/inventory.h"

struct listing {
    struct station *station;
    struct prober prober;
    struct filters filters;
    struct link_request usual, sensitive;
    bool complete; /* the latest list has every tag that answered */
};

/* Finds the link on which the station hears best, by the noise on each; of `usual`, a BLF and a
 * Tari are kept. The filters are left to the caller. */
enum status listing_prepare(struct listing *listing, struct station *station,
                            const struct link_request *usual, struct error *error);

/* Lists on the usual link, which is quick, and then finds the rest on the sensitive one, where the
 * station stays. With several channels it goes on to others, the longer while it has fewer than
 * `expected` tags. It reads TIDs, which alone show the walk that two tags have one EPC. */
enum status listing_run(struct listing *listing, size_t expected, struct taglist *tags,
                        struct error *error);

/* Whether no tag with this flag at A answers, in a stream that has held. */
bool listing_is_silent(struct listing *listing, unsigned sel, unsigned session);
double listing_roll_call_us(const struct phy *phy);

/* By how much a reply on the sensitive link could be weaker than this, and still be heard in the
 * phase in which the noise is worst. */
double listing_margin_db(const struct listing *listing, double rssi_dbfs);

/* False if there is only one. */
bool listing_next_channel(const struct listing *listing);

#endif
