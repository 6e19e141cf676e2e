/* MATLAB's .mat files, of versions 4 to 7.3, through libmatio. A compressed variable cannot be read
 * in parts at any speed, so the chosen one is held in memory. */
#include <matio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/recording_source.h"

#define MOST_BYTES 2147483648.0
#define DEFLATE_RATIO 1100.0 /* more than any that it reaches */

enum { LEAST_SAMPLES = 100, MOST_VARIABLES = 4096, NAME_SIZE = 128, V5_HEADER_BYTES = 128 };

/* What people and oscilloscopes call these. */
static const char *const rate_names[] = {
    "fs",   "f_s",           "samp_rate",    "sample_rate", "samplerate",
    "rate", "sampling_rate", "samplingrate", "sample_freq", "sampling_frequency",
    NULL};
static const char *const step_names[] = {
    "dt", "ts", "tinterval", "xdelta", "xinc", "sampleinterval", NULL};
static const char *const frequency_names[] = {
    "fc",        "f_c",         "center_freq", "centre_freq", "center_frequency", "centerfrequency",
    "frequency", "inputcenter", NULL};
static const char *const time_names[] = {"t", "time", "times", "tt", NULL};

/* libmatio's log has no context. */
static _Thread_local char complaint[160];

struct mat {
    struct source source;
    mat_t *file;
    matvar_t *variable;
    struct sample_format format; /* of a real part */
    const char *i, *q;
    size_t stride, position, length;
};

struct contents {
    const struct opening *opening;
    size_t arrays, matches;
    char names[ERROR_TEXT_SIZE / 2], chosen[2 * NAME_SIZE], time_axis[2 * NAME_SIZE];
    double rate_hz, frequency_hz;
};

static void on_log(int level, char *message)
{
    if (level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL) && !complaint[0])
        snprintf(complaint, sizeof complaint, "%.*s", (int)strcspn(message, "\n"), message);
}

static bool is_among(const char *name, const char *const *names)
{
    name = strrchr(name, '.') ? strrchr(name, '.') + 1 : name;
    while (*names && strcasecmp(name, *names) != 0)
        names++;
    return *names;
}

static bool format_of(const matvar_t *variable, struct sample_format *format)
{
    static const struct sample_format formats[] = {
        [MAT_C_DOUBLE] = {'f', 8, false, false}, [MAT_C_SINGLE] = {'f', 4, false, false},
        [MAT_C_INT8] = {'i', 1, false, false},   [MAT_C_UINT8] = {'u', 1, false, false},
        [MAT_C_INT16] = {'i', 2, false, false},  [MAT_C_UINT16] = {'u', 2, false, false},
        [MAT_C_INT32] = {'i', 4, false, false},  [MAT_C_UINT32] = {'u', 4, false, false}};
    if ((size_t)variable->class_type >= COUNT_OF(formats) || variable->rank != 2 ||
        !variable->dims || variable->isLogical)
        return false;
    *format = formats[variable->class_type];
    return format->bytes > 0;
}

static double elements_of(const matvar_t *variable)
{
    double count = 1;
    for (int i = 0; variable->dims && i < variable->rank; i++)
        count *= (double)variable->dims[i];
    return count;
}

static size_t field_count(matvar_t *variable)
{
    return variable->class_type == MAT_C_STRUCT && elements_of(variable) == 1 && variable->data
               ? Mat_VarGetNumberOfFields(variable)
               : 0;
}

/* Of a variable and all its fields, which are read with it. */
static double bytes_of(matvar_t *variable)
{
    double bytes = 0;
    for (size_t i = 0; i <= field_count(variable); i++) {
        const matvar_t *part = i ? Mat_VarGetStructFieldByIndex(variable, i - 1, 0) : variable;
        struct sample_format format = {.bytes = 1};
        if (part)
            format_of(part, &format);
        bytes += part ? elements_of(part) * (double)(format.bytes << !!part->isComplex) : 0;
    }
    return bytes;
}

/* `name` is a variable's, or has a field's after a dot. `*whole` is to be freed in any case. */
static enum status load(mat_t *file, const struct opening *opening, const char *name,
                        matvar_t **whole, matvar_t **array, struct error *error)
{
    char top[NAME_SIZE];
    size_t length = strcspn(name, ".");
    snprintf(top, sizeof top, "%.*s", (int)length, name);
    *whole = Mat_VarReadInfo(file, top);
    double bytes = *whole ? bytes_of(*whole) : 0;
    if (bytes > 8 * DEFLATE_RATIO * (double)opening->size)
        return FAIL(error, STATUS_INPUT, "damaged: %s is larger than the file could hold", top);
    if (bytes > MOST_BYTES)
        return FAIL(error, STATUS_INPUT,
                    "%s takes %.1f GiB, and the limit is 2; save it as a raw file, which has none",
                    top, bytes / (1 << 30));
    bool read = *whole && Mat_VarReadDataAll(file, *whole) == 0 && !complaint[0];
    *array =
        read && name[length] ? Mat_VarGetStructFieldByName(*whole, name + length + 1, 0) : *whole;
    struct sample_format format;
    if (!read || !*array || !(*array)->data || !format_of(*array, &format) ||
        (double)(*array)->nbytes < elements_of(*array) * (double)format.bytes)
        return FAIL(error, STATUS_INPUT, "damaged: %s cannot be read (%s)", name,
                    complaint[0] ? complaint : "it has no data");
    return STATUS_OK;
}

