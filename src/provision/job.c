#include "provision/job.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/sheet.h"
#include "base/text.h"
#include "epc/binary.h"
#include "epc/key.h"
#include "ucode/lock_rules.h"
#include "ucode/mem_config.h"

#define DIGITS "0123456789"
#define AS_TEXT "Format the column as text and enter it again"
#define DROPPED_ZEROS "; a spreadsheet may have dropped its leading zeros. " AS_TEXT

enum column_id {
    COLUMN_TID,
    /* These three come before the columns that they complete. */
    COLUMN_PREFIX_LENGTH,
    COLUMN_FILTER_VALUE,
    COLUMN_SERIAL,
    COLUMN_EPC,
    COLUMN_GTIN,
    COLUMN_USER,
    COLUMN_KILL_PASSWORD,
    COLUMN_ACCESS_PASSWORD,
    COLUMN_USER_PASSWORD,
    COLUMN_EPC_BITS,
    COLUMN_PROTECTED_BITS,
    COLUMN_PRIVATE_BITS,
    COLUMN_MEM_CONFIG,
    COLUMN_EAS,
    COLUMN_CONFIG,
    COLUMN_LOCK,
    COLUMN_COUNT,
};

static const char *const column_names[] = {"tid",           "prefix_length", "filter_value",
                                           "serial",        "epc",           "gtin",
                                           "user",          "kill_password", "access_password",
                                           "user_password", "epc_bits",      "protected_bits",
                                           "private_bits",  "mem_config",    "eas",
                                           "config",        "lock",          NULL};

static bool is_decimal(const char *cell)
{
    return cell[strspn(cell, DIGITS)] == '\0';
}

/* As in 3.03E+23, or 1234.00 and 12,345,678. */
static enum status check_not_ruined(const char *cell, struct error *error)
{
    if (strpbrk(cell, ".,+") && cell[strspn(cell, DIGITS ".,+Ee")] == '\0')
        return FAIL(
            error, STATUS_INPUT,
            "a spreadsheet has turned this into a number%s, and digits may be lost. " AS_TEXT,
            strpbrk(cell, "Ee") ? " in scientific notation" : "");
    return STATUS_OK;
}

static enum status read_words(const char *cell, size_t least, size_t most, uint16_t *words,
                              size_t *count, struct error *error)
{
    struct bits bits;
    TRY(check_not_ruined(cell, error));
    TRY(bits_from_hex(&bits, cell, error));
    if (bits.count % 16 == 0 && bits.count >= 16 * least && bits.count <= 16 * most) {
        *count = bits_to_words(&bits, words);
        return STATUS_OK;
    }
    if (least == most)
        error_set(error, "has %zu hex digits, and needs %zu", bits.count / 4, 4 * least);
    else
        error_set(error, "has %zu hex digits, and needs %zu to %zu in whole words of 4",
                  bits.count / 4, 4 * least, 4 * most);
    if (is_decimal(cell) && bits.count < 16 * most)
        text_append(error->text, sizeof error->text, DROPPED_ZEROS);
    return STATUS_INPUT;
}

static enum status read_small(const char *cell, unsigned least, unsigned most, unsigned *value,
                              struct error *error)
{
    double number = 0;
    TRY(sheet_number(cell, "", &number, error));
    if (!(number >= least && number <= most) || number != (double)(int)number)
        return FAIL(error, STATUS_INPUT, "'%s' is not a whole number from %u to %u", cell, least,
                    most);
    *value = (unsigned)number;
    return STATUS_OK;
}

static enum status read_gs1(struct job_row *row, const char *text, const struct gs1_hints *hints,
                            struct error *error)
{
    struct bits epc;
    TRY(gs1_parse_epc(text, hints, &epc, error));
    row->epc_words = bits_to_words(&epc, row->epc);
    return STATUS_OK;
}

