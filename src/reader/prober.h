/* Asks the field yes-or-no questions back to back, without waiting for the answers.
 *
 * A probe is Selects and a Query with Q = 0; any RN16, collided or not, means yes. Nothing is
 * acknowledged, so there is no deadline and no flag changes but by Select. */
#ifndef SDRFID_READER_PROBER_H
#define SDRFID_READER_PROBER_H

#include "gen2/filter.h"
#include "reader/slot.h"
#include "station/station.h"

enum { PROBER_IN_FLIGHT = 1 << 10 };

struct answer {
    bool heard, clear, single; /* as in struct presence */
    bool sighted;              /* a preamble was found, and `sighting` is set */
    struct sighting sighting;
};

struct prober {
    struct station *station;
    uint64_t asked, answered;

    /* Private. */
    bool in_probe;
    size_t first, count;
    struct pending_probe {
        double command_end, over;
        const struct reply_format *format;
        const struct bits *code;
        struct answer *answer;
        enum encoding encoding;
    } pending[PROBER_IN_FLIGHT];
};

/* Selects sent through this belong to the next probe: no hop comes between them and its Query. */
struct select_sink prober_sink(struct prober *prober);

/* For Selects that no Query has followed. */
static inline void prober_end_probe(struct prober *prober)
{
    prober->in_probe = false;
}

/* A Select that stands alone, and sets only flags that outlast a hop. */
void prober_send(struct prober *prober, const struct command *select);

/* The same for several. */
struct select_sink prober_lone_sink(struct prober *prober);

/* If a hop would fall within probes of this duration, brings it forward to before them. Every
 * earlier answer is then set on return, and need not wait for the hop. A probe must come next. */
void prober_keep_together(struct prober *prober, double duration_us);

/* For the probes from here on; those in flight are heard in the one that they asked for. */
void prober_use_encoding(struct prober *prober, enum encoding encoding);

/* The flag that takes part in a walk. A tag that comes late has it at A. */
struct flag {
    unsigned session, target;
};

/* Asks the tags in SL that have the flag. The answer is set by prober_drain() at the
 * latest, and must stay in place until then. */
void prober_ask(struct prober *prober, struct flag flag, struct answer *answer);

/* The same with any command whose reply has no CRC. `code` is as for slot_sense(). */
void prober_ask_with(struct prober *prober, const struct command *command, const struct bits *code,
                     struct answer *answer);

/* Whether a probe's answer has been set; `number` is what `asked` was before it. */
static inline bool prober_has_heard(const struct prober *prober, uint64_t number)
{
    return number < prober->asked - prober->count;
}

void prober_drain(struct prober *prober);

/* A claim is tested with three probes: itself, a claim that must be false, and itself again. Two
 * readable RN16s around a silence settle it. Anything less could be interference, and has to pass
 * PROBER_WEAK_TESTS times in a row. */
enum proof { PROOF_NONE, PROOF_PARTIAL, PROOF_WEAK, PROOF_SURE };
enum { PROBER_WEAK_TESTS = 12 };

/* From PROOF_WEAK up, `best` is an answer with a sighting. */
enum proof prober_judge(const struct answer answers[3], const struct answer **best);

#endif
