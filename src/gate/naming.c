#include "gate/naming.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "reader/walk.h"
#include "ucode/alarm.h"

#define SLICE_S 0.03

/* Another armed tag that wakes just before an EAS_Alarm answers it. However often that happens, a
 * yes followed by a silent control has a chance of a quarter at most, and in a crowd of 20 fading
 * tags under a tenth. A PSF probe has no such race, and needs as many only if its replies are
 * unreadable, since noise can pass for a preamble. */
enum { MOST_TESTS = 6, PSF_TESTS = 2, SESSION = 2 };

enum status naming_init(struct naming *naming, struct error *error)
{
    naming->seen[POLL_EAS] = taglist_create();
    naming->seen[POLL_PSF] = taglist_create();
    if (naming->seen[POLL_EAS] && naming->seen[POLL_PSF])
        return STATUS_OK;
    naming_release(naming);
    return FAIL_MEMORY(error);
}

void naming_release(struct naming *naming)
{
    for (size_t i = 0; i < POLL_CHANNELS; i++) {
        taglist_destroy(naming->seen[i]);
        naming->seen[i] = NULL;
    }
}

void naming_forget(struct naming *naming)
{
    for (size_t i = 0; i < POLL_CHANNELS; i++)
        taglist_clear(naming->seen[i]);
    naming->waiting_count = 0;
}

/* Sets S0 to B in this one tag; for a control, in none. */
static void single_out(struct naming *naming, const struct identity *identity, bool control)
{
    const struct poller *poller = naming->poller;
    struct select_sink sink = prober_sink(poller->prober);
    if (control) {
        struct command nobody = filter_select_all(0, ACTION_ASSERT_KEEP);
        sink.send(sink.context, &nobody);
        return;
    }
    filter_send_tag(sink, 0, ACTION_DEASSERT_ASSERT, identity);
    for (size_t i = 0; i < poller->ignored_count; i++)
        if (identity_same_epc(identity, &poller->ignored[i]))
            filter_send_tag(sink, 0, ACTION_ASSERT_KEEP, &poller->ignored[i]);
}

static void ask(struct naming *naming, const struct identity *identity, enum poll_channel channel,
                bool control, struct answer *answer)
{
    struct prober *prober = naming->poller->prober;
    struct select_sink sink = prober_sink(prober);
    prober_yield(prober);
    single_out(naming, identity, control);
    if (channel == POLL_EAS) {
        alarm_park(prober, SEL_ALL);
        alarm_ask_eas(prober, false, answer);
        return;
    }
    struct command selects[] = {alarm_select_nxp(0, ACTION_KEEP_ASSERT),
                                alarm_select_psf(0, ACTION_KEEP_ASSERT)};
    for (size_t i = 0; i < COUNT_OF(selects) && !control; i++)
        sink.send(sink.context, &selects[i]);
    if (!control)
        alarm_send_impostors(sink, 0, ACTION_ASSERT_KEEP);
    struct command query = round_query(prober->station->phy, SEL_ALL, 0, TARGET_B, 0);
    prober_ask_with(prober, &query, NULL, answer);
}

/* Each test is a question and a control. Returns how many were answered with a readable reply, or
 * -1 if any failed. */
static int run_tests(struct naming *naming, const struct identity *identity,
                     enum poll_channel channel, size_t tests, struct sighting *sighting)
{
    struct answer answers[2 * MOST_TESTS];
    int clear = 0;
    for (size_t i = 0; i < 2 * tests; i++)
        ask(naming, identity, channel, i % 2, &answers[i]);
    prober_drain(naming->poller->prober);
    for (size_t i = 0; i < 2 * tests; i += 2) {
        if (!answers[i].sighted || answers[i + 1].heard)
            return -1;
        clear += answers[i].clear;
    }
    *sighting = answers[0].sighting;
    return clear;
}

static bool prove(struct naming *naming, const struct identity *identity, enum poll_channel channel,
                  struct sighting *sighting)
{
    int clear = run_tests(naming, identity, channel, channel == POLL_EAS ? MOST_TESTS : PSF_TESTS,
                          sighting);
    if (channel == POLL_PSF && clear >= 0 && clear < PSF_TESTS)
        clear = run_tests(naming, identity, channel, MOST_TESTS - PSF_TESTS, sighting);
    return clear >= 0;
}

