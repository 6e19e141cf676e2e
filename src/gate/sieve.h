/* Parts what a poll has heard into news, which is weighed, and interference and clutter, which are
 * not. Clutter is held back only once the tags that stay by the door have had an alarm. */
#ifndef SDRFID_GATE_SIEVE_H
#define SDRFID_GATE_SIEVE_H

#include "gate/asker.h"
#include "gate/clutter.h"

enum { POLL_REPEATS = 2 };

struct poll_answers {
    double frequency_hz;
    bool decides;   /* it may raise an alarm */
    bool is_marked; /* it has left out tags that stay */
    struct answer first[ALARM_KINDS], control, psf_again[POLL_REPEATS];
};

struct sifted {
    double frequency_hz;
    struct voice {
        struct answer answer; /* silent, unless it surely came from tags, however faint */
        bool is_clutter;
        bool is_parked; /* faint, and as it was before: neither news nor yet clutter */
        bool is_silent; /* and not just sifted out */
    } voices[ALARM_KINDS];
};

struct sieve {
    double heard_s; /* when it last met clutter in an empty doorway */

    /* Private. */
    struct clutter clutter[ALARM_KINDS];
    double before_s;   /* what has been learnt since is still news */
    double nameless_s; /* of the latest alarm without a name, or of clutter since */
};

void sieve_init(struct sieve *sieve);

/* Silences the answers that are no news, and teaches the squelch. */
struct sifted sieve_sift(const struct sieve *sieve, struct asker *asker, struct poll_answers *poll);

/* Takes the voices for clutter if they lie still. A loud one must have had its alarm. */
void sieve_learn(struct sieve *sieve, const struct asker *asker, const struct sifted *sifted,
                 bool in_alarm);

/* While the doorway is empty: clutter has been heard; and time has passed. */
void sieve_hear_clutter(struct sieve *sieve, double time_s);
void sieve_review(struct sieve *sieve, bool any_stands, double time_s);

/* An alarm has ended without a name. */
void sieve_miss_name(struct sieve *sieve, double time_s);

/* A tag with this track has been named. */
void sieve_forget(struct sieve *sieve, const struct track *track);

/* Tags that stay by the door alarm once, and that is enough for all of them. */
bool sieve_has_alarmed(const struct sieve *sieve, bool any_stands, double time_s);

#endif
