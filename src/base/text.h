/* Numbers and names as users type them. */
#ifndef SDRFID_BASE_TEXT_H
#define SDRFID_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

/* A finite number. Where `unit` is "Hz" it may end in k, M or G; any unit may be spelled out. */
enum status text_to_number(const char *text, const char *unit, double *value, struct error *error);

/* The index of `text` in the NULL-terminated `names`, whatever its case. The error lists them. */
enum status text_to_choice(const char *text, const char *const *names, int *index,
                           struct error *error);

/* Appends to the string in `text`, cutting off what does not fit. */
void text_append(char *text, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Turns no-break and other typographic spaces into blanks, in UTF-8 and in Windows's code pages,
 * and drops those that have no width. */
void text_plain_blanks(char *text);

/* A copy to free(), or NULL. A text that is not UTF-8 is `recoded` from Windows's Western code
 * page. */
char *text_to_utf8(const char *text, bool *recoded);

bool text_ends_with(const char *text, const char *ending);

/* Takes the next NAME=VALUE from a list with blanks, commas or semicolons between its items. In the
 * name, a dash counts as an underscore. At the end of the list, the name is empty. */
enum { TEXT_WORD_SIZE = 48 };
enum status text_next_pair(const char **list, char name[TEXT_WORD_SIZE], char value[TEXT_WORD_SIZE],
                           struct error *error);

enum status text_to_flag(const char *text, bool *value, struct error *error);

/* Finds what a mistyped word may have meant: set `typed`, offer each candidate, read `best`. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while nothing is close */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *candidate);

/* Adds "; did you mean PREFIXbest?" to the error, if there is a best. */
void suggestion_append(const struct suggestion *suggestion, const char *prefix,
                       struct error *error);

/* The wording for one thing, or for any other number of them. */
static inline const char *text_by_count(size_t count, const char *one, const char *other)
{
    return count == 1 ? one : other;
}

#endif
