#include "provision/matching.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "provision/steps.h"
#include "ucode/blank.h"

enum kind { KIND_OWN_ROW, KIND_BLANK, KIND_ENCODED };
enum row_state { ROW_OPEN, ROW_BEGUN, ROW_CLOSED };

struct candidate {
    const struct tag *tag;
    const struct job_row *row; /* its own */
    enum kind kind;
    double rssi_db;
};

/* The tables give a number for a name from job_name(), so that no step looks at every row. */
struct matching {
    const struct job *job;
    struct journal *journal;
    struct matching_rules rules;
    json_t *rows;     /* by key and by TID, counting from 1 */
    json_t *given_up; /* by TID */
    enum row_state *states;
    size_t first_free; /* no earlier row is open to any tag */
    bool blank_seen, out_of_memory;

    /* Of the latest survey. */
    json_t *bearers;    /* of an EPC, and of a TID or its start */
    json_t *next_rows;  /* by maker and model: no earlier free row suits that chip */
    struct error spare; /* why a tag that might have served did not */
    struct candidate *candidates;
    size_t count, next, fenced_out;
    struct sighting best_fenced_out;
};

static size_t look_up(const json_t *table, const char *name)
{
    return (size_t)json_integer_value(json_object_get(table, name));
}

static void enter(struct matching *matching, json_t *table, const char *name, size_t number)
{
    matching->out_of_memory |=
        json_object_set_new_nocheck(table, name, json_integer((json_int_t)number)) != 0;
}

static struct job_name epc_name(const struct identity *tag)
{
    return job_name("epc", tag->epc, identity_epc_words(tag));
}

static struct job_name tid_name(const struct identity *tag, size_t words)
{
    return job_name("tid", tag->tid, words);
}

static const struct job_row *row_named(const struct matching *matching, const char *name)
{
    size_t number = look_up(matching->rows, name);
    return number ? &matching->job->rows[number - 1] : NULL;
}

static enum row_state *state_of(const struct matching *matching, const struct job_row *row)
{
    return &matching->states[row - matching->job->rows];
}

static void read_state(struct matching *matching, const struct job_row *row)
{
    const struct progress *progress = journal_progress(matching->journal, row->key);
    *state_of(matching, row) = !progress                       ? ROW_OPEN
                               : progress->stage == STAGE_DONE ? ROW_CLOSED
                                                               : ROW_BEGUN;
}

struct matching *matching_create(const struct job *job, struct journal *journal,
                                 const struct matching_rules *rules)
{
    struct matching *matching = malloc(sizeof *matching);
    if (!matching)
        return NULL;
    *matching = (struct matching){.job = job,
                                  .journal = journal,
                                  .rules = *rules,
                                  .rows = json_object(),
                                  .given_up = json_object(),
                                  .states = calloc(job->count, sizeof(enum row_state)),
                                  .bearers = json_object(),
                                  .next_rows = json_object(),
                                  .blank_seen = journal_has_met_blank(journal)};
    for (size_t i = 0; i < job->count && matching->states; i++) {
        const struct job_row *row = &job->rows[i];
        read_state(matching, row);
        enter(matching, matching->rows, row->key, i + 1);
        if (row->tid_words)
            enter(matching, matching->rows, job_name("tid", row->tid, row->tid_words).text, i + 1);
    }
    if (matching->states && matching->given_up && !matching->out_of_memory)
        return matching;
    matching_destroy(matching);
    return NULL;
}

void matching_destroy(struct matching *matching)
{
    if (!matching)
        return;
    json_decref(matching->rows);
    json_decref(matching->given_up);
    json_decref(matching->bearers);
    json_decref(matching->next_rows);
    free(matching->states);
    free(matching->candidates);
    free(matching);
}

static double rssi_db(const struct sighting *sighting)
{
    return isnan(sighting->rssi_dbm) ? sighting->rssi_dbfs : sighting->rssi_dbm;
}

static void count_bearer(struct matching *matching, struct job_name name)
{
    enter(matching, matching->bearers, name.text, look_up(matching->bearers, name.text) + 1);
}

static bool is_inside(struct matching *matching, const struct tag *tag)
{
    if (!matching->rules.fenced || rssi_db(&tag->last) >= matching->rules.least_rssi_db)
        return true;
    if (matching->fenced_out++ == 0 || rssi_db(&tag->last) > rssi_db(&matching->best_fenced_out))
        matching->best_fenced_out = tag->last;
    return false;
}

