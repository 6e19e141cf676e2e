#include "report/render.h"

#include <csv.h>
#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"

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

static void put(struct line *line, const char *text)
{
    put_span(line, text, strlen(text));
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
    for (size_t i = start; i < line->length; i++)
        if ((unsigned char)line->text[i] < ' ' || line->text[i] == 0x7F)
            line->text[i] = '?';
    while (line->length > start && line->text[line->length - 1] == ' ')
        line->length--;
    put(line, "\n");
}

void render_row(struct line *line, const struct column *columns, const struct record *record)
{
    char spare[RECORD_TEXT_SIZE];
    size_t start = line->length;
    for (const struct column *column = columns; column->key; column++) {
        const char *text = record && column->title ? cell(columns, column, record, true, spare).text
                                                   : column->title;
        if (text && (text[0] || column->width))
            line_append(line, "%*s  ", column->width, text);
    }
    line_end_visible(line, start);
}

void render_block(struct line *line, const struct record *record)
{
    size_t width = 0;
    for (size_t i = 0; i < record->count; i++)
        width = strlen(record->values[i].key) > width ? strlen(record->values[i].key) : width;
    for (size_t i = 0; i < record->count; i++) {
        size_t start = line->length;
        line_append(line, "%-*s  %s", (int)width, record->values[i].key, record->values[i].text);
        line_end_visible(line, start);
    }
}
