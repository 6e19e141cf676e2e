#include "radio/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/numeric.h"
#include "base/text.h"
#include "dsp/kernels.h"
#include "radio/recording_name.h"
#include "radio/recording_source.h"

enum { SNIFFED_BYTES = 512 };

#define MOST_FREQUENCY_HZ 1e11

const char *const recording_format_names[] = {"cf32", "cs16", "cs8", "cu8",  "f32",
                                              "wav",  "mat",  "npy", "text", NULL};

/* A kind of file is known by an extension, or else by how it starts. */
static const struct kind {
    const char *extensions; /* each between blanks */
    const char *magics[3];
    size_t magic_offset;
    bool streams, has_variables;
    enum status (*open)(struct opening *opening, struct error *error);
    const char *packed; /* what it is, if it must be unpacked first */
} kinds[] = {
    {" wav wave rf64 w64 flac aif aiff caf au ",
     {"RIFF", "RF64", "fLaC"},
     .streams = true,
     .open = recording_open_sound},
    {" mat ", {"MATLAB "}, .has_variables = true, .open = recording_open_mat},
    {" npy ", {"\x93NUMPY"}, .open = recording_open_npy},
    {" sigmf ", {"ustar"}, 257, .has_variables = true, .open = recording_open_archive},
    {" zip npz ", {"PK\x03\x04"}, .packed = "a ZIP archive"},
    {" gz xz bz2 zst 7z ", {"\x1F\x8B\x08"}, .packed = "compressed"},
    {" text txt csv tsv asc ", .streams = true, .open = recording_open_text},
};

/* Either file of a SigMF pair, or their common name, stands for the pair. */
static enum status locate(struct recording *recording, const char *path, bool described,
                          struct error *error)
{
    if (strlen(path) + sizeof recording->meta.dataset >= PATH_MAX)
        return FAIL(error, STATUS_INPUT, "the recording's path is too long");
    bool is_data = text_ends_with(path, SIGMF_DATA_SUFFIX);
    bool is_sigmf = is_data || text_ends_with(path, SIGMF_META_SUFFIX);
    int stem = (int)(strlen(path) - (is_sigmf ? strlen(SIGMF_META_SUFFIX) : 0));
    char meta_path[PATH_MAX];
    snprintf(meta_path, sizeof meta_path, "%.*s" SIGMF_META_SUFFIX, stem, path);
    bool has_meta = access(meta_path, F_OK) == 0;

    snprintf(recording->path, sizeof recording->path, "%s", path);
    if (is_sigmf ? is_data && described && !has_meta : !has_meta || access(path, F_OK) == 0)
        return STATUS_OK;
    TRY(sigmf_meta_read(meta_path, &recording->meta, error));
    sigmf_data_path(meta_path, &recording->meta, recording->path, sizeof recording->path);
    return STATUS_OK;
}

static enum status open_file(struct recording *recording, struct opening *opening,
                             struct error *error)
{
    struct stat about;
    bool is_input = strcmp(recording->path, "-") == 0;
    if (is_input)
        snprintf(recording->path, sizeof recording->path, "standard input");
    opening->descriptor = recording->descriptor =
        is_input ? dup(STDIN_FILENO) : open(recording->path, O_RDONLY | O_CLOEXEC);
    if (recording->descriptor < 0 || fstat(recording->descriptor, &about) != 0)
        return FAIL(error, STATUS_INPUT, "%s", strerror(errno));
    if (S_ISDIR(about.st_mode))
        return FAIL(error, STATUS_INPUT, "a folder, not a recording");
    opening->size = S_ISREG(about.st_mode) ? about.st_size : -1;
    recording->is_file = opening->size >= 0 && !is_input;
    opening->path = is_input ? "/dev/stdin" : recording->path;
    return opening->size == 0 ? FAIL(error, STATUS_INPUT, "the recording is empty") : STATUS_OK;
}

static const struct kind *kind_named(const char *extension)
{
    size_t length = strlen(extension);
    for (size_t i = 0; length > 0 && i < COUNT_OF(kinds); i++)
        for (const char *at = kinds[i].extensions; at[1]; at = strchr(at + 1, ' '))
            if (strncasecmp(at + 1, extension, length) == 0 && at[1 + length] == ' ')
                return &kinds[i];
    return NULL;
}