bool naming_is_armed(struct naming *naming, const struct identity *identity,
                     struct sighting *sighting)
{
    struct answer answers[POLL_CHANNELS];
    bool was_verifying = naming->verifying;
    naming->verifying = true;
    for (enum poll_channel channel = 0; channel < POLL_CHANNELS; channel++)
        ask(naming, identity, channel, false, &answers[channel]);
    prober_drain(naming->poller->prober);
    enum poll_channel channel = answers[POLL_PSF].heard ? POLL_PSF : POLL_EAS;
    bool armed = answers[channel].heard && prove(naming, identity, channel, sighting);
    naming->poller->disturbed = true;
    naming->verifying = was_verifying;
    return armed;
}

void naming_verify_waiting(struct naming *naming)
{
    if (naming->verifying)
        return;
    naming->verifying = true;
    while (naming->waiting_count > 0 && !prober_yield(naming->poller->prober)) {
        const struct identity *identity = &naming->waiting[--naming->waiting_count];
        struct sighting sighting;
        if (!naming->is_named(naming->context, identity) &&
            naming_is_armed(naming, identity, &sighting))
            naming->named(naming->context, identity, &sighting);
    }
    naming->verifying = false;
}

/* One that finds no room is read again in the next search. */
static void propose(struct naming *naming, const struct identity *identity)
{
    if (naming->waiting_count < NAMING_MOST_WAITING && !naming->is_named(naming->context, identity))
        naming->waiting[naming->waiting_count++] = *identity;
}

static void on_read(void *naming, const struct tag *tag)
{
    propose(naming, &tag->identity);
}

/* Acknowledges tags for a moment, on the link that allows it. */
static enum round_event read_slice(struct naming *naming, double *expected_tags)
{
    struct station *station = naming->poller->prober->station;
    struct link poll_link = station->phy->link;
    uint64_t counts[SLOT_END_COUNT] = {0};
    struct error unused; /* both links have been checked */
    struct round round;
    enum round_event event = ROUND_TAG;
    prober_drain(naming->poller->prober);
    station_set_link(station, &naming->ack_link, &unused);
    round_begin(&round, station,
                &(struct round_setup){SESSION, TARGET_B, SEL_ALL, *expected_tags,
                                      .end_s = phy_now_s(station->phy) + SLICE_S,
                                      .slot_counts = counts});
    while ((event = round_next(&round)) == ROUND_TAG || event == ROUND_POWER_CYCLED)
        if (event == ROUND_TAG)
            propose(naming, &round.slot.epc.identity);
    *expected_tags = fmax(1, round.plan.contenders - round.plan.reads);
    phy_wait(station->phy, station->phy->clear_at);
    station_set_link(station, &poll_link, &unused);
    return event;
}

static void search_with_acks(struct naming *naming, const struct filters *filters, double end_s)
{
    struct prober *prober = naming->poller->prober;
    struct command invert = filter_select_all(SESSION, ACTION_INVERT_KEEP);
    double expected_tags = 2;
    filters_send(filters, prober_sink(prober), SESSION, false);
    prober_send(prober, &invert);
    while (read_slice(naming, &expected_tags) == ROUND_HALTED && !prober_yield(prober) &&
           phy_now_s(prober->station->phy) < end_s)
        continue;
}

void naming_search(struct naming *naming, enum poll_channel channel, double end_s)
{
    struct prober *prober = naming->poller->prober;
    struct filters filters = {0};
    if (channel == POLL_PSF)
        alarm_psf_filters(&filters);
    else
        alarm_eas_filters(&filters);
    if (phy_latency_us(prober->station->phy) > naming->ack_limit_us) {
        struct inventory_setup setup = {.session = SESSION,
                                        .filters = &filters,
                                        .prober = prober,
                                        .on_read = on_read,
                                        .context = naming};
        if (naming->seen[channel]->count > TAGLIST_CAPACITY / 64)
            taglist_clear(naming->seen[channel]);
        walk_run(prober->station, &setup, end_s, naming->seen[channel],
                 &(struct inventory_counts){0}, &(struct error){0});
    } else {
        search_with_acks(naming, &filters, end_s);
    }
    naming_verify_waiting(naming);
    naming->poller->disturbed = true;
}
