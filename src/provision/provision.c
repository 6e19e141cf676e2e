#include "provision/provision.h"

#include <stdlib.h>
#include <string.h>

/* Only this many rows without a tag are reported one by one. */
enum { MOST_WAITING_ROWS_SHOWN = 20 };

struct run {
    const struct provision_setup *setup;
    const struct job *job;
    struct journal *journal;
    struct provision_counts *counts;
    struct taglist *field;
    struct taglist *given_up; /* tags that failed while they were there */
    bool *reported;           /* by row */
    bool tag_left;
    struct error misfit; /* why the last tag suited no row */
};

static bool is_done(struct run *run, const struct job_row *row)
{
    const struct progress *progress = journal_progress(run->journal, row->key);
    return progress && progress->stage == STAGE_DONE;
}

static bool names_tag(const struct job_row *row, const struct identity *tag)
{
    return row->tid_words && row->tid_words <= tag->tid_words &&
           memcmp(row->tid, tag->tid, 2 * row->tid_words) == 0;
}

static bool has_epc_of(const struct job_row *row, const struct identity *tag)
{
    return row->epc_words && row->epc_words == identity_epc_words(tag) &&
           memcmp(row->epc, tag->epc, 2 * row->epc_words) == 0;
}

static bool is_open(struct run *run, const struct job_row *row)
{
    return !journal_progress(run->journal, row->key);
}

static bool another_has_epc(const struct run *run, const struct job_row *row,
                            const struct identity *tag)
{
    for (size_t i = 0; i < run->field->count && !has_epc_of(row, tag); i++)
        if (has_epc_of(row, &run->field->tags[i].identity))
            return true;
    return false;
}

/* The journal's row; else the one with the tag's TID; else the one whose EPC it has already, as
 * after a lost journal; else the first free one that suits its chip. */
static const struct job_row *row_for(struct run *run, const struct identity *tag)
{
    const struct job_row *rows = run->job->rows;
    const struct job_row *end = rows + run->job->count;
    const char *key = journal_row_of(run->journal, tag);
    for (const struct job_row *row = rows; row < end; row++)
        if (key ? strcmp(key, row->key) == 0 : names_tag(row, tag))
            return (key ? !is_done(run, row) : is_open(run, row)) ? row : NULL;
    if (key)
        return NULL;
    for (const struct job_row *row = rows; row < end; row++)
        if (!row->tid_words && has_epc_of(row, tag) && is_open(run, row))
            return row;
    for (const struct job_row *row = rows; row < end; row++)
        if (!row->tid_words && is_open(run, row) && !another_has_epc(run, row, tag) &&
            provision_check_chip(row, tag, &run->misfit) == STATUS_OK)
            return row;
    return NULL;
}

/* Waiting for the disk would break the stream, so it is stopped meanwhile. */
static enum status note(struct run *run, const struct job_row *row, const struct identity *tag,
                        enum stage stage, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    station_pause(setup->station);
    if (setup->before_journal)
        TRY(setup->before_journal(setup->context, error));
    TRY(journal_append(run->journal, row->key, tag, stage, error));
    station_resume(setup->station);
    return STATUS_OK;
}

static enum status program(struct run *run, const struct job_row *row, const struct identity *tag,
                           struct error *error)
{
    const struct provision_setup *setup = run->setup;
    const struct progress *progress = journal_progress(run->journal, row->key);
    enum stage stage = progress ? progress->stage : STAGE_CLAIMED;
    struct singulation singulation = {setup->station,
                                      *tag,
                                      setup->has_password,
                                      {setup->password},
                                      .user_password_optional = true};
    if (progress) {
        /* An earlier run may have got anywhere with the passwords. */
        uint32_t password = 0;
        if (provision_sets_access_password(row, tag, &password))
            singulation_expect_password(&singulation, password);
        singulation.user_password = row->passwords[JOB_USER_PASSWORD];
    } else {
        if (another_has_epc(run, row, tag))
            return FAIL(error, STATUS_TAG, "another tag in the field has this EPC");
        TRY(provision_check_chip(row, tag, error));
        enum status status = provision_check_tag(row, &singulation, setup->confirmed, error);
        run->tag_left = singulation.gone;
        TRY(status);
        TRY(note(run, row, tag, STAGE_CLAIMED, error));
    }

    enum provision_step steps[STEP_COUNT];
    for (size_t i = 0, count = provision_steps(row, steps); i < count; i++) {
        if (steps[i] < STEP_LOCK && stage == STAGE_WRITTEN)
            continue;
        if (steps[i] >= STEP_LOCK && stage != STAGE_WRITTEN)
            TRY(note(run, row, tag, stage = STAGE_WRITTEN, error));
        enum status status = provision_do_step(row, steps[i], &singulation, error);
        if (status == STATUS_TAG)
            error_prefix(error, "step %s", provision_step_names[steps[i]]);
        run->tag_left = singulation.gone;
        TRY(status);
    }
    return note(run, row, tag, STAGE_DONE, error);
}

