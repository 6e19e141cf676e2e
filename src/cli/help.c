#include "cli/help.h"

#include <string.h>

void help_print_overview(FILE *to)
{
    fputs("sdrfid: a UHF RFID reader for software-defined radios\n\n"
          "Usage: sdrfid SUBCOMMAND [OPTIONS]\n\nSubcommands:\n",
          to);
    for (size_t i = 0; subcommands[i]; i++)
        fprintf(to, "  %-13s%s\n", subcommands[i]->name, subcommands[i]->summary);
    fputs("\nExamples:\n  sdrfid inventory\n  sdrfid inventory --help\n  sdrfid --version\n", to);
}

static void print_options(const struct option_group *group)
{
    struct option_list list = {0};
    option_list_add(&list, group, 0);
    for (size_t i = 0; i < list.count; i++) {
        const struct option_row *row = list.items[i].row;
        char usage[64];
        if (!row)
            continue;
        snprintf(usage, sizeof usage, "--%s %s", row->name, row->argument ? row->argument : "");
        printf("  %-26s %s\n", usage, row->help);
    }
}

void help_print(const struct subcommand *subcommand)
{
    printf("Usage: sdrfid %s %s%s[OPTIONS]\n\n%s.\n\nOptions, with their defaults:\n",
           subcommand->name, subcommand->arguments, subcommand->arguments[0] ? " " : "",
           subcommand->summary);
    print_options(subcommand->options);
    print_options(&general_option_group);
    printf("\nExamples:\n");
    for (const char *line = subcommand->examples; *line; line += strcspn(line, "\n") + 1)
        printf("  %.*s\n", (int)strcspn(line, "\n"), line);
}
