#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/command_line.h"
#include "cli/help.h"
#include "cli/interrupt.h"
#include "report/advice.h"

static enum status run(const struct subcommand *subcommand, struct invocation *invocation,
                       struct error *error)
{
    if (invocation->argument_count < subcommand->least_arguments)
        return FAIL(error, STATUS_INPUT, "%s needs %s", subcommand->name, subcommand->arguments);
    /* The stray word is not shown: it may be a password. */
    if (invocation->argument_count > subcommand->most_arguments)
        return FAIL(error, STATUS_INPUT,
                    "too many arguments; the usage is: sdrfid %s %s%s[OPTIONS]", subcommand->name,
                    subcommand->arguments, subcommand->arguments[0] ? " " : "");

    struct output *output = NULL;
    bool is_live = invocation_takes(invocation, "radio");
    interrupt_install();
    TRY(output_open(&output, invocation->general.format, subcommand->columns, is_live, error));
    invocation->output = output;
    enum status status = subcommand->run(invocation, error);
    if (status != STATUS_OK && error->text[0])
        output_note(output, "%s", advice_for(error).text);
    error->text[0] = '\0';
    enum status closed = output_close(output, error);
    return status != STATUS_OK ? status : closed;
}

static enum status dispatch(int argc, char **argv, struct invocation **invocation,
                            struct error *error)
{
    const char *name = argv[1];
    bool wants_help =
        strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0;
    const struct subcommand *subcommand = NULL;
    if (strcmp(name, "--version") == 0 || strcmp(name, "-V") == 0 || strcmp(name, "version") == 0) {
        puts("sdrfid " SDRFID_VERSION);
    } else if (wants_help && argc == 2) {
        help_print_overview(stdout);
    } else {
        TRY(subcommand_find(argv[1 + wants_help], &subcommand, error));
        if (!wants_help)
            TRY(command_line_parse(invocation, subcommand, argc - 2, argv + 2, error));
        if (!wants_help && !(*invocation)->general.help)
            return run(subcommand, *invocation, error);
        help_print(subcommand);
    }
    return fflush(stdout) == 0 ? STATUS_OK
                               : FAIL(error, STATUS_INPUT, "standard output cannot be written");
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        help_print_overview(stderr);
        return STATUS_INPUT;
    }
    struct error error = {0};
    struct invocation *invocation = NULL;
    enum status status = dispatch(argc, argv, &invocation, &error);
    if (status != STATUS_OK && error.text[0])
        output_note(NULL, "%s", advice_for(&error).text);
    free(invocation);
    return (int)status;
}
