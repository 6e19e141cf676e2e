#include "gate/poll.h"

#include "base/numeric.h"
#include "ucode/alarm.h"

/* An alarm takes a chance of 10^-12: the alarm code once, a strong RN16 twice, a readable one three
 * times, or a crowd's murmur six times. */
#define PROOF 27.5
#define COST_OF_SILENCE 7.0

/* Enough to have the marks renewed. */
#define SUSPICION 0.1

void poller_start(struct poller *poller, struct asker *asker)
{
    poller->asker = asker;
    poller->sent = poller->judged = 0;
    poller->duration_us = 0;
    if (asker_is_disturbed(asker))
        odds_doubt(&asker->odds);
    for (size_t i = 0; i < POLL_SUBJECTS; i++)
        poller->evidence[i] = (struct poll_evidence){{0}};
}

/* A Query can test SL and one session. So with a mark, the armed tags go in SL. */
static void ask(struct asker *asker, struct poll *poll)
{
    bool marked = poll->marks != MARKS_UNUSED;
    enum gate_flag armed = marked ? IN_SL : IN_S0;
    enum gate_flag session = marked ? poll_mark(poll->subject) : IN_S0;
    ask_psf(asker, armed, SET_BECOMES);
    ask_without_impostors(asker, armed);
    if (marked)
        ask_sl(asker, session, false, &poll->answers[BY_PSF]);
    else
        ask_s0(asker, &poll->answers[BY_PSF]);
    ask_twice_more(asker, session, &poll->control, &poll->psf_again[0]);
    poll->psf_again[1] = (struct answer){0};
    if (poll->decides && !marked && !asker_is_disturbed(asker))
        ask_again(asker, session, &poll->psf_again[1]);
    prober_use_encoding(&asker->prober, asker_encoding_at(asker, asker->eas_dbfs));
    if (marked)
        ask_eas(asker, session, false, &poll->answers[BY_EAS]);
    else
        alarm_ask_eas(&asker->prober, false, &poll->answers[BY_EAS]);
}

void poller_send(struct poller *poller, enum poll_subject subject, enum poll_marks marks,
                 bool decides)
{
    struct asker *asker = poller->asker;
    if (poller->sent - poller->judged == POLL_IN_FLIGHT) {
        prober_drain(&asker->prober);
        return;
    }
    double start_s = asker_next_s(asker);
    struct poll *poll = &poller->polls[poller->sent++ % POLL_IN_FLIGHT];
    poll->subject = subject;
    poll->marks = marks;
    poll->decides = decides;
    poll->sent_s = start_s;
    prober_use_encoding(&asker->prober, asker->usual);
    ask(asker, poll);
    prober_use_encoding(&asker->prober, asker->usual);
    poll->ticket = asker_ticket(asker);
    poll->frequency_hz = asker->prober.station->frequency_hz;
    double duration_us = 1e6 * (asker_next_s(asker) - start_s);
    poller->duration_us = poller->sent == 1 ? duration_us : fmin(poller->duration_us, duration_us);
}

/* A marked tag that wakes at the wrong moment answers once, so it then takes several polls. */
static double weigh(const struct odds *odds, const struct poll_grades *grades, enum alarm_kind kind)
{
    static const double most[] = {[MARKS_UNUSED] = PROOF,
                                  [MARKS_SURE] = PROOF,
                                  [MARKS_FRESH] = 0.51 * PROOF,
                                  [MARKS_AGED] = 0.34 * PROOF,
                                  [MARKS_STALE] = SUSPICION};
    enum grade grade = kind == BY_EAS ? grades->eas : grades->psf;
    if (grade == GRADE_SILENCE)
        return -COST_OF_SILENCE;
    if (grades->is_parked[kind])
        return 0;
    if (grades->control != GRADE_SILENCE && grade != GRADE_CODE &&
        (grade < GRADE_STRONG || grades->control > GRADE_PREAMBLE))
        return -PROOF;
    double weight = odds_weight(odds, grade);
    for (size_t i = 0; i < POLL_REPEATS && kind == BY_PSF; i++)
        weight += odds_weight(odds, grades->psf_again[i]);
    return fmin(weight, most[grades->marks]);
}

void poll_weigh(struct poll_evidence *evidence, struct odds *odds, const struct poll_grades *grades,
                bool armed[ALARM_KINDS])
{
    odds_learn(odds, grades->control);
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        double weight = weigh(odds, grades, kind);
        double *sum = &evidence->sums[kind];
        if (weight < 0 && grades->marks >= MARKS_FRESH)
            *sum = 0;
        bool is_stale = grades->marks == MARKS_STALE;
        *sum = is_stale && weight > 0 ? fmax(*sum, weight) : clamp(*sum + weight, 0, PROOF);
        armed[kind] = weight > 0 && *sum >= PROOF && !is_stale;
    }
}

