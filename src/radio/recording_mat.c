/* MATLAB's .mat files, of versions 4 to 7.3, through libmatio. A compressed variable cannot be read
 * in parts at any speed, so the chosen one is held in memory. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/numeric.h"
#include "base/text.h"
#include "radio/recording_mat_check.h"
#include "radio/recording_mat_walk.h"
#include "radio/recording_source.h"

#define MOST_BYTES 2147483648.0

enum { LEAST_SAMPLES = 100 };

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
static const char *const time_names[] = {"t",         "time",       "times",  "tt", "timeaxis",
                                         "time_axis", "timevector", "time_s", NULL};

/* libmatio's log has no context. */
static _Thread_local char complaint[160];

struct mat {
    struct source source;
    mat_t *file;
    matvar_t *variables[2];      /* the second if it has the Q */
    struct sample_format format; /* of a real part */
    const char *i, *q;
    size_t stride, position, length;
};

struct contents {
    const struct opening *opening;
    size_t arrays;
    char list[ERROR_TEXT_SIZE / 2], first[2][MAT_NAME_SIZE], time_axis[MAT_NAME_SIZE];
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

static bool is_samples(const matvar_t *part)
{
    struct sample_format format;
    return mat_format_of(part, &format) && mat_elements_of(part) >= LEAST_SAMPLES;
}

static bool has_data(const matvar_t *part)
{
    struct sample_format format;
    const mat_complex_split_t *split = part->data;
    return part->data && mat_format_of(part, &format) &&
           (double)part->nbytes >= mat_elements_of(part) * (double)format.bytes &&
           (!part->isComplex || (split->Re && split->Im));
}

/* `*whole` is the variable that holds the array, and is to be freed in any case. */
static enum status load(mat_t *file, const struct contents *contents, const char *name,
                        matvar_t **whole, matvar_t **array, struct error *error)
{
    char top[MAT_NAME_SIZE];
    snprintf(top, sizeof top, "%.*s", (int)strcspn(name, ".({"), name);
    struct mat_walk walk = {.top = *whole = Mat_VarReadInfo(file, top)};
    while ((*array = mat_walk_next(&walk)) != NULL && strcmp(walk.name, name) != 0)
        continue;
    if (!*array || !is_samples(*array))
        return FAIL(error, STATUS_INPUT, "there is no array '%s'; it has: %s", name,
                    contents->list);
    double bytes = mat_bytes_of(*whole);
    if (bytes > 8.0 * MAT_DEFLATE_RATIO * (double)contents->opening->size)
        return FAIL(error, STATUS_INPUT, "damaged: %s is larger than the file could hold", top);
    if (bytes > MOST_BYTES)
        return FAIL(error, STATUS_INPUT,
                    "%s takes %.1f GiB, and the limit is 2; save it as a raw file, which has none",
                    top, bytes / (1 << 30));
    complaint[0] = '\0';
    if (Mat_VarReadDataAll(file, *whole) != 0 || complaint[0] || !has_data(*array))
        return FAIL(error, STATUS_INPUT, "damaged: %s cannot be read (%s)", name,
                    complaint[0] ? complaint : "it has no data");
    return STATUS_OK;
}

static void note_array(struct contents *contents, const char *name, const matvar_t *array)
{
    if (is_among(name, time_names)) {
        snprintf(contents->time_axis, sizeof contents->time_axis, "%s", name);
        return;
    }
    if (contents->arrays < COUNT_OF(contents->first))
        snprintf(contents->first[contents->arrays], MAT_NAME_SIZE, "%s", name);
    text_append(contents->list, sizeof contents->list, "%s%s (%zu by %zu%s)",
                contents->arrays++ ? ", " : "", name, array->dims[0], array->dims[1],
                array->isComplex ? ", complex" : "");
}

static bool is_setting(const char *name, const matvar_t *part)
{
    struct sample_format format;
    return mat_format_of(part, &format) && mat_elements_of(part) == 1 && !part->isComplex &&
           (is_among(name, rate_names) || is_among(name, step_names) ||
            is_among(name, frequency_names));
}

static void note_settings(struct contents *contents, matvar_t *variable)
{
    struct mat_walk walk = {.top = variable};
    for (const matvar_t *part; (part = mat_walk_next(&walk)) != NULL;) {
        struct sample_format format;
        if (!is_setting(walk.name, part) || !has_data(part) || !mat_format_of(part, &format))
            continue;
        uint64_t whole = 0;
        memcpy(&whole, part->data, format.bytes);
        double value =
            format.kind == 'f' ? sample_format_float(&format, part->data) : (double)whole;
        if (is_among(walk.name, frequency_names))
            contents->frequency_hz = value;
        else if (is_among(walk.name, rate_names))
            contents->rate_hz = value;
        else if (contents->rate_hz == 0)
            contents->rate_hz = time_axis_rate_hz(value);
    }
}

static enum status list_contents(mat_t *file, struct contents *contents, struct error *error)
{
    matvar_t *variable = NULL;
    for (size_t i = 0; i < MAT_MOST_VARIABLES && (variable = Mat_VarReadNextInfo(file)) != NULL;
         i++) {
        struct mat_walk walk = {.top = variable};
        bool has_setting = false;
        for (const matvar_t *part; (part = mat_walk_next(&walk)) != NULL;) {
            if (is_samples(part))
                note_array(contents, walk.name, part);
            has_setting |= is_setting(walk.name, part);
        }
        if (has_setting &&
            mat_bytes_of(variable) <
                fmin(MOST_BYTES, MAT_DEFLATE_RATIO * (double)contents->opening->size) &&
            Mat_VarReadDataAll(file, variable) == 0)
            note_settings(contents, variable);
        Mat_VarFree(variable);
    }
    if (contents->arrays > 0 || contents->time_axis[0])
        return STATUS_OK;
    return complaint[0]
               ? FAIL(error, STATUS_INPUT, "damaged (%s)", complaint)
               : FAIL(error, STATUS_INPUT, "it has no array of %d numbers or more", LEAST_SAMPLES);
}

/* The second name stays empty unless I and Q are arrays of their own. */
static enum status choose_arrays(const struct contents *contents, char names[2][MAT_NAME_SIZE],
                                 struct error *error)
{
    const char *wanted = contents->opening->request->variable;
    struct channels pair = {.count = 2};
    struct channel_pick pick = {0, 1};
    if (wanted) {
        size_t length = strcspn(wanted, ",");
        snprintf(names[0], MAT_NAME_SIZE, "%.*s", (int)length, wanted);
        snprintf(names[1], MAT_NAME_SIZE, "%s", wanted + length + strspn(wanted + length, ", "));
        return STATUS_OK;
    }
    for (size_t i = 0; i < 2; i++) {
        const char *dot = strrchr(contents->first[i], '.');
        text_append(pair.names[i], CHANNEL_NAME_SIZE, "%s", dot ? dot + 1 : contents->first[i]);
    }
    if (contents->arrays > 1 &&
        (contents->arrays > 2 || channels_pick(&pair, NULL, &pick, error) != STATUS_OK))
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_WHICH_VARIABLE, "it has %zu arrays: %s",
                        contents->arrays, contents->list);
    memcpy(names[0], contents->arrays ? contents->first[pick.i] : contents->time_axis,
           MAT_NAME_SIZE);
    memcpy(names[1], contents->first[pick.q], MAT_NAME_SIZE);
    return STATUS_OK;
}

