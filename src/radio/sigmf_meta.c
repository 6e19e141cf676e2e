#include "radio/sigmf_meta.h"

#include <errno.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Without the annotations. It holds the captures of days of frequency hopping. */
enum { MOST_BYTES = 64 << 20 };

/* Feeds jansson the file without a byte-order mark, and with the top-level "annotations" emptied
 * but for its line ends, which keep the line numbers in errors right. */
struct filter {
    FILE *file;
    int64_t left;
    size_t position, passed;
    unsigned depth;
    bool in_string, escaped, skipping;
    char last_string[16];
    size_t last_length;
};

static bool passes(struct filter *filter, int byte)
{
    if (filter->position++ < 3 && byte > 0x7F)
        return false;
    bool was_skipping = filter->skipping;
    if (filter->in_string) {
        filter->in_string = filter->escaped || byte != '"';
        filter->escaped = !filter->escaped && byte == '\\';
        if (filter->in_string && filter->last_length < sizeof filter->last_string)
            filter->last_string[filter->last_length++] = (char)byte;
    } else if (byte == '"') {
        filter->in_string = true;
        filter->last_length = 0;
    } else if (byte == '[' || byte == '{') {
        filter->skipping |= ++filter->depth == 2 && filter->last_length == strlen("annotations") &&
                            memcmp(filter->last_string, "annotations", filter->last_length) == 0;
    } else if ((byte == ']' || byte == '}') && filter->depth > 0) {
        filter->skipping &= --filter->depth >= 2;
    }
    bool skipped = was_skipping && filter->skipping;
    filter->passed += !skipped;
    return !skipped || byte == '\n';
}

static size_t feed(void *buffer, size_t size, void *context)
{
    struct filter *filter = context;
    size_t count = 0;
    for (int byte = 0;
         count < size && filter->left-- > 0 && (byte = getc_unlocked(filter->file)) != EOF;)
        if (passes(filter, byte))
            ((char *)buffer)[count++] = (char)byte;

    return filter->passed > MOST_BYTES ? (size_t)-1 : count;
}

static enum status read_global(const json_t *global, struct sigmf_meta *meta, struct error *error)
{
    const char *datatype = json_string_value(json_object_get(global, "core:datatype"));
    if (!datatype)
        return FAIL(error, STATUS_INPUT, "\"global\" has no \"core:datatype\"");
    if (!sample_format_parse(datatype, &meta->format))
        return FAIL(error, STATUS_INPUT, "\"%s\" is not a SigMF datatype", datatype);

    const json_t *rate = json_object_get(global, "core:sample_rate");
    meta->rate_hz = json_number_value(rate);
    if (rate && meta->rate_hz <= 0)
        return FAIL(error, STATUS_INPUT,
                    "\"core:sample_rate\" must be a positive number, unquoted");
    double channels = json_number_value(json_object_get(global, "core:num_channels"));
    meta->channel_count = (size_t)fmax(1, fmin(channels, 1e9));

    const char *dataset = json_string_value(json_object_get(global, "core:dataset"));
    if (dataset && (strchr(dataset, '/') || strlen(dataset) >= sizeof meta->dataset))
        return FAIL(error, STATUS_INPUT, "\"core:dataset\" must name a file in the same folder");
    snprintf(meta->dataset, sizeof meta->dataset, "%s", dataset ? dataset : "");
    meta->simulated = json_is_true(json_object_get(global, "sdrfid:simulated"));
    return STATUS_OK;
}

static enum status read_captures(const json_t *captures, struct sigmf_meta *meta,
                                 struct error *error)
{
    size_t count = json_array_size(captures);
    meta->captures = calloc(count + 1, sizeof *meta->captures);
    if (!meta->captures)
        return FAIL_MEMORY(error);
    for (; meta->capture_count < count; meta->capture_count++) {
        const json_t *capture = json_array_get(captures, meta->capture_count);
        json_int_t header = json_integer_value(json_object_get(capture, "core:header_bytes"));
        if (header < 0 || (header > 0 && meta->capture_count > 0))
            return FAIL(error, STATUS_INPUT,
                        "only the first capture can have \"core:header_bytes\"");
        meta->header_bytes += header;
        meta->captures[meta->capture_count] =
            (struct capture){json_integer_value(json_object_get(capture, "core:sample_start")),
                             json_number_value(json_object_get(capture, "core:frequency"))};
    }
    return STATUS_OK;
}

enum status sigmf_meta_read_part(const char *path, int64_t offset, int64_t size, const char *name,
                                 struct sigmf_meta *meta, struct error *error)
{
    *meta = (struct sigmf_meta){0};
    struct filter filter = {.file = fopen(path, "rb"), .left = size};
    if (!filter.file)
        return FAIL(error, STATUS_INPUT, "%s: %s", name, strerror(errno));
    json_error_t complaint;
    fseeko(filter.file, offset, SEEK_SET);
    json_t *root = json_load_callback(feed, &filter, 0, &complaint);
    bool wide = fseeko(filter.file, offset, SEEK_SET) == 0 && getc(filter.file) >= 0xFE;
    fclose(filter.file);
    if (filter.passed > MOST_BYTES) {
        json_decref(root);
        return FAIL(error, STATUS_INPUT, "%s: larger than the limit of %d MiB, annotations aside",
                    name, MOST_BYTES >> 20);
    }
    if (!root && !wide && json_error_code(&complaint) == json_error_invalid_utf8)
        return FAIL(error, STATUS_INPUT,
                    "%s:%d: saved in a code page; SigMF metadata must be UTF-8", name,
                    complaint.line);
    if (!root && wide)
        return FAIL(error, STATUS_INPUT, "%s: saved as UTF-16; SigMF metadata must be UTF-8", name);
    if (!root)
        return FAIL(error, STATUS_INPUT, "%s:%d: not valid JSON: %s", name, complaint.line,
                    complaint.text);

    enum status status = read_global(json_object_get(root, "global"), meta, error);
    if (status == STATUS_OK)
        status = read_captures(json_object_get(root, "captures"), meta, error);
    if (status != STATUS_OK)
        error_prefix(error, "%s", name);
    json_decref(root);
    return status;
}

enum status sigmf_meta_read(const char *path, struct sigmf_meta *meta, struct error *error)
{
    return sigmf_meta_read_part(path, 0, INT64_MAX, path, meta, error);
}

void sigmf_data_path(const char *meta_path, const struct sigmf_meta *meta, char *path, size_t size)
{
    const char *slash = strrchr(meta_path, '/');
    size_t kept = !meta->dataset[0] ? strlen(meta_path) - strlen(SIGMF_META_SUFFIX)
                  : slash           ? (size_t)(slash + 1 - meta_path)
                                    : 0;
    snprintf(path, size, "%.*s%s", (int)kept, meta_path,
             meta->dataset[0] ? meta->dataset : SIGMF_DATA_SUFFIX);
}
