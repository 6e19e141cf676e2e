#include "stock/readout.h"

#include <string.h>

enum { MOST_SLOT_WORDS = 16 };

/* Thousands of tags fail in a few ways. */
static const char *keep_text(struct readout *readout, const struct error *error)
{
    for (size_t i = 0; i < readout->error_count; i++)
        if (strcmp(readout->errors[i].text, error->text) == 0)
            return readout->errors[i].text;
    if (readout->error_count == READOUT_MOST_ERRORS)
        return "the memory could not be read";
    readout->errors[readout->error_count] = *error;
    return readout->errors[readout->error_count++].text;
}

static void take_refusal(struct readout *readout, uint8_t code, struct readout_result *result)
{
    struct error error;
    error_set(&error, "%s (tag error %02Xh)", reply_error_text(code), code);
    *result = (struct readout_result){.error = keep_text(readout, &error), .is_final = true};
}

bool readout_fits_slot(const struct readout *readout)
{
    return readout->span.count > 0 && readout->span.count <= MOST_SLOT_WORDS;
}

double readout_slot_us(const struct readout *readout, const struct phy *phy)
{
    return access_read_tid_us(phy) * fmax(1, (double)readout->span.count / TID_MAX_WORDS);
}

bool readout_in_slot(struct readout *readout, struct access *access, struct readout_result *result)
{
    const struct memory_span *span = &readout->span;
    *result = (struct readout_result){.is_final = true, .count = span->count};
    enum outcome outcome = access_read(access, span->bank, span->word, span->count, result->words);
    if (outcome == OUTCOME_REFUSED)
        take_refusal(readout, access->error_code, result);
    return outcome != OUTCOME_SILENT;
}

void readout_visit(struct readout *readout, const struct identity *identity,
                   struct readout_result *result)
{
    const struct memory_span *span = &readout->span;
    struct singulation singulation;
    struct error error = readout->reading.error;
    if (readout->reading.status != STATUS_OK) {
        error_set(&error, "the radio is too slow for a handle");
        *result = (struct readout_result){.error = keep_text(readout, &error), .is_final = true};
        return;
    }
    *result = (struct readout_result){.is_final = true, .count = span->count};
    tag_reading_begin(&readout->reading, &singulation, identity);
    enum status status = tag_reading_read(&singulation, span->bank, span->word, &result->count,
                                          READOUT_MOST_WORDS, result->words, &error);
    if (status == STATUS_TAG && singulation.access.error_code != SINGULATION_NO_ERROR_CODE)
        take_refusal(readout, singulation.access.error_code, result);
    else if (status != STATUS_OK)
        *result = (struct readout_result){.error = keep_text(readout, &error),
                                          .is_final = identity->read_protected};
    singulation_release(&singulation);
}