static void note_array(struct contents *contents, const char *name, const matvar_t *array)
{
    const char *wanted = contents->opening->request->variable;
    struct sample_format format;
    if (!format_of(array, &format) || elements_of(array) < LEAST_SAMPLES)
        return;
    bool asked_for = wanted && strcmp(wanted, name) == 0;
    if (is_among(name, time_names) && !asked_for) {
        snprintf(contents->time_axis, sizeof contents->time_axis, "%s", name);
        return;
    }
    text_append(contents->names, sizeof contents->names, "%s%s (%zu by %zu%s)",
                contents->arrays++ ? ", " : "", name, array->dims[0], array->dims[1],
                array->isComplex ? ", complex" : "");
    if ((!wanted || asked_for) && contents->matches++ == 0)
        snprintf(contents->chosen, sizeof contents->chosen, "%s", name);
}

static bool is_setting(const char *name, const matvar_t *array)
{
    struct sample_format format;
    return format_of(array, &format) && elements_of(array) == 1 && !array->isComplex &&
           (is_among(name, rate_names) || is_among(name, step_names) ||
            is_among(name, frequency_names));
}

static void note_setting(struct contents *contents, const char *name, const matvar_t *array)
{
    struct sample_format format;
    if (!array->data || !is_setting(name, array) || !format_of(array, &format) ||
        array->nbytes < format.bytes)
        return;
    double value = format.kind == 'f'  ? sample_format_float(&format, array->data)
                   : format.bytes == 4 ? *(const uint32_t *)array->data
                                       : 0;
    if (is_among(name, frequency_names))
        contents->frequency_hz = value;
    else if (is_among(name, rate_names) || contents->rate_hz == 0)
        contents->rate_hz = is_among(name, rate_names) ? value : time_axis_rate_hz(value);
}

/* Calls `note` for the variable and for each of its fields. True if any is a setting. */
static bool walk(struct contents *contents, matvar_t *variable,
                 void (*note)(struct contents *, const char *, const matvar_t *))
{
    bool has_setting = is_setting(variable->name, variable);
    note(contents, variable->name, variable);
    for (size_t i = 0; i < field_count(variable); i++) {
        char name[2 * NAME_SIZE];
        const matvar_t *field = Mat_VarGetStructFieldByIndex(variable, i, 0);
        if (!field || !field->name)
            continue;
        snprintf(name, sizeof name, "%.100s.%.100s", variable->name, field->name);
        note(contents, name, field);
        has_setting |= is_setting(name, field);
    }
    return has_setting;
}

static enum status list_contents(mat_t *file, struct contents *contents, struct error *error)
{
    matvar_t *variable = NULL;
    for (size_t i = 0; i < MOST_VARIABLES && (variable = Mat_VarReadNextInfo(file)) != NULL; i++) {
        if (variable->name && walk(contents, variable, note_array) &&
            bytes_of(variable) <
                fmin(MOST_BYTES, DEFLATE_RATIO * (double)contents->opening->size) &&
            Mat_VarReadDataAll(file, variable) == 0)
            walk(contents, variable, note_setting);
        Mat_VarFree(variable);
    }
    const char *wanted = contents->opening->request->variable;
    if (complaint[0] && contents->matches == 0)
        return FAIL(error, STATUS_INPUT, "damaged (%s)", complaint);
    if (contents->arrays == 0)
        return FAIL(error, STATUS_INPUT, "it has no array of %d numbers or more", LEAST_SAMPLES);
    if (contents->matches == 0)
        return FAIL(error, STATUS_INPUT, "there is no array '%s'; it has: %s", wanted,
                    contents->names);
    if (contents->matches > 1)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_WHICH_VARIABLE, "it has %zu arrays: %s",
                        contents->arrays, contents->names);
    complaint[0] = '\0';
    return STATUS_OK;
}

