/* libFuzzer targets for every parser. $FUZZ_TARGET picks one, and it works in the
 * current folder. */
#ifndef SDRFID_TESTS_FUZZ_H
#define SDRFID_TESTS_FUZZ_H

#include "cli/subcommand.h"
#include "support/testing.h"

struct input {
    const uint8_t *bytes;
    size_t size;
};

/* Takes a byte off the front; 0 once there is none. */
unsigned input_byte(struct input *input);
void input_save(struct input input, const char *path);

/* Runs a subcommand on a line of words. Whatever its settings say, it reaches no radio, broker or
 * state file, and is not paced. A failure must come with a message. */
enum status fuzz_run(const struct subcommand *subcommand, const char *line);

void fuzz_samples(struct input input);
void fuzz_traffic(struct input input);
void fuzz_sigmf(struct input input);
void fuzz_wav(struct input input);
void fuzz_npy(struct input input);
void fuzz_text(struct input input);
void fuzz_archive(struct input input);
void fuzz_name(struct input input);
void fuzz_mat(struct input input);
void fuzz_settings(struct input input);
void fuzz_scene(struct input input);
void fuzz_state(struct input input);
void fuzz_job(struct input input);
void fuzz_journal(struct input input);
void fuzz_curve(struct input input);
void fuzz_emulator(struct input input);
void fuzz_epc(struct input input);
void fuzz_stock(struct input input);
void fuzz_llrp(struct input input);

#endif