/* The journal's row; else the one with its TID; else a free one whose EPC it has already, as after
 * a lost journal. False if the tag is spoken for, and there is nothing to do for it. */
static bool find_own_row(const struct matching *matching, const struct identity *tag,
                         const struct job_row **row)
{
    const char *key = journal_row_of(matching->journal, tag);
    *row = key ? row_named(matching, key) : NULL;
    if (key)
        return *row && strcmp((*row)->key, key) == 0 && *state_of(matching, *row) == ROW_BEGUN;
    for (size_t words = tag->tid_words; words >= JOB_LEAST_TID_WORDS; words--)
        if ((*row = row_named(matching, tid_name(tag, words).text)))
            return *state_of(matching, *row) == ROW_OPEN;
    *row = row_named(matching, epc_name(tag).text);
    if (*row && ((*row)->tid_words || *state_of(matching, *row) != ROW_OPEN))
        *row = NULL;
    return true;
}

static void consider(struct matching *matching, const struct tag *tag)
{
    const struct identity *identity = &tag->identity;
    const struct job_row *row = NULL;
    count_bearer(matching, epc_name(identity));
    for (size_t words = JOB_LEAST_TID_WORDS; words <= identity->tid_words; words++)
        count_bearer(matching, tid_name(identity, words));
    if (!is_inside(matching, tag))
        return;
    bool blank = tag_is_blank(identity);
    matching->blank_seen |= blank;
    if (!identity_has_serial(identity))
        error_set(&matching->spare,
                  "a tag without a readable serial number cannot be told from another");
    else if (!look_up(matching->given_up, tid_name(identity, identity->tid_words).text) &&
             find_own_row(matching, identity, &row))
        matching->candidates[matching->count++] = (struct candidate){tag, row,
                                                                     row     ? KIND_OWN_ROW
                                                                     : blank ? KIND_BLANK
                                                                             : KIND_ENCODED,
                                                                     rssi_db(&tag->last)};
}

static int compare_candidates(const void *a, const void *b)
{
    const struct candidate *first = a;
    const struct candidate *second = b;
    if (first->kind != second->kind)
        return first->kind < second->kind ? -1 : 1;
    if (first->rssi_db != second->rssi_db)
        return first->rssi_db > second->rssi_db ? -1 : 1;
    return (first->tag > second->tag) - (first->tag < second->tag);
}

enum status matching_begin(struct matching *matching, const struct taglist *field,
                           struct error *error)
{
    free(matching->candidates);
    matching->count = matching->next = matching->fenced_out = 0;
    matching->spare = (struct error){0};
    if (!(matching->candidates = calloc(field->count + 1, sizeof *matching->candidates)))
        return FAIL_MEMORY(error);
    json_object_clear(matching->bearers);
    json_object_clear(matching->next_rows);
    for (size_t i = 0; i < field->count; i++)
        consider(matching, &field->tags[i]);
    qsort(matching->candidates, matching->count, sizeof *matching->candidates, compare_candidates);
    return matching->out_of_memory ? FAIL_MEMORY(error) : STATUS_OK;
}

static bool has_epc_of(const struct job_row *row, const struct identity *tag)
{
    return strcmp(row->key, epc_name(tag).text) == 0;
}

static bool epc_is_borne(const struct matching *matching, const struct job_row *row)
{
    return row->epc_words && look_up(matching->bearers, row->key);
}

static bool is_free(const struct matching *matching, size_t index)
{
    return !matching->job->rows[index].tid_words && matching->states[index] == ROW_OPEN;
}

static const struct job_row *first_free_row(struct matching *matching, const struct identity *tag)
{
    const struct job *job = matching->job;
    struct job_name model = tid_name(tag, 2);
    while (matching->first_free < job->count && !is_free(matching, matching->first_free))
        matching->first_free++;
    size_t index = look_up(matching->next_rows, model.text);
    for (index = index ? index : matching->first_free; index < job->count; index++)
        if (is_free(matching, index) && !epc_is_borne(matching, &job->rows[index]) &&
            provision_check_chip(&job->rows[index], tag, &matching->spare) == STATUS_OK)
            break;
    enter(matching, matching->next_rows, model.text, index);
    return index < job->count ? &job->rows[index] : NULL;
}

