/* The gate's questions. All are probes, so none waits for its answer, and polls, searches and
 * calls by name can share the air a few milliseconds at a time.
 *
 * A set of tags is built in a flag: those with SL asserted, or with a session at B. A tag that
 * wakes midway has S0 at A, and is in no set that is built there. S2 and S3 outlast a fade or a
 * hop, and hold the gate's marks. */
#ifndef SDRFID_GATE_ASKER_H
#define SDRFID_GATE_ASKER_H

#include "gate/odds.h"
#include "gate/squelch.h"
#include "gate/track.h"

enum gate_flag {
    IN_S0 = 0,
    MARK_NAMED = 2,   /* the search has no need of this tag */
    MARK_EXCUSED = 3, /* nor does it alarm */
    IN_SL = SELECT_TARGET_SL,
};

/* What becomes of the set, given the tags that match. */
enum set_change { SET_BECOMES, SET_KEEPS, SET_GAINS, SET_LOSES };

/* How a tag shows that it is armed. */
enum alarm_kind { BY_EAS, BY_PSF, ALARM_KINDS };

extern const char *const alarm_kind_names[];

enum { CRC_BITS = 16 };

/* Half the cycles in a bit cost this much. */
#define ENCODING_STEP_DB 3.0

struct asker {
    struct prober prober;
    struct odds odds;
    struct squelch squelch;
    double epoch_s;      /* the gate's time at which the station's began */
    enum encoding usual; /* in which any tag is heard */
    bool may_hurry;      /* strong tags may be asked for a shorter one */
    double floor_dbfs;   /* of the usual one */
    double eas_dbfs;     /* of the weakest tag that has power and knows EAS_Alarm */
};

/* The gate's time up to which the air has been heard, and at which the next command would start. */
double asker_now_s(const struct asker *asker);
double asker_next_s(const struct asker *asker);

/* The shortest encoding that a tag with this level, or this answer, is safely heard in. */
enum encoding asker_encoding_at(const struct asker *asker, double level_dbfs);
enum encoding asker_encoding_for(const struct asker *asker, const struct answer *answer);

/* For answers that are taken as a plain yes or no, once they have been heard. */
void asker_sift(const struct asker *asker, struct answer *answers, size_t count);

/* Of an answer that was sighted with this gain. */
struct glimpse asker_glimpse(const struct asker *asker, const struct answer *answer,
                             double gain_db);

/* Whether noise or the squelch may silence a tag of this level, which is in dBFS less the gain. */
bool asker_may_miss(const struct asker *asker, double level_db);

/* Whether that holds for tags that have power to spare. */
bool asker_is_dull(const struct asker *asker);

/* By a tone or another reader. */
bool asker_is_disturbed(const struct asker *asker);

/* A mask of up to SELECT_MAX_BITS; one of up to 64 as a number; and the first bits of the
 * StoredCRC, of which none match every tag. */
void ask_mask(struct asker *asker, enum gate_flag flag, enum set_change change, enum bank bank,
              uint32_t pointer, const struct bits *mask);
void ask_value(struct asker *asker, enum gate_flag flag, enum set_change change, enum bank bank,
               uint32_t pointer, uint64_t value, unsigned width);
void ask_crc(struct asker *asker, enum gate_flag flag, enum set_change change, unsigned prefix,
             unsigned width);

/* The tags whose bit 20Fh is set; and those that may know EAS_Alarm, armed or not. */
void ask_psf(struct asker *asker, enum gate_flag flag, enum set_change change);
void ask_eas_chips(struct asker *asker, enum gate_flag flag, enum set_change change);

/* Takes the tags whose bit 20Fh is no PSF out of a set, or gives them a mark. */
void ask_without_impostors(struct asker *asker, enum gate_flag flag);
void ask_mark_impostors(struct asker *asker, enum gate_flag mark);

/* Whether any tag is in the set in S0; and whether any in SL is, or is not, in a session's. */
void ask_s0(struct asker *asker, struct answer *answer);
void ask_sl(struct asker *asker, enum gate_flag session, bool is_in, struct answer *answer);

/* After either: a window in which none may answer, and then the same question again. */
void ask_twice_more(struct asker *asker, enum gate_flag session, struct answer *control,
                    struct answer *again);

/* After that, the same question once more. */
void ask_again(struct asker *asker, enum gate_flag session, struct answer *again);

/* EAS_Alarm, to the tags that are, or are not, in a session's set. Any that has just woken answers
 * too. */
void ask_eas(struct asker *asker, enum gate_flag session, bool is_in, struct answer *answer);

/* Selects that no question follows. */
void ask_nothing(struct asker *asker);

/* Stands for all that has been asked so far. */
static inline uint64_t asker_ticket(const struct asker *asker)
{
    return asker->prober.asked;
}

static inline bool asker_has_heard(const struct asker *asker, uint64_t ticket)
{
    return ticket == 0 || prober_has_heard(&asker->prober, ticket - 1);
}

#endif
