#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/gs1_options.h"
#include "cli/interrupt.h"
#include "cli/subcommand.h"
#include "epc/binary.h"
#include "epc/digital_link.h"
#include "epc/element.h"
#include "epc/urn.h"
#include "report/advice.h"

enum { MOST_SHOWN = 200 };

struct options {
    struct gs1_options gs1;
    char serial[SETTING_TEXT_SIZE];
};

#define OPTIONS_STRUCT struct options
static const struct option_row rows[] = {
    OPTION_GROUP(gs1_option_group, gs1),
    OPTION_GROUP(serial_option_group, serial),
    {0},
};

static const struct option_group option_group = {
    .rows = rows,
    .size = sizeof(struct options),
};

struct conversion {
    struct output *output;
    struct gs1_hints hints;
    size_t converted, failed;
};

static void record_forms(struct record *record, const struct bits *epc, const struct gs1_id *id)
{
    char text[GS1_URI_SIZE];
    struct gs1_key key;
    record_bits(record, "epc", epc);
    record_text(record, "coding", id->coding->name);
    gs1_identity_uri(id, text);
    record_text(record, "uri", text);
    gs1_tag_uri(id, text);
    record_text(record, "tag_uri", text);
    if (gs1_key_from_id(id, &key)) {
        gs1_element_string(&key, text);
        record_text(record, "element_string", text);
        gs1_digital_link(&key, text);
        record_text(record, "digital_link", text);
        record_text(record, "gtin", id->scheme == GS1_SGTIN ? key.value : NULL);
        record_integer(record, "filter_value", id->filter);
        record_integer(record, "prefix_length", (int64_t)strlen(id->company));
    }
    record_text(record, "company_prefix", id->company);
    record_text(record, "reference", id->reference[0] ? id->reference : NULL);
    record_text(record, "serial", id->serial[0] ? id->serial : NULL);
}

static enum status take_apart(const char *value, const struct gs1_hints *hints, struct bits *epc,
                              struct gs1_id *id, struct error *error)
{
    TRY(gs1_parse_epc(value, hints, epc, error));
    enum status status = gs1_decode(epc, id, error);
    if (status != STATUS_OK && gs1_is_digits(value) && gs1_is_gtin_length(strlen(value)))
        error->cause = CAUSE_MAY_BE_GTIN;
    return status;
}

static void complain(struct output *output, const char *input, const struct error *error)
{
    struct line *line = output_line(output);
    char message[MOST_SHOWN + ERROR_TEXT_SIZE + 4];
    line_append(line, "%s: %s", input, advice_for(error).text);
    line_end_visible(line, 0);
    snprintf(message, sizeof message, "%.*s", (int)line->length - 1, line->text);
    output_note(output, "%s", message);
}

/* A table is in blocks, since a row of all the forms would fit no screen. */
static void convert(struct conversion *conversion, const char *value)
{
    struct output *output = conversion->output;
    struct error error = {0};
    struct bits epc;
    struct gs1_id id;
    struct record record;
    char input[MOST_SHOWN + 1];
    snprintf(input, sizeof input, "%s", value);
    bool ok = take_apart(value, &conversion->hints, &epc, &id, &error) == STATUS_OK;
    record_begin(&record, "epc");
    record_text(&record, "input", input);
    if (output->format != FORMAT_TABLE)
        record_flag(&record, "ok", ok);
    if (ok)
        record_forms(&record, &epc, &id);
    else
        record_text(&record, "error", advice_for(&error).text);

    if (ok && output->format == FORMAT_TABLE && conversion->converted > 0) {
        line_append(output_line(output), "\n");
        output_send(output);
    }
    if (ok || output->format != FORMAT_TABLE)
        output_record(output, &record);
    if (!ok)
        complain(output, input, &error);
    conversion->converted += ok;
    conversion->failed += !ok;
}

/* Line by line, so that it can follow a scanner or a running inventory. */
static enum status convert_lines(struct conversion *conversion, struct error *error)
{
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length = 0;
    enum status status = STATUS_OK;
    while (!interrupt_requested() && !output_is_closed(conversion->output) &&
           (length = getline(&line, &capacity, stdin)) >= 0) {
        if (strlen(line) != (size_t)length) {
            status = FAIL(error, STATUS_INPUT, "standard input is not ASCII or UTF-8 text");
            break;
        }
        struct span value = {line, (size_t)length};
        span_skip(&value, "\xEF\xBB\xBF");
        value = span_trimmed(value);
        line[(size_t)(value.text - line) + value.length] = '\0';
        if (value.length > 0)
            convert(conversion, value.text);
    }
    if (ferror(stdin) && !interrupt_requested())
        status = FAIL(error, STATUS_INPUT, "standard input: %s", strerror(errno));
    free(line);
    return status;
}

static enum status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct conversion conversion = {.output = invocation->output,
                                    .hints = gs1_options_hints(&options->gs1, options->serial)};
    for (size_t i = 0; i < invocation->argument_count; i++) {
        if (strcmp(invocation->arguments[i], "-") == 0)
            TRY(convert_lines(&conversion, error));
        else
            convert(&conversion, invocation->arguments[i]);
    }
    if (conversion.converted + conversion.failed == 0 && !interrupt_requested())
        return FAIL(error, STATUS_INPUT, "standard input has no values");
    error->text[0] = '\0';
    return conversion.failed ? STATUS_INPUT : STATUS_OK;
}

static const struct column columns[] = {
    {.key = "type"},
    {.key = "input"},
    {.key = "ok"},
    {.key = "epc"},
    {.key = "coding"},
    {.key = "uri"},
    {.key = "tag_uri"},
    {.key = "element_string"},
    {.key = "digital_link"},
    {.key = "gtin"},
    {.key = "filter_value"},
    {.key = "prefix_length"},
    {.key = "company_prefix"},
    {.key = "reference"},
    {.key = "serial"},
    {.key = "error"},
    {0},
};

const struct subcommand subcommand_epc = {
    .name = "epc",
    .arguments = "VALUE...",
    .least_arguments = 1,
    .most_arguments = INVOCATION_MAX_ARGUMENTS,
    .summary = "Convert between hex, GS1 URIs, GTINs, element strings and Digital Links",
    .examples = "sdrfid epc 3074257BF7194E4000001A85 urn:epc:id:grai:0614141.12345.5678\n"
                "sdrfid epc 614141123452 --prefix-length 7 --serial 6789\n"
                "echo '(00)106141412345678908' | sdrfid epc - --prefix-length 7 --format csv\n",
    .options = &option_group,
    .columns = columns,
    .run = run,
};
