#include "emulator/faults.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

#define LONGEST_S 10.0

enum status faults_parse(struct faults *faults, const char *text, struct error *error)
{
    static const char *const names[] = {"underflow", "overflow", "stall", "disconnect",
                                        "pause",     "busy",     NULL};
    const char *at = strchr(text, '@');
    if (!at || faults->count == FAULTS_MOST)
        return FAIL(
            error, STATUS_INPUT,
            "a fault is KIND@SECONDS[:LENGTH], as in underflow@0.5, and at most %d are taken",
            FAULTS_MOST);
    const char *colon = strchr(at, ':');
    struct fault fault = {0};
    char part[64];
    int kind = 0;
    snprintf(part, sizeof part, "%.*s", (int)(at - text), text);
    TRY(text_to_choice(part, names, &kind, error));
    snprintf(part, sizeof part, "%.*s", (int)strcspn(at + 1, ":"), at + 1);
    TRY(text_to_number(part, "s", &fault.time_s, error));
    if (colon)
        TRY(text_to_number(colon + 1, "s", &fault.length_s, error));
    if (colon && !(fault.length_s > 0 && fault.length_s <= LONGEST_S))
        return FAIL(error, STATUS_INPUT, "a fault lasts over 0 and up to %g s", LONGEST_S);
    fault.kind = (enum fault_kind)kind;
    faults->items[faults->count++] = fault;
    return STATUS_OK;
}

struct fault *faults_next(struct faults *faults)
{
    struct fault *next = NULL;
    for (struct fault *fault = faults->items; fault < faults->items + faults->count; fault++)
        if (fault->time_s < (next ? next->time_s : INFINITY))
            next = fault;
    return next;
}
