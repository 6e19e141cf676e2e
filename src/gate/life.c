#include "gate/life.h"

#include "base/numeric.h"
#include "gate/marks.h"

#define TAKEN_AFTER_S 0.9
#define LEAST_MISSED_S 0.3
#define ABSENT_AFTER_S 1.5
#define REST_AFTER_MOVING_S 1.5

/* Where its silence says nothing; with hopping, each channel is tried twice besides. */
#define FORGOTTEN_AFTER_ROUNDS 2.0

/* A tag that moves this soon after a long silence has come back, and is not being picked up. */
#define RETURN_S 1.0

/* In units of the silence that ends a passage, and of the time to stand. */
#define FADING_FOR 2.0
#define STANDING_THOUGH_MOVING 3.0

#define WALKING_M_S 0.5
#define WALKED_M 0.2

/* Before and after the first article of a passage has stopped approaching. */
#define SAME_BAG_WITHIN_S 1.5
#define SECOND_THIEF_AFTER_S 0.15

/* After the alarm. */
#define LATECOMER_S 1.0

enum { FULL_BAG = 6 };

static double now_s(const struct life *life)
{
    return asker_now_s(life->asker);
}

static void report(const struct life *life, enum gate_event_kind kind,
                   const struct article *article, const char *by)
{
    bool heard = kind != GATE_GONE && article->track.misses == 0 && article->answer.sighted;
    gate_emit(&life->passages->listener,
              (struct gate_event){kind, now_s(life), .by = by, .tag = &article->name.identity,
                                  .sighting = heard ? &article->answer.sighting : NULL});
}

static void join_passage(struct life *life, struct article *article)
{
    article->passage = life->passages->latest;
    passages_name(life->passages, &article->name.identity,
                  article->answer.sighted ? &article->answer.sighting : NULL, now_s(life));
}

static void raise_alarm(struct life *life, struct article *article, const char *by)
{
    passages_raise(life->passages, (struct gate_event){.time_s = now_s(life),
                                                       .by = by,
                                                       .tag = &article->name.identity,
                                                       .sighting = article->answer.sighted
                                                                       ? &article->answer.sighting
                                                                       : NULL});
    join_passage(life, article);
}

void life_begin(struct life *life, const struct spelling *spelling, bool has_alarmed)
{
    struct articles *articles = life->articles;
    const struct name *name = &spelling->name;
    bool is_idle = life->passages->open == 0;
    bool is_stranger = is_idle && articles_have_strangers(articles, name->crc, CRC_BITS);
    bool settles = is_idle && has_alarmed;
    bool has_twin = false;
    if (settles && articles->count >= ARTICLES_MOST_STANDING)
        return;
    if (is_idle && !is_stranger &&
        (settles ? !track_may_rest(&spelling->track) : name->is_crc_only)) {
        marks_take_one(life->asker, MARK_NAMED, name);
        return;
    }
    FOR_EACH_ARTICLE(other, articles)
        has_twin |= other->name.crc == name->crc;
    struct article *article =
        articles_add(articles, name, settles ? ARTICLE_SETTLING : ARTICLE_PASSING, now_s(life));
    if (!article)
        return;
    absences_end(life->absences, &name->identity, now_s(life));
    article->has_twin = has_twin;
    article->has_stayed = is_stranger;
    article->track = spelling->track;
    article->answer = spelling->answer;
    if (settles)
        marks_give(life->asker, article);
    else if (is_idle)
        raise_alarm(life, article, alarm_kind_names[name->kind]);
    else if (!name->is_crc_only)
        join_passage(life, article);
}

static void excuse(struct life *life, struct article *article)
{
    article->state = ARTICLE_SETTLING;
    track_settle(&article->track);
    marks_give(life->asker, article);
}

static void forget(struct life *life, struct article *article)
{
    if (article_is_excused(article) && article->state != ARTICLE_FADING)
        marks_take(life->asker, &article->name);
    articles_remove(life->articles, article);
}

static bool is_on_its_way(const struct article *article)
{
    return !article_is_resting(article) && track_has_speed(&article->track);
}

static bool is_walking(const struct track *track, double direction)
{
    return track->misses == 0 && direction * track->speed_m_s > WALKING_M_S &&
           direction * track->leg_m > WALKED_M;
}

/* The alarm was for tags that lie still, or that have long left: this one came well after it, and
 * no other may be walking with it. */
static bool walks_alone(const struct life *life, const struct article *article)
{
    const struct track *track = &article->track;
    bool has_cause = false;
    if (!(is_walking(track, 1) || is_walking(track, -1)) ||
        article->since_s < passages_alarm_s(life->passages, article->passage) + LATECOMER_S)
        return false;
    FOR_EACH_ARTICLE(other, life->articles) {
        if (other == article || other->passage == 0)
            continue;
        bool may_walk = other->state == ARTICLE_PASSING && is_on_its_way(other);
        if (may_walk && other->track.heard_s > article->since_s - SAME_BAG_WITHIN_S)
            return false;
        has_cause |= other->passage == article->passage && other->number < article->number &&
                     (may_walk || article_is_resting(other));
    }
    return has_cause;
}

