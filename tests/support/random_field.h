/* Runs a command that writes, in a random field of mixed chips, distances and faults, and fails the
 * test if any tag has changed but as the output says. */
#ifndef SDRFID_TESTS_RANDOM_FIELD_H
#define SDRFID_TESTS_RANDOM_FIELD_H

#include <stddef.h>
#include <stdint.h>

enum field_command { FIELD_PROVISION, FIELD_ENCODE, FIELD_ONE_TAG };

/* To show that a run of them has tested something. */
struct field_tally {
    size_t changed, spared;     /* tags */
    size_t successes, failures; /* results */
};

/* The seed decides the field, the job and the options. A failure names it, and leaves the command
 * line and the scene in the message. */
void random_field_try(enum field_command command, uint64_t seed, struct field_tally *tally);

#endif
