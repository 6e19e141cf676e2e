#include "reader/walk_tid.h"

#include "base/numeric.h"
#include "reader/tree_search.h"

enum {
    TID_BITS = 16 * TID_MAX_WORDS,
    CHUNK_BITS = 24,
    SILENCES_AT_THE_END = 2, /* before a word that nobody answers for counts as missing */
    MOST_SILENCES = 4,
    MOST_DEAD_ENDS = 16,
};

static void select_group(struct prober *prober, const struct identity *epc, const struct bits *tid)
{
    struct bits whole;
    identity_epc(epc, &whole);
    filter_send_epc(prober_sink(prober), SELECT_TARGET_SL, ACTION_ASSERT_DEASSERT, epc);
    if (whole.count > SELECT_MAX_BITS - EPC_POINTER)
        filter_send_mask(prober_sink(prober), SELECT_TARGET_SL, true, BANK_EPC, EPC_POINTER,
                         &whole);
    filter_send_mask(prober_sink(prober), SELECT_TARGET_SL, true, BANK_TID, 0, tid);
}

void walk_select_tag(struct prober *prober, const struct identity *identity)
{
    /* A tag that was in SL would have to miss both Selects to answer for this one. */
    struct command nobody = filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP);
    struct bits tid;
    prober_send(prober, &nobody);
    identity_tid(identity, &tid);
    select_group(prober, identity, &tid);
}

/* Extends `tid` to the end of the bank, taking the 0 wherever tags part and marking that bit in
 * `forks`. False if the tags fell silent within a word. */
static bool spell(struct prober *prober, const struct identity *epc, struct bits *tid,
                  struct bits *forks)
{
    for (unsigned silences = 0; tid->count < TID_BITS;) {
        struct answer answers[CHUNK_BITS][2];
        size_t count = silences ? 1 : min_size(CHUNK_BITS, TID_BITS - tid->count);
        if (station_halted(prober->station))
            return false;
        select_group(prober, epc, tid);
        for (size_t i = 0; i < 2 * count; i++)
            tree_search_ask_bit(prober, BANK_TID, tid->count + i / 2, i % 2,
                                &answers[i / 2][i % 2]);
        prober_drain(prober);

        bool parted = false;
        for (size_t i = 0; i < count && !parted; i++) {
            silences = answers[i][0].heard || answers[i][1].heard ? 0 : silences + 1;
            if (silences)
                break;
            parted = answers[i][0].heard && answers[i][1].heard;
            bits_set(forks, tid->count, parted);
            bits_append(tid, !answers[i][0].heard, 1);
        }
        if (silences > SILENCES_AT_THE_END && tid->count % 16 == 0)
            return tid->count > 0;
        if (silences > MOST_SILENCES)
            return false;
    }
    return true;
}

static bool confirm(struct prober *prober, const struct identity *identity, struct answer *answer)
{
    enum proof proof = PROOF_WEAK;
    for (int test = 0; test < PROBER_WEAK_TESTS && proof == PROOF_WEAK; test++) {
        struct answer answers[3];
        const struct answer *best = NULL;
        walk_select_tag(prober, identity);
        for (size_t i = 0; i < 3; i++)
            tree_search_ask_bit(prober, BANK_TID, 0, (identity->tid[0] >> 15) ^ (i == 1),
                                &answers[i]);
        prober_drain(prober);
        proof = prober_judge(answers, &best);
        *answer = *best;
    }
    return proof >= PROOF_WEAK;
}

size_t walk_tids(struct prober *prober, const struct identity *epc,
                 void (*found)(void *context, const struct identity *identity,
                               const struct answer *answer),
                 void *context)
{
    struct bits tid = {0};
    struct bits forks = {0};
    size_t count = 0;
    for (unsigned dead_ends = 0; dead_ends < MOST_DEAD_ENDS && !station_halted(prober->station);) {
        struct identity identity = *epc;
        struct answer answer;
        bool complete = spell(prober, epc, &tid, &forks);
        identity.tid_words = (uint8_t)bits_to_words(&tid, identity.tid);
        if (complete && confirm(prober, &identity, &answer)) {
            found(context, &identity, &answer);
            count++;
        } else {
            dead_ends++;
        }

        while (tid.count > 0 && !bits_get(&forks, tid.count - 1))
            tid.count--;
        if (tid.count == 0)
            break;
        bits_set(&forks, tid.count - 1, false);
        bits_set(&tid, tid.count - 1, true);
    }
    return count;
}
