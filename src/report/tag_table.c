#include "report/tag_table.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

enum { MOST_LIVE_ROWS = 100 };

/* A column is as wide as its longest value, up to `width`; it is left out if it has none. */
static const struct column candidates[] = {
    {"status", "Status", -10},
    {"epc", "EPC", -52},
    {"snr", "Serial number", -16},
    {"system_data", "Bytes 16-23", -16},
    {"reads", "Reads", 12},
    {"rssi_dbm", "dBm", 6},
    {"rssi_dbfs", "dBFS", 6},
    {"snr_db", "SNR", 5},
    {"tid", "TID", -24},
    {"chip", "Chip", -16},
    {"brand", "Brand", -5},
    {"data", "Data", -32},
    {"name", "Name", -32},
    {"note", "", -60},
    {0},
};

enum { COLUMN_DBM = 5, COLUMN_DBFS, COLUMN_SNR, COLUMN_NAME = 12 };

/* A name says more than a URI. */
static void describe_row(const struct tag_table *table, size_t index, struct record *record)
{
    char note[ERROR_TEXT_SIZE + 256] = "";
    table->describe(table->context, index, record);
    const struct value *uri = record_find(record, "name") ? NULL : record_find(record, "uri");
    const struct value *epc = record_find(record, "epc");
    const struct value *copies = record_find(record, "copies");
    const struct value *present = record_find(record, "present");
    const struct value *error = record_find(record, "error");
    text_append(note, sizeof note, " %s",
                uri                                ? uri->text
                : record_find(record, "protected") ? "read-protected"
                : epc && !epc->text[0]             ? "no EPC"
                                                   : "");
    note[note[1] ? strlen(note) : 0] = '\0';
    if (copies)
        text_append(note, sizeof note, " (%s tags)", copies->text);
    if (present && strcmp(present->text, "false") == 0)
        text_append(note, sizeof note, " (left)");
    if (error)
        text_append(note, sizeof note, " not read: %s", error->text);
    record_text(record, "note", note[0] ? note + 1 : NULL);
}

static void lay_out(const struct tag_table *table, size_t first, size_t room,
                    struct column columns[COUNT_OF(candidates)])
{
    size_t widths[COUNT_OF(candidates)] = {0};
    size_t needed = 0;
    for (size_t row = first; row < table->count; row++) {
        struct record record;
        describe_row(table, row, &record);
        for (size_t i = 0; candidates[i].key; i++) {
            const struct value *value = record_find(&record, candidates[i].key);
            if (value)
                widths[i] = max_size(max_size(widths[i], strlen(candidates[i].title)),
                                     render_columns(value->text));
        }
    }
    widths[COLUMN_DBFS] = widths[COLUMN_DBM] ? 0 : widths[COLUMN_DBFS];
    memcpy(columns, candidates, sizeof candidates);
    for (size_t i = 0; candidates[i].key; i++) {
        int width = (int)min_size(widths[i], (size_t)abs(candidates[i].width));
        columns[i].title = width > 0 ? columns[i].title : NULL;
        columns[i].width = columns[i].width < 0 ? -width : width;
        needed += width > 0 && i <= COLUMN_NAME ? (size_t)width + 1 : 0;
    }
    /* The least useful column goes, rather than that every row takes two lines. */
    if (room > 0 && needed > room + 1 && needed <= room + 2 + widths[COLUMN_SNR])
        columns[COLUMN_SNR].title = NULL;
}

static void render_tag(struct line *line, const struct column *columns,
                       const struct tag_table *table, size_t index)
{
    struct record record;
    describe_row(table, index, &record);
    render_row(line, columns, &record);
}

void output_tag_table(struct output *output, const struct tag_table *table)
{
    struct column columns[COUNT_OF(candidates)];
    output_live_clear(output);
    if (output->format != FORMAT_TABLE) {
        for (size_t i = 0; i < table->count; i++) {
            struct record record;
            table->describe(table->context, i, &record);
            output_record(output, &record);
        }
        return;
    }
    lay_out(table, 0, output_line(output)->width, columns);
    for (size_t i = 0; i < table->count; i++) {
        struct line *line = output_line(output);
        if (i == 0)
            render_row(line, columns, NULL);
        render_tag(line, columns, table, i);
        output_send(output);
    }
}

void output_live_tag_table(struct output *output, const struct tag_table *table, int lines,
                           const char *footer)
{
    struct column columns[COUNT_OF(candidates)];
    size_t rows = min_size(table->count, min_size((size_t)lines - 2, MOST_LIVE_ROWS));
    lay_out(table, table->count - rows, output_line(output)->width, columns);
    /* A row may take several lines. */
    for (;;) {
        struct line *line = output_line(output);
        if (rows > 0)
            render_row(line, columns, NULL);
        for (size_t i = table->count - rows; i < table->count; i++)
            render_tag(line, columns, table, i);
        render_text(line, "", footer);
        size_t taken = line_count(line);
        if (taken <= (size_t)lines || rows == 0)
            break;
        rows = rows * ((size_t)lines - 1) / taken;
    }
    output_live_show(output);
}
