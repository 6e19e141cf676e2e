/* Settings as rows of a table, so that an option and a line in a file share one parser. */
#ifndef SDRFID_BASE_SETTING_H
#define SDRFID_BASE_SETTING_H

#include <stddef.h>

#include "base/status.h"

enum setting_type {
    SETTING_NUMBER,  /* double */
    SETTING_INTEGER, /* int64_t */
    SETTING_FLAG,    /* bool */
    SETTING_CHOICE,  /* int, or an enum */
    SETTING_TEXT,    /* char[SETTING_TEXT_SIZE] */
    SETTING_HEX,     /* struct bits; `low` and `high` bound its length */
    SETTING_CUSTOM,  /* whatever `parse` takes; it may be given more than once */
    SETTING_NESTED,  /* a group or list in a file, which the caller reads */
};

enum { SETTING_TEXT_SIZE = 4096 };

/* A table of these ends with a row whose key is NULL. */
struct setting {
    const char *key;
    enum setting_type type;
    size_t offset; /* of the value in the structure being filled */
    double low, high;
    const char *unit;
    const char *const *choices;
    enum status (*parse)(void *value, const char *text, struct error *error);
};

enum status setting_assign(const struct setting *setting, void *structure, const char *text,
                           struct error *error);

#endif