static const struct kind *kind_sniffed(const struct opening *opening)
{
    unsigned char start[SNIFFED_BYTES] = {0};
    ssize_t size = pread(opening->descriptor, start, sizeof start, 0);
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        for (size_t k = 0; k < COUNT_OF(kinds[i].magics) && kinds[i].magics[k]; k++)
            if (memcmp(start + kinds[i].magic_offset, kinds[i].magics[k],
                       strlen(kinds[i].magics[k])) == 0)
                return &kinds[i];
    }
    /* Quiet samples of 8 bits can be printable, but have no lines. */
    size_t digits = 0;
    size_t partings = 0;
    for (ssize_t i = 0; i < size; i++) {
        if (start[i] < ' ' && !(start[i] && strchr("\t\r\n", start[i])))
            return NULL;
        digits += start[i] >= '0' && start[i] <= '9';
        partings += strchr("\t\r\n ,;", start[i]) != NULL;
    }
    return digits > 16 && partings > 8 ? kind_named("text") : NULL;
}

static enum status open_source(struct recording *recording, struct opening *opening,
                               struct name_facts named, struct error *error)
{
    const struct recording_request *request = opening->request;
    struct sigmf_meta *meta = &recording->meta;
    const struct kind *kind = NULL;
    bool has_meta = meta->format.bytes;
    const char *format = request->format ? request->format : has_meta ? NULL : named.format;
    if (format && !sample_format_parse(format, &meta->format) && !(kind = kind_named(format)) &&
        !(kind = kind_sniffed(opening)))
        return FAIL_FOR(error, STATUS_INPUT,
                        request->rate_hz > 0 || named.rate_hz > 0 ? CAUSE_FORMAT_UNKNOWN
                                                                  : CAUSE_FORMAT_AND_RATE_UNKNOWN,
                        "the sample format is not known");
    /* MATLAB's -ascii, and Octave, write text under this name. */
    if (kind == kind_named("mat") && kind_sniffed(opening) == kind_named("text"))
        kind = kind_named("text");
    if (kind && kind->packed)
        return FAIL(error, STATUS_INPUT, "it is %s; unpack it first", kind->packed);
    if (request->variable && !(kind && kind->has_variables))
        return FAIL(error, STATUS_INPUT, "only a MATLAB file or a SigMF archive has variables");
    if (request->channel_count && kind)
        return FAIL(error, STATUS_INPUT, "it says itself how many channels it has");
    if (kind && !kind->streams && opening->size < 0)
        return FAIL(error, STATUS_INPUT, "this format can be read only from a file, not a pipe");
    if (kind) {
        free(meta->captures);
        *meta = (struct sigmf_meta){0};
        return kind->open(opening, error);
    }
    recording->is_raw = format;
    size_t channels = request->channel_count ? request->channel_count
                      : has_meta             ? meta->channel_count
                                             : 1;
    return recording_open_raw(
        opening, (struct raw_layout){meta->header_bytes, -1, .channels = channels}, error);
}

static enum status describe(struct recording *recording, const struct opening *opening,
                            struct name_facts named, struct error *error)
{
    struct sigmf_meta *meta = &recording->meta;
    double frequency_hz = opening->frequency_hz > 0 ? opening->frequency_hz : named.frequency_hz;
    if (opening->request->rate_hz > 0 || meta->rate_hz == 0)
        meta->rate_hz = opening->request->rate_hz > 0 ? opening->request->rate_hz : named.rate_hz;
    if (meta->rate_hz == 0)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_UNKNOWN, "the sample rate is not known");
    if (!(meta->rate_hz >= RECORDING_LEAST_RATE_HZ && meta->rate_hz <= RECORDING_MOST_RATE_HZ))
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_UNLIKELY,
                        "a sample rate of %g Hz is outside 100k to 1G", meta->rate_hz);
    return meta->capture_count == 0 && frequency_hz > 0 && frequency_hz < MOST_FREQUENCY_HZ
               ? recording_set_frequency(recording, frequency_hz, error)
               : STATUS_OK;
}