static enum status read_epc(struct job_row *row, const char *cell, const struct gs1_hints *hints,
                            struct error *error)
{
    struct bits epc;
    TRY(check_not_ruined(cell, error));
    if (!gs1_is_hex(cell, hints))
        return read_gs1(row, cell, hints, error);
    row->epc_is_decimal = is_decimal(cell) && cell[0] != '0';
    if (!row->epc_is_decimal && gs1_parse_epc(cell, hints, &epc, error) == STATUS_OK) {
        row->epc_words = bits_to_words(&epc, row->epc);
        return STATUS_OK;
    }
    return read_words(cell, 1, EPC_MAX_WORDS, row->epc, &row->epc_words, error);
}

static enum status read_gtin(struct job_row *row, const char *cell, const struct gs1_hints *hints,
                             struct error *error)
{
    char text[GS1_URI_SIZE] = "gtin:";
    if (row->epc_words)
        return FAIL(error, STATUS_INPUT, "give either the EPC or the GTIN");
    TRY(check_not_ruined(cell, error));
    for (; *cell; cell++)
        if (*cell != ' ' && *cell != '-')
            text_append(text, sizeof text, "%c", *cell);
    const char *digits = strchr(text, ':') + 1;
    if (!is_decimal(digits))
        return FAIL(error, STATUS_INPUT, "a GTIN has only digits");
    enum status status = read_gs1(row, text, hints, error);
    if (strlen(digits) < 12 && !gs1_is_gtin_length(strlen(digits)))
        text_append(error->text, sizeof error->text, DROPPED_ZEROS);
    return status;
}

/* A row must not say one thing and write another. */
static enum status check_gs1_columns(const struct job_row *row, const struct sheet_row *cells,
                                     const struct gs1_hints *hints, int *column,
                                     struct error *error)
{
    struct bits epc = {0};
    struct gs1_id id;
    *column = COLUMN_SERIAL;
    if (hints->serial && !row->epc_words)
        return FAIL(error, STATUS_INPUT, "the row has no GTIN for it");
    bits_append_words(&epc, row->epc, row->epc_words);
    if (!gs1_coding_of(&epc) || gs1_decode(&epc, &id, error) != STATUS_OK || !id.scheme->key)
        return STATUS_OK;
    *column = COLUMN_PREFIX_LENGTH;
    if (cells->cells[*column][0] && hints->prefix_length != strlen(id.company))
        return FAIL(error, STATUS_INPUT, "the row's EPC has a company prefix of %zu digits",
                    strlen(id.company));
    *column = COLUMN_FILTER_VALUE;
    if (cells->cells[*column][0] && hints->filter != id.filter)
        return FAIL(error, STATUS_INPUT, "the row's EPC has filter value %u", id.filter);
    return STATUS_OK;
}