/* Sets `progressed` if any row was finished. */
static enum status serve_field(struct run *run, bool *progressed, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    enum status status = inventory_survey(setup->station, setup->filters, true, run->field, error);
    if (status != STATUS_OK && status != STATUS_TAG)
        return status;
    run->counts->reads += run->field->reads;
    for (size_t i = 0; i < run->field->count && !station_halted(setup->station); i++) {
        struct identity *tag = &run->field->tags[i].identity;
        struct identity serial = {.tid_words = tag->tid_words};
        memcpy(serial.tid, tag->tid, sizeof serial.tid);
        if (!identity_has_serial(tag))
            error_set(&run->misfit,
                      "a tag without a readable serial number cannot be told from another");
        const struct job_row *row =
            identity_has_serial(tag) && !taglist_find(run->given_up, &serial) ? row_for(run, tag)
                                                                              : NULL;
        if (!row)
            continue;
        run->tag_left = false;
        status = program(run, row, tag, error);
        if (status == STATUS_TAG && !run->tag_left)
            taglist_note(run->given_up, &serial, &run->field->tags[i].last);
        if (status != STATUS_OK && status != STATUS_TAG)
            return status;
        setup->on_result(setup->context, row, tag, status == STATUS_OK ? NULL : error);
        run->reported[row - run->job->rows] = true;
        if (status == STATUS_OK && row->epc_words) {
            memcpy(tag->epc, row->epc, sizeof tag->epc);
            tag->pc = (uint16_t)(row->epc_words << PC_LENGTH_SHIFT);
        }
        run->counts->done += status == STATUS_OK;
        run->counts->provisioned += status == STATUS_OK;
        *progressed |= status == STATUS_OK;
    }
    return phy_ok(setup->station->phy) ? STATUS_OK : station_check(setup->station, error);
}

static void report_waiting(struct run *run)
{
    size_t shown = 0;
    for (size_t i = 0; i < run->job->count && shown < MOST_WAITING_ROWS_SHOWN; i++) {
        const struct job_row *row = &run->job->rows[i];
        if (run->reported[i] || is_done(run, row))
            continue;
        const struct progress *progress = journal_progress(run->journal, row->key);
        struct identity tag = {.tid_words =
                                   (uint8_t)(progress ? progress->tid_words : row->tid_words)};
        struct error problem;
        memcpy(tag.tid, progress ? progress->tid : row->tid, sizeof tag.tid);
        if (progress)
            error_set(&problem, "begun on a tag that is not in the field%s",
                      progress->stage == STAGE_WRITTEN && row->config.mask
                          ? ", or that its last step has hidden"
                          : "");
        else if (row->tid_words)
            error_set(&problem, "no tag with this TID is in the field");
        else
            error_set(&problem, "no free tag is left for it%s%.400s",
                      run->misfit.text[0] ? ": " : "", run->misfit.text);
        run->setup->on_result(run->setup->context, row, tag.tid_words ? &tag : NULL, &problem);
        shown++;
    }
}

static enum status serve(struct run *run, struct error *error)
{
    const struct provision_setup *setup = run->setup;
    struct provision_counts *counts = run->counts;
    for (size_t i = 0; i < run->job->count; i++)
        counts->done += is_done(run, &run->job->rows[i]);
    for (bool progressed = true;
         counts->done < run->job->count && !station_halted(setup->station) &&
         (progressed || phy_now_s(setup->station->phy) < setup->duration_s);) {
        progressed = false;
        TRY(serve_field(run, &progressed, error));
    }
    if (counts->done == run->job->count)
        return STATUS_OK;
    if (!station_halted(setup->station))
        report_waiting(run);
    return FAIL(error, STATUS_TAG,
                "%zu of %zu rows are not done; running the job again goes on with them",
                run->job->count - counts->done, run->job->count);
}

enum status provision_run(const struct provision_setup *setup, const struct job *job,
                          struct journal *journal, struct provision_counts *counts,
                          struct error *error)
{
    struct run run = {setup,
                      job,
                      journal,
                      counts,
                      taglist_create(),
                      taglist_create(),
                      calloc(job->count, sizeof(bool)),
                      false,
                      {.cause = CAUSE_NONE}};
    enum status status =
        run.field && run.given_up && run.reported ? serve(&run, error) : FAIL_MEMORY(error);
    taglist_destroy(run.field);
    taglist_destroy(run.given_up);
    free(run.reported);
    return status;
}