/* Its tags wait long for their names and are seldom called, so one of them may seem to come late,
 * or to go the other way. */
static bool has_full_bag(const struct life *life)
{
    size_t count = 0;
    FOR_EACH_ARTICLE(article, life->articles)
        count += article->state == ARTICLE_PASSING && article->passage == life->passages->latest &&
                 !article_is_resting(article);
    return count >= FULL_BAG;
}

static void look_for_second_thief(struct life *life, struct article *article)
{
    const struct track *track = &article->track;
    uint64_t latest = life->passages->latest;
    if (article->passage != latest || article->has_turned || has_full_bag(life))
        return;
    if (walks_alone(life, article)) {
        raise_alarm(life, article, alarm_kind_names[article->name.kind]);
        return;
    }
    article->has_turned = is_walking(track, 1) || track->still_s > 2 * ARTICLE_REST_S;
    if (article->has_turned && life->turned_passage != latest) {
        life->turned_passage = latest;
        life->turned_s = now_s(life);
    } else if (life->turned_passage == latest && is_walking(track, -1) &&
               article->since_s > life->turned_s - SAME_BAG_WITHIN_S &&
               track->heard_s > life->turned_s + SECOND_THIEF_AFTER_S) {
        raise_alarm(life, article, alarm_kind_names[article->name.kind]);
    }
}

/* One that lies still may have been there since the alarm, however late its name came. If it also
 * comes and goes with the channel, it is on a shelf at the edge of the field. */
static void review_passing(struct life *life, struct article *article)
{
    const struct track *track = &article->track;
    bool lies = article_is_resting(article) && !track->has_moved;
    double since_s = lies ? passages_alarm_s(life->passages, article->passage) : article->since_s;
    double stays = (now_s(life) - since_s) / life->standing_after_s;
    bool has_stopped = !track->has_moved || track->still_s > REST_AFTER_MOVING_S;
    article->is_overdue = (lies && track->still_s >= ARTICLE_REST_S && track_flickers(track)) ||
                          stays >= (has_stopped ? 1 : STANDING_THOUGH_MOVING);
    if (article->is_overdue && track->misses == 0)
        excuse(life, article);
    else
        look_for_second_thief(life, article);
}

static bool is_forgotten(const struct life *life, const struct article *article)
{
    const struct station *station = life->asker->prober.station;
    double round_s = region_of(station->setup.region)->hop_period_s * (double)station->plan.count;
    return article->track.silent_s > ABSENCE_GONE_AFTER_S + FORGOTTEN_AFTER_ROUNDS * round_s;
}

static bool has_returned(const struct life *life, const struct article *article)
{
    return now_s(life) - article->slept_s < RETURN_S;
}

static void take(struct life *life, struct article *article, const char *by)
{
    bool alarms = life->taken_alarms || has_returned(life, article);
    article->state = ARTICLE_LEAVING;
    article->since_s = now_s(life);
    article->track.still_s = 0;
    report(life, GATE_TAKEN, article, by);
    if (!alarms)
        return;
    marks_take_one(life->asker, MARK_EXCUSED, &article->name);
    article->state = ARTICLE_PASSING;
    article->has_turned = true;
    report(life, GATE_GONE, article, NULL);
    raise_alarm(life, article, "taken");
}

/* In a large display, most of the silence may lie before the first call in vain. */
static bool has_vanished(const struct track *track)
{
    return track->silent_s > TAKEN_AFTER_S && track->missed_s > LEAST_MISSED_S &&
           track_has_left(track);
}

/* Copies that could not be told apart may turn out to be one tag. */
static bool stands_already(const struct life *life, const struct article *article)
{
    FOR_EACH_ARTICLE(other, life->articles)
        if (other->state == ARTICLE_STANDING && identity_has_serial(&other->name.identity) &&
            identity_same_tid(&other->name.identity, &article->name.identity))
            return true;
    return false;
}

