#include "provision/provision.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "reader/survey.h"
#include "station/errand.h"

/* Only this many rows without a tag are reported one by one. */
enum { MOST_WAITING_ROWS_SHOWN = 20 };

struct run {
    const struct provision_setup *setup;
    const struct job *job;
    struct journal *journal;
    struct provision_counts *counts;
    struct matching *matching;
    struct taglist *field;
    bool *reported; /* by row */
    bool warned;
};

/* One tag's turn. */
struct attempt {
    struct match match;
    struct singulation singulation;
    struct provision_result result;
    bool claimed; /* in this turn */
};

static bool is_done(struct run *run, const struct job_row *row)
{
    const struct progress *progress = journal_progress(run->journal, row->key);
    return progress && progress->stage == STAGE_DONE;
}

struct entry {
    struct journal *journal;
    const struct match *match;
    enum stage stage;
    enum status status;
    struct error error;
};

static void write_entry(void *context)
{
    struct entry *entry = context;
    entry->status = journal_append(entry->journal, entry->match->row->key,
                                   &entry->match->tag->identity, entry->stage, &entry->error);
}

/* The tag keeps its handle meanwhile, unless the user must first be warned. */
static enum status note(struct run *run, const struct attempt *attempt, enum stage stage,
                        struct error *error)
{
    const struct provision_setup *setup = run->setup;
    struct entry entry = {run->journal, &attempt->match, stage, STATUS_OK, {.cause = CAUSE_NONE}};
    if (setup->before_journal)
        TRY(setup->before_journal(setup->context, error));
    if (setup->real_time)
        errand_run(setup->station, write_entry, &entry);
    else
        write_entry(&entry);
    if (entry.status != STATUS_OK) {
        *error = entry.error;
        return entry.status;
    }
    if (stage == STAGE_CLAIMED && attempt->match.unasked && setup->on_unasked && !run->warned) {
        run->warned = true;
        station_pause(setup->station);
        setup->on_unasked(setup->context, &attempt->result);
        station_resume(setup->station);
    }
    return STATUS_OK;
}

static enum status claim(struct run *run, struct attempt *attempt, struct error *error)
{
    const struct job_row *row = attempt->match.row;
    const struct identity *listed = &attempt->match.tag->identity;
    struct singulation *singulation = &attempt->singulation;
    TRY(provision_check_tag(row, singulation, run->setup->confirmed, error));
    if (!identity_same_epc(&singulation->identity, listed)) {
        singulation->gone = true; /* as it was listed; the next survey judges it anew */
        return FAIL(error, STATUS_TAG, "the tag has been given another EPC since it was listed");
    }
    TRY(note(run, attempt, STAGE_CLAIMED, error));
    attempt->claimed = true;
    return STATUS_OK;
}

/* An earlier run may have got anywhere with the passwords. */
static void resume(const struct job_row *row, struct singulation *singulation)
{
    uint32_t password = 0;
    if (provision_sets_access_password(row, &singulation->identity, &password))
        singulation_expect_password(singulation, password);
    singulation->user_password = row->passwords[JOB_USER_PASSWORD];
}

static enum status program(struct run *run, struct attempt *attempt, struct error *error)
{
    const struct job_row *row = attempt->match.row;
    struct singulation *singulation = &attempt->singulation;
    const struct progress *progress = journal_progress(run->journal, row->key);
    enum stage stage = progress ? progress->stage : STAGE_CLAIMED;
    if (attempt->match.refusal.text[0]) {
        *error = attempt->match.refusal;
        return STATUS_TAG;
    }
    if (!progress)
        TRY(provision_check_chip(row, &attempt->match.tag->identity, error));
    TRY(singulation_adopt(singulation, run->setup->filters, attempt->match.tag, error));
    if (singulation->serial_shared)
        return FAIL(error, STATUS_TAG, "the TID fits several tags in the field");
    if (progress)
        resume(row, singulation);
    else
        TRY(claim(run, attempt, error));

    enum provision_step steps[STEP_COUNT];
    for (size_t i = 0, count = provision_steps(row, steps); i < count; i++) {
        if (steps[i] < STEP_LOCK && stage == STAGE_WRITTEN)
            continue;
        if (steps[i] >= STEP_LOCK && stage != STAGE_WRITTEN)
            TRY(note(run, attempt, stage = STAGE_WRITTEN, error));
        enum status status = provision_do_step(row, steps[i], singulation, error);
        if (status == STATUS_TAG)
            error_prefix(error, "step %s", provision_step_names[steps[i]]);
        TRY(status);
    }
    return note(run, attempt, STAGE_DONE, error);
}

/* A tag that came with the row's EPC keeps the row, which would otherwise be given twice. */
static bool may_free(const struct attempt *attempt)
{
    const struct job_row *row = attempt->match.row;
    const struct identity *tag = &attempt->match.tag->identity;
    return attempt->claimed && !attempt->singulation.access.may_have_changed &&
           strcmp(row->key, job_name("epc", tag->epc, identity_epc_words(tag)).text) != 0;
}

/* What the journal knows of a row that has been begun. `tag` is where that is kept. */
static void recall(struct run *run, struct provision_result *result, struct identity *tag)
{
    const struct progress *progress = journal_progress(run->journal, result->row->key);
    if (!progress)
        return;
    *tag = progress->tag;
    result->tag = result->tag ? result->tag : tag;
    result->before = progress->has_old_epc ? tag : NULL;
}

