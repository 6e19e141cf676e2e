/* Numbers as text: a column or a row of them, or an oscilloscope's CSV.
 *
 * The head of the file is read three times. Its last rows show which columns hold the numbers; the
 * first unbroken run of such rows is where the samples begin; and the lines before that give the
 * columns' names, the unit of time, and perhaps the rate. */
#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"
#include "radio/recording_source.h"
#include "radio/text_fields.h"

enum { MOST_FIELDS = MOST_CHANNELS, STEADY_ROWS = 32, MOST_TIMES = 8192, KEY_SIZE = 24 };

struct row {
    size_t count;
    uint64_t numbers, complex_ones, filled; /* a bit for each field */
    bool is_comment;
    double complex values[MOST_FIELDS];
    char texts[MOST_FIELDS][CHANNEL_NAME_SIZE];
};

struct text {
    struct source source;
    uint64_t columns;   /* that hold numbers; 0 if the samples run along the lines */
    int64_t first_line; /* of the samples */
    struct channel_pick pick;
    bool is_complex;
    double times[MOST_TIMES];
    struct row row, above, names;
    struct text_fields fields;
};

static bool read_row(struct text *text)
{
    struct text_fields *fields = &text->fields;
    struct row *row = &text->row;
    row->count = 0;
    row->numbers = row->complex_ones = row->filled = 0;
    do {
        if (!text_fields_next(fields))
            return false;
        size_t i = row->count++;
        bool is_complex = false;
        if (i >= MOST_FIELDS)
            continue;
        bool is_number = text_fields_number(fields, &row->values[i], &is_complex);
        row->numbers |= (uint64_t)is_number << i;
        row->complex_ones |= (uint64_t)(is_number && is_complex) << i;
        row->filled |= (uint64_t)(fields->text[0] != '\0') << i;
        memcpy(row->texts[i], fields->text, CHANNEL_NAME_SIZE - 1);
    } while (!fields->ends_line);
    row->is_comment = fields->in_comment;
    return true;
}

static bool is_data(const struct text *text)
{
    const struct row *row = &text->row;
    return !row->is_comment && row->numbers &&
           (text->columns ? (row->numbers & text->columns) == text->columns
                          : row->count > MOST_FIELDS);
}

/* The last of two rows alike, so that neither a footer nor a line that is cut off counts. */
static bool find_columns(struct text *text)
{
    uint64_t before = 0;
    bool found = false;
    text_fields_rewind(&text->fields, true);
    for (bool whole = true; whole;) {
        whole = read_row(text);
        const struct row *row = &text->row;
        if (row->count > MOST_FIELDS && row->numbers == UINT64_MAX) {
            text->columns = 0;
            text->first_line = text->fields.line;
            text->is_complex = row->complex_ones;
            return true;
        }
        if (!whole || row->is_comment || !row->numbers)
            continue;
        if (row->numbers == before) {
            text->columns = before;
            found = true;
        }
        before = row->numbers;
    }
    return found;
}

static size_t first_column(uint64_t columns)
{
    return (size_t)__builtin_ctzll(columns);
}

/* Returns how many values of the first column it has put in `times`. */
static size_t find_first_line(struct text *text, uint64_t *complex_ones)
{
    size_t run = 0;
    text_fields_rewind(&text->fields, true);
    while (run < MOST_TIMES && read_row(text)) {
        if (is_data(text)) {
            text->first_line = run ? text->first_line : text->fields.line;
            text->times[run++] = creal(text->row.values[first_column(text->columns)]);
            *complex_ones |= text->row.complex_ones;
        } else if (text->row.filled && run >= STEADY_ROWS) {
            break;
        } else if (text->row.filled) {
            run = 0;
        }
    }
    return run;
}

/* Only the letters, in lower case, and none in brackets. */
static void key_of(const char *text, char key[KEY_SIZE])
{
    size_t length = 0;
    for (; *text && !strchr("([", *text) && length + 1 < KEY_SIZE; text++)
        if (isalpha((unsigned char)*text))
            key[length++] = (char)tolower((unsigned char)*text);
    key[length] = '\0';
}