static enum status read_cell(struct job_row *row, enum column_id column, const char *cell,
                             int64_t sizes[3], struct gs1_hints *hints, struct error *error)
{
    uint16_t halves[2];
    size_t count = 0;
    double number = 0;
    struct memory_map map;
    switch (column) {
    case COLUMN_TID:
        return read_words(cell, JOB_LEAST_TID_WORDS, TID_MAX_WORDS, row->tid, &row->tid_words,
                          error);
    case COLUMN_PREFIX_LENGTH:
        return read_small(cell, GS1_LEAST_PREFIX, GS1_MOST_PREFIX, &hints->prefix_length, error);
    case COLUMN_FILTER_VALUE:
        hints->has_filter = true;
        return read_small(cell, 0, GS1_MOST_FILTER, &hints->filter, error);
    case COLUMN_SERIAL:
        hints->serial = cell;
        return check_not_ruined(cell, error);
    case COLUMN_EPC:
        return read_epc(row, cell, hints, error);
    case COLUMN_GTIN:
        return read_gtin(row, cell, hints, error);
    case COLUMN_USER:
        return read_words(cell, 1, JOB_MAX_USER_WORDS, row->user, &row->user_words, error);
    case COLUMN_KILL_PASSWORD:
    case COLUMN_ACCESS_PASSWORD:
    case COLUMN_USER_PASSWORD:
        TRY(read_words(cell, 2, 2, halves, &count, error));
        row->has_password[column - COLUMN_KILL_PASSWORD] = true;
        row->passwords[column - COLUMN_KILL_PASSWORD] = (uint32_t)halves[0] << 16 | halves[1];
        return STATUS_OK;
    case COLUMN_EPC_BITS:
    case COLUMN_PROTECTED_BITS:
    case COLUMN_PRIVATE_BITS:
        TRY(sheet_number(cell, "bits", &number, error));
        if (!(number >= 0 && number <= 4096) || number != (double)(int)number)
            return FAIL(error, STATUS_INPUT, "'%s' is not a number of bits", cell);
        sizes[column - COLUMN_EPC_BITS] = (int64_t)number;
        row->has_mem_config = true;
        return mem_config_plan(sizes[0], sizes[1], sizes[2], &row->mem_config, error);
    case COLUMN_MEM_CONFIG:
        if (row->has_mem_config)
            return FAIL(error, STATUS_INPUT, "give either the word or the sizes");
        row->has_mem_config = true;
        TRY(read_words(cell, 1, 1, &row->mem_config, &count, error));
        return row->mem_config >> 12 == 0 && mem_config_map(row->mem_config, &map)
                   ? STATUS_OK
                   : FAIL(error, STATUS_INPUT, "asks for more blocks than a G2iM+ has");
    case COLUMN_EAS:
        row->has_eas = true;
        return text_to_flag(cell, &row->eas, error);
    case COLUMN_CONFIG:
        return config_change_parse(&row->config, cell, error);
    default:
        return lock_parse(&row->lock_payload, cell, error);
    }
}

static enum status check_row(const struct job_row *row, int *column, struct error *error)
{
    struct memory_map map;
    mem_config_map(row->mem_config, &map);
    *column = COLUMN_CONFIG;
    if (row->config.value & CONFIG_TEMPORARY)
        return FAIL(error, STATUS_INPUT,
                    "invert_output and the transparent bits are lost with the power");
    if (row->has_eas && (row->config.mask & CONFIG_PSF) &&
        row->eas != (row->config.value & CONFIG_PSF))
        return FAIL(error, STATUS_INPUT, "psf is the EAS bit, and column eas says the opposite");
    *column = row->epc_words > map.epc_words ? COLUMN_EPC : COLUMN_USER;
    if (row->has_mem_config &&
        (row->epc_words > map.epc_words || row->user_words > memory_map_user_words(&map)))
        return FAIL(error, STATUS_INPUT, "does not fit the row's memory layout");
    return STATUS_OK;
}

struct job_name job_name(const char *kind, const uint16_t *words, size_t count)
{
    struct job_name name;
    struct bits bits = {0};
    bits_append_words(&bits, words, count);
    bits_to_hex(&bits, name.text + snprintf(name.text, sizeof name.text, "%.3s ", kind));
    return name;
}

static void name_row(struct job_row *row)
{
    struct job_name name = row->epc_words ? job_name("epc", row->epc, row->epc_words)
                                          : job_name("tid", row->tid, row->tid_words);
    if (!row->epc_words && !row->tid_words)
        snprintf(name.text, sizeof name.text, "row %u", row->line);
    memcpy(row->key, name.text, strlen(name.text) + 1);
}

/* These two are often filled down past the last row, and alone ask nothing of a tag. */
static bool has_only_hints(const struct sheet_row *cells)
{
    for (int column = 0; column < COLUMN_COUNT; column++)
        if (cells->cells[column][0] && column != COLUMN_PREFIX_LENGTH &&
            column != COLUMN_FILTER_VALUE)
            return false;
    return true;
}

static enum status take_row(void *context, const struct sheet_row *cells, int *column,
                            struct error *error)
{
    struct job *job = context;
    struct job_row row = {.line = cells->number};
    int64_t sizes[3] = {0, 0, 0};
    struct gs1_hints hints = job->hints;
    if (has_only_hints(cells))
        return STATUS_OK;
    if (job->count == JOB_MAX_ROWS)
        return FAIL(error, STATUS_INPUT, "a job has at most %d rows", JOB_MAX_ROWS);
    for (*column = 0; *column < COLUMN_COUNT; ++*column)
        if (cells->cells[*column][0])
            TRY(read_cell(&row, (enum column_id) * column, cells->cells[*column], sizes, &hints,
                          error));
    TRY(check_gs1_columns(&row, cells, &hints, column, error));
    TRY(check_row(&row, column, error));
    name_row(&row);

