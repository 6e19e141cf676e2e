/* Options as tables. The command line, settings files and --help all go by them, and the man page
 * and the completion by --help.
 *
 * A group is a struct, and a row for each of its members. A row is an option or another group, so
 * a subcommand's group has its own options and the shared groups that it takes: see cmd_kill.c. */
#ifndef SDRFID_CLI_OPTION_GROUP_H
#define SDRFID_CLI_OPTION_GROUP_H

#include "base/bits.h"
#include "base/setting.h"

enum { NOT_CHOSEN = -1 };

struct invocation;

struct option_row {
    const char *name;       /* without its dashes */
    const char *argument;   /* for --help; NULL for a flag */
    struct setting setting; /* with a NULL key if a file cannot set it */
    size_t size;            /* of the value */
    const char *help;
    bool repeats; /* each use adds to the value; any other option has only one */

    /* For an option that names files to be read: whether `path` is one of them. */
    bool (*reads)(const void *value, const char *path);

    const struct option_group *group; /* in place of an option */
};

struct option_group {
    const struct option_row *rows; /* in the order of --help, and ending with {0} */
    size_t size;
    const void *defaults; /* or NULL for zeros; the groups within have their own */

    /* Optional. Once all is read, refuses options that do not go together, or completes them. */
    enum status (*check)(void *values, struct invocation *invocation, struct error *error);
};

/* These stand between a row's argument and its help. `member` is one of OPTIONS_STRUCT, which the
 * file defines. If it has the wrong type, the row does not compile. */
/* clang-format off */
#define OPTION_NUMBER(key, member, least, most, units) \
    OPTION_OF(double *, key, SETTING_NUMBER, member, .low = (least), .high = (most), .unit = (units))
#define OPTION_INTEGER(key, member, least, most) \
    OPTION_OF(int64_t *, key, SETTING_INTEGER, member, .low = (least), .high = (most))
#define OPTION_HEX(key, member, least_bits, most_bits) \
    OPTION_OF(struct bits *, key, SETTING_HEX, member, .low = (least_bits), .high = (most_bits))
#define OPTION_FLAG(key, member) OPTION_OF(bool *, key, SETTING_FLAG, member, )
#define OPTION_TEXT(key, member) OPTION_OF(char (*)[SETTING_TEXT_SIZE], key, SETTING_TEXT, member, )

/* An int or an enum. */
#define OPTION_CHOICE(key, member, names) \
    OPTION_OF(default, key, SETTING_CHOICE, member, .choices = (names))
#define OPTION_CUSTOM(key, member, function) \
    OPTION_OF(default, key, SETTING_CUSTOM, member, .parse = (function))

/* The name of a file that the run reads, and so must not overwrite. */
#define OPTION_INPUT(key, member) .reads = option_names_file, .setting = OPTION_TEXT(key, member)

/* A whole row. */
#define OPTION_GROUP(inner, member) \
    {.group = &(inner), .setting.offset = offsetof(OPTIONS_STRUCT, member), \
     .size = OPTION_SIZE(member)}

#define OPTION_MEMBER(member) (((OPTIONS_STRUCT *)0)->member)
#define OPTION_SIZE(member) sizeof(__typeof__(OPTION_MEMBER(member)))
#define OPTION_OF(pointer, key, type, member, ...) \
    {key, type, \
     .offset = _Generic(&OPTION_MEMBER(member), pointer: offsetof(OPTIONS_STRUCT, member)), \
     __VA_ARGS__}, .size = OPTION_SIZE(member)
/* clang-format on */

bool option_names_file(const void *value, const char *path);

enum { OPTION_LIST_CAPACITY = 256 };

/* The rows of a group and of those within it, in one list. A group comes before its rows. */
struct option_list {
    size_t count;
    struct listed_option {
        const struct option_row *row; /* NULL for a group */
        const struct option_group *group;
        size_t offset; /* of its value, or the group's struct */
    } items[OPTION_LIST_CAPACITY];
};

/* Appends the group, whose struct is at `offset`. */
void option_list_add(struct option_list *list, const struct option_group *group, size_t offset);

/* NULL if there is none of that name. */
const struct listed_option *option_list_find(const struct option_list *list, const char *name);

/* Parses `text` into the option's own value. */
enum status option_assign(const struct option_row *row, void *value, const char *text,
                          struct error *error);

#endif