/* Its value follows a name, or stands under it. */
static double rate_in_setting(const char *name, const char *value)
{
    static const char *const steps[] = {"sampleinterval", "increment",       "xincrement", "xinc",
                                        "samplingperiod", "sampleperiod",    "deltat",     "dt",
                                        "tinc",           "samplinginterval"};
    static const char *const rates[] = {"samplerate", "samplingrate", "samprate", "fs"};
    char key[KEY_SIZE];
    char digits[CHANNEL_NAME_SIZE];
    key_of(name, key);
    snprintf(digits, sizeof digits, "%s", strpbrk(value, ":=") ? strpbrk(value, ":=") + 1 : value);
    for (char *comma = digits; (comma = strchr(comma, ',')) != NULL;)
        *comma = '.';
    char *unit = NULL;
    double number = strtod(digits, &unit);
    unit += strspn(unit, " ");
    const char *prefix = *unit ? strchr("pnum kMG", *unit) : NULL;
    number *= prefix ? pow(1e3, (double)strcspn("pnum kMG", (char[]){*unit, 0}) - 4) : 1;
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        if (strcmp(key, steps[i]) == 0)
            return time_axis_rate_hz(number);
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (strcmp(key, rates[i]) == 0)
            return number > 0 ? number : 0;
    return 0;
}

static double rate_in_row(const struct text *text)
{
    const struct row *row = &text->row;
    size_t count = min_size(row->count, MOST_FIELDS);
    double rate_hz = 0;
    for (size_t i = 0; i < count && rate_hz == 0; i++) {
        char name[CHANNEL_NAME_SIZE];
        size_t next = i + 1 + (i + 2 < count && strcmp(row->texts[i + 1], "=") == 0);
        snprintf(name, sizeof name, "%.*s", (int)strcspn(row->texts[i], ":="), row->texts[i]);
        if (strpbrk(row->texts[i], ":="))
            rate_hz = rate_in_setting(name, row->texts[i]);
        if (rate_hz == 0 && next < count)
            rate_hz = rate_in_setting(name, row->texts[next]);
        if (rate_hz == 0 && i < text->above.count)
            rate_hz = rate_in_setting(text->above.texts[i], row->texts[i]);
    }
    return rate_hz;
}

/* As in "Time (us)", "t_ms" or a row of units. 0 if it names none. */
static double time_unit_in(const char *label)
{
    const char *last = label + strlen(label);
    while (last > label && strchr(")] ", last[-1]))
        last--;
    if (last - label < 2 || last[-1] != 's')
        return 0;
    if ((unsigned char)last[-2] >= 0xB5)
        return 1e-6;
    bool alone = last - label == 2 || !isalpha((unsigned char)last[-3]);
    return !alone            ? 0
           : last[-2] == 'm' ? 1e-3
           : last[-2] == 'u' ? 1e-6
           : last[-2] == 'n' ? 1e-9
                             : 0;
}

/* Of the last two rows that label every column, the upper has the names, if the lower has units. */
static bool has_units(const struct text *text)
{
    const char *label = text->row.texts[63 - __builtin_clzll(text->columns)];
    static const char *const units[] = {"V", "mV", "a.u.", "-"};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strcasecmp(label, units[i]) == 0)
            return true;
    return label[0] == '(' || label[0] == '[' || strncasecmp(label, "volt", 4) == 0;
}

static void read_header(struct text *text, double *rate_hz, double *time_unit_s)
{
    const struct row *row = &text->row;
    text_fields_rewind(&text->fields, true);
    while (read_row(text) && text->fields.line < text->first_line + STEADY_ROWS) {
        if (*rate_hz == 0)
            *rate_hz = rate_in_row(text);
        if (text->columns && text->fields.line < text->first_line && row->filled) {
            bool labels = (row->filled & text->columns) == text->columns;
            double unit_s = labels ? time_unit_in(row->texts[first_column(text->columns)]) : 0;
            *time_unit_s = unit_s > 0 ? unit_s : *time_unit_s;
            /* A sentence in a comment is no row of labels. */
            if (!labels || (row->is_comment && row->filled != text->columns))
                text->names.count = 0;
            else if (!has_units(text) || text->names.count == 0)
                text->names = *row;
        }
        text->above = *row;
    }
}