static struct glimpse glimpse_of(const struct asker *asker, const struct answer *answer,
                                 double frequency_hz)
{
    if (!answer->sighted)
        return (struct glimpse){asker_now_s(asker), frequency_hz, NAN, NAN, 0};
    struct glimpse glimpse = asker_glimpse(asker, answer, asker->prober.station->gain_db);
    glimpse.phase_deg = answer->clear ? glimpse.phase_deg : NAN;
    return glimpse;
}

/* Tags answer twice alike, and stand out from the control; interference seldom does. */
static void find_voices(const struct poller *poller, const struct poll *poll,
                        struct poll_result *result)
{
    const struct answer *answers = poll->answers;
    struct glimpse again = glimpse_of(poller->asker, poll->psf_again, poll->frequency_hz);
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        struct glimpse glimpse = glimpse_of(poller->asker, &answers[kind], poll->frequency_hz);
        result->is_silent[kind] = !answers[kind].heard;
        if (kind == BY_EAS ? !answers[kind].clear
                           : !clutter_alike(&glimpse, &again) ||
                                 !squelch_stands_out(&answers[kind], &poll->control))
            continue;
        result->voices[kind] = answers[kind];
        result->is_clutter[kind] = clutter_explains(&poller->clutter[kind], &glimpse, INFINITY);
    }
}

static void sift(const struct poller *poller, const struct poll *poll, enum alarm_kind kind,
                 struct answer *answer)
{
    const struct asker *asker = poller->asker;
    struct glimpse glimpse = glimpse_of(asker, answer, poll->frequency_hz);
    squelch_poll(&asker->squelch, answer, &poll->control, asker->prober.station->gain_db,
                 poll->decides);
    if (clutter_explains(&poller->clutter[kind], &glimpse, poller->clutter_before_s))
        *answer = (struct answer){0};
}

/* The control is judged by the squelch as it was, so that the odds are those of what gets past. */
static void sift_poll(const struct poller *poller, struct poll *poll)
{
    struct asker *asker = poller->asker;
    double gain_db = asker->prober.station->gain_db;
    struct answer control = poll->control;
    for (size_t i = 0; i < POLL_REPEATS; i++)
        sift(poller, poll, BY_PSF, &poll->psf_again[i]);
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++)
        sift(poller, poll, kind, &poll->answers[kind]);
    squelch_poll(&asker->squelch, &poll->control, &(struct answer){0}, gain_db, false);
    squelch_learn(&asker->squelch, &control, gain_db);
}

/* Where tags with power go unheard, a shelf that has alarmed may show another at any time. */
static bool is_parked(const struct poller *poller, const struct poll *poll, enum alarm_kind kind)
{
    struct glimpse glimpse = glimpse_of(poller->asker, &poll->answers[kind], poll->frequency_hz);
    return poll->decides && poll->marks != MARKS_UNUSED && asker_is_dull(poller->asker) &&
           asker_may_miss(poller->asker, glimpse.level_db) &&
           clutter_expects(&poller->clutter[kind], &glimpse);
}

bool poller_collect(struct poller *poller, struct poll_result *result)
{
    struct poll *poll = &poller->polls[poller->judged % POLL_IN_FLIGHT];
    if (poller->judged == poller->sent || !asker_has_heard(poller->asker, poll->ticket))
        return false;
    poller->judged++;
    *result = (struct poll_result){poll->subject, poll->sent_s, .frequency_hz = poll->frequency_hz};
    find_voices(poller, poll, result);
    sift_poll(poller, poll);
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++)
        result->answers[kind] = poll->answers[kind];
    struct poll_grades grades = {
        poll->marks,
        odds_grade(&poll->answers[BY_EAS], true),
        odds_grade(&poll->answers[BY_PSF], false),
        odds_grade(&poll->control, false),
        {odds_grade(&poll->psf_again[0], false), odds_grade(&poll->psf_again[1], false)},
        {is_parked(poller, poll, BY_EAS), is_parked(poller, poll, BY_PSF)}};
    poll_weigh(&poller->evidence[poll->subject], &poller->asker->odds, &grades, result->armed);
    return true;
}

void poller_learn_clutter(struct poller *poller, const struct poll_result *result, bool in_alarm)
{
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        const struct answer *voice = &result->voices[kind];
        struct glimpse glimpse = glimpse_of(poller->asker, voice, result->frequency_hz);
        bool is_faint = asker_may_miss(poller->asker, glimpse.level_db);
        if (voice->heard && (is_faint || in_alarm || result->is_clutter[kind]))
            clutter_hear(&poller->clutter[kind], &glimpse, is_faint);
        else if (result->is_silent[kind])
            clutter_miss(&poller->clutter[kind], result->frequency_hz);
    }
}

bool poller_suspects(const struct poller *poller, enum poll_subject subject)
{
    return poller->evidence[subject].sums[BY_EAS] + poller->evidence[subject].sums[BY_PSF] > 0;
}
