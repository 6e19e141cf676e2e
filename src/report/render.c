#include "report/render.h"

#include <csv.h>
#include <ctype.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

enum { GAP = 2, INDENT = 4 };

static size_t room(const struct line *line)
{
    return sizeof line->text - 1 - line->length;
}

static void advance(struct line *line, size_t count)
{
    line->length += min_size(count, room(line));
    line->text[line->length] = '\0';
}

static void put_span(struct line *line, const char *text, size_t length)
{
    memcpy(line->text + line->length, text, min_size(length, room(line)));
    advance(line, length);
}

/* Most texts are too short to be worth two calls. */
static void put(struct line *line, const char *text)
{
    char *at = line->text + line->length;
    for (const char *end = at + room(line); *text && at < end;)
        *at++ = *text++;
    *at = '\0';
    line->length = (size_t)(at - line->text);
}

void line_append(struct line *line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(line->text + line->length, room(line) + 1, format, arguments);
    va_end(arguments);
    advance(line, length > 0 ? (size_t)length : 0);
}

/* jansson allocates, so it gets only the rare text that needs escaping. Bytes that are not UTF-8,
 * which it refuses, become question marks. */
static void put_json_string(struct line *line, const char *text, size_t length)
{
    bool plain = true;
    for (size_t i = 0; i < length; i++)
        plain &= text[i] >= ' ' && text[i] <= '~' && text[i] != '"' && text[i] != '\\';
    if (plain) {
        put(line, "\"");
        put_span(line, text, length);
        put(line, "\"");
        return;
    }
    json_t *string = json_stringn(text, length);
    if (!string) {
        char ascii[RECORD_TEXT_SIZE];
        for (size_t i = 0; i < length; i++)
            ascii[i] = (char)((unsigned char)text[i] < 0x80 ? text[i] : '?');
        string = json_stringn(ascii, length);
    }
    advance(line, json_dumpb(string, line->text + line->length, room(line), JSON_ENCODE_ANY));
    json_decref(string);
}

static void put_json_list(struct line *line, const char *words)
{
    put(line, "[");
    while (*words) {
        size_t length = strcspn(words, " ");
        put_json_string(line, words, length);
        words += length;
        put(line, *words ? "," : "");
        words += *words != '\0';
    }
    put(line, "]");
}

void render_json(struct line *line, const struct record *record)
{
    put(line, "{\"type\":\"");
    put(line, record->type);
    put(line, "\"");
    for (size_t i = 0; i < record->count; i++) {
        const struct value *value = &record->values[i];
        put(line, ",\"");
        put(line, value->key);
        put(line, "\":");
        if (value->kind == VALUE_LITERAL)
            put(line, value->text);
        else if (value->kind == VALUE_LIST)
            put_json_list(line, value->text);
        else
            put_json_string(line, value->text, strlen(value->text));
    }
    put(line, "}\n");
}

static bool has_column(const struct column *columns, const char *key, bool in_table)
{
    for (; columns->key; columns++)
        if (strcmp(columns->key, key) == 0 && (columns->title || !in_table))
            return true;
    return false;
}

/* `spare` has RECORD_TEXT_SIZE characters. */
static struct value cell(const struct column *columns, const struct column *column,
                         const struct record *record, bool in_table, char *spare)
{
    if (strcmp(column->key, "type") == 0)
        return (struct value){.text = record->type};
    if (strcmp(column->key, "details") != 0) {
        const struct value *value = record_find(record, column->key);
        return value ? *value : (struct value){.text = ""};
    }
    spare[0] = '\0';
    for (size_t i = 0; i < record->count; i++) {
        const struct value *value = &record->values[i];
        if (!has_column(columns, value->key, in_table))
            text_append(spare, RECORD_TEXT_SIZE, "%s%s=%s", spare[0] ? " " : "", value->key,
                        value->text);
    }
    return (struct value){.text = spare};
}

/* A leading apostrophe keeps a spreadsheet from running a text as a formula. */
static void put_csv_cell(struct line *line, struct value value)
{
    char text[RECORD_TEXT_SIZE + 1];
    bool formula =
        value.kind != VALUE_LITERAL && value.text[0] && strchr("=+-@\t\r", value.text[0]);
    snprintf(text, sizeof text, "%s%s", formula ? "'" : "", value.text);
    if (strpbrk(text, ",;\"\r\n"))
        advance(line, csv_write(line->text + line->length, room(line), text, strlen(text)));
    else
        put(line, text);
}

void render_csv(struct line *line, const struct column *columns, const struct record *record)
{
    char spare[RECORD_TEXT_SIZE];
    for (const struct column *column = columns; column->key; column++) {
        put(line, column == columns ? "" : ",");
        if (record)
            put_csv_cell(line, cell(columns, column, record, false, spare));
        else
            put(line, column->key);
    }
    put(line, "\n");
}

void line_end_visible(struct line *line, size_t start)
{
    unsigned char *text = (unsigned char *)line->text;
    for (size_t i = start; i < line->length; i++) {
        if (text[i] == 0xC2 && text[i + 1] >= 0x80 && text[i + 1] < 0xA0)
            text[i] = text[i + 1] = '?';
        else if (text[i] < ' ' || text[i] == 0x7F)
            text[i] = '?';
    }
    while (line->length > start && line->text[line->length - 1] == ' ')
        line->length--;
    put(line, "\n");
}

size_t line_count(const struct line *line)
{
    size_t count = 0;
    for (size_t i = 0; i < line->length; i++)
        count += line->text[i] == '\n';
    return count;
}