static enum status choose_channels(struct text *text, struct opening *opening, struct error *error)
{
    struct sigmf_meta *meta = opening->meta;
    uint64_t complex_ones = 0;
    double time_unit_s = 1;
    size_t rows = find_first_line(text, &complex_ones);
    read_header(text, &meta->rate_hz, &time_unit_s);

    uint64_t columns = text->columns;
    double step = columns & (columns - 1) ? time_axis_step(text->times, rows) : 0;
    if (step > 0) {
        columns &= columns - 1;
        if (meta->rate_hz == 0)
            meta->rate_hz = time_axis_rate_hz(step * time_unit_s);
    }
    size_t places[MOST_CHANNELS] = {0};
    struct channels channels = {.is_complex = complex_ones & columns};
    for (; columns; columns &= columns - 1) {
        size_t place = places[channels.count] = first_column(columns);
        if (place < text->names.count)
            memcpy(channels.names[channels.count], text->names.texts[place], CHANNEL_NAME_SIZE);
        channels.count++;
    }
    TRY(channels_pick(&channels, opening->request->channel, &text->pick, error));
    text->pick = (struct channel_pick){places[text->pick.i], places[text->pick.q]};
    text->is_complex = channels.is_complex || text->pick.i != text->pick.q;
    return STATUS_OK;
}

static float narrow(double value)
{
    return fabs(value) < 1e38 ? (float)value : NAN;
}

/* False at the end, and with the damage noted at anything that is no sample. An oscilloscope may
 * end with times that have no values. */
static bool next_sample(struct text *text, double complex *value)
{
    struct text_fields *fields = &text->fields;
    const struct row *row = &text->row;
    bool is_complex = false;
    int64_t empty_line = 0;
    while (text->columns ? read_row(text) : text_fields_next(fields)) {
        if (fields->line < text->first_line || fields->in_comment ||
            (text->columns ? !row->filled : !fields->text[0]))
            continue;
        if (text->columns && row->numbers && !(row->filled >> text->pick.i & 1)) {
            empty_line = empty_line ? empty_line : fields->line;
            continue;
        }
        if (text->columns && !empty_line &&
            (row->numbers >> text->pick.i & row->numbers >> text->pick.q & 1)) {
            *value = text->pick.i == text->pick.q ? row->values[text->pick.i]
                                                  : CMPLX(creal(row->values[text->pick.i]),
                                                          creal(row->values[text->pick.q]));
            return true;
        }
        if (!text->columns && text_fields_number(fields, value, &is_complex))
            return true;
        error_set(&text->source.damage,
                  "line %" PRId64 " has no number where one is due; all before it was decoded",
                  empty_line ? empty_line : fields->line);
        break;
    }
    return false;
}

static enum status read_text(struct source *source, iq samples[RECORDING_BLOCK], size_t *count,
                             struct error *error)
{
    struct text *text = (struct text *)source;
    double complex value = 0;
    for (*count = 0;
         *count < RECORDING_BLOCK && !source->damage.text[0] && next_sample(text, &value);)
        samples[(*count)++] = CMPLXF(narrow(creal(value)), narrow(cimag(value)));
    return text->fields.cause && *count == 0
               ? FAIL(error, STATUS_INPUT, "%s", strerror(text->fields.cause))
               : STATUS_OK;
}

static void close_text(struct source *source)
{
    free(source);
}

enum status recording_open_text(struct opening *opening, struct error *error)
{
    struct text *text = calloc(1, sizeof *text);
    if (!text)
        return FAIL_MEMORY(error);
    opening->source = &text->source;
    text->source.read = read_text;
    text->source.close = close_text;
    if (!text_fields_open(&text->fields, opening->descriptor))
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_FORMAT_UNKNOWN, "it is not text");
    if (!find_columns(text))
        return FAIL(error, STATUS_INPUT, "its first %d KiB have no rows of numbers",
                    TEXT_HEAD_BYTES >> 10);
    if (text->columns) {
        TRY(choose_channels(text, opening, error));
    } else {
        TRY(channels_pick(&(struct channels){.count = 1}, opening->request->channel, &text->pick,
                          error));
        read_header(text, &opening->meta->rate_hz, &(double){1});
    }
    opening->meta->format = (struct sample_format){8, 'f', text->is_complex, false};
    text_fields_rewind(&text->fields, false);
    return STATUS_OK;
}
