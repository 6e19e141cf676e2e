/* Keeps hold of one particular tag through hops, power cycles and lost replies.
 *
 * Work on the tag is cut into steps that are safe to repeat. Before each, the tag is found again if
 * need be, its identity checked, and the password presented. */
#ifndef SDRFID_READER_SINGULATION_H
#define SDRFID_READER_SINGULATION_H

#include "reader/access.h"
#include "reader/inventory.h"

enum { CONTACT_MAX_PASSWORDS = 10, CONTACT_NO_ERROR_CODE = 0xFF };

/* Gen2 6.3.2.7: a tag's random numbers, which cover a password, are poor just after power-up. */
#define CONTACT_BEFORE_PASSWORD_US 10e3

struct contact {
    struct station *station;
    enum way way;
    struct identity identity; /* kept up to date as the tag is found again */

    /* Tried in turn; there are several only while the password is being changed. */
    size_t password_count;
    uint32_t passwords[CONTACT_MAX_PASSWORDS];
    uint32_t user_password; /* a second one to present, or 0 */
    bool user_password_optional;

    struct access access;
    bool held;
    bool stale_crc; /* the EPC has been written since the tag was powered */
    bool gone;      /* the last failure was that the tag did not answer */
    unsigned power_cycles;
};

/* Finds the one tag that passes the filters, and has exactly `epc` unless that is empty. If several
 * do, they are left in `tags` and the error says so. */
enum status contact_choose(struct contact *contact, const struct filters *filters,
                           const struct bits *epc, struct taglist *tags, struct error *error);

typedef enum outcome contact_step(struct access *access, void *context);

/* Runs the step until the tag answers it; `what` starts the error, as in "reading user word 3".
 * After a refusal, access.error_code has the tag's code; after any other failure it is
 * CONTACT_NO_ERROR_CODE. */
enum status contact_run(struct contact *contact, contact_step *step, void *context,
                        const char *what, struct error *error);

/* The same for a step that is one command. */
enum status contact_send(struct contact *contact, struct command *command, const char *what,
                         struct error *error);

/* Finds the tag, if it is not held, with time for a step before the next hop. */
enum status contact_ready(struct contact *contact, struct error *error);

/* In chunks that fit a hop. */
enum status contact_read(struct contact *contact, enum bank bank, uint32_t word, size_t count,
                         uint16_t *words, struct error *error);

/* Up to the bank's end, or the first word that the tag refuses; at most `*count`. */
enum status contact_read_rest(struct contact *contact, enum bank bank, uint32_t word, size_t *count,
                              uint16_t *words, struct error *error);

/* Adds the new password, and every value that the old one can have on its way there. */
void contact_expect_password(struct contact *contact, uint32_t new_password);

/* Resets the tag, so that it takes in what was written. */
void contact_restart(struct contact *contact);

#endif
