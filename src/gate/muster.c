#include "gate/muster.h"

#include "base/numeric.h"
#include "gate/marks.h"

#define TURN_S 0.1
#define WATCH_S 0.015
#define RESTLESS_FOR_S 0.5
#define FADE_DB 6.0

/* The latest two articles of a passage tell whether it is a new one; the others can wait. */
#define LESSER_URGENCY 0.05

enum { MOST_TESTED = 4 };
#define TEST_DB (-2.0)
#define TEST_PERIOD_S 0.2
#define LONGEST_TEST_REPLIES 40.0

void muster_start(struct muster *muster, struct asker *asker, struct articles *articles)
{
    muster->asker = asker;
    muster->articles = articles;
    muster->sent = muster->heard = 0;
    muster->watched_count = 0;
}

/* Without a serial number, only its mark tells an article from a copy. */
static void ask(struct asker *asker, const struct article *article, struct answer *answer)
{
    bool excused = article_is_excused(article);
    if (identity_has_serial(&article->name.identity) || !(excused || article->has_twin)) {
        ask_name(asker, IN_S0, SET_BECOMES, &article->name);
        ask_s0(asker, answer);
        return;
    }
    if (excused && marks_are_in_doubt(asker, article))
        ask_name(asker, MARK_EXCUSED, SET_GAINS, &article->name);
    ask_name(asker, IN_SL, SET_BECOMES, &article->name);
    ask_sl(asker, MARK_EXCUSED, excused, answer);
}

static struct call *call(struct muster *muster, struct article *article, bool careful)
{
    struct asker *asker = muster->asker;
    const struct station *station = asker->prober.station;
    if (muster->sent - muster->heard >= MUSTER_IN_FLIGHT - 2 * MOST_TESTED)
        return NULL;
    struct call *call = &muster->calls[muster->sent++ % MUSTER_IN_FLIGHT];
    careful |= article->track.misses > 0 || !article->answer.clear;
    prober_use_encoding(&asker->prober,
                        careful ? asker->usual : asker_encoding_for(asker, &article->answer));
    ask(asker, article, &call->answer);
    call->article = article;
    call->number = article->number;
    call->ticket = asker_ticket(asker);
    call->time_s = article->called_s = asker_next_s(asker);
    call->frequency_hz = station->frequency_hz;
    call->gain_db = station->gain_db;
    call->before_test = NULL;
    return call;
}

/* The number of the earlier of the latest two passing articles that may be on their way. */
static uint64_t least_watched(const struct articles *articles)
{
    uint64_t latest = 0;
    uint64_t before = 0;
    FOR_EACH_ARTICLE(article, articles) {
        if (article->state != ARTICLE_PASSING ||
            (article_is_resting(article) && article->number != articles->named))
            continue;
        before = article->number > latest   ? latest
                 : article->number > before ? article->number
                                            : before;
        latest = article->number > latest ? article->number : latest;
    }
    return before;
}

static double urgency(const struct article *article, uint64_t least, uint64_t named, double now_s)
{
    const struct track *track = &article->track;
    bool restless = now_s - track->restless_s < RESTLESS_FOR_S && track->misses == 0;
    if (article->state == ARTICLE_FADING)
        return 0;
    if (article->state != ARTICLE_PASSING)
        return restless || track->is_missed;
    bool latest =
        article->number >= least && (!article_is_resting(article) || article->number + 2 > named);
    return latest && track->still_s < 2 * ARTICLE_REST_S ? 1 : LESSER_URGENCY;
}

void muster_watch(struct muster *muster, size_t most)
{
    uint64_t least = least_watched(muster->articles);
    for (muster->watched_count = 0; muster->watched_count < most;) {
        double now_s = asker_next_s(muster->asker);
        double greatest = WATCH_S;
        struct article *chosen = NULL;
        FOR_EACH_ARTICLE(article, muster->articles) {
            double overdue = urgency(article, least, muster->articles->named, now_s) *
                             (now_s - article->called_s);
            chosen = overdue > greatest ? article : chosen;
            greatest = fmax(greatest, overdue);
        }
        if (!chosen || !call(muster, chosen, false))
            return;
        muster->watched[muster->watched_count++] = chosen;
    }
}

