#include "gate/census.h"

#include "gate/marks.h"

/* Beside interference, a faint tag is heard only now and then. With hopping, a stranger may have no
 * power on this channel; so then a range must be found empty in several rounds. */
enum { SILENCES_OF_AN_EMPTY_RANGE = 2, SQUELCHED_SILENCES_OF_AN_EMPTY_RANGE = 4, EMPTY_ROUNDS = 3 };

/* Without a new name. */
#define PATIENCE_S 2.0

static void open_range(struct census *census)
{
    while (!articles_have_strangers(census->articles, census->range, STRANGER_RANGE_BITS))
        census->range = (census->range + 1) % STRANGER_RANGES;
    marks_rebuild(census->asker, census->articles, MARK_NAMED, census->range, STRANGER_RANGE_BITS);
    census->is_open = true;
    census->silences = 0;
    census->opened_s = census->progress_s = asker_next_s(census->asker);
}

void census_pause(struct census *census)
{
    if (!census->is_open)
        return;
    ask_crc(census->asker, MARK_NAMED, SET_GAINS, census->range, STRANGER_RANGE_BITS);
    ask_nothing(census->asker);
    naming_reset(census->naming);
    census->is_open = false;
}

static void count_round(struct census *census, bool is_empty)
{
    const struct station *station = census->asker->prober.station;
    bool may_hide =
        region_of(station->setup.region)->must_hop || squelch_is_on(&census->asker->squelch);
    unsigned char *rounds = &census->empty_rounds[census->range];
    *rounds = is_empty ? *rounds + 1 : 0;
    if (*rounds < (may_hide ? EMPTY_ROUNDS : 1))
        return;
    *rounds = 0;
    census->articles->strangers &= ~((uint64_t)1 << census->range);
}

void census_review(struct census *census)
{
    struct articles *articles = census->articles;
    double now_s = asker_now_s(census->asker);
    bool has_room = articles->count < ARTICLES_MOST_STANDING;
    if (articles->named != census->named)
        census->progress_s = now_s;
    census->named = articles->named;

    bool is_empty = has_room && census->silences >= (squelch_is_on(&census->asker->squelch)
                                                         ? SQUELCHED_SILENCES_OF_AN_EMPTY_RANGE
                                                         : SILENCES_OF_AN_EMPTY_RANGE);
    if (census->is_open && (is_empty || now_s - census->progress_s > PATIENCE_S)) {
        count_round(census, is_empty);
        census_pause(census);
        census->range = (census->range + 1) % STRANGER_RANGES;
    }
    if (!census->is_open && articles->strangers && has_room)
        open_range(census);
}

bool census_wants_poll(const struct census *census)
{
    return census->is_open && !naming_is_busy(census->naming);
}

void census_hear(struct census *census, const struct poll_result *result)
{
    bool is_silent = true;
    for (enum alarm_kind kind = 0; kind < ALARM_KINDS; kind++)
        is_silent &= !result->answers[kind].heard && !result->sifted.voices[kind].answer.heard;
    if (census->is_open && result->sent_s >= census->opened_s)
        census->silences = is_silent && !naming_is_busy(census->naming) ? census->silences + 1 : 0;
}
