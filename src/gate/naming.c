#include "gate/naming.h"

#include "gate/marks.h"

/* The rest are for EPCs, which cannot wait. */
enum { MOST_TID_JOBS = 4 };

#define FOR_EACH_JOB(job, naming)                                                                  \
    for (struct naming_job *job = (naming)->jobs; job < (naming)->jobs + NAMING_SPELLINGS; job++)

void naming_init(struct naming *naming, struct asker *asker, struct articles *articles)
{
    naming->asker = asker;
    naming->articles = articles;
    lexicon_init(&naming->epcs, BANK_EPC);
    lexicon_init(&naming->tids, BANK_TID);
}

static bool is_after_epc(const struct naming_job *job)
{
    return job->spelling.state == SPELLING_ACTIVE && !job->article;
}

void naming_start(struct naming *naming)
{
    FOR_EACH_JOB(job, naming)
        if (job->spelling.state == SPELLING_ACTIVE)
            job->spelling.state = SPELLING_PAUSED;
}

void naming_reset(struct naming *naming)
{
    crc_tree_reset(&naming->tree);
    FOR_EACH_JOB(job, naming)
        if (is_after_epc(job))
            job->spelling.state = SPELLING_PAUSED;
}

bool naming_is_busy(const struct naming *naming)
{
    for (size_t i = 0; i < NAMING_SPELLINGS; i++)
        if (is_after_epc(&naming->jobs[i]))
            return true;
    return crc_tree_is_busy(&naming->tree);
}

/* An unused job, or else the one that has been paused longest. */
static struct naming_job *free_job(struct naming *naming)
{
    struct naming_job *oldest = NULL;
    FOR_EACH_JOB(job, naming) {
        if (job->spelling.state == SPELLING_UNUSED)
            return job;
        if (job->spelling.state == SPELLING_PAUSED && (!oldest || job->order < oldest->order))
            oldest = job;
    }
    return oldest;
}

static void begin(struct naming *naming, struct article *article, const struct name *name,
                  const struct answer *answer)
{
    struct naming_job *job = NULL;
    FOR_EACH_JOB(other, naming)
        if (other->spelling.state != SPELLING_UNUSED && other->article == article &&
            other->spelling.name.crc == name->crc)
            job = other;
    if (job && job->spelling.state != SPELLING_PAUSED)
        return;
    if (job) {
        job->spelling.name.kind = name->kind;
        spelling_resume(&job->spelling, answer);
    } else if ((job = free_job(naming))) {
        spelling_begin(&job->spelling, &naming->epcs, article ? BANK_TID : BANK_EPC, name, answer);
    } else {
        return;
    }
    FOR_EACH_ARTICLE(other, naming->articles)
        if (other->name.crc == name->crc && other->state != ARTICLE_FADING &&
            identity_has_serial(&other->name.identity))
            spelling_leave_out(&job->spelling, &other->name);
    job->order = naming->begun++;
    job->article = article;
    job->article_number = article ? article->number : 0;
}

static size_t count_tid_jobs(const struct naming *naming)
{
    size_t count = 0;
    for (const struct naming_job *job = naming->jobs; job < naming->jobs + NAMING_SPELLINGS; job++)
        count += job->spelling.state == SPELLING_ACTIVE && job->article;
    return count;
}

bool naming_is_behind(const struct naming *naming)
{
    return count_tid_jobs(naming) >= MOST_TID_JOBS;
}

void naming_want_tid(struct naming *naming, struct article *article)
{
    if (!naming_is_behind(naming))
        begin(naming, article, &article->name, &article->answer);
}

static size_t find_known(void *context, unsigned prefix, unsigned width,
                         uint16_t crcs[CRC_TREE_MOST_KNOWN])
{
    struct naming *naming = context;
    size_t count = 0;
    if (articles_have_strangers(naming->articles, prefix, width))
        return SIZE_MAX;
    FOR_EACH_ARTICLE(article, naming->articles) {
        if (article->state == ARTICLE_FADING || !name_has_prefix(article->name.crc, prefix, width))
            continue;
        /* A thief may have this CRC too, and only the mark tells them apart. */
        if (article_is_excused(article))
            return SIZE_MAX;
        crcs[count++ % CRC_TREE_MOST_KNOWN] = article->name.crc;
    }
    FOR_EACH_JOB(job, naming)
        if (is_after_epc(job) && name_has_prefix(job->spelling.name.crc, prefix, width))
            crcs[count++ % CRC_TREE_MOST_KNOWN] = job->spelling.name.crc;
    return count;
}

