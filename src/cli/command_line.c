#include "cli/command_line.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "cli/settings_file.h"

static bool any_subcommand_takes(const char *name)
{
    for (size_t i = 0; subcommands[i]; i++) {
        struct option_list list = {0};
        option_list_add(&list, subcommands[i]->options, 0);
        if (option_list_find(&list, name))
            return true;
    }
    return false;
}

static enum status refuse(const struct invocation *invocation, const char *name,
                          struct error *error)
{
    const struct option_list *list = &invocation->list;
    if (any_subcommand_takes(name))
        return FAIL(error, STATUS_INPUT, "%s does not take --%s; see sdrfid %s --help",
                    invocation->name, name, invocation->name);
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].row)
            suggestion_offer(&suggestion, list->items[i].row->name);
    error_set(error, "unknown option --%s", name);
    suggestion_append(&suggestion, "--", error);
    return STATUS_INPUT;
}

/* Values are compared as parsed, so 915M agrees with 915e6. */
static enum status assign(struct invocation *invocation, const struct listed_option *option,
                          const char *text, const char **contradicted, struct error *error)
{
    const struct option_row *row = option->row;
    void *value = invocation_value(invocation, option);
    bool *typed = &invocation->typed[option - invocation->list.items];
    if (!*typed || row->repeats) {
        *typed = true;
        return option_assign(row, value, text, error);
    }
    void *earlier = malloc(row->size);
    if (!earlier)
        return FAIL_MEMORY(error);
    memcpy(earlier, value, row->size);
    enum status status = option_assign(row, value, text, error);
    if (memcmp(earlier, value, row->size) != 0)
        *contradicted = row->name;
    free(earlier);
    return status;
}

/* Takes the option at argv[*index], and its value. Not getopt_long: it takes abbreviations, which a
 * new option would later break. */
static enum status take_option(struct invocation *invocation, int argc, char **argv, int *index,
                               const char **contradicted, struct error *error)
{
    const char *word = strcmp(argv[*index], "-h") == 0 ? "--help" : argv[*index];
    const char *value = strchr(word, '=');
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 1, "=") - (word[1] == '-'),
             word + 1 + (word[1] == '-'));
    if (word[1] != '-')
        return FAIL(error, STATUS_INPUT, "unknown option -%s; options start with two dashes", name);

    const struct listed_option *option = option_list_find(&invocation->list, name);
    if (!option)
        return refuse(invocation, name, error);
    const struct option_row *row = option->row;
    if (value)
        value++;
    else if (!row->argument)
        value = "true";
    else if (*index + 1 < argc && strncmp(argv[*index + 1], "--", 2) != 0)
        value = argv[++*index];
    else
        return FAIL(error, STATUS_INPUT, "--%s needs a value: %s", name, row->argument);
    enum status status = assign(invocation, option, value, contradicted, error);
    if (status != STATUS_OK)
        error_prefix(error, "--%s", name);
    return status;
}

static enum status take_words(struct invocation *invocation, int argc, char **argv,
                              const char **contradicted, struct error *error)
{
    bool only_arguments = false;
    for (int i = 0; i < argc; i++) {
        if (!only_arguments && strcmp(argv[i], "--") == 0)
            only_arguments = true;
        else if (!only_arguments && argv[i][0] == '-' && argv[i][1])
            TRY(take_option(invocation, argc, argv, &i, contradicted, error));
        else if (invocation->argument_count < INVOCATION_MAX_ARGUMENTS)
            invocation->arguments[invocation->argument_count++] = argv[i];
        else
            return FAIL(error, STATUS_INPUT, "more than %d arguments", INVOCATION_MAX_ARGUMENTS);
    }
    return STATUS_OK;
}

enum status command_line_parse(struct invocation **parsed, const struct subcommand *subcommand,
                               int argc, char **argv, struct error *error)
{
    struct invocation *invocation = invocation_create(subcommand->name, subcommand->options);
    if (!(*parsed = invocation))
        return FAIL_MEMORY(error);
    const char *contradicted = NULL;
    TRY(take_words(invocation, argc, argv, &contradicted, error));
    if (invocation->general.help)
        return STATUS_OK;
    /* The values are not quoted, since they may be passwords. */
    if (contradicted)
        return FAIL(error, STATUS_INPUT, "--%s is given twice with different values; give it once",
                    contradicted);
    if (invocation->general.config[0])
        TRY(settings_file_read(invocation, invocation->general.config, error));
    for (size_t i = 0; i < invocation->list.count; i++) {
        const struct listed_option *item = &invocation->list.items[i];
        if (item->group && item->group->check)
            TRY(item->group->check(invocation_value(invocation, item), invocation, error));
    }
    return STATUS_OK;
}
