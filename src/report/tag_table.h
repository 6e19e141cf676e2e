/* Tags' records as a table, with the columns that they need and that the terminal has room for. */
#ifndef SDRFID_REPORT_TAG_TABLE_H
#define SDRFID_REPORT_TAG_TABLE_H

#include "report/output.h"

struct tag_table {
    size_t count;
    void (*describe)(const void *context, size_t index, struct record *record);
    const void *context;
};

/* Every record, as the table or in the output's other format. */
void output_tag_table(struct output *output, const struct tag_table *table);

/* Draws it as the live view in so many lines, with the last records if not all fit. */
void output_live_tag_table(struct output *output, const struct tag_table *table, int lines,
                           const char *footer);

#endif