    if (job->count == job->capacity) {
        struct job_row *rows = realloc(job->rows, (2 * job->capacity + 16) * sizeof *rows);
        if (!rows)
            return FAIL_MEMORY(error);
        job->rows = rows;
        job->capacity = 2 * job->capacity + 16;
    }
    job->rows[job->count++] = row;
    return STATUS_OK;
}

static int compare_keys(const void *a, const void *b)
{
    return strcmp((*(const struct job_row *const *)a)->key,
                  (*(const struct job_row *const *)b)->key);
}

static int compare_tids(const void *a, const void *b)
{
    const struct job_row *first = *(const struct job_row *const *)a;
    const struct job_row *second = *(const struct job_row *const *)b;
    if (!first->tid_words && !second->tid_words)
        return compare_keys(a, b);
    return memcmp(first->tid, second->tid, sizeof first->tid);
}

static enum status check_distinct(const struct job_row **rows, size_t count,
                                  int (*compare)(const void *, const void *), const char *column,
                                  struct error *error)
{
    qsort(rows, count, sizeof(const struct job_row *), compare);
    for (size_t i = 1; i < count; i++) {
        unsigned a = rows[i - 1]->line;
        unsigned b = rows[i]->line;
        if (compare(&rows[i - 1], &rows[i]) == 0 && (compare == compare_tids || rows[i]->epc_words))
            return FAIL(error, STATUS_INPUT, "row %u, column %s: the same as in row %u%s",
                        a > b ? a : b, column, a < b ? a : b,
                        rows[i]->epc_is_decimal ? "; a spreadsheet keeps only 15 digits of a number"
                                                : "");
    }
    return STATUS_OK;
}

/* Whole words of leading zeros can be lost without leaving an odd length. */
static enum status check_whole(const struct job *job, struct error *error)
{
    size_t longest = 0;
    if (job->count == 0)
        return FAIL(error, STATUS_INPUT, "there are no rows under the header");
    for (size_t i = 0; i < job->count; i++)
        longest = job->rows[i].epc_words > longest ? job->rows[i].epc_words : longest;
    for (size_t i = 0; i < job->count; i++)
        if (job->rows[i].epc_is_decimal && job->rows[i].epc_words < longest)
            return FAIL(error, STATUS_INPUT,
                        "row %u, column epc: shorter than others and all digits, so a spreadsheet "
                        "may have dropped its leading zeros. If it is right, write 0x before it",
                        job->rows[i].line);

    const struct job_row **rows = calloc(job->count, sizeof(const struct job_row *));
    if (!rows)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < job->count; i++)
        rows[i] = &job->rows[i];
    enum status status = check_distinct(rows, job->count, compare_keys, "epc", error);
    if (status == STATUS_OK)
        status = check_distinct(rows, job->count, compare_tids, "tid", error);
    free(rows);
    return status;
}

enum status job_load(struct job *job, const char *path, struct error *error)
{
    TRY(sheet_read(path, &(struct sheet_reader){column_names, false, take_row, job}, error));
    enum status status = check_whole(job, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    return status;
}

void job_release(struct job *job)
{
    free(job->rows);
    *job = (struct job){0};
}

bool job_is_irreversible(const struct job *job)
{
    for (const struct job_row *row = job->rows; row < job->rows + job->count; row++)
        if (row->mem_config || lock_is_permanent(row->lock_payload) ||
            config_change_is_drastic(&row->config))
            return true;
    return false;
}

const struct job_row *job_row_at(const struct job *job, unsigned line)
{
    for (const struct job_row *row = job->rows; row < job->rows + job->count; row++)
        if (row->line == line)
            return row;
    return NULL;
}
