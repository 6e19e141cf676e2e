#include "gate/sieve.h"

#include <math.h>

/* An alarm without a name may have been for clutter that is heard within two rounds of hops. */
#define ALARM_LASTS_S 45.0

void sieve_init(struct sieve *sieve)
{
    *sieve = (struct sieve){.heard_s = -INFINITY, .before_s = -INFINITY, .nameless_s = -INFINITY};
}

static struct glimpse glimpse_of(const struct asker *asker, const struct answer *answer,
                                 double frequency_hz)
{
    if (!answer->sighted)
        return (struct glimpse){asker_now_s(asker), frequency_hz, NAN, NAN, 0, false};
    struct glimpse glimpse = asker_glimpse(asker, answer, asker->prober.station->gain_db);
    glimpse.phase_deg = answer->clear ? glimpse.phase_deg : NAN;
    return glimpse;
}

/* Tags answer twice alike, and stand out from the control; interference seldom does. */
static struct voice find_voice(const struct sieve *sieve, const struct asker *asker,
                               const struct poll_answers *poll, enum alarm_kind kind)
{
    const struct answer *answer = &poll->first[kind];
    struct glimpse glimpse = glimpse_of(asker, answer, poll->frequency_hz);
    struct glimpse again = glimpse_of(asker, poll->psf_again, poll->frequency_hz);
    bool is_voice = kind == BY_EAS ? answer->clear
                                   : clutter_alike(&glimpse, &again) &&
                                         squelch_stands_out(answer, &poll->control);
    if (!is_voice)
        return (struct voice){.is_silent = !answer->heard};
    return (struct voice){*answer, .is_clutter =
                                       clutter_explains(&sieve->clutter[kind], &glimpse, INFINITY)};
}

static void sift(const struct sieve *sieve, const struct asker *asker,
                 const struct poll_answers *poll, enum alarm_kind kind, struct answer *answer)
{
    struct glimpse glimpse = glimpse_of(asker, answer, poll->frequency_hz);
    squelch_poll(&asker->squelch, answer, &poll->control, asker->prober.station->gain_db,
                 poll->decides);
    if (clutter_explains(&sieve->clutter[kind], &glimpse, sieve->before_s))
        *answer = (struct answer){0};
}

/* Where tags with power go unheard, a shelf that has alarmed may show another at any time. */
static bool is_parked(const struct sieve *sieve, const struct asker *asker,
                      const struct poll_answers *poll, enum alarm_kind kind)
{
    struct glimpse glimpse = glimpse_of(asker, &poll->first[kind], poll->frequency_hz);
    return poll->decides && poll->is_marked && asker_is_dull(asker) &&
           asker_may_miss(asker, glimpse.level_db) &&
           clutter_expects(&sieve->clutter[kind], &glimpse);
}

/* The control is judged by the squelch as it was, so that the odds are those of what gets past. */
struct sifted sieve_sift(const struct sieve *sieve, struct asker *asker, struct poll_answers *poll)
{
    double gain_db = asker->prober.station->gain_db;
    struct answer control = poll->control;
    struct sifted sifted = {.frequency_hz = poll->frequency_hz};
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        sifted.voices[kind] = find_voice(sieve, asker, poll, kind);
        sift(sieve, asker, poll, kind, &poll->first[kind]);
    }
    for (size_t i = 0; i < POLL_REPEATS; i++)
        sift(sieve, asker, poll, BY_PSF, &poll->psf_again[i]);
    squelch_poll(&asker->squelch, &poll->control, &(struct answer){0}, gain_db, false);
    squelch_learn(&asker->squelch, &control, gain_db);
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++)
        sifted.voices[kind].is_parked = is_parked(sieve, asker, poll, kind);
    return sifted;
}

void sieve_learn(struct sieve *sieve, const struct asker *asker, const struct sifted *sifted,
                 bool in_alarm)
{
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++) {
        const struct voice *voice = &sifted->voices[kind];
        struct glimpse glimpse = glimpse_of(asker, &voice->answer, sifted->frequency_hz);
        bool is_faint = asker_may_miss(asker, glimpse.level_db);
        if (voice->answer.heard && (is_faint || in_alarm || voice->is_clutter))
            clutter_hear(&sieve->clutter[kind], &glimpse, is_faint);
        else if (voice->is_silent)
            clutter_miss(&sieve->clutter[kind], sifted->frequency_hz);
    }
}

void sieve_hear_clutter(struct sieve *sieve, double time_s)
{
    sieve->heard_s = time_s;
    if (sieve_has_alarmed(sieve, false, time_s))
        sieve->nameless_s = time_s;
}

void sieve_review(struct sieve *sieve, bool any_stands, double time_s)
{
    sieve->before_s = sieve_has_alarmed(sieve, any_stands, time_s) ? time_s : -INFINITY;
}

void sieve_miss_name(struct sieve *sieve, double time_s)
{
    sieve->nameless_s = time_s;
}

void sieve_forget(struct sieve *sieve, const struct track *track)
{
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS && track_may_rest(track); kind++)
        clutter_forget(&sieve->clutter[kind], track->last_sighted.frequency_hz);
}

bool sieve_has_alarmed(const struct sieve *sieve, bool any_stands, double time_s)
{
    return any_stands || time_s - sieve->nameless_s < ALARM_LASTS_S;
}
