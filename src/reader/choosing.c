/* From the user's filters to the one tag that they mean. */
#include "reader/finding.h"
#include "reader/hearing.h"
#include "reader/recheck.h"
#include "reader/survey.h"

enum { ATTEMPTS = 5 };

static bool has_epc(const struct identity *identity, const struct bits *epc)
{
    struct bits own;
    identity_epc(identity, &own);
    return epc->count == 0 || bits_equal(&own, epc);
}

/* A weak tag's TID may have been lost in the survey, and its chip would then pass for unknown. */
static enum status complete_tid(struct singulation *singulation, struct error *error)
{
    struct identity *identity = &singulation->identity;
    if (singulation->station->method == METHOD_WALK)
        return STATUS_OK;
    unsigned channels = 0;
    for (int i = 0; i < ATTEMPTS && !identity->tid_words && !identity->read_protected; i++) {
        TRY(finding_take_handle(singulation, access_read_tid_us(singulation->station->phy), error));
        if (access_read_tid(&singulation->access, identity) != OUTCOME_SILENT)
            break;
        if (singulation->faint)
            hearing_try_further(singulation, &channels);
    }
    return STATUS_OK;
}

enum status singulation_complete(struct singulation *singulation, const struct filters *filters,
                                 struct tag *listed, struct error *error)
{
    struct identity *identity = &listed->identity;
    if (identity->tid_words || identity->read_protected ||
        !finding_is_faint(singulation->station, listed))
        return STATUS_OK;
    TRY(singulation_adopt(singulation, filters, listed, error));
    TRY(complete_tid(singulation, error));
    *identity = singulation->identity;
    return STATUS_OK;
}

/* The password opens a TID that Untraceable hides, and with it the chip's name. Whether it is the
 * right one is for the work that follows to find out. */
static enum status uncover_tid(struct singulation *singulation, struct error *error)
{
    struct identity seen = singulation->identity;
    if (seen.tid_words > 2 || seen.read_protected || singulation->password_count == 0 ||
        singulation->station->method == METHOD_WALK)
        return STATUS_OK;
    enum status status = singulation_ready(singulation, error);
    if (status != STATUS_OK)
        return status == STATUS_TAG ? STATUS_OK : status;
    access_read_tid(&singulation->access, &seen);
    singulation->serial_hidden = identity_has_serial(&seen);
    if (singulation->serial_hidden)
        singulation->identity = seen;
    return STATUS_OK;
}

enum status singulation_choose(struct singulation *singulation, const struct filters *filters,
                               const struct bits *epc, struct taglist *tags, struct error *error)
{
    size_t matches = 0;
    const struct tag *chosen = NULL;
    TRY(survey_run(singulation->station, filters, singulation->listens_further, tags, error));
    for (const struct tag *tag = tags->tags; tag < tags->tags + tags->count; tag++) {
        if (has_epc(&tag->identity, epc) &&
            recheck_filters(filters, &tag->identity, NULL) != RECHECK_FAILS) {
            chosen = tag;
            matches += tag->copies;
        }
    }
    if (matches > 1)
        return FAIL_FOR(error, STATUS_TAG, epc->count ? CAUSE_SEVERAL_WITH_EPC : CAUSE_SEVERAL_TAGS,
                        "%zu tags %s, so nothing was done", matches,
                        filters->count ? "match" : "are in the field");
    singulation->gone = !chosen;
    if (!chosen)
        return FAIL(error, STATUS_TAG, "no %stag is in the field", filters->count ? "such " : "");
    TRY(finding_adopt(singulation, filters, chosen, singulation->listens_further, error));
    TRY(complete_tid(singulation, error));
    return uncover_tid(singulation, error);
}
