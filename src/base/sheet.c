#include "base/sheet.h"

#include <csv.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/textfile.h"

enum { IGNORED = -1, UNNAMED = -2, NAME_SIZE = 48 };

struct parse {
    const struct sheet_reader *reader;
    const struct sheet_list *list; /* may be NULL */
    bool scouting;                 /* only looking for the header */
    bool is_bare;                  /* there is none */
    enum status status;
    struct error *error;

    unsigned row, rows_taken;
    size_t cell_count, header_names;
    char *cells[SHEET_MAX_COLUMNS];
    int columns[SHEET_MAX_COLUMNS];
};

/* Also drops the marks by which a spreadsheet is told to keep a cell as text: 'x and ="x". */
static void trim(char *cell)
{
    const char *from = cell;
    size_t length = 0;
    while (isspace((unsigned char)*from))
        from++;
    bool wrapped = strncmp(from, "=\"", 2) == 0;
    for (from += wrapped ? 2 : *from == '\''; *from; from++)
        cell[length++] = (char)(isspace((unsigned char)*from) ? ' ' : *from);
    while (length > 0 && cell[length - 1] == ' ')
        length--;
    cell[length - (wrapped && length > 0 && cell[length - 1] == '"')] = '\0';
}

static void on_cell(void *text, size_t size, void *context)
{
    struct parse *parse = context;
    if (parse->cell_count == SHEET_MAX_COLUMNS) {
        if (size > 0 && parse->status == STATUS_OK)
            parse->status = FAIL(parse->error, STATUS_INPUT, "row %u: more than %d columns",
                                 parse->row + 1, SHEET_MAX_COLUMNS);
        return;
    }
    char *cell = strndup(size ? text : "", size);
    if (!cell) {
        parse->status = FAIL_MEMORY(parse->error);
        return;
    }
    trim(cell);
    parse->cells[parse->cell_count++] = cell;
}

static int find_name(const struct sheet_reader *reader, const char *cell, char name[NAME_SIZE])
{
    snprintf(name, NAME_SIZE, "%s", cell);
    for (char *letter = name; *letter; letter++)
        *letter = (char)(*letter == ' ' || *letter == '-' ? '_' : tolower((unsigned char)*letter));
    for (int i = 0; reader->names[i]; i++)
        if (strcmp(name, reader->names[i]) == 0)
            return i;
    return name[0] ? IGNORED : UNNAMED;
}

static enum status check_header(const struct parse *parse, size_t index, struct error *error)
{
    const struct sheet_reader *reader = parse->reader;
    char name[NAME_SIZE];
    int column = find_name(reader, parse->cells[index], name);
    for (size_t i = 0; i < index && column >= 0; i++)
        if (parse->columns[i] == column)
            return FAIL(error, STATUS_INPUT, "row %u: there are two columns %s", parse->row, name);
    if (column != IGNORED || reader->ignores_other_columns || name[0] == '#' ||
        strncmp(name, "note", 4) == 0 || strncmp(name, "comment", 7) == 0 ||
        strncmp(name, "remark", 6) == 0)
        return STATUS_OK;
    struct suggestion suggestion = {.typed = name};
    for (int i = 0; reader->names[i]; i++)
        suggestion_offer(&suggestion, reader->names[i]);
    error_set(error, "row %u: unknown column '%s' (to keep it, start its name with #)", parse->row,
              name);
    suggestion_append(&suggestion, "", error);
    return STATUS_INPUT;
}

static enum status take_header(struct parse *parse)
{
    char name[NAME_SIZE];
    bool has_key = false;
    for (size_t i = 0; i < SHEET_MAX_COLUMNS; i++) {
        parse->columns[i] =
            i < parse->cell_count ? find_name(parse->reader, parse->cells[i], name) : UNNAMED;
        parse->header_names += parse->columns[i] >= 0;
        has_key |= parse->columns[i] >= 0 &&
                   (!parse->list || (size_t)parse->columns[i] < parse->list->key_count);
    }
    if (!has_key)
        parse->header_names = 0;
    for (size_t i = 0; i < parse->cell_count && parse->header_names > 0 && !parse->scouting; i++)
        TRY(check_header(parse, i, parse->error));
    return STATUS_OK;
}

static enum status take_data(struct parse *parse)
{
    const struct sheet_reader *reader = parse->reader;
    struct sheet_row row = {.number = parse->row};
    bool empty = true;
    for (size_t i = 0; i < SHEET_MAX_COLUMNS; i++)
        row.cells[i] = "";
    for (size_t i = 0; i < parse->cell_count; i++) {
        if (parse->columns[i] == UNNAMED && parse->cells[i][0] && !reader->ignores_other_columns)
            return FAIL(parse->error, STATUS_INPUT,
                        "row %u: cell %zu is under no heading; is a separator out of place?",
                        parse->row, i + 1);
        if (parse->columns[i] >= 0) {
            row.cells[parse->columns[i]] = parse->cells[i];
            empty &= !parse->cells[i][0];
        }
    }
    int column = -1;
    if (empty || (parse->is_bare && parse->cells[0][0] == '#'))
        return STATUS_OK;
    if (reader->take_row(reader->context, &row, &column, parse->error) == STATUS_OK) {
        parse->rows_taken++;
        return STATUS_OK;
    }
    error_prefix(parse->error, "row %u%s%s", parse->row, column < 0 ? "" : ", column ",
                 column < 0 ? "" : reader->names[column]);
    return STATUS_INPUT;
}

