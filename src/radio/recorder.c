#include "radio/recorder.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <jansson.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "base/spool.h"
#include "base/text.h"

/* A live stream gets two seconds' grace at 2 MS/s. */
enum { LIVE_SPOOL_BYTES = 32 << 20, SPOOL_BYTES = 1 << 20 };

struct output_file {
    char path[PATH_MAX];
    int descriptor;
    struct spool *spool;
};

/* The annotations stream into a draft, which replaces the metadata at the end. Until then a plain
 * metadata file stands beside the data, so that a run that is killed leaves a usable recording. */
struct recorder {
    bool live, overrun;
    char meta_path[PATH_MAX];
    struct output_file data, draft;
    json_t *global, *captures;
    int64_t samples, last_annotation;
    size_t annotation_count;
};

static enum status file_open(struct output_file *file, size_t spool_bytes, struct error *error)
{
    file->descriptor = open(file->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (file->descriptor < 0)
        return FAIL(error, STATUS_INPUT, "%s: %s", file->path, strerror(errno));
    file->spool = spool_create(file->descriptor, spool_bytes);
    return file->spool ? STATUS_OK : FAIL_MEMORY(error);
}

static enum status file_close(struct output_file *file, enum status status, struct error *error)
{
    int cause = spool_destroy(file->spool);
    if (file->descriptor >= 0 && close(file->descriptor) != 0 && !cause)
        cause = errno;
    if (cause && status == STATUS_OK)
        return FAIL(error, STATUS_INPUT, "%s: %s", file->path, strerror(cause));
    return status;
}

static int put_json(const char *text, size_t size, void *spool)
{
    spool_write(spool, text, size);
    return 0;
}

static void put_member(struct recorder *recorder, const char *before, const json_t *value,
                       const char *after)
{
    put_json(before, strlen(before), recorder->draft.spool);
    json_dump_callback(value, put_json, recorder->draft.spool, JSON_INDENT(2));
    put_json(after, strlen(after), recorder->draft.spool);
}

static enum status start(struct recorder *recorder, const struct recorder_setup *setup,
                         struct error *error)
{
    const char *name = setup->name;
    bool suffixed = text_ends_with(name, ".sigmf-meta") || text_ends_with(name, ".sigmf-data");
    int stem = (int)(strlen(name) - (suffixed ? strlen(".sigmf-meta") : 0));
    if (snprintf(recorder->draft.path, PATH_MAX, "%.*s.sigmf-meta.part", stem, name) >= PATH_MAX)
        return FAIL(error, STATUS_INPUT, "the recording's name is too long");
    snprintf(recorder->meta_path, PATH_MAX, "%.*s.sigmf-meta", stem, name);
    snprintf(recorder->data.path, PATH_MAX, "%.*s.sigmf-data", stem, name);
    if (durable_same_file(setup->source, recorder->data.path))
        return FAIL(error, STATUS_INPUT, "%s is being read, and would be overwritten",
                    recorder->data.path);

    recorder->captures = json_array();
    recorder->global =
        json_pack("{ss sf ss ss s[{ss ss sb}] sb}", "core:datatype", "cf32_le", "core:sample_rate",
                  setup->rate_hz, "core:version", "1.0.0", "core:recorder", "sdrfid",
                  "core:extensions", "name", "sdrfid", "version", "1.0.0", "optional", true,
                  "sdrfid:simulated", setup->simulated);
    if (!recorder->captures || !recorder->global)
        return FAIL_MEMORY(error);
    if (setup->hardware)
        json_object_set_new(recorder->global, "core:hw", json_string(setup->hardware));

