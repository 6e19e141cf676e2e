/* What a census has found, as records and as a table. */
#ifndef SDRFID_REPORT_CENSUS_RECORDS_H
#define SDRFID_REPORT_CENSUS_RECORDS_H

#include "report/tag_table.h"
#include "stock/census.h"

/* For CSV; the second is for tags that send their brand. */
extern const struct column census_columns[], branded_census_columns[];

/* For a table of the tags' coming and going. */
extern const struct column presence_columns[];

struct census_view {
    const struct census *census;
    const char *reader; /* its name */
};

/* `arrive`, `read`, `leave` or `tag`. */
void record_census_event(struct record *record, const struct census_view *view,
                         enum census_event event, size_t index);

/* Adds to a summary, and to the sentence that stands for it. */
void record_census_counts(struct record *summary, struct error *sentence,
                          const struct census_view *view);

/* A `tag` for each in the list, and then a `missing` for each that should have been; once the
 * census has ended. */
struct tag_table census_table(const struct census_view *view);

/* Redraws the table on a terminal, when that is due. */
void output_live_census(struct output *output, const struct census_view *view, double time_s);

#endif
