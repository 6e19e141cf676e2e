/* Lists the tags that work on single tags may choose from, by whichever method is fastest. */
#ifndef SDRFID_READER_SURVEY_H
#define SDRFID_READER_SURVEY_H

#include "reader/inventory.h"

/* A tag's phase against the leakage, and with it the noise that it meets, differs by channel. */
enum { SURVEY_FURTHER_CHANNELS = 4 };

/* inventory_survey() with TIDs. With `listens_further` it takes in the tags that the station's link
 * and gain cannot hear, and tries other channels before it finds none. Levels are as at the
 * station's gain, and the station is left with the request that it had. */
enum status survey_run(struct station *station, const struct filters *filters, bool listens_further,
                       struct taglist *tags, struct error *error);

/* Whether ACKs have counted the tags behind this entry. The walk hears any number as one. */
static inline bool survey_has_counted(const struct tag *tag)
{
    return tag->reads_in_pass > 0;
}

#endif