/* libmatio fills up a variable that is cut off. After the header, each has its type and length. */
static enum status check_length(const struct opening *opening, struct error *error)
{
    uint32_t tag[2] = {0};
    char order = 0;
    int64_t at = V5_HEADER_BYTES;
    if (pread(opening->descriptor, &order, 1, at - 1) != 1)
        return FAIL(error, STATUS_INPUT, "damaged: its header is cut off");
    for (size_t i = 0;
         i < MOST_VARIABLES && pread(opening->descriptor, tag, sizeof tag, at) == sizeof tag; i++)
        at += (int64_t)sizeof tag + (order == 'M' ? tag[1] : __builtin_bswap32(tag[1]));
    return at > opening->size
               ? FAIL(error, STATUS_INPUT, "damaged: it ends within a variable, %lld bytes short",
                      (long long)(at - opening->size))
               : STATUS_OK;
}

static double rate_of_time_axis(mat_t *file, const struct contents *contents)
{
    matvar_t *whole = NULL;
    matvar_t *array = NULL;
    struct sample_format format;
    double step_s = 0;
    if (load(file, contents->opening, contents->time_axis, &whole, &array, &(struct error){0}) ==
            STATUS_OK &&
        format_of(array, &format) && !array->isComplex)
        step_s = time_axis_step_in(&format, array->data, format.bytes, (size_t)elements_of(array));
    Mat_VarFree(whole);
    complaint[0] = '\0';
    return time_axis_rate_hz(step_s);
}

/* Time runs along the longer axis, and a column's values lie together. */
static enum status choose_channels(struct mat *mat, struct opening *opening, const matvar_t *array,
                                   struct error *error)
{
    format_of(array, &mat->format);
    bool columns = array->dims[0] >= array->dims[1];
    size_t count = array->dims[columns];
    const mat_complex_split_t *split = array->data;
    const char *real = array->isComplex ? split->Re : array->data;
    if (count == 0 || count > MOST_CHANNELS || !real)
        return FAIL(error, STATUS_INPUT, "its array of %zu by %zu is no series of samples",
                    array->dims[0], array->dims[1]);
    mat->length = array->dims[!columns];
    mat->stride = mat->format.bytes * (columns ? 1 : count);
    size_t apart = mat->format.bytes * (columns ? mat->length : 1);
    double step_s = count > 1 && !array->isComplex
                        ? time_axis_step_in(&mat->format, real, mat->stride, mat->length)
                        : 0;
    size_t skipped = step_s > 0;
    struct channel_pick pick;
    TRY(channels_pick(&(struct channels){.count = count - skipped, .is_complex = array->isComplex},
                      opening->request->channel, &pick, error));
    mat->i = real + (pick.i + skipped) * apart;
    mat->q = array->isComplex   ? (const char *)split->Im + pick.i * apart
             : pick.q != pick.i ? real + (pick.q + skipped) * apart
                                : NULL;
    opening->meta->format = mat->format;
    opening->meta->format.is_complex = mat->q;
    if (opening->meta->rate_hz == 0)
        opening->meta->rate_hz = time_axis_rate_hz(step_s);
    return STATUS_OK;
}

static enum status read_mat(struct source *source, iq samples[RECORDING_BLOCK], size_t *count,
                            struct error *error)
{
    struct mat *mat = (struct mat *)source;
    (void)error;
    *count = min_size(RECORDING_BLOCK, mat->length - mat->position);
    if (*count > 0)
        sample_format_gather(&mat->format, mat->i + mat->position * mat->stride,
                             mat->q ? mat->q + mat->position * mat->stride : NULL, mat->stride,
                             samples, *count);
    mat->position += *count;
    return STATUS_OK;
}

static void close_mat(struct source *source)
{
    struct mat *mat = (struct mat *)source;
    Mat_VarFree(mat->variable);
    if (mat->file)
        Mat_Close(mat->file);
    free(mat);
}

enum status recording_open_mat(struct opening *opening, struct error *error)
{
    struct mat *mat = calloc(1, sizeof *mat);
    if (!mat)
        return FAIL_MEMORY(error);
    opening->source = &mat->source;
    mat->source.read = read_mat;
    mat->source.close = close_mat;
    complaint[0] = '\0';
    Mat_LogInitFunc("sdrfid", on_log);
    if (!(mat->file = Mat_Open(opening->path, MAT_ACC_RDONLY)))
        return FAIL(error, STATUS_INPUT, "not a MATLAB file, or a damaged one");
    if (Mat_GetVersion(mat->file) == MAT_FT_MAT5)
        TRY(check_length(opening, error));

    struct contents contents = {.opening = opening};
    matvar_t *array = NULL;
    TRY(list_contents(mat->file, &contents, error));
    opening->frequency_hz = contents.frequency_hz;
    opening->meta->rate_hz = contents.rate_hz > 0    ? contents.rate_hz
                             : contents.time_axis[0] ? rate_of_time_axis(mat->file, &contents)
                                                     : 0;
    TRY(load(mat->file, opening, contents.chosen, &mat->variable, &array, error));
    return choose_channels(mat, opening, array, error);
}
