#include "reader/attest.h"

#include <assert.h>

/* One further answer will do if this many controls among them have all been silent. */
enum { FURTHER_ANSWERS = 3, CONVINCING_CONTROLS = 16 };

/* A simulated reader next door passes for an RN16 of up to 8 dB in FM0, and of 23 dB in Miller-8,
 * whose subcarrier is like its pulses. */
static const double sure_snr_db[ENCODING_COUNT] = {12, 17, 22, 27};

#define SAME_PHASE_DEG 35.0

bool attest_phases_agree(const struct sighting *a, const struct sighting *b)
{
    return a->frequency_hz != b->frequency_hz ||
           fabs(remainder(a->phase_deg - b->phase_deg, 360)) < SAME_PHASE_DEG;
}

static void ask(const struct attest_setup *setup, size_t index, struct answer *answer)
{
    *answer = (struct answer){0};
    if (setup->select(setup->context, index))
        prober_ask(setup->prober, setup->flag, answer);
}

/* Returns how many stay in doubt. */
static size_t ask_again(const struct attest_setup *setup, size_t *doubted, size_t count,
                        struct answer *answers)
{
    struct answer controls[ATTEST_MOST];
    struct answer again[ATTEST_MOST];
    size_t kept = 0;
    bool disturbed = false;
    for (size_t i = 0; i < count; i++) {
        prober_send(setup->prober, &setup->nobody);
        prober_ask(setup->prober, setup->flag, &controls[i]);
        ask(setup, doubted[i], &again[i]);
    }
    prober_drain(setup->prober);
    for (size_t i = 0; i < count; i++) {
        struct answer *answer = &answers[doubted[i]];
        again[i].clear &=
            !controls[i].heard && attest_phases_agree(&answer->sighting, &again[i].sighting);
        disturbed |= controls[i].heard;
        *answer = again[i];
        if (answer->clear)
            doubted[kept++] = doubted[i];
    }
    return disturbed || count < CONVINCING_CONTROLS ? kept : 0;
}

void attest(const struct attest_setup *setup, size_t count, struct answer *answers)
{
    size_t doubted[ATTEST_MOST];
    size_t doubts = 0;
    double sure_db = sure_snr_db[setup->prober->station->phy->link.encoding];
    assert(count <= ATTEST_MOST);
    for (size_t i = 0; i < count; i++)
        ask(setup, i, &answers[i]);
    prober_drain(setup->prober);
    for (size_t i = 0; i < count; i++)
        if (answers[i].clear && answers[i].sighting.snr_db < sure_db &&
            !(setup->is_likely && setup->is_likely(setup->context, i, &answers[i].sighting)))
            doubted[doubts++] = i;
    for (int round = 0; round < FURTHER_ANSWERS && doubts > 0; round++)
        doubts = ask_again(setup, doubted, doubts, answers);
}
