#include "cli/memory_options.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "cli/epc119_options.h"
#include "gen2/filter.h"
#include "report/record.h"

enum { LAST_WORD = 1 << 20 };

static enum status parse_bank(void *bank, const char *text, struct error *error)
{
    if (strcasecmp(text, "system") == 0)
        text = bank_names[BANK_EPC]; /* where an EPC 1.19 tag has its EPC */
    if (strlen(text) != 1 || text[0] < '0' || text[0] > '3')
        return text_to_choice(text, bank_names, bank, error);
    *(int *)bank = text[0] - '0';
    return STATUS_OK;
}

static enum status parse_count(int64_t *value, const char *what, const char *text, double most,
                               struct error *error)
{
    enum status status = setting_assign(&(struct setting){.type = SETTING_INTEGER, .high = most},
                                        value, text, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", what);
    return status;
}

enum status memory_options_parse_span(void *chosen, const char *text, struct error *error)
{
    char copy[64];
    char *rest = copy;
    int bank = 0;
    int64_t word = 0;
    int64_t count = 0;
    bool fits = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy;
    const char *bank_text = strsep(&rest, ":");
    const char *word_text = strsep(&rest, ":");
    if (!fits || !rest || strchr(rest, ':'))
        return FAIL(error, STATUS_INPUT, "must be BANK:WORD:COUNT, as in user:0:2");
    TRY(parse_bank(&bank, bank_text, error));
    TRY(parse_count(&word, "the word", word_text, LAST_WORD, error));
    TRY(parse_count(&count, "the count", rest, READOUT_MOST_WORDS, error));
    struct chosen_span *result = chosen;
    result->given = true;
    result->span.bank = (enum bank)bank;
    result->span.word = (uint32_t)word;
    result->span.count = (size_t)count;
    return STATUS_OK;
}

static enum status check(void *values, struct invocation *invocation, struct error *error)
{
    const struct memory_options *options = values;
    return options->byte == NOT_CHOSEN ? STATUS_OK : epc119_options_require(invocation, error);
}

#define OPTIONS_STRUCT struct memory_options
static const struct option_row rows[] = {
    {"bank", "BANK", OPTION_CUSTOM(NULL, bank, parse_bank),
     "reserved, epc, tid or user; or 0 to 3"},
    {"word", "N", OPTION_INTEGER(NULL, word, 0, LAST_WORD), "the first word of 16 bits, from 0"},
    {"byte", "N", OPTION_INTEGER(NULL, byte, 0, 255),
     "EPC 1.19: an address instead; counts are then in bytes"},
    {"count", "N", OPTION_INTEGER(NULL, count, 0, RECORD_MAX_WORDS), "words to read (to the end)"},
    {0},
};

const struct option_group memory_option_group = {
    .rows = rows,
    .size = sizeof(struct memory_options),
    .defaults = &(const struct memory_options){NOT_CHOSEN, NOT_CHOSEN, NOT_CHOSEN, NOT_CHOSEN},
    .check = check,
};
