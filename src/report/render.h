/* A record as a line of JSON, of CSV or of a table. Users' text stays text in each. */
#ifndef SDRFID_REPORT_RENDER_H
#define SDRFID_REPORT_RENDER_H

#include "report/record.h"

/* Room for a record in which every character needs escaping. */
struct line {
    size_t length;
    size_t width; /* of the terminal, which tables and texts then fit; 0 for no limit */
    char text[8 * RECORD_TEXT_SIZE];
};

void line_append(struct line *line, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Ends a line of a table that began at `start`, without control characters, which could drive the
 * terminal. */
void line_end_visible(struct line *line, size_t start);

size_t line_count(const struct line *line);

/* How many of a terminal's columns a text in UTF-8 takes. */
size_t render_columns(const char *text);

/* A list of these ends with a NULL key. The key "type" is the record's type, and "details" is
 * every value without a column of its own. */
struct column {
    const char *key;
    const char *title; /* in a table; NULL leaves the column to CSV */
    int width;         /* negative to align left */
};

/* Each appends to the line, and ends with a line feed. A NULL record gives the header. In a row
 * that is too wide the gaps shrink, and then cells go on in further lines; none is cut short. */
void render_json(struct line *line, const struct record *record);
void render_csv(struct line *line, const struct column *columns, const struct record *record);
void render_row(struct line *line, const struct column *columns, const struct record *record);

/* A line for each value, for a record that is read by itself. */
void render_block(struct line *line, const struct record *record);

/* A sentence behind a heading, which may be empty. Lines break at blanks, and not after a number.
 */
void render_text(struct line *line, const char *heading, const char *text);

#endif
