#include "provision/voiding.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static enum status parse_tid(struct void_request *request, const char *text, size_t length,
                             struct error *error)
{
    char digits[64];
    struct bits bits;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if (bits_from_hex(&bits, digits, error) != STATUS_OK || bits.count == 0 ||
        bits.count % 16 != 0 || bits.count / 16 > TID_MAX_WORDS)
        return FAIL(error, STATUS_INPUT, "after a colon comes the label's TID, as in the output");
    request->tid_words = (uint8_t)bits_to_words(&bits, request->tid);
    return STATUS_OK;
}

enum status voiding_parse(struct void_requests *list, const char *text, struct error *error)
{
    for (const char *next = text;; next++) {
        char *end = NULL;
        unsigned long line = strtoul(next, &end, 10);
        if (end == next || line > INT32_MAX || !strchr(",:", *end))
            return FAIL(error, STATUS_INPUT, "rows go by their numbers in the output, as in 2,17");
        if (list->count == VOIDING_MOST_REQUESTS)
            return FAIL(error, STATUS_INPUT, "more than %d rows", VOIDING_MOST_REQUESTS);
        struct void_request *request = &list->requests[list->count++];
        *request = (struct void_request){.line = (unsigned)line};
        next = end + strcspn(end, ",");
        if (*end == ':')
            TRY(parse_tid(request, end + 1, (size_t)(next - end - 1), error));
        if (!*next)
            return STATUS_OK;
    }
}

enum status voiding_judge(const struct void_request *request, const struct job *job,
                          struct journal *journal, enum void_verdict *verdict, struct error *error)
{
    const struct job_row *row = job_row_at(job, request->line);
    if (!row)
        return FAIL(error, STATUS_INPUT,
                    "the job has no row %u; rows are numbered as in a spreadsheet, and its first "
                    "is %u",
                    request->line, job->rows[0].line);
    bool is_spent = journal_has_voided(journal, row->key);
    if (request->tid_words) {
        struct identity named = {.tid_words = request->tid_words};
        memcpy(named.tid, request->tid, sizeof named.tid);
        const char *key = journal_row_of(journal, &named);
        is_spent = key && !key[0];
        if (!is_spent && (!key || strcmp(key, row->key) != 0))
            return FAIL(error, STATUS_INPUT, "row %u is not on a label with that TID", row->line);
    }
    *verdict = !journal_progress(journal, row->key) ? VOID_NO_LABEL
               : is_spent                           ? VOID_REPLACED
                                                    : VOID_DUE;
    return STATUS_OK;
}

/* A request that finds no label is kept too, or it would hit the one that the row gets next. */
enum status voiding_carry_out(const struct job_row *row, enum void_verdict verdict,
                              struct journal *journal, struct error *error)
{
    if (verdict == VOID_REPLACED ||
        (verdict == VOID_NO_LABEL && journal_has_voided(journal, row->key)))
        return STATUS_OK;
    const struct progress *progress = journal_progress(journal, row->key);
    struct identity label = progress ? progress->tag : (struct identity){0};
    return journal_append(journal, row->key, &label, STAGE_VOID, error);
}
