/* One run of the program through the real libiio, against an emulator of its own. */
#ifndef SDRFID_TESTS_EMULATED_H
#define SDRFID_TESTS_EMULATED_H

#include "support/program.h"
#include "support/scenes.h"

/* The emulator's account of a run, from its summary. */
struct truth {
    double time_s, carrier_first_s, carrier_span_s, carrier_on_s, untuned_s;
    double power_dbm, greatest_input_dbm;
    double streams, underflows;
};

struct emulation {
    const char *radio, *tags; /* the insides of a scene's two settings */
    const char *options;      /* of the emulator; may be NULL */
};

pid_t emulation_start(struct emulation emulation);
struct truth emulation_stop(pid_t emulator);

/* Runs a subcommand with JSON output, and expects this status. Its result is the last one. */
struct truth emulation_run(struct emulation emulation, int status, const char *command);

#endif
