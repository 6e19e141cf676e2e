#include "gate/poll.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/alarm.h"
#include "ucode/nxp_commands.h"

/* Evidence is minus the logarithm of the chance that noise gave the answers. An alarm takes a
 * chance of 10^-12: the alarm code once, a strong RN16 twice, or a crowd's murmur eight times. */
#define PROOF 27.5
#define CHANCE_OF_CODE 1e-12
#define CHANCE_OF_STRONG_RN16 1e-6
#define CHANCE_OF_RN16 1e-4
#define CHANCE_OF_PREAMBLE 3e-3
#define CHANCE_OF_MURMUR 0.03
#define STRONG_SNR_DB 13.0
#define COST_OF_SILENCE 7.0

#define JAMMED_RATE 0.6

/* A tag that comes with SL set by another reader is hidden this long at most, and only while
 * others are being ignored. */
#define CLEARING_PERIOD_S 0.2

#define ROLL_CALL_PERIOD_S 0.1
#define GONE_AFTER_S 10.0

void poller_start(struct poller *poller, struct prober *prober)
{
    poller->prober = prober;
    poller->disturbed = true;
    poller->sent = poller->judged = 0;
    poller->cleared_s = poller->control_rate = poller->duration_us = 0;
    poller->evidence[POLL_EAS] = poller->evidence[POLL_PSF] = 0;
    poller->roll_call = (struct roll_call){0};
    for (size_t i = 0; i < poller->ignored_count; i++)
        poller->ignored_heard_s[i] = 0;
}

static void send(struct poller *poller, struct command select)
{
    struct select_sink sink = prober_sink(poller->prober);
    sink.send(sink.context, &select);
}

/* The marks are renewed as soon as anything is heard, in case that is a tag which has lost its. */
static bool mark_ignored(struct poller *poller, double now_s)
{
    bool clear = poller->disturbed || now_s - poller->cleared_s > CLEARING_PERIOD_S;
    bool renew = clear || poller->evidence[POLL_EAS] + poller->evidence[POLL_PSF] > 0;
    for (size_t i = 0; i < poller->ignored_count && renew; i++)
        filter_send_tag(prober_sink(poller->prober), SELECT_TARGET_SL,
                        clear && i == 0 ? ACTION_ASSERT_DEASSERT : ACTION_ASSERT_KEEP,
                        &poller->ignored[i]);
    poller->cleared_s = clear ? now_s : poller->cleared_s;
    return renew;
}

void poller_send(struct poller *poller)
{
    /* With the window of the longer reply. */
    static const struct command_layout control = {
        "QueryRep", COMMAND_QUERY_REP, .code_bits = 2,
        .fields = {{"session", FIELD_SESSION, .width = 2}},
        .reply = {REPLY_RAW, .data_bits = NXP_ALARM_REPLY_BITS}};
    struct prober *prober = poller->prober;
    const struct phy *phy = prober->station->phy;
    if (poller->sent - poller->judged == POLL_IN_FLIGHT) {
        prober_drain(prober);
        return;
    }
    double start = phy_next_start(phy);
    struct poll *poll = &poller->polls[poller->sent++ % POLL_IN_FLIGHT];
    poll->freshly_marked = poller->ignored_count == 0 || mark_ignored(poller, phy_now_s(phy));
    bool ignoring = poller->ignored_count > 0;
    struct command query = round_query(phy, ignoring ? SEL_NOT_SL : SEL_SL, 0, TARGET_B, 0);
    if (ignoring) {
        send(poller, filter_select_all(0, ACTION_ASSERT_KEEP));
        alarm_park(prober, SEL_SL);
        alarm_ask_eas(prober, false, &poll->answers[POLL_EAS]);
    }
    send(poller, alarm_select_psf(0, ACTION_DEASSERT_ASSERT));
    alarm_send_impostors(prober_sink(prober), 0, ACTION_ASSERT_KEEP);
    send(poller, alarm_select_nxp(SELECT_TARGET_SL,
                                  ignoring ? ACTION_KEEP_ASSERT : ACTION_ASSERT_DEASSERT));
    prober_ask_with(prober, &query, NULL, &poll->answers[POLL_PSF]);
    prober_ask_with(prober, &COMMAND(COMMAND_QUERY_ADJUST, [FIELD_UPDN] = UPDN_SAME), NULL,
                    &poll->psf_again);
    if (!ignoring)
        alarm_ask_eas(prober, false, &poll->answers[POLL_EAS]);
    poll->control_number = prober->asked;
    prober_ask_with(prober, &(struct command){.layout = &control}, NULL, &poll->control);
    poller->disturbed = false;
    double duration_us = (phy_next_start(phy) - start) / phy->per_us;
    poller->duration_us = poller->sent == 1 ? duration_us : fmin(poller->duration_us, duration_us);
}

