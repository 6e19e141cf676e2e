/* Standard output, in the format that the user chose, written from a thread of its own. */
#ifndef SDRFID_REPORT_OUTPUT_H
#define SDRFID_REPORT_OUTPUT_H

#include "base/spool.h"
#include "report/render.h"

enum format { FORMAT_TABLE, FORMAT_JSON, FORMAT_CSV };

extern const char *const format_names[];

struct output {
    enum format format;
    bool is_terminal;
    /* While set, nothing waits for a slow reader of the output: what does not fit is counted. */
    bool real_time;
    uint64_t dropped;

    /* Private. */
    struct spool *spool;
    const struct column *columns;
    bool header_written, reader_gone;
    double checked_at, drawn_at;
    int live_lines;
    struct line line;
};

/* `columns` lay out CSV, and a table of output_record()s. If none has a title, a table is in
 * blocks. */
enum status output_open(struct output **opened, enum format format, const struct column *columns,
                        bool deep_buffer, struct error *error);

/* Blocks until all is written. A reader that has gone away is no error; a full disk is. */
enum status output_close(struct output *output, struct error *error);

/* Before the first record. */
void output_set_columns(struct output *output, const struct column *columns);

void output_record(struct output *output, const struct record *record);

/* The closing record. A table shows the lines of `sentences` instead, and CSV sends them to
 * standard error, so that all its rows are alike. */
void output_summary(struct output *output, const struct record *summary, const char *sentences);

/* Gives an empty line to render into, for output_send(). */
struct line *output_line(struct output *output);
void output_send(struct output *output);

/* Whether there is no point in going on. Cheap enough to ask between any two exchanges. */
bool output_is_closed(struct output *output);

/* A view that is redrawn in place, on a terminal only. If it is time for a new picture, gives the
 * number of lines that it may have; else 0. Render it into output_line(). */
int output_live_due(struct output *output);
void output_live_show(struct output *output);
void output_live_clear(struct output *output);

/* A bar as the live view, when one is due. */
void output_progress(struct output *output, size_t done, size_t total, const char *unit);

/* A message on standard error, after all that has been output so far. Blocks. */
void output_note(struct output *output, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
