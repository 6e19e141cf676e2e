#include "gate/marks.h"

#include "base/numeric.h"

enum { FEW = 4, ARTICLES_IN_A_RANGE = 6, LEAST_BITS_WITH_COPIES = 4, MISSES_OF_A_SLEEPER = 2 };

/* A tag with a mark that is not its due stays hidden for a whole audit. */
#define AUDIT_S 0.2
#define LEAST_RANGE_S 0.06

/* Until a tag that has missed its Select would have shown in the polls. */
#define DOUBT_S 0.05
#define DOUBT_LATENCIES 2.0
#define DOUBT_AFTER_OUTAGE_S 2.0

static bool bears(const struct article *article, enum gate_flag mark)
{
    return mark == MARK_NAMED || article_is_excused(article);
}

static bool may_have_copies(const struct article *article)
{
    return article_is_excused(article) && article->state != ARTICLE_FADING &&
           !identity_has_serial(&article->name.identity);
}

static void doubt(const struct asker *asker, struct article *article)
{
    double latency_s = 1e-6 * phy_latency_us(asker->prober.station->phy);
    article->doubted_until_s =
        fmax(article->doubted_until_s, asker_next_s(asker) + DOUBT_S + DOUBT_LATENCIES * latency_s);
}

void marks_give(struct asker *asker, struct article *article)
{
    ask_name(asker, MARK_NAMED, SET_GAINS, &article->name);
    if (article_is_excused(article))
        ask_name(asker, MARK_EXCUSED, SET_GAINS, &article->name);
    ask_nothing(asker);
    doubt(asker, article);
}

void marks_take_one(struct asker *asker, enum gate_flag mark, const struct name *name)
{
    ask_name(asker, mark, SET_LOSES, name);
    ask_nothing(asker);
}

void marks_take(struct asker *asker, const struct name *name)
{
    ask_name(asker, MARK_NAMED, SET_LOSES, name);
    marks_take_one(asker, MARK_EXCUSED, name);
}

void marks_excuse_all(struct asker *asker, struct articles *articles)
{
    ask_crc(asker, MARK_EXCUSED, SET_GAINS, 0, 0);
    ask_crc(asker, MARK_NAMED, SET_GAINS, 0, 0);
    ask_nothing(asker);
    articles->strangers = UINT64_MAX;
}

void marks_rebuild(struct asker *asker, struct articles *articles, enum gate_flag mark,
                   unsigned prefix, unsigned width)
{
    ask_crc(asker, mark, SET_LOSES, prefix, width);
    FOR_EACH_ARTICLE(article, articles) {
        if (!bears(article, mark) || !name_has_prefix(article->name.crc, prefix, width) ||
            article->state == ARTICLE_FADING)
            continue;
        ask_name(asker, mark, SET_GAINS, &article->name);
        doubt(asker, article);
    }
    ask_nothing(asker);
}

void marks_doubt_all(const struct asker *asker, struct articles *articles)
{
    FOR_EACH_ARTICLE(article, articles)
        article->doubted_until_s = asker_next_s(asker) + DOUBT_AFTER_OUTAGE_S;
}

bool marks_are_in_doubt(const struct asker *asker, const struct article *article)
{
    if (asker_next_s(asker) < article->doubted_until_s || article->state == ARTICLE_FADING)
        return true;
    if (article->is_drowned && asker_next_s(asker) - article->track.heard_s > MARKS_LAST_S)
        return true;
    if (!identity_has_serial(&article->name.identity))
        return article->track.misses >= MISSES_OF_A_SLEEPER;
    return article->track.misses > 0 || !track_is_firm(&article->track);
}

void marks_greet(struct asker *asker, struct articles *articles)
{
    const struct station *station = asker->prober.station;
    FOR_EACH_ARTICLE(article, articles)
        if (asker_next_s(asker) - article->track.heard_s > MARKS_LAST_S &&
            article->state != ARTICLE_FADING && marks_are_in_doubt(asker, article) &&
            !track_is_dead_on(&article->track, station->frequency_hz))
            marks_give(asker, article);
}

enum poll_marks marks_renew(struct asker *asker, const struct articles *articles,
                            enum gate_flag mark, bool needed)
{
    const struct station *station = asker->prober.station;
    size_t count = 0;
    FOR_EACH_ARTICLE(article, articles)
        count += bears(article, mark) && marks_are_in_doubt(asker, article);
    if (count == 0)
        return MARKS_FRESH;
    if (count > FEW && !needed)
        return MARKS_STALE;

    /* Sleepers wake together on a new channel, and must all hear their names there. */
    unsigned power_cycles = 0;
    size_t sent = 0;
    FOR_EACH_ARTICLE(article, articles) {
        if (!bears(article, mark) || !marks_are_in_doubt(asker, article))
            continue;
        ask_name(asker, mark, SET_GAINS, &article->name);
        if (sent++ == 0)
            power_cycles = station->power_cycles;
        if (sent % (2 * (size_t)FEW) == 0)
            ask_nothing(asker);
    }
    if (sent > 0 && power_cycles != station->power_cycles)
        return MARKS_STALE;
    return count > FEW ? MARKS_AGED : MARKS_FRESH;
}

bool marks_audit(struct asker *asker, struct articles *articles, enum gate_flag mark,
                 struct audit *audit)
{
    if (asker_next_s(asker) < audit->due_s)
        return false;
    size_t count = 0;
    unsigned bits = 0;
    FOR_EACH_ARTICLE(article, articles) {
        count += article_is_excused(article) && article->state != ARTICLE_FADING;
        bits = may_have_copies(article) ? LEAST_BITS_WITH_COPIES : bits;
    }
    while (count >> bits > ARTICLES_IN_A_RANGE ||
           (articles->strangers && bits < STRANGER_RANGE_BITS))
        bits++;
    unsigned range = audit->range = (audit->range + 1) % (1U << bits);
    double share = fmin(1, (double)count / (ARTICLES_IN_A_RANGE << bits));
    audit->due_s = asker_next_s(asker) + fmax(AUDIT_S / (1U << bits), share * LEAST_RANGE_S);

    if (articles_have_strangers(articles, range, bits))
        return false;
    FOR_EACH_ARTICLE(article, articles)
        if (may_have_copies(article) && name_has_prefix(article->name.crc, range, bits))
            return false;
    marks_rebuild(asker, articles, mark, range, bits);
    return true;
}