static enum status open_located(struct recording *recording,
                                const struct recording_request *request, struct error *error)
{
    const char *slash = strrchr(recording->path, '/');
    struct opening opening = {.request = request, .meta = &recording->meta};
    TRY(open_file(recording, &opening, error));
    struct name_facts named = recording_name_facts(slash ? slash + 1 : recording->path);
    enum status status = open_source(recording, &opening, named, error);
    recording->source = opening.source;
    return status == STATUS_OK ? describe(recording, &opening, named, error) : status;
}

enum status recording_open(struct recording **opened, const char *path,
                           const struct recording_request *request, struct error *error)
{
    struct recording *recording = calloc(1, sizeof *recording);
    if (!recording)
        return FAIL_MEMORY(error);
    recording->descriptor = -1;
    recording->scale = 1;
    enum status status = locate(recording, path, request->rate_hz > 0 && request->format, error);
    if (status == STATUS_OK && (status = open_located(recording, request, error)) != STATUS_OK)
        error_prefix(error, "%s", recording->path);
    if (status == STATUS_OK)
        *opened = recording;
    else
        recording_close(recording);
    return status;
}

void recording_close(struct recording *recording)
{
    if (!recording)
        return;
    if (recording->source)
        recording->source->close(recording->source);
    if (recording->descriptor >= 0)
        close(recording->descriptor);
    free(recording->meta.captures);
    free(recording);
}

static void mend(struct recording *recording, iq *samples, size_t count)
{
    const struct kernels *kernels = kernels_fastest();
    float peak = kernels->peak(samples, count);
    if (!isfinite(peak)) {
        for (size_t i = 0; i < count; i++) {
            if (isfinite(crealf(samples[i])) && isfinite(cimagf(samples[i])))
                continue;
            if (recording->bad_count++ == 0)
                recording->first_bad = recording->samples_read + (int64_t)i;
            samples[i] = i ? samples[i - 1] : recording->last_good;
        }
        peak = kernels->peak(samples, count);
    }
    recording->last_good = samples[count - 1];

    double scaled_peak = (double)peak * recording->scale;
    if (isnormal(peak) && (scaled_peak > 1e12 || scaled_peak < 1e-12))
        recording->scale = peak > 1e12 || peak < 1e-12 ? ldexpf(1, -ilogbf(peak)) : 1;
    for (size_t i = 0; recording->scale != 1 && i < count; i++)
        samples[i] *= recording->scale;
}

enum status recording_read(struct recording *recording, iq samples[RECORDING_BLOCK], size_t *count,
                           struct error *error)
{
    enum status status = recording->source->read(recording->source, samples, count, error);
    if (status != STATUS_OK) {
        *count = 0;
        error_prefix(error, "%s", recording->path);
        return status;
    }
    if (*count > 0 && recording->meta.format.kind == 'f')
        mend(recording, samples, *count);
    recording->samples_read += (int64_t)*count;
    return STATUS_OK;
}

enum status recording_check(const struct recording *recording, struct error *error)
{
    if (recording->bad_count > 0)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_BAD_SAMPLES,
                        "%s: %" PRId64 " samples are NaN or infinite, the first at sample %" PRId64
                        "; the rest was decoded",
                        recording->path, recording->bad_count, recording->first_bad);
    if (recording->source->damage.text[0])
        return FAIL(error, STATUS_INPUT, "%s: %s", recording->path, recording->source->damage.text);
    if (recording->samples_read == 0)
        return FAIL(error, STATUS_INPUT, "%s: the recording is empty", recording->path);
    return STATUS_OK;
}

enum status recording_set_frequency(struct recording *recording, double frequency_hz,
                                    struct error *error)
{
    struct capture *capture = realloc(recording->meta.captures, sizeof *capture);
    if (!capture)
        return FAIL_MEMORY(error);
    *capture = (struct capture){0, frequency_hz};
    recording->meta.captures = capture;
    recording->meta.capture_count = 1;
    return STATUS_OK;
}

double recording_frequency_hz(const struct recording *recording, int64_t sample)
{
    size_t low = 0;
    size_t high = recording->meta.capture_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (recording->meta.captures[middle].first_sample <= sample)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? recording->meta.captures[low - 1].frequency_hz : 0;
}
