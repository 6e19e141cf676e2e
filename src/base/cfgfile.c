#include "base/cfgfile.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/textfile.h"

#define DIGITS "0123456789"
#define WORD_CHARACTERS DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_-+.*"

#define NO_BREAK_SPACE "\xC2\xA0"

/* libconfig takes quadratic time over a group's members, and recurses into brackets. */
enum { MOST_MEMBERS = 256, MOST_DEPTH = 8 };

struct nesting {
    size_t depth;
    size_t members[MOST_DEPTH + 1];
};

/* The length of the comment, string, word or single character that `text` starts with. */
static size_t token_length(const char *text)
{
    if (text[0] == '#' || strncmp(text, "//", 2) == 0)
        return strcspn(text, "\n");
    if (strncmp(text, "/*", 2) == 0) {
        const char *end = strstr(text + 2, "*/");
        return end ? (size_t)(end + 2 - text) : 0;
    }
    if (text[0] == '"') {
        size_t length = 1;
        while (text[length] && text[length] != '"' && text[length] != '\n')
            length += text[length] == '\\' && text[length + 1] ? 2 : 1;
        return text[length] == '"' ? length + 1 : 0;
    }
    size_t word = strspn(text, WORD_CHARACTERS);
    return word ? word : 1;
}

/* Why a token cannot be left to libconfig, or NULL. */
static const char *objection(const char *token, size_t length)
{
    if (length == 0)
        return token[0] == '"' ? "a quote is not closed" : "a comment is not closed";
    if (token[0] == '@')
        return "@include is not supported";
    if ((unsigned char)token[0] >= 0x80)
        return "a character that is not ASCII, such as a curly quote or a typographic minus";
    if (token[0] == ',' && isdigit((unsigned char)token[1]))
        return "a comma in a number; write a decimal point, and no thousands separator";

    size_t sign = token[0] == '-' || token[0] == '+';
    if (!isdigit((unsigned char)token[sign]) && token[sign] != '.')
        return NULL;
    if (strspn(token + sign, DIGITS) > 18 || tolower((unsigned char)token[sign + 1]) == 'x')
        return "write hex values such as EPCs and passwords in double quotes";
    char *end = NULL;
    (void)strtod(token, &end);
    if (end + strspn(end, "L") != token + length)
        return "not a plain number; hex, and numbers with a suffix such as \"640k\", go in double "
               "quotes";
    return NULL;
}

/* Why the file has become too large at this token, or NULL. */
static const char *excess(struct nesting *nesting, char token)
{
    if (strchr("{([", token)) {
        if (nesting->depth == MOST_DEPTH)
            return "brackets are nested more than 8 deep";
        nesting->members[++nesting->depth] = 0;
    }
    nesting->depth -= nesting->depth > 0 && strchr("})]", token);
    nesting->members[nesting->depth] += token == '=' || token == ':';
    return nesting->members[nesting->depth] > MOST_MEMBERS ? "a group has more than 256 settings"
                                                           : NULL;
}

/* Copies the text with names in lower case, refusing what libconfig would misread and marking
 * integers as 64-bit: unmarked, they wrap at 32. `out` has room for twice the text. */
static enum status screen(const char *name, const char *text, char *out, struct error *error)
{
    unsigned line = 1;
    struct nesting nesting = {0};
    while (*text) {
        if (strncmp(text, NO_BREAK_SPACE, strlen(NO_BREAK_SPACE)) == 0) {
            *out++ = ' ';
            text += strlen(NO_BREAK_SPACE);
            continue;
        }
        size_t length = token_length(text);
        const char *reason = objection(text, length);
        reason = reason ? reason : excess(&nesting, text[0]);
        if (reason)
            return FAIL(error, STATUS_INPUT, "%s:%u: %s", name, line, reason);
        bool is_name = isalpha((unsigned char)text[0]);
        for (size_t i = 0; i < length; i++) {
            *out++ = (char)(is_name ? tolower((unsigned char)text[i]) : text[i]);
            line += text[i] == '\n';
        }
        size_t sign = text[0] == '-' || text[0] == '+';
        if (length > sign && strspn(text + sign, DIGITS) == length - sign)
            *out++ = 'L';
        text += length;
    }
    *out = '\0';
    return STATUS_OK;
}