static void review_settling(struct life *life, struct article *article)
{
    const struct track *track = &article->track;
    bool has_stayed =
        article->has_stayed || now_s(life) - article->since_s >= life->standing_after_s;
    bool is_elsewhere = track->restless_s >= article->slept_s && has_returned(life, article) &&
                        track->still_s < TRACK_BRIEF_REST_S && track->last_sighted.blur == 0;
    bool is_missed = has_vanished(track);
    /* With the same marks, its calls would go on to be answered by the other. */
    if (article->has_twin && !identity_has_serial(&article->name.identity) && track->misses > 0) {
        articles_remove(life->articles, article);
    } else if (is_elsewhere || is_forgotten(life, article) ||
               ((!has_stayed || article->name.is_crc_only) && (track->has_moved || is_missed))) {
        forget(life, article);
    } else if (track->has_moved || is_missed) {
        take(life, article, is_missed ? "silence" : "motion");
    } else if (has_stayed && !article->tid_is_due && !article->name.is_crc_only &&
               track->misses == 0) {
        if (stands_already(life, article)) {
            articles_remove(life->articles, article);
            return;
        }
        article->state = ARTICLE_STANDING;
        report(life, GATE_STANDING, article, NULL);
    }
}

static void let_go(struct life *life, struct article *article)
{
    absences_add(life->absences, article, now_s(life));
    forget(life, article);
}

static void review_standing(struct life *life, struct article *article)
{
    const struct track *track = &article->track;
    if (track->has_moved)
        take(life, article, "motion");
    else if (has_vanished(track))
        take(life, article, "silence");
    else if (is_forgotten(life, article))
        let_go(life, article);
}

static void review_leaving(struct life *life, struct article *article)
{
    if (article->track.silent_s > ABSENT_AFTER_S) {
        let_go(life, article);
    } else if (article->track.misses == 0 && article->track.still_s > REST_AFTER_MOVING_S) {
        track_settle(&article->track);
        article->state = ARTICLE_STANDING;
        report(life, GATE_STANDING, article, NULL);
    }
}

static void review_fading(struct life *life, struct article *article)
{
    if (now_s(life) - article->since_s > FADING_FOR * life->passages->clear_after_s)
        forget(life, article);
}

void life_review(struct life *life)
{
    static void (*const reviews[])(struct life *, struct article *) = {
        [ARTICLE_PASSING] = review_passing,   [ARTICLE_SETTLING] = review_settling,
        [ARTICLE_STANDING] = review_standing, [ARTICLE_LEAVING] = review_leaving,
        [ARTICLE_FADING] = review_fading,
    };
    FOR_EACH_ARTICLE(article, life->articles) {
        bool stays = article->state == ARTICLE_SETTLING ||
                     (article->state == ARTICLE_PASSING && article_is_resting(article));
        if (stays && article->tid_is_due && article->track.misses == 0)
            naming_want_tid(life->naming, article);
        reviews[article->state](life, article);
    }
    absences_end(life->absences, NULL, now_s(life));
}

static bool has_walker(const struct life *life)
{
    FOR_EACH_ARTICLE(article, life->articles)
        if (article->state == ARTICLE_PASSING && article->track.has_moved)
            return true;
    return false;
}

/* A tag at rest that had no power to spare, or that fell silent only with a hop, is still there.
 * One channel's time may be too short to outweigh a glimpse that noise has spoilt; but in a full
 * bag, a tag may have been called only where it was nearest, and seemed still. */
void life_end_passage(struct life *life)
{
    bool may_be_in_bag = has_walker(life);
    FOR_EACH_ARTICLE(article, life->articles) {
        const struct track *track = &article->track;
        bool resting = article_is_resting(article) ? !track->has_moved
                                                   : !may_be_in_bag && track_may_rest(track);
        if (article->state != ARTICLE_PASSING)
            continue;
        if (resting && !article->has_twin &&
            (track_is_frail(track) || !(track_broke_off(track) || track_has_left(track)))) {
            excuse(life, article);
        } else if (!resting && track->restless_s > 0 && !article->has_twin) {
            article->state = ARTICLE_FADING;
            article->since_s = life->passages->heard_s;
        } else {
            forget(life, article);
        }
    }
}

void life_excuse_all(struct life *life)
{
    marks_excuse_all(life->asker, life->articles);
    FOR_EACH_ARTICLE(article, life->articles) {
        if (article->state == ARTICLE_PASSING && article->track.misses == 0) {
            article->state = ARTICLE_SETTLING;
            article->passage = 0;
            article->has_stayed = true;
            track_settle(&article->track);
        }
    }
}

static bool is_heard_passing(const struct article *article)
{
    return article->state == ARTICLE_PASSING && article->track.misses == 0;
}

bool life_hears_any(const struct life *life)
{
    FOR_EACH_ARTICLE(article, life->articles)
        if (is_heard_passing(article))
            return true;
    return false;
}

bool life_is_at_rest(const struct life *life)
{
    FOR_EACH_ARTICLE(article, life->articles)
        if (is_heard_passing(article) && article->track.still_s < ARTICLE_REST_S)
            return false;
    return life_hears_any(life);
}

bool life_is_on_the_move(const struct life *life)
{
    FOR_EACH_ARTICLE(article, life->articles)
        if (is_heard_passing(article) && is_on_its_way(article))
            return true;
    return false;
}