/* No tag stands for a row that has none, or that several fit: only the TID that it names. */
static void name_no_tag(struct provision_result *result, struct identity *named)
{
    const struct job_row *row = result->row;
    *named = (struct identity){.tid_words = (uint8_t)row->tid_words};
    memcpy(named->tid, row->tid, sizeof named->tid);
    *result =
        (struct provision_result){row, row->tid_words ? named : NULL, .problem = result->problem};
}

static enum status serve_tag(struct run *run, const struct match *match, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    const struct tag *tag = match->tag;
    struct identity journalled;
    struct attempt attempt = {
        *match,
        {setup->station,
         tag->identity,
         setup->has_password,
         {setup->password},
         .user_password_optional = true,
         .listens_further = true,
         .patience_s = setup->patience_s},
        {match->row, &tag->identity, &tag->identity, &tag->last, .unasked = match->unasked},
        false};
    recall(run, &attempt.result, &journalled);
    enum status status = program(run, &attempt, error);
    singulation_release(&attempt.singulation);
    if (status != STATUS_OK && status != STATUS_TAG && !attempt.claimed)
        return status;

    struct error problem = *error;
    attempt.result.problem = status == STATUS_OK ? NULL : &problem;
    if (match->ambiguous || attempt.singulation.serial_shared) {
        name_no_tag(&attempt.result, &journalled);
        recall(run, &attempt.result, &journalled);
    }
    if (status == STATUS_TAG && may_free(&attempt)) {
        status = note(run, &attempt, STAGE_FREED, error);
        attempt.result.freed = status == STATUS_OK;
    }
    attempt.result.unasked &= attempt.claimed && !attempt.result.freed;
    matching_settle(run->matching, match, attempt.result.problem && !attempt.singulation.gone);
    setup->on_result(setup->context, &attempt.result);
    run->reported[match->row - run->job->rows] = true;
    run->counts->done += !attempt.result.problem;
    run->counts->provisioned += !attempt.result.problem;
    run->counts->unasked += attempt.result.unasked;
    return status == STATUS_TAG ? STATUS_OK : status;
}

/* A tag is given a row by its TID. One that stays without is left alone. */
static enum status complete_field(struct run *run, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    for (size_t i = 0; i < run->field->count; i++) {
        struct singulation singulation = {
            .station = setup->station, .listens_further = true, .patience_s = setup->patience_s};
        enum status status =
            singulation_complete(&singulation, setup->filters, &run->field->tags[i], error);
        singulation_release(&singulation);
        if (status != STATUS_OK && status != STATUS_TAG)
            return status;
    }
    return STATUS_OK;
}

static enum status serve_field(struct run *run, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    struct match match;
    enum status status = survey_run(setup->station, setup->filters, true, run->field, error);
    if (status != STATUS_OK && status != STATUS_TAG)
        return status;
    run->counts->reads += run->field->reads;
    TRY(complete_field(run, error));
    TRY(matching_begin(run->matching, run->field, error));
    while (!station_halted(setup->station) && matching_next(run->matching, &match))
        TRY(serve_tag(run, &match, error));
    return phy_ok(setup->station->phy) ? STATUS_OK : station_check(setup->station, error);
}

static void report_waiting(struct run *run)
{
    size_t shown = 0;
    for (size_t i = 0; i < run->job->count && shown < MOST_WAITING_ROWS_SHOWN; i++) {
        const struct job_row *row = &run->job->rows[i];
        if (run->reported[i] || is_done(run, row))
            continue;
        struct error problem;
        struct provision_result result = {row, .problem = &problem};
        struct identity tag;
        name_no_tag(&result, &tag);
        recall(run, &result, &tag);
        matching_explain(run->matching, row, &problem);
        run->setup->on_result(run->setup->context, &result);
        shown++;
    }
}

static enum status serve(struct run *run, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    const struct job *job = run->job;
    struct provision_counts *counts = run->counts;
    for (size_t i = 0; i < job->count; i++)
        counts->done += is_done(run, &job->rows[i]);
    for (size_t done = SIZE_MAX;
         counts->done < job->count && !station_halted(setup->station) &&
         (counts->done != done || phy_now_s(setup->station->phy) < setup->duration_s);) {
        done = counts->done;
        TRY(serve_field(run, error));
    }
    if (counts->done == job->count)
        return STATUS_OK;
    if (!station_halted(setup->station))
        report_waiting(run);
    bool held = false;
    size_t left = job->count - counts->done;
    for (const struct job_row *row = job->rows; row < job->rows + job->count; row++)
        held |= journal_progress(run->journal, row->key) && !is_done(run, row);
    return FAIL_FOR(error, STATUS_TAG, held ? CAUSE_ROW_HELD : CAUSE_NONE,
                    "%zu of %zu %s %s not done; running the job again goes on with %s", left,
                    job->count, text_by_count(job->count, "row", "rows"),
                    text_by_count(left, "is", "are"), text_by_count(left, "it", "them"));
}

enum status provision_run(const struct provision_setup *setup, const struct job *job,
                          struct journal *journal, struct provision_counts *counts,
                          struct error *error)
{
    /* Making the lists would starve a hurried stream. */
    bool hurried = phy_is_hurried(setup->station->phy);
    if (hurried)
        station_pause(setup->station);
    struct run run = {setup,
                      job,
                      journal,
                      counts,
                      matching_create(job, journal, &setup->rules),
                      taglist_create(),
                      calloc(job->count, sizeof(bool)),
                      false};
    if (hurried)
        station_resume(setup->station);
    enum status status =
        run.matching && run.field && run.reported ? serve(&run, error) : FAIL_MEMORY(error);
    matching_destroy(run.matching);
    taglist_destroy(run.field);
    free(run.reported);
    return status;
}
