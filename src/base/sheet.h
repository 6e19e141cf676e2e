/* A CSV file as spreadsheets save it: any of comma, semicolon and tab, a title above the header,
 * blank rows, headers in any case. */
#ifndef SDRFID_BASE_SHEET_H
#define SDRFID_BASE_SHEET_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

enum { SHEET_MAX_COLUMNS = 64 };

struct sheet_row {
    unsigned number; /* as the spreadsheet shows it */
    /* By the index of their name; trimmed, and empty where the row or the file has none. */
    const char *cells[SHEET_MAX_COLUMNS];
};

struct sheet_reader {
    const char *const *names;   /* NULL-terminated; lower case, with underscores for blanks */
    bool ignores_other_columns; /* else only those called note or comment, or starting with # */

    /* On failure, it sets `column` to the index of the name at fault, or leaves it at -1. */
    enum status (*take_row)(void *context, const struct sheet_row *row, int *column,
                            struct error *error);
    void *context;
};

/* The header is the first row with one of the names. Errors name file, row and column. */
enum status sheet_read(const char *path, const struct sheet_reader *reader, struct error *error);

/* The same for a list, which may lack a header. */
struct sheet_list {
    size_t key_count;        /* a header has one of so many first names */
    const int *bare_columns; /* without one: the indices of the columns' names, and then -1 */
};

enum status sheet_read_list(const char *path, const struct sheet_reader *reader,
                            const struct sheet_list *list, struct error *error);

/* Refuses digits that a spreadsheet has reformatted as a number, as in 3.03E+23 or 12,345,678. */
enum status sheet_check_text(const char *cell, struct error *error);

/* Takes a decimal comma too, but not "1,234", which could be either. */
enum status sheet_number(const char *cell, const char *unit, double *value, struct error *error);

#endif
