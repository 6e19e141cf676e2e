/* A pattern as records, and as the polar plots and table of a page. */
#ifndef SDRFID_REPORT_PATTERN_RECORDS_H
#define SDRFID_REPORT_PATTERN_RECORDS_H

#include "lab/lobes.h"
#include "report/sweep_records.h"

enum { PATTERN_MAX_FREQUENCIES = 8 };

extern const struct column pattern_columns[];

struct pattern_view {
    const struct curve *curve, *limits; /* the second may be NULL */
    size_t count;
    struct lobes lobes[PATTERN_MAX_FREQUENCIES];
    char names[PATTERN_MAX_FREQUENCIES][24];
};

/* The curves are borrowed, and the pattern must not grow afterwards. */
void pattern_view_init(struct pattern_view *view, const struct curve *pattern,
                       const struct curve *limits);

void record_lobes(struct record *record, const struct lobes *lobes);

/* "915 MHz: best -21.0 dBm at 0 deg, ..." */
void pattern_describe(const struct pattern_view *view, size_t index, char *text, size_t size);

/* The view is borrowed. */
void pattern_fill_page(struct page *page, const struct pattern_view *view);

#endif
