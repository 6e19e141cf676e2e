#include "cli/memory_options.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "cli/epc119_options.h"
#include "gen2/filter.h"
#include "report/record.h"

static enum status parse_bank(void *bank, const char *text, struct error *error)
{
    if (strcasecmp(text, "system") == 0)
        text = bank_names[BANK_EPC]; /* where an EPC 1.19 tag has its EPC */
    if (strlen(text) != 1 || text[0] < '0' || text[0] > '3')
        return text_to_choice(text, bank_names, bank, error);
    *(int *)bank = text[0] - '0';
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
    {"word", "N", OPTION_INTEGER(NULL, word, 0, 1 << 20), "the first word of 16 bits, from 0"},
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