void muster_watch_again(struct muster *muster)
{
    for (size_t i = 0; i < muster->watched_count; i++)
        if (muster->watched[i]->state != ARTICLE_GONE && muster->watched[i]->track.misses == 0)
            call(muster, muster->watched[i], false);
    muster->watched_count = 0;
}

bool muster_next(struct muster *muster)
{
    struct articles *articles = muster->articles;
    double due_s = asker_next_s(muster->asker) - TURN_S;
    for (size_t i = 0; i < articles->end; i++) {
        struct article *article = &articles->items[muster->turn++ % articles->end];
        if ((article_is_excused(article) || article->is_overdue) &&
            article->state != ARTICLE_FADING && article->called_s < due_s)
            return call(muster, article, false);
    }
    return false;
}

void muster_test(struct muster *muster)
{
    struct station *station = muster->asker->prober.station;
    const struct phy *phy = station->phy;
    struct call *before[MOST_TESTED];
    size_t count = 0;
    if (asker_next_s(muster->asker) < muster->test_due_s ||
        muster->sent - muster->heard > MUSTER_IN_FLIGHT / 2 ||
        station_due(station,
                    LONGEST_TEST_REPLIES * link_reply_end_most_us(&phy->link, &phy->timing, 16)))
        return;
    FOR_EACH_ARTICLE(article, muster->articles)
        if (count < MOST_TESTED && article->state != ARTICLE_FADING &&
            article_is_resting(article) && track_wants_test(&article->track))
            before[count++] = call(muster, article, true);
    if (count == 0)
        return;
    station_blink(station, amplitude_from_db(TEST_DB));
    for (size_t i = 0; i < count; i++)
        call(muster, before[i]->article, true)->before_test = before[i];
    station_blink(station, 1);
    muster->test_due_s = asker_next_s(muster->asker) + TEST_PERIOD_S;
}

static void hear(struct muster *muster, const struct call *call)
{
    struct article *article = call->article;
    struct glimpse glimpse = {call->time_s, call->frequency_hz, NAN, NAN, 0, false};
    bool slept = article->track.silent_s > MARKS_LAST_S;
    if (call->answer.sighted) {
        glimpse = article_glimpse(muster->asker, &call->answer, call->gain_db);
        article->answer = call->answer;
    }
    track_hear(&article->track, &glimpse);
    if (slept) {
        article->slept_s = glimpse.time_s;
        marks_give(muster->asker, article);
    }
}

/* It was last so faint that the squelch may be all that silences it. */
static bool is_drowned(const struct asker *asker, const struct article *article)
{
    return article_is_excused(article) &&
           article->track.last_sighted.level_db - FADE_DB < squelch_level_db(&asker->squelch);
}

/* Noise gives a murmur or a preamble now and then, which must not end a silence. */
void muster_collect(struct muster *muster, bool blind)
{
    for (; muster->heard < muster->sent; muster->heard++) {
        struct call *call = &muster->calls[muster->heard % MUSTER_IN_FLIGHT];
        const struct call *before = call->before_test;
        struct article *article = call->article;
        if (!asker_has_heard(muster->asker, call->ticket))
            return;
        if (article->state == ARTICLE_GONE || article->number != call->number)
            continue;
        bool is_silent = !call->answer.heard;
        asker_sift(muster->asker, &call->answer, 1);
        if (before) {
            if (before->answer.clear && before->frequency_hz == call->frequency_hz && !blind)
                track_test(&article->track, before->answer.sighting.rssi_dbfs - before->gain_db,
                           call->answer.heard);
            continue;
        }
        bool believed = call->answer.heard && (article->track.misses == 0 || article->murmured);
        article->murmured = call->answer.heard;
        article->is_drowned =
            !call->answer.heard && (!is_silent || is_drowned(muster->asker, article));
        if (call->answer.clear || believed)
            hear(muster, call);
        else if (!call->answer.heard && !blind && !article->is_drowned)
            track_miss(&article->track, call->time_s, call->frequency_hz);
    }
}