enum status cfgfile_parse(struct cfgfile *file, const char *name, const char *text,
                          struct error *error)
{
    char *screened = malloc(2 * strlen(text) + 1);
    if (!screened)
        return FAIL_MEMORY(error);
    enum status status = screen(name, text, screened, error);
    if (status == STATUS_OK) {
        file->name = name;
        config_init(&file->config);
        if (!config_read_string(&file->config, screened)) {
            const char *reason = config_error_text(&file->config);
            status = FAIL(error, STATUS_INPUT, "%s:%d: %s%s", name,
                          config_error_line(&file->config), reason,
                          strcmp(reason, "syntax error") == 0
                              ? " (a setting is name = value; with words in double quotes, flags "
                                "as true or false, and commas only between the items of a list)"
                              : "");
            config_destroy(&file->config);
        }
    }
    free(screened);
    return status;
}

enum status cfgfile_open(struct cfgfile *file, const char *path, struct error *error)
{
    char *text = NULL;
    TRY(textfile_read(path, &text, error));
    enum status status = cfgfile_parse(file, path, text, error);
    free(text);
    return status;
}

void cfgfile_close(struct cfgfile *file)
{
    config_destroy(&file->config);
}

enum status cfgfile_blame(const struct cfgfile *file, const config_setting_t *setting,
                          struct error *error)
{
    if (config_setting_name(setting))
        error_prefix(error, "%s", config_setting_name(setting));
    error_prefix(error, "%s:%u", file->name, config_setting_source_line(setting));
    return STATUS_INPUT;
}

static enum status assign_scalar(const struct setting *row, const config_setting_t *value,
                                 void *structure, struct error *error)
{
    int type = config_setting_type(value);
    if (type == CONFIG_TYPE_STRING)
        return setting_assign(row, structure, config_setting_get_string(value), error);
    if (!config_setting_is_scalar(value))
        return FAIL(error, STATUS_INPUT, "takes a single value");
    if (row->type == SETTING_HEX || row->type == SETTING_TEXT)
        return FAIL(error, STATUS_INPUT, "must be in double quotes");

    char text[32];
    if (type == CONFIG_TYPE_BOOL)
        snprintf(text, sizeof text, "%s", config_setting_get_bool(value) ? "true" : "false");
    else if (type == CONFIG_TYPE_FLOAT)
        snprintf(text, sizeof text, "%.15g", config_setting_get_float(value));
    else
        snprintf(text, sizeof text, "%lld", config_setting_get_int64(value));
    return setting_assign(row, structure, text, error);
}

static enum status assign_member(const struct setting *table, const config_setting_t *member,
                                 void *structure, struct error *error)
{
    struct suggestion suggestion = {.typed = config_setting_name(member)};
    const struct setting *row = table;
    for (; row->key && strcmp(row->key, suggestion.typed) != 0; row++)
        suggestion_offer(&suggestion, row->key);
    if (!row->key) {
        error_set(error, "unknown setting");
        suggestion_append(&suggestion, "", error);
        return STATUS_INPUT;
    }
    if (row->type == SETTING_NESTED)
        return STATUS_OK;
    if (row->type != SETTING_CUSTOM || config_setting_is_scalar(member))
        return assign_scalar(row, member, structure, error);
    for (int i = 0; i < config_setting_length(member); i++)
        TRY(assign_scalar(row, config_setting_get_elem(member, (unsigned)i), structure, error));
    return STATUS_OK;
}

enum status cfgfile_read_group(const struct cfgfile *file, const config_setting_t *group,
                               const struct setting *table, void *structure, struct error *error)
{
    if (!config_setting_is_group(group)) {
        error_set(error, "must be a group: { name = value; ... }");
        return cfgfile_blame(file, group, error);
    }
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *member = config_setting_get_elem(group, (unsigned)i);
        if (assign_member(table, member, structure, error) != STATUS_OK)
            return cfgfile_blame(file, member, error);
    }
    return STATUS_OK;
}
