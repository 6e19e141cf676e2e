/* A record as a line of JSON, of CSV or of a table. Users' text stays text in each. */
#ifndef SDRFID_REPORT_RENDER_H
#define SDRFID_REPORT_RENDER_H

#include "report/record.h"

/* Room for a record in which every character needs escaping. */
struct line {
    size_t length;
    char text[8 * RECORD_TEXT_SIZE];
};

void line_append(struct line *line, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Ends a line of a table that began at `start`, without control characters, which could drive the
 * terminal. */
void line_end_visible(struct line *line, size_t start);

/* A list of these ends with a NULL key. The key "type" is the record's type, and "details" is
 * every value without a column of its own. */
struct column {
    const char *key;
    const char *title; /* in a table; NULL leaves the column to CSV */
    int width;         /* negative to align left */
};

/* Each appends to the line, and ends with a line feed. A NULL record gives the header. */
void render_json(struct line *line, const struct record *record);
void render_csv(struct line *line, const struct column *columns, const struct record *record);
void render_row(struct line *line, const struct column *columns, const struct record *record);

/* A line for each value, for a record that is read by itself. */
void render_block(struct line *line, const struct record *record);

#endif