/* The oldest first, so that what it spells helps to guess the next. */
static bool send_spelling(struct naming *naming, bool tid, double end_s)
{
    size_t active = 0;
    FOR_EACH_JOB(job, naming)
        active += job->spelling.state == SPELLING_ACTIVE;
    bool alone = active == 1 && !crc_tree_is_busy(&naming->tree);
    for (uint64_t least = 0; active-- > 0;) {
        struct naming_job *next = NULL;
        FOR_EACH_JOB(job, naming)
            if (job->spelling.state == SPELLING_ACTIVE && (job->article != NULL) == tid &&
                job->order >= least && (!next || job->order < next->order))
                next = job;
        if (!next)
            return false;
        if (spelling_send(&next->spelling, naming->asker, tid ? &naming->tids : &naming->epcs,
                          alone, end_s))
            return true;
        least = next->order + 1;
    }
    return false;
}

/* The EPCs come first: a passage is soon over, and a stranger cannot be missed. */
bool naming_send(struct naming *naming, double end_s)
{
    return send_spelling(naming, false, end_s) ||
           crc_tree_send(&naming->tree, naming->asker, (struct known_crcs){find_known, naming}) ||
           send_spelling(naming, true, end_s);
}

void naming_renew_marks(struct naming *naming)
{
    FOR_EACH_JOB(job, naming) {
        if (!is_after_epc(job))
            continue;
        ask_crc(naming->asker, MARK_NAMED, SET_GAINS, job->spelling.name.crc, CRC_BITS);
        ask_nothing(naming->asker);
    }
}

/* An article that may have lost its mark is given it again. Any other tag with its CRC is a copy,
 * or has it by chance. */
static bool is_known(struct naming *naming, uint16_t crc)
{
    bool known = false;
    FOR_EACH_ARTICLE(article, naming->articles) {
        if (article->name.crc == crc &&
            (article->state == ARTICLE_PASSING || article->name.is_crc_only ||
             marks_are_in_doubt(naming->asker, article))) {
            ask_crc(naming->asker, MARK_NAMED, SET_GAINS, crc, CRC_BITS);
            known = true;
        }
    }
    return known;
}

static void take_tid(struct naming_job *job)
{
    struct spelling *spelling = &job->spelling;
    struct article *article = job->article;
    if (article->state == ARTICLE_GONE || article->number != job->article_number) {
        spelling->state = SPELLING_UNUSED;
    } else if (spelling->state >= SPELLING_DONE) {
        article->name = spelling->state == SPELLING_DONE ? spelling->name : article->name;
        article->tid_is_due = false;
        spelling->state = SPELLING_UNUSED;
    }
}

const struct spelling *naming_collect(struct naming *naming)
{
    struct name name;
    struct answer answer;
    while (crc_tree_collect(&naming->tree, naming->asker, &name, &answer)) {
        if (!is_known(naming, name.crc)) {
            begin(naming, NULL, &name, &answer);
            ask_crc(naming->asker, MARK_NAMED, SET_GAINS, name.crc, CRC_BITS);
        }
        ask_nothing(naming->asker);
    }
    FOR_EACH_JOB(job, naming) {
        struct spelling *spelling = &job->spelling;
        if (spelling->state == SPELLING_UNUSED)
            continue;
        spelling_collect(spelling, naming->asker, job->article ? &naming->tids : &naming->epcs);
        if (job->article) {
            take_tid(job);
        } else if (spelling->state >= SPELLING_DONE) {
            bool done = spelling->state == SPELLING_DONE || spelling->name.is_crc_only;
            spelling->state = SPELLING_UNUSED;
            if (done)
                return spelling;
        }
    }
    return NULL;
}