/* By a character's first byte. Those of East Asia, and emoji, are twice as wide. */
static size_t columns_in(const char *text, size_t length)
{
    size_t columns = 0;
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        columns += (byte & 0xC0) == 0x80 ? 0U : byte >= 0xE3 ? 2U : 1U;
    }
    return columns;
}

size_t render_columns(const char *text)
{
    return columns_in(text, strlen(text));
}

/* A row or a sentence on its way into lines. */
struct flow {
    struct line *line;
    size_t start;  /* of the current line's bytes */
    size_t column; /* that its text has reached */
    size_t width;
};

static struct flow flow_into(struct line *line)
{
    return (struct flow){line, line->length, 0, line->width > 0 ? line->width : SIZE_MAX};
}

/* A line that would stay empty is not begun. */
static void break_line(struct flow *flow)
{
    if (flow->column > 0)
        line_end_visible(flow->line, flow->start);
    *flow = flow_into(flow->line);
}

/* The last line may be empty only if it is the first. */
static void end_flow(struct flow *flow, size_t first_start)
{
    if (flow->column > 0 || flow->start == first_start)
        line_end_visible(flow->line, flow->start);
}

static void put_at(struct flow *flow, size_t column, const char *text, size_t length)
{
    if (length == 0)
        return;
    line_append(flow->line, "%*s%.*s", (int)(column - flow->column), "", (int)length, text);
    flow->column = column + columns_in(text, length);
}

/* The bytes that go into `room` columns: up to a blank if there is one, and then rather one that
 * does not part a number from its unit. A word that is longer is cut only if it `may_cut`. */
static size_t fitting(const char *text, size_t room, bool may_cut)
{
    size_t length = 0;
    size_t blank = 0;
    size_t good_blank = 0;
    for (size_t columns = 0; text[length]; length++) {
        if (text[length] == ' ' && length > 0) {
            blank = length;
            good_blank = isdigit((unsigned char)text[length - 1]) ? good_blank : length;
        }
        columns += columns_in(text + length, 1);
        if (columns > room && length > 0 && (may_cut || blank > 0))
            return 2 * good_blank > blank ? good_blank : blank > 0 ? blank : length;
    }
    return length;
}

/* Each line from `column` on. */
static void put_wrapped(struct flow *flow, size_t column, const char *text, bool may_cut)
{
    for (;;) {
        size_t length = fitting(text, flow->width - min_size(column, flow->width), may_cut);
        put_at(flow, column, text, length);
        text += length + strspn(text + length, " ");
        if (!*text)
            return;
        break_line(flow);
    }
}

static size_t longest_word(const char *text)
{
    size_t longest = 0;
    while (*(text += strspn(text, " "))) {
        longest = max_size(longest, columns_in(text, strcspn(text, " ")));
        text += strcspn(text, " ");
    }
    return longest;
}

/* Puts a cell of at least `least` columns at `column` or else on the next line, and returns the
 * column behind it. A text that has half the terminal left to it stays where it is, in several
 * lines. */
static size_t put_cell(struct flow *flow, size_t column, const char *text, size_t least,
                       bool aligns_right)
{
    size_t columns = render_columns(text);
    size_t padding = aligns_right && least > columns ? least - columns : 0;
    bool hangs =
        columns > least && column <= flow->width / 2 && column + longest_word(text) <= flow->width;
    if (column + max_size(least, columns) > flow->width && column > INDENT && !hangs) {
        break_line(flow);
        column = INDENT;
    }
    put_wrapped(flow, column + padding, text, true);
    return max_size(column + least, flow->column);
}

void render_row(struct line *line, const struct column *columns, const struct record *record)
{
    char spare[RECORD_TEXT_SIZE];
    struct flow flow = flow_into(line);
    const struct column *last_titled = columns;
    size_t start = line->length;
    size_t spread = 0;
    for (const struct column *column = columns; column->key; column++) {
        spread += column->title && column->width ? (size_t)abs(column->width) + GAP : 0;
        last_titled = column->title && column->title[0] ? column : last_titled;
    }
    size_t gap = spread > GAP && spread - GAP > flow.width ? 1 : GAP;
    size_t at = 0;
    for (const struct column *column = columns; column->key; column++) {
        const char *text = record && column->title ? cell(columns, column, record, true, spare).text
                                                   : column->title;
        if (!text || (!text[0] && !column->width))
            continue;
        /* A cell goes to the line that its title does, unless no title follows. */
        size_t least = (size_t)abs(column->width);
        if (column >= last_titled && column->width < 0)
            least = min_size(least, flow.width - min_size(at, flow.width));
        at = put_cell(&flow, at, text, least, column->width > 0) + gap;
    }
    end_flow(&flow, start);
}

void render_block(struct line *line, const struct record *record)
{
    size_t width = 0;
    for (size_t i = 0; i < record->count; i++)
        width = max_size(width, strlen(record->values[i].key));
    for (size_t i = 0; i < record->count; i++) {
        struct flow flow = flow_into(line);
        put_cell(&flow, 0, record->values[i].key, 0, false);
        put_cell(&flow, width + GAP, record->values[i].text, 0, false);
        break_line(&flow);
    }
}

void render_text(struct line *line, const char *heading, const char *text)
{
    struct flow flow = flow_into(line);
    put_at(&flow, 0, heading, strlen(heading));
    put_wrapped(&flow, flow.column, text, false);
    line_end_visible(line, flow.start);
}
