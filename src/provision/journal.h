/* Which tag has been given which row, and how far it has got. A file of JSON lines, each on the
 * disk before the tag is touched. It never holds a password. */
#ifndef SDRFID_PROVISION_JOURNAL_H
#define SDRFID_PROVISION_JOURNAL_H

#include "gen2/identity.h"

enum stage {
    STAGE_CLAIMED, /* the row belongs to this tag, and may be partly written */
    STAGE_WRITTEN, /* all is verified but the locks, and what hides the tag */
    STAGE_DONE,
    /* These two leave the row without a tag. */
    STAGE_FREED, /* the tag is unchanged, and may be tried again */
    STAGE_VOID,  /* the tag is bad, and never gets a row again */
};

extern const char *const stage_names[];

struct progress {
    enum stage stage;
    struct identity tag; /* its TID, and the EPC that it came with */
    bool has_old_epc;
};

struct journal;

/* A rehearsal must not mark rows as done for real tags, so a journal holds only one kind. */
enum journal_use { JOURNAL_READ, JOURNAL_REAL, JOURNAL_SIMULATED };

/* Creates the file unless it is only read, and keeps other runs out of it. A last line that a crash
 * cut short is dropped. */
enum status journal_open(struct journal **opened, const char *path, enum journal_use use,
                         struct error *error);
void journal_close(struct journal *journal);

/* NULL for a row that no tag has been given. Valid until the next call. */
const struct progress *journal_progress(struct journal *journal, const char *key);

/* The key of the row that this tag has been given, or NULL. For a void tag it is empty. */
const char *journal_row_of(const struct journal *journal, const struct identity *tag);

/* Whether the row has ever been voided, even if it had no tag then. */
bool journal_has_voided(const struct journal *journal, const char *key);

/* Whether, when it was opened, it had a claim for a blank tag, whatever became of that. */
bool journal_has_met_blank(const struct journal *journal);

/* Blocks until the entry is on the disk, unless the journal is only read. A claim keeps the tag's
 * EPC as its old one. */
enum status journal_append(struct journal *journal, const char *key, const struct identity *tag,
                           enum stage stage, struct error *error);

#endif