    TRY(file_open(&recorder->data, setup->live ? LIVE_SPOOL_BYTES : SPOOL_BYTES, error));
    json_t *plain =
        json_pack("{sO s[] s[]}", "global", recorder->global, "captures", "annotations");
    int failed = json_dump_file(plain, recorder->meta_path, JSON_INDENT(2));
    json_decref(plain);
    if (failed)
        return FAIL(error, STATUS_INPUT, "%s: %s", recorder->meta_path, strerror(errno));
    TRY(file_open(&recorder->draft, SPOOL_BYTES, error));
    put_member(recorder, "{\n\"global\": ", recorder->global, ",\n\"annotations\": [");
    return STATUS_OK;
}

static enum status finish(struct recorder *recorder, enum status status, struct error *error)
{
    bool drafted = recorder->draft.descriptor >= 0;
    status = file_close(&recorder->draft, status, error);
    if (status == STATUS_OK && rename(recorder->draft.path, recorder->meta_path) != 0)
        status = FAIL(error, STATUS_INPUT, "%s: %s", recorder->meta_path, strerror(errno));
    if (status != STATUS_OK && drafted)
        unlink(recorder->draft.path);
    status = file_close(&recorder->data, status, error);
    if (status == STATUS_OK && recorder->overrun)
        status = FAIL(error, STATUS_INPUT,
                      "%s: the disk could not keep up, so the recording ends at sample %" PRId64,
                      recorder->data.path, recorder->samples);
    json_decref(recorder->global);
    json_decref(recorder->captures);
    free(recorder);
    return status;
}

enum status recorder_open(struct recorder **opened, const struct recorder_setup *setup,
                          struct error *error)
{
    struct recorder *recorder = calloc(1, sizeof *recorder);
    if (!recorder)
        return FAIL_MEMORY(error);
    recorder->live = setup->live;
    recorder->data.descriptor = recorder->draft.descriptor = -1;
    enum status status = start(recorder, setup, error);
    if (status != STATUS_OK) {
        finish(recorder, status, error);
        return status;
    }
    *opened = recorder;
    return STATUS_OK;
}

enum status recorder_close(struct recorder *recorder, struct error *error)
{
    if (!recorder)
        return STATUS_OK;
    if (json_array_size(recorder->captures) == 0)
        recorder_tune(recorder, 0, 0);
    put_member(recorder, "\n],\n\"captures\": ", recorder->captures, "\n}\n");
    return finish(recorder, STATUS_OK, error);
}

static void put(struct recorder *recorder, struct spool *spool, const void *data, size_t size)
{
    if (!recorder->live)
        spool_write(spool, data, size);
    else if (!recorder->overrun)
        recorder->overrun = !spool_offer(spool, data, size);
}

void recorder_write(struct recorder *recorder, const iq *samples, size_t count)
{
    put(recorder, recorder->data.spool, samples, count * sizeof *samples);
    recorder->samples += recorder->overrun ? 0 : (int64_t)count;
}

void recorder_tune(struct recorder *recorder, int64_t sample, double frequency_hz)
{
    if (recorder->overrun)
        return;
    json_t *capture = json_pack("{sI}", "core:sample_start", (json_int_t)sample);
    if (frequency_hz > 0)
        json_object_set_new(capture, "core:frequency", json_real(frequency_hz));
    json_array_append_new(recorder->captures, capture);
}

void recorder_annotate(struct recorder *recorder, double start, double end, const char *label,
                       const char *comment)
{
    int64_t first = max_i64(llround(start), recorder->last_annotation);
    int64_t count = min_i64(llround(end), recorder->samples) - first;
    if (count <= 0)
        return;
    char line[512];
    int length =
        snprintf(line, sizeof line,
                 "%s\n  {\"core:sample_start\": %" PRId64 ", \"core:sample_count\": %" PRId64
                 ", \"core:label\": \"%.32s\"%s%.200s%s}",
                 recorder->annotation_count++ ? "," : "", first, count, label,
                 comment[0] ? ", \"core:comment\": \"" : "", comment, comment[0] ? "\"" : "");
    put(recorder, recorder->draft.spool, line, (size_t)length);
    recorder->last_annotation = first;
}