static bool may_take_encoded(struct matching *matching)
{
    enum encoded_rule rule = matching->rules.encoded;
    if (rule == ENCODED_AFTER_BLANKS || (rule == ENCODED_IF_NO_BLANK && !matching->blank_seen))
        return true;
    if (!matching->spare.text[0])
        BLAME(&matching->spare, rule == ENCODED_NEVER ? CAUSE_NONE : CAUSE_ONLY_ENCODED_TAGS,
              "the other tags in the field are encoded already");
    return false;
}

/* A row whose TID has once fitted several tags stays refused, since a later survey may miss some.
 */
static void judge(struct matching *matching, struct match *match)
{
    const struct job_row *row = match->row;
    const struct identity *tag = &match->tag->identity;
    bool begun = *state_of(matching, row) == ROW_BEGUN;
    bool by_tid = row->tid_words && !begun;
    size_t fitting =
        look_up(matching->bearers, tid_name(tag, by_tid ? row->tid_words : tag->tid_words).text);
    match->ambiguous = fitting > 1;
    if (match->ambiguous) {
        error_set(&match->refusal, "the TID fits %zu tags in the field, so none was written%s",
                  fitting, by_tid && row->tid_words < tag->tid_words ? "; give all of it" : "");
        *state_of(matching, row) = by_tid ? ROW_CLOSED : *state_of(matching, row);
    } else if (begun || has_epc_of(row, tag)) {
        return;
    } else if (epc_is_borne(matching, row)) {
        error_set(&match->refusal, "another tag in the field has this EPC");
    } else if (matching->rules.encoded == ENCODED_NEVER && !tag_is_blank(tag)) {
        error_set(&match->refusal, "the tag with this TID is not blank");
    }
}

bool matching_next(struct matching *matching, struct match *match)
{
    while (matching->next < matching->count) {
        const struct candidate *candidate = &matching->candidates[matching->next++];
        const struct job_row *row = candidate->row;
        const struct identity *tag = &candidate->tag->identity;
        bool encoded = candidate->kind == KIND_ENCODED;
        if (!row && (!encoded || may_take_encoded(matching)))
            row = first_free_row(matching, tag);
        /* Another tag may have taken it meanwhile. */
        if (!row || *state_of(matching, row) == ROW_CLOSED ||
            (*state_of(matching, row) == ROW_BEGUN && !journal_row_of(matching->journal, tag)))
            continue;
        *match =
            (struct match){.row = row,
                           .tag = candidate->tag,
                           .unasked = encoded && matching->rules.encoded == ENCODED_IF_NO_BLANK};
        judge(matching, match);
        return true;
    }
    return false;
}

void matching_settle(struct matching *matching, const struct match *match, bool give_up)
{
    const struct identity *tag = &match->tag->identity;
    if (*state_of(matching, match->row) != ROW_CLOSED)
        read_state(matching, match->row);
    if (give_up)
        enter(matching, matching->given_up, tid_name(tag, tag->tid_words).text, 1);
}

void matching_explain(struct matching *matching, const struct job_row *row, struct error *reason)
{
    const struct progress *progress = journal_progress(matching->journal, row->key);
    const struct sighting *best = &matching->best_fenced_out;
    const struct error *spare = &matching->spare;
    struct identity named = {.tid_words = (uint8_t)row->tid_words};
    char fence[96] = "";
    memcpy(named.tid, row->tid, sizeof named.tid);
    if (matching->fenced_out)
        snprintf(fence, sizeof fence, " (too weak: %zu tag%s, at best %.1f %s)",
                 matching->fenced_out, matching->fenced_out > 1 ? "s" : "", rssi_db(best),
                 isnan(best->rssi_dbm) ? "dBFS" : "dBm");
    if (progress)
        BLAME(reason, CAUSE_ROW_HELD, "begun on a tag that is not in the field%s%s", fence,
              progress->stage == STAGE_WRITTEN && row->config.mask
                  ? ", or that its last step has hidden"
                  : "");
    else if (row->tid_words && journal_row_of(matching->journal, &named))
        error_set(reason, "the tag with this TID has been voided, or has had another row");
    else if (row->tid_words)
        error_set(reason, "no tag with this TID is in the field%s", fence);
    else if (epc_is_borne(matching, row))
        error_set(reason, "a tag that cannot be given the row has its EPC; take that tag away%s",
                  fence);
    else
        BLAME(reason, spare->cause, "no free tag is left for it%s%s%.400s", fence,
              spare->text[0] ? ": " : "", spare->text);
}
