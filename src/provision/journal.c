#include "provision/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "base/durable.h"
#include "base/stamp.h"
#include "base/text.h"

#define HEADER "{\"format\":\"sdrfid-journal\",\"version\":1}\n"
enum { FORMAT_VERSION = 1, LONGEST_LINE = 1024, TID_TEXT_SIZE = 4 * TID_MAX_WORDS + 2 };

const char *const stage_names[] = {"claimed", "written", "done", NULL};

struct journal {
    char path[PATH_MAX];
    FILE *file;
    enum journal_use use;
    json_t *rows; /* key: [stage, TID] */
    json_t *tags; /* TID: key */
    struct progress progress;
};

static void tid_text(const struct identity *tag, char text[TID_TEXT_SIZE])
{
    struct bits tid;
    identity_tid(tag, &tid);
    bits_to_hex(&tid, text);
}

static void remember(struct journal *journal, const char *key, const char *tid, int stage)
{
    json_object_set_new(journal->rows, key, json_pack("[is]", stage, tid));
    json_object_set_new(journal->tags, tid, json_string(key));
}

static enum status read_entry(struct journal *journal, json_t *entry, bool is_header,
                              struct error *error)
{
    const char *texts[3];
    int number = 0;
    struct bits tid;
    char normal[BITS_HEX_SIZE];
    if (is_header)
        return stamp_check(entry, "sdrfid-journal", FORMAT_VERSION, "a journal", error);
    if (json_unpack(entry, "{ss ss ss}", "row", &texts[0], "tid", &texts[1], "stage", &texts[2]) ||
        bits_from_hex(&tid, texts[1], error) != STATUS_OK ||
        tid.count > 16 * (size_t)TID_MAX_WORDS ||
        text_to_choice(texts[2], stage_names, &number, error) != STATUS_OK)
        return FAIL(error, STATUS_INPUT,
                    "the entry is damaged; without it an EPC could be given twice");
    bool simulated = json_is_true(json_object_get(entry, "simulated"));
    if (journal->use != JOURNAL_READ && simulated != (journal->use == JOURNAL_SIMULATED))
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_OTHER_JOURNAL,
                        "the journal is of %s tags, and this run is %s",
                        simulated ? "simulated" : "real", simulated ? "not" : "simulated");
    bits_to_hex(&tid, normal);
    remember(journal, texts[0], normal, number);
    return STATUS_OK;
}

/* Gives the length of the whole lines. */
static enum status read_entries(struct journal *journal, off_t *whole, struct error *error)
{
    char line[LONGEST_LINE];
    for (unsigned number = 1; fgets(line, sizeof line, journal->file); number++) {
        const char *text = line + (number == 1 && strncmp(line, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
        bool torn = !strchr(text, '\n') && feof(journal->file);
        json_t *entry = json_loads(text, 0, NULL);
        if (torn && !entry && (number > 1 || strncmp(text, HEADER, strlen(text)) == 0))
            return STATUS_OK;
        bool blank = number > 1 && text[0] && !text[strspn(text, " \r\n")];
        enum status status = blank ? STATUS_OK : read_entry(journal, entry, number == 1, error);
        json_decref(entry);
        if (status != STATUS_OK) {
            error_prefix(error, "%s:%u", journal->path, number);
            return status;
        }
        *whole = ftello(journal->file);
    }
    return ferror(journal->file)
               ? FAIL(error, STATUS_INPUT, "%s: %s", journal->path, strerror(errno))
               : STATUS_OK;
}

static enum status append_text(struct journal *journal, const char *text, struct error *error)
{
    int descriptor = fileno(journal->file);
    errno = ENOSPC; /* what a short write means */
    if (write(descriptor, text, strlen(text)) != (ssize_t)strlen(text) ||
        fdatasync(descriptor) != 0)
        return FAIL(error, STATUS_INPUT, "%s: %s", journal->path, strerror(errno));
    return STATUS_OK;
}

static enum status start(struct journal *journal, struct error *error)
{
    bool read_only = journal->use == JOURNAL_READ;
    off_t whole = 0;
    char last = '\n';
    journal->file = fopen(journal->path, read_only ? "re" : "a+e");
    if (!journal->file)
        return read_only && errno == ENOENT
                   ? STATUS_OK
                   : FAIL(error, STATUS_INPUT, "%s: %s", journal->path, strerror(errno));
    int descriptor = fileno(journal->file);
    if (!read_only && flock(descriptor, LOCK_EX | LOCK_NB) != 0)
        return FAIL(error, STATUS_INPUT, "%s is in use by another run", journal->path);
    TRY(read_entries(journal, &whole, error));
    if (read_only)
        return STATUS_OK;
    if (ftruncate(descriptor, whole) != 0 ||
        (whole > 0 && pread(descriptor, &last, 1, whole - 1) != 1))
        return FAIL(error, STATUS_INPUT, "%s: %s", journal->path, strerror(errno));
    TRY(append_text(journal, whole == 0 ? HEADER : last == '\n' ? "" : "\n", error));
    durable_sync_folder(journal->path);
    return STATUS_OK;
}

enum status journal_open(struct journal **opened, const char *path, enum journal_use use,
                         struct error *error)
{
    struct journal *journal = calloc(1, sizeof *journal);
    if (!journal)
        return FAIL_MEMORY(error);
    text_append(journal->path, sizeof journal->path, "%s", path);
    journal->use = use;
    journal->rows = json_object();
    journal->tags = json_object();
    enum status status =
        journal->rows && journal->tags ? start(journal, error) : FAIL_MEMORY(error);
    if (status == STATUS_OK)
        *opened = journal;
    else
        journal_close(journal);
    return status;
}

void journal_close(struct journal *journal)
{
    if (!journal)
        return;
    if (journal->file)
        fclose(journal->file);
    json_decref(journal->rows);
    json_decref(journal->tags);
    free(journal);
}

const struct progress *journal_progress(struct journal *journal, const char *key)
{
    const json_t *entry = json_object_get(journal->rows, key);
    struct bits tid;
    if (!entry)
        return NULL;
    bits_from_hex(&tid, json_string_value(json_array_get(entry, 1)), &(struct error){0});
    journal->progress.stage = (enum stage)json_integer_value(json_array_get(entry, 0));
    journal->progress.tid_words = bits_to_words(&tid, journal->progress.tid);
    return &journal->progress;
}

const char *journal_row_of(const struct journal *journal, const struct identity *tag)
{
    char tid[TID_TEXT_SIZE];
    tid_text(tag, tid);
    return json_string_value(json_object_get(journal->tags, tid));
}

enum status journal_append(struct journal *journal, const char *key, const struct identity *tag,
                           enum stage stage, struct error *error)
{
    char tid[TID_TEXT_SIZE];
    char line[LONGEST_LINE];
    tid_text(tag, tid);
    snprintf(line, sizeof line, "{\"row\":\"%s\",\"tid\":\"%s\",\"stage\":\"%s\"%s}\n", key, tid,
             stage_names[stage], journal->use == JOURNAL_SIMULATED ? ",\"simulated\":true" : "");
    TRY(append_text(journal, line, error));
    remember(journal, key, tid, (int)stage);
    return STATUS_OK;
}
