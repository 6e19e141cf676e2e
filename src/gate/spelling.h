/* Spells out the EPC or the TID of the tag that has a given StoredCRC, in rounds of probes that can
 * be sent a few at a time.
 *
 * Words are guessed where they can be, and else read bit by bit; the EPC's last follows from the
 * CRC. What a fade has spoilt is asked again, and the rest is kept. Nothing counts until a tag has
 * matched the whole name and shown itself armed, beyond what noise could do. */
#ifndef SDRFID_GATE_SPELLING_H
#define SDRFID_GATE_SPELLING_H

#include "gate/article.h"
#include "gate/lexicon.h"

enum { SPELLING_MOST_PROBES = 104, SPELLING_MOST_REFUTED = 6, SPELLING_MOST_LEFT_OUT = 3 };

enum spelling_state {
    SPELLING_UNUSED,
    SPELLING_ACTIVE,
    SPELLING_PAUSED, /* the tag has fallen silent */
    SPELLING_DONE,
    SPELLING_FAILED, /* it is not armed; or with `is_crc_only`, it stays but cannot be spelled */
};

struct spelling {
    enum spelling_state state;
    enum bank bank;
    struct name name;
    struct answer answer; /* the latest with a sighting */
    struct track track;

    /* Private. */
    struct bank_words text;
    struct word {
        enum { WORD_UNKNOWN, WORD_IN_DOUBT, WORD_KNOWN } state;
        size_t refuted_count;
        uint16_t refuted[SPELLING_MOST_REFUTED];
    } words[LEXICON_WORDS];
    size_t left_out_count;
    struct name left_out[SPELLING_MOST_LEFT_OUT];
    uint32_t fork; /* a bit that is 0 in this tag, and 1 in another with its CRC; 0 if none */
    unsigned silences, failures;
    double evidence[ALARM_KINDS], gain_db, retry_s;
    bool confirming, seeks_fork;
    size_t planned, sent;
    uint64_t ticket;
    struct spelling_probe {
        enum { PROBE_PRESENCE, PROBE_GUESS, PROBE_BIT, PROBE_FORK } kind;
        uint8_t word;
        uint16_t value; /* the guess, or the bit's mask */
    } probes[SPELLING_MOST_PROBES];
    struct answer answers[SPELLING_MOST_PROBES];
};

/* For the TID, `name` has the EPC. `answer` is the latest that the tag has given. */
void spelling_begin(struct spelling *spelling, const struct lexicon *lexicon, enum bank bank,
                    const struct name *name, const struct answer *answer);
void spelling_resume(struct spelling *spelling, const struct answer *answer);

/* After either: another tag with this CRC, and with a serial number, that is not the one meant. */
void spelling_leave_out(struct spelling *spelling, const struct name *other);

/* Takes in the answers to a round, once all have come. */
void spelling_collect(struct spelling *spelling, struct asker *asker, struct lexicon *lexicon);

/* Sends probes until the gate's time `end_s`; false if it must wait for answers. With no other work
 * to fill that wait, it is `alone`, and asks more in a round. */
bool spelling_send(struct spelling *spelling, struct asker *asker, const struct lexicon *lexicon,
                   bool alone, double end_s);

#endif