static double chance_of(const struct answer *answer, enum poll_channel channel)
{
    if (answer->clear && channel == POLL_EAS)
        return CHANCE_OF_CODE;
    if (answer->clear)
        return answer->sighting.snr_db > STRONG_SNR_DB ? CHANCE_OF_STRONG_RN16 : CHANCE_OF_RN16;
    return answer->sighted ? CHANCE_OF_PREAMBLE : CHANCE_OF_MURMUR;
}

/* No interference looks like the alarm code, but anything else counts only for as much as the
 * controls have lately been silent. An ignored tag that wakes at the wrong moment can answer once,
 * so while there are any, it takes three polls. */
static double weigh(const struct poller *poller, const struct poll *poll, enum poll_channel channel)
{
    const struct answer *answer = &poll->answers[channel];
    bool is_code = answer->clear && channel == POLL_EAS;
    if (!answer->heard)
        return -COST_OF_SILENCE;
    if (poll->control.heard && !is_code)
        return -PROOF;
    double weight = -log(chance_of(answer, channel) + (is_code ? 0 : poller->control_rate));
    if (channel == POLL_PSF && poll->psf_again.heard)
        weight -= log(chance_of(&poll->psf_again, channel) + poller->control_rate);
    if (poller->ignored_count > 0)
        weight = fmin(weight, poll->freshly_marked ? 0.4 * PROOF : 0.1 * PROOF);
    return fmax(0, weight);
}

bool poller_collect(struct poller *poller, struct poll_result *result)
{
    const struct poll *poll = &poller->polls[poller->judged % POLL_IN_FLIGHT];
    if (poller->judged == poller->sent || !prober_has_heard(poller->prober, poll->control_number))
        return false;
    poller->judged++;
    poller->control_rate +=
        poll->control.heard ? 0.05 * (1 - poller->control_rate) : -0.05 * poller->control_rate;
    *result = (struct poll_result){.time_s = phy_now_s(poller->prober->station->phy),
                                   .jammed = poller->control_rate > JAMMED_RATE};
    for (enum poll_channel channel = 0; channel < POLL_CHANNELS; channel++) {
        double weight = weigh(poller, poll, channel);
        poller->evidence[channel] = clamp(poller->evidence[channel] + weight, 0, PROOF);
        result->armed[channel] = weight > 0 && poller->evidence[channel] >= PROOF;
        if (result->armed[channel] && !result->answer.sighted)
            result->answer = poll->answers[channel];
    }
    return true;
}

bool poller_ignore(struct poller *poller, const struct identity *tag)
{
    if (poller->ignored_count == POLL_MOST_IGNORED)
        return false;
    poller->ignored_heard_s[poller->ignored_count] = phy_now_s(poller->prober->station->phy);
    poller->ignored[poller->ignored_count++] = *tag;
    poller->disturbed = true;
    return true;
}

bool poller_call_roll(struct poller *poller, struct identity *gone)
{
    struct roll_call *call = &poller->roll_call;
    const struct phy *phy = poller->prober->station->phy;
    double now_s = phy_now_s(phy);
    if (poller->ignored_count == 0 || now_s < call->next_s ||
        (call->open && !prober_has_heard(poller->prober, call->number)))
        return false;
    if (call->open && call->answer.clear)
        poller->ignored_heard_s[call->index] = now_s;
    if (call->open && now_s - poller->ignored_heard_s[call->index] > GONE_AFTER_S) {
        *gone = poller->ignored[call->index];
        poller->ignored[call->index] = poller->ignored[--poller->ignored_count];
        poller->ignored_heard_s[call->index] = poller->ignored_heard_s[poller->ignored_count];
        poller->disturbed = true;
        call->open = false;
        return true;
    }
    *call = (struct roll_call){.open = true,
                               .index = (call->index + 1) % poller->ignored_count,
                               .number = poller->prober->asked,
                               .next_s = now_s + ROLL_CALL_PERIOD_S};
    struct command query = round_query(phy, SEL_ALL, 0, TARGET_B, 0);
    filter_send_tag(prober_sink(poller->prober), 0, ACTION_DEASSERT_ASSERT,
                    &poller->ignored[call->index]);
    prober_ask_with(poller->prober, &query, NULL, &call->answer);
    return false;
}
