#include "radio/recording.h"

#include <ctype.h>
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

#define META_SUFFIX ".sigmf-meta"
#define DATA_SUFFIX ".sigmf-data"

static const char *base_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Takes "_2000k", "_2M" or "_2.4Msps". As rtl_433 names its files, "_915M" is a frequency. */
static double rate_in_name(const char *name)
{
    double rate_hz = 0;
    for (const char *at = name; (at = strpbrk(at, "_-")) != NULL;) {
        if (!isdigit((unsigned char)*++at))
            continue;
        char *end = NULL;
        double value = strtod(at, &end);
        if (value == 0 || !*end || !strchr("kKM", *end))
            continue;
        value *= *end++ == 'M' ? 1e6 : 1e3;
        bool says_so =
            strncasecmp(end, "sps", 3) == 0 || (*end == 'S' && !isalpha((unsigned char)end[1]));
        if (says_so || (!isalnum((unsigned char)*end) && value <= 200e6))
            rate_hz = value;
    }
    return rate_hz;
}

/* Either file of a SigMF pair, or their common name, stands for the pair. */
static enum status locate(struct recording *recording, const char *path, bool described,
                          struct error *error)
{
    if (strlen(path) + sizeof recording->meta.dataset >= PATH_MAX)
        return FAIL(error, STATUS_INPUT, "the recording's path is too long");
    if (text_ends_with(path, ".sigmf") && access(path, F_OK) == 0)
        return FAIL(error, STATUS_INPUT, "%s: a SigMF archive; unpack it with tar -xf first", path);
    bool is_data = text_ends_with(path, DATA_SUFFIX);
    bool is_sigmf = is_data || text_ends_with(path, META_SUFFIX);
    int stem = (int)(strlen(path) - (is_sigmf ? strlen(META_SUFFIX) : 0));
    char meta_path[PATH_MAX];
    snprintf(meta_path, sizeof meta_path, "%.*s" META_SUFFIX, stem, path);
    bool has_meta = access(meta_path, F_OK) == 0;

    snprintf(recording->path, sizeof recording->path, "%s", path);
    if (is_sigmf ? is_data && described && !has_meta : !has_meta || access(path, F_OK) == 0)
        return STATUS_OK;
    TRY(sigmf_meta_read(meta_path, &recording->meta, error));
    if (recording->meta.dataset[0])
        snprintf(recording->path, sizeof recording->path, "%.*s%s", (int)(base_name(path) - path),
                 path, recording->meta.dataset);
    else
        snprintf(recording->path, sizeof recording->path, "%.*s" DATA_SUFFIX, stem, path);
    return STATUS_OK;
}

static enum status describe(struct recording *recording, double rate_hz, const char *format_name,
                            struct error *error)
{
    struct sigmf_meta *meta = &recording->meta;
    const char *name = base_name(recording->path);
    const char *dot = strrchr(name, '.');
    if (format_name)
        sample_format_parse(format_name, &meta->format);
    else if (!meta->format.bytes && dot)
        sample_format_parse(dot + 1, &meta->format);
    if (rate_hz > 0 || meta->rate_hz == 0)
        meta->rate_hz = rate_hz > 0 ? rate_hz : rate_in_name(name);

    if (!meta->format.bytes)
        return FAIL_FOR(error, STATUS_INPUT,
                        meta->rate_hz == 0 ? CAUSE_FORMAT_AND_RATE_UNKNOWN : CAUSE_FORMAT_UNKNOWN,
                        "the sample format is not known");
    if (meta->rate_hz == 0)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_UNKNOWN, "the sample rate is not known");
    if (meta->rate_hz < RECORDING_LEAST_RATE_HZ || meta->rate_hz > RECORDING_MOST_RATE_HZ)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_RATE_UNLIKELY,
                        "a sample rate of %g Hz is outside 100k to 1G", meta->rate_hz);
    return STATUS_OK;
}

static enum status open_data(struct recording *recording, struct error *error)
{
    struct stat about;
    if (strcmp(recording->path, "-") == 0) {
        snprintf(recording->path, sizeof recording->path, "standard input");
        recording->descriptor = dup(STDIN_FILENO);
    } else {
        recording->descriptor = open(recording->path, O_RDONLY | O_CLOEXEC);
    }
    if (recording->descriptor < 0 || fstat(recording->descriptor, &about) != 0 ||
        (recording->meta.header_bytes &&
         lseek(recording->descriptor, (off_t)recording->meta.header_bytes, SEEK_SET) < 0))
        return FAIL(error, STATUS_INPUT, "%s", strerror(errno));
    if (S_ISDIR(about.st_mode))
        return FAIL(error, STATUS_INPUT, "a folder, not a recording");
    if (S_ISREG(about.st_mode) && about.st_size == 0)
        return FAIL(error, STATUS_INPUT, "the recording is empty");
    return STATUS_OK;
}

enum status recording_open(struct recording **opened, const char *path, double rate_hz,
                           const char *format_name, struct error *error)
{
    struct recording *recording = calloc(1, sizeof *recording);
    if (!recording)
        return FAIL_MEMORY(error);
    recording->descriptor = -1;
    recording->scale = 1;
    enum status status = locate(recording, path, rate_hz > 0 && format_name, error);
    if (status == STATUS_OK) {
        status = open_data(recording, error);
        if (status == STATUS_OK)
            status = describe(recording, rate_hz, format_name, error);
        if (status != STATUS_OK)
            error_prefix(error, "%s", recording->path);
    }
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
    const struct sample_format *format = &recording->meta.format;
    size_t size = sample_format_size(format);
    bool native = sample_format_is_native(format);
    unsigned char *bytes = native ? (unsigned char *)samples : recording->raw;
    size_t filled = 0;
    *count = 0;
    /* A pipe may deliver any number of bytes; what matters is to end on a whole sample. */
    while (filled == 0 || filled % size != 0) {
        ssize_t got = read(recording->descriptor, bytes + filled, RECORDING_BLOCK * size - filled);
        if (got < 0 && errno != EINTR)
            return FAIL(error, STATUS_INPUT, "%s: %s", recording->path, strerror(errno));
        if (got <= 0)
            break;
        filled += (size_t)got;
    }
    recording->held_bytes += filled % size;
    *count = filled / size;
    if (*count == 0)
        return STATUS_OK;
    if (!native)
        sample_format_convert(format, bytes, samples, *count);
    if (format->kind == 'f')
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
    if (recording->held_bytes > 0)
        return FAIL(error, STATUS_INPUT,
                    "%s: cut off in the middle of sample %" PRId64
                    " (%zu of its %zu bytes); all before it was decoded",
                    recording->path, recording->samples_read, recording->held_bytes,
                    sample_format_size(&recording->meta.format));
    if (recording->samples_read == 0)
        return FAIL(error, STATUS_INPUT, "%s: the recording is empty", recording->path);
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
