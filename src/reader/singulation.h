/* Keeps hold of one particular tag through hops, power cycles and lost replies.
 *
 * Work on the tag is cut into steps that are safe to repeat. Before each, the tag is found again if
 * need be, its identity checked, and the password presented.
 *
 * A serial number finds a tag again. A tag without one is singled out by the user's filters and its
 * EPC, and from then on known by being alone in SL: what is written may well undo a filter. */
#ifndef SDRFID_READER_SINGULATION_H
#define SDRFID_READER_SINGULATION_H

#include "reader/access.h"
#include "reader/inventory.h"
#include "station/sensitivity.h"

enum { SINGULATION_MAX_PASSWORDS = 10, SINGULATION_NO_ERROR_CODE = 0xFF };

/* Gen2 6.3.2.7: a tag's random numbers, which cover a password, are poor just after power-up. */
#define SINGULATION_BEFORE_PASSWORD_US 10e3

struct singulation {
    struct station *station;

    struct identity identity; /* kept up to date as the tag is found again */

    /* Tried in turn; there are several only while the password is being changed. */
    size_t password_count;
    uint32_t passwords[SINGULATION_MAX_PASSWORDS];
    uint32_t user_password; /* a second one to present, or 0 */
    bool user_password_optional;

    /* No Select sees a serial number that Untraceable hides, so such a tag is found by its EPC, and
     * the serial number is checked once the password is accepted. With `keeps_sl`, it is looked for
     * only among the tags that the last search selected. */
    bool serial_hidden, keeps_sl;

    /* What chose the tag. If NULL, any that looks like it will do. */
    const struct filters *filters;
    bool singled_out;   /* no other tag that looks like it is in SL */
    bool serial_shared; /* with another tag, and so as good as none */

    /* With `listens_further`, a tag that is faint or silent is tried on the sensitive link, with
     * more gain and on other channels. The station stays there until singulation_release(). */
    bool listens_further;
    bool bears_faintness; /* for a measurement: only a failure is a reason to listen further */
    double patience_s;    /* as for ack_link_check() */
    enum { EFFORT_USUAL, EFFORT_SENSITIVE, EFFORT_UTMOST } effort;
    struct listening usual;
    bool faint;        /* when it was last found */
    bool ignores_acks; /* in the last search; no more listening helps against that */

    struct access access;
    bool held;
    bool stale_crc; /* the EPC has been written since the tag was powered */
    bool gone;      /* the last failure was that the tag did not answer */
    unsigned power_cycles;
};

/* Finds the one tag that passes the filters, and has exactly `epc` unless that is empty. If several
 * do, they are left in `tags` and the error says so. The filters must outlast the singulation. */
enum status singulation_choose(struct singulation *singulation, const struct filters *filters,
                               const struct bits *epc, struct taglist *tags, struct error *error);

/* Makes sure that a tag from a survey is the one meant: that it did not get on the list by missing
 * a Select, and that no other looks like it. The filters must outlast the singulation. */
enum status singulation_adopt(struct singulation *singulation, const struct filters *filters,
                              const struct tag *listed, struct error *error);

/* Gives a tag from a survey its TID, if it was too faint for that to be read. singulation_release()
 * must follow. */
enum status singulation_complete(struct singulation *singulation, const struct filters *filters,
                                 struct tag *listed, struct error *error);

typedef enum outcome singulation_step(struct access *access, void *context);

/* Runs the step until the tag answers it; `what` starts the error, as in "reading user word 3".
 * After a refusal, access.error_code has the tag's code; after any other failure it is
 * SINGULATION_NO_ERROR_CODE. */
enum status singulation_run(struct singulation *singulation, singulation_step *step, void *context,
                            const char *what, struct error *error);

/* The same for a step that is known to take at most `step_us`; without that, room is left for a
 * Write between two short Reads. */
enum status singulation_run_within(struct singulation *singulation, singulation_step *step,
                                   void *context, double step_us, const char *what,
                                   struct error *error);

/* The same for a step that is one command. */
enum status singulation_send(struct singulation *singulation, struct command *command,
                             const char *what, struct error *error);

/* Finds the tag, if it is not held, with time for a step before the next hop. */
enum status singulation_ready(struct singulation *singulation, struct error *error);
enum status singulation_ready_for(struct singulation *singulation, double step_us,
                                  struct error *error);

/* Whether the tag is in the secured state without a password. For one whose password cannot be
 * read, and so may be zero or absent (6.3.2.1.1). */
enum status singulation_is_secured(struct singulation *singulation, bool *secured,
                                   struct error *error);

/* Runs `work` on the tag as any reader finds it, with no password presented. */
enum status singulation_as_stranger(struct singulation *singulation,
                                    enum status (*work)(struct singulation *singulation,
                                                        void *context, struct error *error),
                                    void *context, struct error *error);

/* In chunks that fit a hop. */
enum status singulation_read(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t count, uint16_t *words, struct error *error);

/* Whether the word can be read. Only a failure to get any answer is an error. */
enum status singulation_probe(struct singulation *singulation, enum bank bank, uint32_t word,
                              bool *readable, struct error *error);

/* Up to the bank's end, or the first word that the tag refuses; at most `*count`. */
enum status singulation_read_rest(struct singulation *singulation, enum bank bank, uint32_t word,
                                  size_t *count, uint16_t *words, struct error *error);

/* Adds the new password, and every value that the old one can have on its way there. */
void singulation_expect_password(struct singulation *singulation, uint32_t new_password);

/* Resets the tag, so that it takes in what was written. */
void singulation_restart(struct singulation *singulation);

/* Leaves the field and the station fit for other work: a tag whose EPC was written gets its new
 * CRC, and link and gain are as they were. */
void singulation_release(struct singulation *singulation);

#endif
