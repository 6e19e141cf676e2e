/* A provisioning job: a CSV file with a row for each tag, checked whole on loading. */
#ifndef SDRFID_PROVISION_JOB_H
#define SDRFID_PROVISION_JOB_H

#include "epc/gs1.h"
#include "ucode/config_word.h"

enum {
    JOB_MAX_ROWS = 60000,
    JOB_MAX_USER_WORDS = 128,
    JOB_LEAST_TID_WORDS = 4,
    JOB_KEY_SIZE = 4 * EPC_MAX_WORDS + 8
};

enum job_password { JOB_KILL_PASSWORD, JOB_ACCESS_PASSWORD, JOB_USER_PASSWORD, JOB_PASSWORDS };

struct job_row {
    unsigned line;
    /* What the journal knows the row by: its EPC, else its TID, else its place. So rows can be
     * added and sorted between runs. */
    char key[JOB_KEY_SIZE];

    size_t tid_words, epc_words, user_words;
    uint16_t tid[TID_MAX_WORDS], epc[EPC_MAX_WORDS], user[JOB_MAX_USER_WORDS];
    bool has_password[JOB_PASSWORDS];
    uint32_t passwords[JOB_PASSWORDS];
    bool has_mem_config, has_eas, eas;
    uint16_t mem_config;
    struct config_change config;
    uint32_t lock_payload;
    bool epc_is_decimal; /* so a spreadsheet may have taken it for a number */
};

struct job {
    struct gs1_hints hints; /* for the rows that have none of their own */
    size_t count, capacity;
    struct job_row *rows;
};

/* `job` starts zeroed but for its hints, and job_release() is safe whether or not this succeeds. */
enum status job_load(struct job *job, const char *path, struct error *error);
void job_release(struct job *job);

bool job_is_irreversible(const struct job *job);

/* By its number in the file. NULL if there is none. */
const struct job_row *job_row_at(const struct job *job, unsigned line);

/* As in "epc A001", the form of a row's key. */
struct job_name {
    char text[JOB_KEY_SIZE];
};
struct job_name job_name(const char *kind, const uint16_t *words, size_t count);

#endif
