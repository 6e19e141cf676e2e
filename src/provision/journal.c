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
#include "ucode/blank.h"

#define HEADER "{\"format\":\"sdrfid-journal\",\"version\":1}\n"
enum { LONGEST_LINE = 1024, TID_TEXT_SIZE = 4 * TID_MAX_WORDS + 2 };

/* A journal takes the later version only with the first entry that needs it, which frees or voids a
 * row, so that an older sdrfid can go on with any other. */
enum { FIRST_VERSION = 1, FREEING_VERSION = 2 };

const char *const stage_names[] = {"claimed", "written", "done", "freed", "void", NULL};

struct journal {
    char path[PATH_MAX];
    FILE *file;
    enum journal_use use;
    int version;
    bool has_met_blank;
    json_t *rows;   /* key: [stage, TID, old EPC or null] */
    json_t *tags;   /* TID: key */
    json_t *voided; /* key: true */
    struct progress progress;
};

static void tid_text(const struct identity *tag, char text[TID_TEXT_SIZE])
{
    struct bits tid;
    identity_tid(tag, &tid);
    bits_to_hex(&tid, text);
}

/* `old_epc` may be NULL. False if memory is short. */
static bool remember(struct journal *journal, const char *key, const char *tid, enum stage stage,
                     const char *old_epc)
{
    if (stage >= STAGE_FREED) {
        json_object_del(journal->rows, key);
        json_object_del(journal->tags, tid);
        return stage == STAGE_FREED ||
               (json_object_set_new(journal->voided, key, json_true()) == 0 &&
                (!tid[0] || json_object_set_new(journal->tags, tid, json_string("")) == 0));
    }
    if (stage != STAGE_CLAIMED)
        old_epc = json_string_value(json_array_get(json_object_get(journal->rows, key), 2));
    return json_object_set_new(journal->rows, key, json_pack("[iss?]", stage, tid, old_epc)) == 0 &&
           json_object_set_new(journal->tags, tid, json_string(key)) == 0;
}

static enum status read_header(struct journal *journal, const json_t *header, struct error *error)
{
    bool first = json_number_value(json_object_get(header, "version")) <= FIRST_VERSION;
    journal->version = first ? FIRST_VERSION : FREEING_VERSION;
    return stamp_check(header, "sdrfid-journal", journal->version, "a journal", error);
}

static bool is_hex(const char *text, size_t most_words, struct bits *bits)
{
    return bits_from_hex(bits, text, &(struct error){0}) == STATUS_OK &&
           bits->count <= 16 * most_words;
}

/* An empty TID stands for no tag. */
static bool holds_row(const struct journal *journal, const char *key, const char *tid)
{
    const char *holder = json_string_value(json_array_get(json_object_get(journal->rows, key), 1));
    return strcmp(holder ? holder : "", tid) == 0;
}

static enum status read_entry(struct journal *journal, json_t *entry, struct error *error)
{
    const char *key = NULL;
    const char *tid = NULL;
    const char *stage = NULL;
    const char *old_epc = NULL;
    int number = 0;
    struct bits bits;
    char normal[BITS_HEX_SIZE];
    bool whole = json_unpack(entry, "{ss ss ss s?s}", "row", &key, "tid", &tid, "stage", &stage,
                             "old_epc", &old_epc) == 0 &&
                 text_to_choice(stage, stage_names, &number, error) == STATUS_OK &&
                 (!old_epc || is_hex(old_epc, EPC_MAX_WORDS, &bits)) &&
                 is_hex(tid, TID_MAX_WORDS, &bits);
    if (whole)
        bits_to_hex(&bits, normal);
    if (!whole || (number >= STAGE_FREED && !holds_row(journal, key, normal)))
        return FAIL(error, STATUS_INPUT,
                    "the entry is damaged; without it an EPC could be given twice");
    bool simulated = json_is_true(json_object_get(entry, "simulated"));
    if (journal->use != JOURNAL_READ && simulated != (journal->use == JOURNAL_SIMULATED))
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_OTHER_JOURNAL,
                        "the journal is of %s tags, and this run is %s",
                        simulated ? "simulated" : "real", simulated ? "not" : "simulated");
    if (!remember(journal, key, normal, (enum stage)number, old_epc))
        return FAIL_MEMORY(error);
    if (number == STAGE_CLAIMED && old_epc && !journal->has_met_blank)
        journal->has_met_blank = tag_is_blank(&journal_progress(journal, key)->tag);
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
        enum status status = blank         ? STATUS_OK
                             : number == 1 ? read_header(journal, entry, error)
                                           : read_entry(journal, entry, error);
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
    journal->version = FIRST_VERSION;
    journal->rows = json_object();
    journal->tags = json_object();
    journal->voided = json_object();
    enum status status = journal->rows && journal->tags && journal->voided ? start(journal, error)
                                                                           : FAIL_MEMORY(error);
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
    json_decref(journal->voided);
    free(journal);
}

