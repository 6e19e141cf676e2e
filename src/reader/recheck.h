/* Whether a tag passes filters, judged by its memory. That it answered after the Selects proves
 * nothing: it may have missed one, and have kept the flag that it had. */
#ifndef SDRFID_READER_RECHECK_H
#define SDRFID_READER_RECHECK_H

#include "gen2/filter.h"
#include "reader/access.h"

enum recheck {
    RECHECK_PASSES,
    RECHECK_FAILS,
    RECHECK_OPEN,   /* it depends on something that has not been read, or cannot be */
    RECHECK_SILENT, /* a Read got no answer */
};

/* Reads what the identity does not hold, unless `access` is NULL. The tag must have been given no
 * password, since Select sees only what a stranger does. */
enum recheck recheck_filters(const struct filters *filters, const struct identity *identity,
                             struct access *access);

#endif
