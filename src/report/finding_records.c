#include "report/finding_records.h"

#include <stdlib.h>
#include <string.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "base/text.h"
#include "ucode/chip.h"

enum { FORMAT_VERSION = 1, MODEL_WORDS = 2 };

/* clang-format off */
const struct column finding_csv_columns[] = {
    {.key = "type"}, {.key = "check"}, {.key = "verdict"}, {.key = "value"}, {.key = "unit"},
    {.key = "low"}, {.key = "high"}, {.key = "least"}, {.key = "most"}, {.key = "tries"},
    {.key = "successes"}, {.key = "blf_hz"}, {.key = "encoding"}, {.key = "tari_us"}, {.key = "note"},
    {0},
};

const struct column finding_columns[] = {
    {"check", "Check", -15}, {"link", "BLF", 7}, {"found", "Found", 12}, {"allowed", "Gen2 allows", 14},
    {"remark", "", 0}, {0},
};
/* clang-format on */

static int decimals_of(const struct finding *finding)
{
    return strcmp(finding->unit, "us") == 0 || strcmp(finding->unit, "Tpri") == 0 ? 1 : 2;
}

static void put_range(char *text, size_t size, double low, double high, int decimals)
{
    double scale = pow(10, decimals);
    low = round(low * scale) / scale;
    high = round(high * scale) / scale;
    if (!isnan(low) && !isnan(high))
        text_append(text, size, "%g to %g", low, high);
    else if (!isnan(low) || !isnan(high))
        text_append(text, size, "%s %g", isnan(low) ? "up to" : "over", fmin(low, high));
}

static void add_for_people(struct record *record, const struct finding *finding)
{
    char link[TEXT_WORD_SIZE] = "";
    char found[TEXT_WORD_SIZE] = "";
    char allowed[TEXT_WORD_SIZE] = "";
    char remark[TEXT_WORD_SIZE + FINDING_NOTE_SIZE] = "";
    if (finding->link.blf_hz > 0)
        text_append(link, sizeof link, "%g kHz", finding->link.blf_hz / 1e3);
    if (!isnan(finding->value))
        text_append(found, sizeof found, "%.*f", decimals_of(finding), finding->value);
    else if (finding->unit)
        put_range(found, sizeof found, finding->low, finding->high, 1);
    if (found[0])
        text_append(found, sizeof found, " %s", finding->unit);
    else if (finding->tries > 0)
        text_append(found, sizeof found, "%u of %u", finding->successes, finding->tries);
    put_range(allowed, sizeof allowed, finding->least, finding->most, 1);
    text_append(remark, sizeof remark, "%s%s%s",
                finding->verdict == FINDING_FAIL ? "FAIL" : finding_verdict_names[finding->verdict],
                finding->note[0] ? ": " : "", finding->note);
    record_text(record, "link", link);
    record_text(record, "found", found);
    record_text(record, "allowed", allowed);
    record_text(record, "remark", remark);
}

void record_finding(struct record *record, const struct finding *finding, bool for_people)
{
    const struct link *link = &finding->link;
    record_begin(record, "check");
    record_text(record, "check", finding->check);
    record_text(record, "verdict", finding_verdict_names[finding->verdict]);
    record_number(record, "value", finding->value, 2);
    record_text(record, "unit", finding->unit);
    record_number(record, "low", finding->low, 2);
    record_number(record, "high", finding->high, 2);
    record_number(record, "least", finding->least, 2);
    record_number(record, "most", finding->most, 2);
    if (finding->tries > 0) {
        record_integer(record, "tries", finding->tries);
        record_integer(record, "successes", finding->successes);
    }
    record_number(record, "blf_hz", link->blf_hz > 0 ? link->blf_hz : NAN, 0);
    if (link->tari_us > 0) {
        record_text(record, "encoding",
                    finding->all_encodings ? "all" : encoding_names[link->encoding]);
        record_number(record, "tari_us", link->tari_us, 2);
    }
    record_text(record, "note", finding->note[0] ? finding->note : NULL);
    if (for_people)
        add_for_people(record, finding);
}

void record_chip(struct record *record, const struct identity *identity)
{
    const struct chip *chip = chip_from_tid(identity);
    record_text(record, "chip", chip ? chip->key : NULL);
    if (identity->tid_words >= MODEL_WORDS)
        record_words(record, "tid_model", identity->tid, MODEL_WORDS);
}

struct saving {
    const char *program;
    const struct finding *findings;
    size_t count;
    const struct record *summary;
    struct line *line;
};

static void put_record(FILE *file, const struct saving *saving, const struct record *record)
{
    saving->line->length = 0;
    render_json(saving->line, record);
    fwrite(saving->line->text, 1, saving->line->length, file);
}

static void write_findings(FILE *file, const void *context)
{
    const struct saving *saving = context;
    struct record record;
    record_begin(&record, "examination");
    record_text(&record, "format", "sdrfid-examination");
    record_integer(&record, "version", FORMAT_VERSION);
    record_text(&record, "program", saving->program);
    put_record(file, saving, &record);
    for (size_t i = 0; i < saving->count; i++) {
        record_finding(&record, &saving->findings[i], false);
        put_record(file, saving, &record);
    }
    put_record(file, saving, saving->summary);
}

enum status findings_save(const char *path, const char *program, const struct finding *findings,
                          size_t count, const struct record *summary, struct error *error)
{
    struct saving saving = {program, findings, count, summary, malloc(sizeof(struct line))};
    enum status status = saving.line ? durable_replace(path, false, write_findings, &saving, error)
                                     : FAIL_MEMORY(error);
    free(saving.line);
    return status;
}