static double rate_of_time_axis(mat_t *file, const struct contents *contents)
{
    matvar_t *whole = NULL;
    matvar_t *array = NULL;
    struct sample_format format;
    double step_s = 0;
    if (load(file, contents, contents->time_axis, &whole, &array, &(struct error){0}) ==
            STATUS_OK &&
        mat_format_of(array, &format) && !array->isComplex)
        step_s =
            time_axis_step_in(&format, array->data, format.bytes, (size_t)mat_elements_of(array));
    Mat_VarFree(whole);
    return time_axis_rate_hz(step_s);
}

static enum status add_quadrature(struct mat *mat, struct opening *opening, const matvar_t *i,
                                  const matvar_t *q, struct error *error)
{
    if (i->isComplex || q->isComplex || i->class_type != q->class_type ||
        mat_elements_of(i) != (double)mat->length || mat_elements_of(q) != (double)mat->length)
        return FAIL(error, STATUS_INPUT, "I and Q must be real vectors of one type and length");
    mat->q = q->data;
    opening->meta->format.is_complex = true;
    return STATUS_OK;
}

/* Time runs along the longer axis, and a column's values lie together. */
static enum status choose_channels(struct mat *mat, struct opening *opening, const matvar_t *array,
                                   struct error *error)
{
    mat_format_of(array, &mat->format);
    bool columns = array->dims[0] >= array->dims[1];
    size_t count = array->dims[columns];
    const mat_complex_split_t *split = array->data;
    const char *real = array->isComplex ? split->Re : array->data;
    if (count == 0 || count > MOST_CHANNELS)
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
    Mat_VarFree(mat->variables[0]);
    Mat_VarFree(mat->variables[1]);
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
    TRY(mat_check(opening->descriptor, opening->size, error));
    complaint[0] = '\0';
    Mat_LogInitFunc("sdrfid", on_log);
    if (!(mat->file = Mat_Open(opening->path, MAT_ACC_RDONLY)))
        return FAIL(error, STATUS_INPUT, "not a MATLAB file, or a damaged one");

    struct contents contents = {.opening = opening};
    char names[2][MAT_NAME_SIZE];
    matvar_t *arrays[2] = {NULL, NULL};
    TRY(list_contents(mat->file, &contents, error));
    TRY(choose_arrays(&contents, names, error));
    opening->frequency_hz = contents.frequency_hz;
    opening->meta->rate_hz = contents.rate_hz > 0    ? contents.rate_hz
                             : contents.time_axis[0] ? rate_of_time_axis(mat->file, &contents)
                                                     : 0;
    TRY(load(mat->file, &contents, names[0], &mat->variables[0], &arrays[0], error));
    TRY(choose_channels(mat, opening, arrays[0], error));
    if (!names[1][0])
        return STATUS_OK;
    TRY(load(mat->file, &contents, names[1], &mat->variables[1], &arrays[1], error));
    return add_quadrature(mat, opening, arrays[0], arrays[1], error);
}
