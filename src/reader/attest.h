/* Asks for tags whose EPCs are known, and says which are there.
 *
 * One probe is enough for a strong answer. Another reader's commands can pass for a weak RN16, so
 * that counts only if it comes again from the same direction in the I/Q plane, each time
 * after silence for a probe that means nobody. */
#ifndef SDRFID_READER_ATTEST_H
#define SDRFID_READER_ATTEST_H

#include "reader/prober.h"

enum { ATTEST_MOST = 128 };

struct attest_setup {
    struct prober *prober;
    struct flag flag;
    struct command nobody; /* a Select after which no tag answers */

    /* Sends the Selects for one tag. False if it is not to be asked. */
    bool (*select)(void *context, size_t index);

    /* Whether a weak answer will do for it. May be NULL. */
    bool (*is_likely)(void *context, size_t index, const struct sighting *heard);
    void *context;
};

/* Whether one tag could have given both. Its phase is another on each channel. */
bool attest_phases_agree(const struct sighting *a, const struct sighting *b);

/* An answer is `clear` only if its tag is there. */
void attest(const struct attest_setup *setup, size_t count, struct answer *answers);

#endif
