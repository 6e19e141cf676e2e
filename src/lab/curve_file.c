#include "lab/curve_file.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "base/sheet.h"
#include "base/stamp.h"
#include "base/text.h"
#include "base/textfile.h"

#define FORMAT_NAME "sdrfid-calibration"
enum { FORMAT_VERSION = 1 };

enum {
    COLUMN_MHZ = QUANTITY_COUNT,
    COLUMN_LABEL,
    COLUMN_STATUS,
    COLUMN_SIMULATED,
    COLUMN_CALIBRATED,
    COLUMN_TYPE,
    COLUMN_END
};

#define GREATEST_VALUE 1e12

static enum status add_point(struct curve *curve, const struct point *point, struct error *error)
{
    double frequency_hz = point->value[QUANTITY_FREQUENCY];
    if (isnan(frequency_hz))
        return FAIL(error, STATUS_INPUT, "has no frequency_hz or frequency_mhz");
    if (frequency_hz < 1e6 || frequency_hz > 1e11)
        return FAIL(error, STATUS_INPUT,
                    "%g Hz is no radio frequency; mind frequency_hz and frequency_mhz",
                    frequency_hz);
    for (size_t i = 0; i < QUANTITY_COUNT; i++)
        if (fabs(point->value[i]) > GREATEST_VALUE)
            return FAIL(error, STATUS_INPUT, "%s is out of range", quantities[i].key);
    return curve_add(curve, point, error);
}

static void take_text(struct curve *curve, struct point *point, const char *label,
                      const char *status)
{
    int index = POINT_MEASURED;
    /* An apostrophe is how our own CSV keeps a text from being a formula. */
    if (label && label[0])
        snprintf(curve->label, sizeof curve->label, "%s", label + (label[0] == '\''));
    if (status &&
        text_to_choice(status, point_status_names, &index, &(struct error){0}) == STATUS_OK)
        point->status = (enum point_status)index;
}

static bool says(const char *cell, bool wanted)
{
    bool value = !wanted;
    return text_to_flag(cell, &value, &(struct error){0}) == STATUS_OK && value == wanted;
}

static bool names_a_total(const char *cell)
{
    static const char *const words[] = {"total", "totals",  "grand total", "subtotal",
                                        "sum",   "average", "mean",        "median"};
    size_t length = strcspn(cell, ":");
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (length == strlen(words[i]) && strncasecmp(cell, words[i], length) == 0)
            return true;
    return false;
}

/* In our own CSV, in any language, the word stands where the other rows say "point". */
static bool is_called_a_total(const struct sheet_row *row)
{
    const char *type = row->cells[COLUMN_TYPE];
    bool is_point = strcasecmp(type, "point") == 0;
    for (size_t i = 0; i < COLUMN_END && !is_point; i++)
        if (names_a_total(row->cells[i]))
            return true;
    return type[0] && !is_point;
}

static bool sums_the_others(const struct curve *curve, double frequency_hz)
{
    double sum_hz = 0;
    for (size_t i = 0; i < curve->count && sum_hz < 2 * frequency_hz; i++)
        sum_hz += curve_frequency(curve, i);
    return curve->count > 1 && fabs(sum_hz - frequency_hz) < 1e-5 * frequency_hz;
}

static enum status leave_out(struct curve *curve, const struct sheet_row *row)
{
    curve->total_row = curve->total_row ? curve->total_row : row->number;
    return STATUS_OK;
}

static enum status take_row(void *context, const struct sheet_row *row, int *column,
                            struct error *error)
{
    struct curve *curve = context;
    struct point point = point_at(NAN);
    if (is_called_a_total(row))
        return leave_out(curve, row);
    for (*column = 0; *column < QUANTITY_COUNT; ++*column)
        if (row->cells[*column][0])
            TRY(sheet_number(row->cells[*column], quantities[*column].unit, &point.value[*column],
                             error));
    if (row->cells[COLUMN_MHZ][0]) {
        TRY(sheet_number(row->cells[COLUMN_MHZ], "MHz", &point.value[QUANTITY_FREQUENCY], error));
        point.value[QUANTITY_FREQUENCY] *= 1e6;
    }
    *column = -1;
    if (sums_the_others(curve, point.value[QUANTITY_FREQUENCY]))
        return leave_out(curve, row);
    take_text(curve, &point, row->cells[COLUMN_LABEL], row->cells[COLUMN_STATUS]);
    curve->simulated |= says(row->cells[COLUMN_SIMULATED], true);
    curve->uncalibrated |= says(row->cells[COLUMN_CALIBRATED], false);
    return add_point(curve, &point, error);
}

static enum status read_sheet(struct curve *curve, const char *path, bool lenient,
                              struct error *error)
{
    const char *names[COLUMN_END + 1] = {
        [COLUMN_MHZ] = "frequency_mhz", "label", "status", "simulated", "calibrated", "type"};
    for (size_t i = 0; i < QUANTITY_COUNT; i++)
        names[i] = quantities[i].key;
    return sheet_read(path, &(struct sheet_reader){names, lenient, take_row, curve}, error);
}

