#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "cli/interrupt.h"
#include "cli/subcommand.h"
#include "report/advice.h"

#define VERSION "0.1.0"

static const struct subcommand *const subcommands[] = {
    &subcommand_inventory, &subcommand_decode,    &subcommand_doctor,   &subcommand_emulate,
    &subcommand_info,      &subcommand_read,      &subcommand_write,    &subcommand_lock,
    &subcommand_kill,      &subcommand_eas,       &subcommand_protect,  &subcommand_config,
    &subcommand_memconfig, &subcommand_provision, &subcommand_encode,   &subcommand_gate,
    &subcommand_sweep,     &subcommand_calibrate, &subcommand_spectrum,
};

static void print_overview(FILE *to)
{
    fputs("sdrfid: a UHF RFID reader for software-defined radios\n\n"
          "Usage: sdrfid SUBCOMMAND [OPTIONS]\n\nSubcommands:\n",
          to);
    for (size_t i = 0; i < COUNT_OF(subcommands); i++)
        fprintf(to, "  %-11s%s\n", subcommands[i]->name, subcommands[i]->summary);
    fputs("\nExamples:\n  sdrfid inventory\n  sdrfid inventory --help\n  sdrfid --version\n", to);
}

static void print_help(const struct subcommand *subcommand)
{
    printf("Usage: sdrfid %s %s%s[OPTIONS]\n\n%s.\n\nOptions, with their defaults:\n",
           subcommand->name, subcommand->arguments, subcommand->arguments[0] ? " " : "",
           subcommand->summary);
    for (const struct option_row *row = option_rows; row->name; row++) {
        char usage[64];
        snprintf(usage, sizeof usage, "--%s %s", row->name, row->argument ? row->argument : "");
        if (row->groups & subcommand->groups)
            printf("  %-26s %s\n", usage, row->help);
    }
    printf("\nExamples:\n");
    for (const char *line = subcommand->examples; *line; line += strcspn(line, "\n") + 1)
        printf("  %.*s\n", (int)strcspn(line, "\n"), line);
}

static enum status find_subcommand(const char *name, const struct subcommand **found,
                                   struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(subcommands); i++) {
        *found = subcommands[i];
        if (strcmp(name, subcommands[i]->name) == 0)
            return STATUS_OK;
        suggestion_offer(&suggestion, subcommands[i]->name);
    }
    if (name[0] == '-')
        return FAIL(error, STATUS_INPUT, "options follow the subcommand; see sdrfid --help");
    error_set(error, "unknown subcommand '%s'%s", name,
              suggestion.best ? "" : "; see sdrfid --help");
    suggestion_append(&suggestion, "", error);
    return STATUS_INPUT;
}

static enum status run(const struct subcommand *subcommand, const struct options *options,
                       struct error *error)
{
    if (options->argument_count < subcommand->least_arguments)
        return FAIL(error, STATUS_INPUT, "%s needs %s", subcommand->name, subcommand->arguments);
    /* The stray word is not shown: it may be a password. */
    if (options->argument_count > subcommand->most_arguments)
        return FAIL(error, STATUS_INPUT,
                    "too many arguments; the usage is: sdrfid %s %s%s[OPTIONS]", subcommand->name,
                    subcommand->arguments, subcommand->arguments[0] ? " " : "");

    struct output *output = NULL;
    interrupt_install();
    TRY(output_open(&output, options->format, subcommand->columns, subcommand->groups & GROUP_RADIO,
                    error));
    enum status status = subcommand->run(options, output, error);
    if (status != STATUS_OK && error->text[0])
        output_note(output, "%s", advice_for(error).text);
    error->text[0] = '\0';
    enum status closed = output_close(output, error);
    return status != STATUS_OK ? status : closed;
}

static enum status dispatch(int argc, char **argv, struct options *options, struct error *error)
{
    const char *name = argv[1];
    bool wants_help =
        strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0;
    const struct subcommand *subcommand = NULL;
    if (strcmp(name, "--version") == 0 || strcmp(name, "-V") == 0 || strcmp(name, "version") == 0) {
        puts("sdrfid " VERSION);
    } else if (wants_help && argc == 2) {
        print_overview(stdout);
    } else {
        TRY(find_subcommand(argv[1 + wants_help], &subcommand, error));
        if (!wants_help)
            TRY(options_parse(options, name, subcommand->groups, argc - 2, argv + 2, error));
        if (!wants_help && !options->help)
            return run(subcommand, options, error);
        print_help(subcommand);
    }
    return fflush(stdout) == 0 ? STATUS_OK
                               : FAIL(error, STATUS_INPUT, "standard output cannot be written");
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        print_overview(stderr);
        return STATUS_INPUT;
    }
    struct error error = {0};
    struct options *options = calloc(1, sizeof *options);
    enum status status = options ? dispatch(argc, argv, options, &error) : FAIL_MEMORY(&error);
    if (status != STATUS_OK && error.text[0])
        output_note(NULL, "%s", advice_for(&error).text);
    free(options);
    return (int)status;
}
