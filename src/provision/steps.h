/* What is done to one tag for its row. Every step can be repeated. */
#ifndef SDRFID_PROVISION_STEPS_H
#define SDRFID_PROVISION_STEPS_H

#include "provision/job.h"
#include "reader/singulation.h"
#include "ucode/consequence.h"

/* In their order: what cannot be undone comes as late as it can. */
enum provision_step {
    STEP_EARLY_MEM_CONFIG, /* where the EPC needs the room */
    STEP_USER,
    STEP_EPC,
    STEP_KILL_PASSWORD,
    STEP_ACCESS_PASSWORD,
    STEP_EAS,
    STEP_CONFIG,
    STEP_MEM_CONFIG,
    STEP_USER_PASSWORD, /* its address depends on the layout */
    STEP_LOCK,          /* from here on, what came before can no longer be checked */
    STEP_HIDE, /* read protection and range reduction, after which the tag may not be found */
    STEP_COUNT,
};

extern const char *const provision_step_names[STEP_COUNT];

size_t provision_steps(const struct job_row *row, enum provision_step steps[STEP_COUNT]);

/* What the row will mean for the tag. `chip` is NULL if it may be any. */
unsigned provision_consequences(const struct job_row *row, const struct chip *chip);

/* Whether the row gives this tag a new access password, and which. */
bool provision_sets_access_password(const struct job_row *row, const struct identity *tag,
                                    uint32_t *password);

/* Whether the chip, by its TID, can take the row. */
enum status provision_check_chip(const struct job_row *row, const struct identity *tag,
                                 struct error *error);

/* Whatever else would stop the row halfway, checked on the tag before anything is written. */
enum status provision_check_tag(const struct job_row *row, struct singulation *singulation,
                                bool confirmed, struct error *error);

enum status provision_do_step(const struct job_row *row, enum provision_step step,
                              struct singulation *singulation, struct error *error);

#endif