static enum status take_object(struct curve *curve, const json_t *object, struct error *error)
{
    struct point point = point_at(NAN);
    for (size_t i = 0; i < QUANTITY_COUNT; i++) {
        const json_t *value = json_object_get(object, quantities[i].key);
        if (value && !json_is_number(value))
            return FAIL(error, STATUS_INPUT, "%s is not a number", quantities[i].key);
        point.value[i] = value ? json_number_value(value) : NAN;
    }
    take_text(curve, &point, json_string_value(json_object_get(object, "label")),
              json_string_value(json_object_get(object, "status")));
    curve->simulated |= json_is_true(json_object_get(object, "simulated"));
    curve->uncalibrated |= json_is_false(json_object_get(object, "calibrated"));
    return add_point(curve, &point, error);
}

static enum status read_lines(struct curve *curve, const char *path, char *text,
                              struct error *error)
{
    enum status status = STATUS_OK;
    for (unsigned number = 1; text && status == STATUS_OK; number++) {
        const char *line = strsep(&text, "\n");
        json_error_t complaint;
        json_t *object = json_loads(line, 0, &complaint);
        const char *type = json_string_value(json_object_get(object, "type"));
        if (!object && line[strspn(line, " \t")])
            status = FAIL(error, STATUS_INPUT, "not a line of JSON: %s", complaint.text);
        else if (type && strcmp(type, "point") == 0)
            status = take_object(curve, object, error);
        json_decref(object);
        if (status != STATUS_OK)
            error_prefix(error, "%s:%u", path, number);
    }
    return status;
}

static void label_by_name(struct curve *curve, const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    const char *dot = strrchr(name, '.');
    snprintf(curve->label, sizeof curve->label, "%.*s",
             dot && dot > name ? (int)(dot - name) : CURVE_LABEL_SIZE - 1, name);
}

enum status curve_load(struct curve *curve, const char *path, struct error *error)
{
    char *text = NULL;
    label_by_name(curve, path);
    TRY(textfile_read(path, &text, error));
    enum status status = text[strspn(text, " \t\n")] == '{' ? read_lines(curve, path, text, error)
                                                            : read_sheet(curve, path, true, error);
    free(text);
    return status == STATUS_OK && curve->count == 0
               ? FAIL(error, STATUS_INPUT, "%s has no points", path)
               : status;
}

enum status curve_load_limits(struct curve *curve, const char *path, struct error *error)
{
    label_by_name(curve, path);
    TRY(read_sheet(curve, path, false, error));
    error_set(error, "%s sets no limit. Its columns can be", path);
    for (enum quantity limit = QUANTITY_MAX_THRESHOLD; limit < QUANTITY_COUNT; limit++) {
        if (curve_has(curve, limit))
            return STATUS_OK;
        text_append(error->text, sizeof error->text, " %s", quantities[limit].key);
    }
    return STATUS_INPUT;
}

static enum status read_calibration(struct curve *curve, const json_t *root, struct error *error)
{
    const json_t *points = json_object_get(root, "points");
    TRY(stamp_check(root, FORMAT_NAME, FORMAT_VERSION, "a calibration", error));
    if (json_array_size(points) == 0)
        return FAIL(error, STATUS_INPUT, "the calibration has no \"points\"");
    curve->simulated = json_is_true(json_object_get(root, "simulated"));
    for (size_t i = 0; i < json_array_size(points); i++) {
        if (take_object(curve, json_array_get(points, i), error) != STATUS_OK) {
            error_prefix(error, "point %zu", i + 1);
            return STATUS_INPUT;
        }
    }
    return STATUS_OK;
}

enum status curve_load_calibration(struct curve *curve, const char *path, struct error *error)
{
    char *text = NULL;
    json_error_t complaint;
    label_by_name(curve, path);
    TRY(textfile_read(path, &text, error));
    json_t *root = json_loads(text, 0, &complaint);
    free(text);
    if (!root)
        return FAIL(error, STATUS_INPUT, "%s:%d: not a calibration: %s", path, complaint.line,
                    complaint.text);
    enum status status = read_calibration(curve, root, error);
    json_decref(root);
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    return status;
}

static void write_calibration(FILE *file, const void *context)
{
    const struct curve *curve = context;
    fprintf(file,
            "{\"format\": \"" FORMAT_NAME "\", \"version\": %d, \"simulated\": %s, \"points\": [",
            FORMAT_VERSION, curve->simulated ? "true" : "false");
    for (size_t i = 0; i < curve->count; i++) {
        fputs(i ? ",\n {" : "\n {", file);
        for (size_t q = 0; q < QUANTITY_COUNT; q++)
            if (!isnan(curve->points[i].value[q]))
                fprintf(file, "%s\"%s\": %.*f", q ? ", " : "", quantities[q].key, q ? 3 : 0,
                        curve->points[i].value[q]);
        fputs("}", file);
    }
    fputs("\n]}\n", file);
}

enum status curve_save_calibration(const struct curve *curve, const char *path, struct error *error)
{
    return durable_replace(path, false, write_calibration, curve, error);
}