const struct progress *journal_progress(struct journal *journal, const char *key)
{
    const json_t *entry = json_object_get(journal->rows, key);
    const char *old_epc = json_string_value(json_array_get(entry, 2));
    struct progress *progress = &journal->progress;
    struct bits bits;
    if (!entry)
        return NULL;
    *progress = (struct progress){.stage = (enum stage)json_integer_value(json_array_get(entry, 0)),
                                  .has_old_epc = old_epc != NULL};
    is_hex(json_string_value(json_array_get(entry, 1)), TID_MAX_WORDS, &bits);
    progress->tag.tid_words = (uint8_t)bits_to_words(&bits, progress->tag.tid);
    if (old_epc && is_hex(old_epc, EPC_MAX_WORDS, &bits))
        progress->tag.pc = (uint16_t)(bits_to_words(&bits, progress->tag.epc) << PC_LENGTH_SHIFT);
    return progress;
}

const char *journal_row_of(const struct journal *journal, const struct identity *tag)
{
    char tid[TID_TEXT_SIZE];
    tid_text(tag, tid);
    return json_string_value(json_object_get(journal->tags, tid));
}

bool journal_has_voided(const struct journal *journal, const char *key)
{
    return json_object_get(journal->voided, key) != NULL;
}

bool journal_has_met_blank(const struct journal *journal)
{
    return journal->has_met_blank;
}

/* One digit is changed in place, which a crash cannot leave half done, and which keeps the lock
 * that a new file would lose. */
static enum status raise_version(struct journal *journal, struct error *error)
{
    char header[LONGEST_LINE] = "";
    int descriptor = fileno(journal->file);
    int flags = fcntl(descriptor, F_GETFL);
    char *digit =
        pread(descriptor, header, sizeof header - 1, 0) > 0 ? strstr(header, "\"version\"") : NULL;
    digit = digit ? strchr(digit, '0' + FIRST_VERSION) : NULL;
    errno = EINVAL;
    if (!digit || fcntl(descriptor, F_SETFL, flags & ~O_APPEND) != 0 ||
        pwrite(descriptor, &(char){'0' + FREEING_VERSION}, 1, digit - header) != 1 ||
        fcntl(descriptor, F_SETFL, flags) != 0 || fdatasync(descriptor) != 0)
        return FAIL(error, STATUS_INPUT, "%s: %s", journal->path, strerror(errno));
    journal->version = FREEING_VERSION;
    return STATUS_OK;
}

enum status journal_append(struct journal *journal, const char *key, const struct identity *tag,
                           enum stage stage, struct error *error)
{
    char tid[TID_TEXT_SIZE];
    char old_epc[4 * EPC_MAX_WORDS + 2];
    char line[LONGEST_LINE];
    struct bits epc;
    tid_text(tag, tid);
    identity_epc(tag, &epc);
    bits_to_hex(&epc, old_epc);
    snprintf(line, sizeof line, "{\"row\":\"%s\",\"tid\":\"%s\",\"stage\":\"%s\"", key, tid,
             stage_names[stage]);
    if (stage == STAGE_CLAIMED)
        text_append(line, sizeof line, ",\"old_epc\":\"%s\"", old_epc);
    text_append(line, sizeof line, "%s}\n",
                journal->use == JOURNAL_SIMULATED ? ",\"simulated\":true" : "");
    if (journal->use != JOURNAL_READ) {
        if (stage >= STAGE_FREED && journal->version < FREEING_VERSION)
            TRY(raise_version(journal, error));
        TRY(append_text(journal, line, error));
    }
    return remember(journal, key, tid, stage, old_epc) ? STATUS_OK : FAIL_MEMORY(error);
}
