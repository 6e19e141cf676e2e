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
    struct poll_answers *answers = &poll->answers;
    bool marked = answers->is_marked;
    enum gate_flag armed = marked ? IN_SL : IN_S0;
    enum gate_flag session = marked ? poll_mark(poll->subject) : IN_S0;
    ask_psf(asker, armed, SET_BECOMES);
    ask_without_impostors(asker, armed);
    if (marked)
        ask_sl(asker, session, false, &answers->first[BY_PSF]);
    else
        ask_s0(asker, &answers->first[BY_PSF]);
    ask_twice_more(asker, session, &answers->control, &answers->psf_again[0]);
    if (answers->decides && !marked && !asker_is_disturbed(asker))
        ask_again(asker, session, &answers->psf_again[1]);
    prober_use_encoding(&asker->prober, asker_encoding_at(asker, asker->eas_dbfs));
    if (marked)
        ask_eas(asker, session, false, &answers->first[BY_EAS]);
    else
        alarm_ask_eas(&asker->prober, false, &answers->first[BY_EAS]);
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
    poll->answers = (struct poll_answers){.decides = decides, .is_marked = marks != MARKS_UNUSED};
    poll->sent_s = start_s;
    prober_use_encoding(&asker->prober, asker->usual);
    ask(asker, poll);
    prober_use_encoding(&asker->prober, asker->usual);
    poll->ticket = asker_ticket(asker);
    poll->answers.frequency_hz = asker->prober.station->frequency_hz;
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
    enum grade grade = grades->first[kind];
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

bool poller_collect(struct poller *poller, struct poll_result *result)
{
    struct poll *poll = &poller->polls[poller->judged % POLL_IN_FLIGHT];
    if (poller->judged == poller->sent || !asker_has_heard(poller->asker, poll->ticket))
        return false;
    poller->judged++;
    struct poll_answers *answers = &poll->answers;
    struct sifted sifted = sieve_sift(&poller->sieve, poller->asker, answers);
    *result = (struct poll_result){poll->subject, poll->sent_s, .sifted = sifted};
    struct poll_grades grades = {poll->marks, .control = odds_grade(&answers->control, false)};
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        result->answers[kind] = answers->first[kind];
        grades.first[kind] = odds_grade(&answers->first[kind], kind == BY_EAS);
        grades.is_parked[kind] = sifted.voices[kind].is_parked;
    }
    for (size_t i = 0; i < POLL_REPEATS; i++)
        grades.psf_again[i] = odds_grade(&answers->psf_again[i], false);
    poll_weigh(&poller->evidence[poll->subject], &poller->asker->odds, &grades, result->armed);
    return true;
}

bool poller_suspects(const struct poller *poller, enum poll_subject subject)
{
    return poller->evidence[subject].sums[BY_EAS] + poller->evidence[subject].sums[BY_PSF] > 0;
}