static void on_row(int terminator, void *context)
{
    (void)terminator;
    struct parse *parse = context;
    parse->row++;
    if (parse->status == STATUS_OK && parse->header_names == 0)
        parse->status = take_header(parse);
    else if (parse->status == STATUS_OK && !parse->scouting)
        parse->status = take_data(parse);
    while (parse->cell_count > 0)
        free(parse->cells[--parse->cell_count]);
}

static int is_blank(unsigned char letter)
{
    return letter == ' ';
}

static void parse_text(struct parse *parse, const char *text, char separator)
{
    struct csv_parser parser;
    size_t length = strlen(text);
    csv_init(&parser, CSV_REPALL_NL);
    csv_set_delim(&parser, (unsigned char)separator);
    csv_set_space_func(&parser, is_blank);
    bool parsed = csv_parse(&parser, text, length, on_cell, on_row, parse) == length;
    /* The text ends with a line feed, so only an open quote leaves anything over. */
    if (parse->status == STATUS_OK && (!parsed || parser.quoted))
        parse->status = FAIL(parse->error, STATUS_INPUT, "row %u: %s", parse->row + 1,
                             parsed ? "a quote is not closed" : csv_strerror(csv_error(&parser)));
    while (parse->cell_count > 0)
        free(parse->cells[--parse->cell_count]);
    csv_free(&parser);
}

/* The separator is the first that comes. Rows that start with # are comments. */
static enum status read_bare(const char *text, const struct sheet_reader *reader,
                             const struct sheet_list *list, struct error *error)
{
    struct parse parse = {.reader = reader, .is_bare = true, .error = error, .header_names = 1};
    const char *first = text;
    while (*first == '#' || *first == '\n')
        first += strcspn(first, "\n") + 1;
    first = strpbrk(first, ",;\t");
    for (size_t i = 0; i < SHEET_MAX_COLUMNS; i++)
        parse.columns[i] = IGNORED;
    for (size_t i = 0; list->bare_columns[i] >= 0; i++)
        parse.columns[i] = list->bare_columns[i];
    parse_text(&parse, text, *(first ? first : ","));
    if (parse.status != STATUS_OK && parse.rows_taken == 0)
        text_append(error->text, sizeof error->text, ". If that is a heading, it must be %s",
                    reader->names[0]);
    return parse.status;
}

/* The separator is the one that makes the most of the header. */
static enum status read_text(const char *text, const struct sheet_reader *reader,
                             const struct sheet_list *list, struct error *error)
{
    char best = ',';
    size_t most_names = 0;
    for (const char *separator = ",;\t"; *separator; separator++) {
        struct parse scout = {.reader = reader, .list = list, .scouting = true, .error = error};
        parse_text(&scout, text, *separator);
        if (scout.header_names > most_names) {
            most_names = scout.header_names;
            best = *separator;
        }
    }
    if (most_names == 0 && list)
        return read_bare(text, reader, list, error);
    if (most_names == 0) {
        error_set(error, "no header row was found. Its columns can be:");
        for (int i = 0; reader->names[i]; i++)
            text_append(error->text, sizeof error->text, " %s", reader->names[i]);
        return STATUS_INPUT;
    }
    struct parse parse = {.reader = reader, .list = list, .error = error};
    parse_text(&parse, text, best);
    return parse.status;
}

enum status sheet_read(const char *path, const struct sheet_reader *reader, struct error *error)
{
    return sheet_read_list(path, reader, NULL, error);
}

enum status sheet_read_list(const char *path, const struct sheet_reader *reader,
                            const struct sheet_list *list, struct error *error)
{
    char *text = NULL;
    TRY(textfile_read(path, &text, error));
    text_plain_blanks(text);
    enum status status = read_text(text, reader, list, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    free(text);
    return status;
}

enum status sheet_check_text(const char *cell, struct error *error)
{
    if (!strpbrk(cell, ".,+") || cell[strspn(cell, "0123456789.,+Ee")] != '\0')
        return STATUS_OK;
    return FAIL(error, STATUS_INPUT,
                "a spreadsheet has turned this into a number%s, and digits may be lost. Format the "
                "column as text and enter it again",
                strpbrk(cell, "Ee") ? " in scientific notation" : "");
}

enum status sheet_number(const char *cell, const char *unit, double *value, struct error *error)
{
    char text[64];
    bool minus = strncmp(cell, "\xE2\x88\x92", 3) == 0;
    if (snprintf(text, sizeof text, "%s%s", minus ? "-" : "", cell + (minus ? 3 : 0)) >=
        (int)sizeof text)
        return FAIL(error, STATUS_INPUT, "too long for a number");
    char *comma = strchr(text, ',');
    if (comma && strspn(comma + 1, "0123456789") != 3 && !strpbrk(comma + 1, ",.") &&
        !strchr(text, '.'))
        *comma = '.';
    return text_to_number(text, unit, value, error);
}
