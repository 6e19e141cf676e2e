#include "cli/turntable.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/interrupt.h"
#include "cli/mover.h"

enum status turntable_open(struct turntable *turntable, const char *name, bool simulated,
                           struct error *error)
{
    const char *address = mover_argument(name, "rotctld");
    *turntable = (struct turntable){.command = mover_argument(name, "command"),
                                    .rotctld.interrupted = interrupt_requested};
    if (address) {
        turntable->kind = TURNTABLE_ROTCTLD;
        TRY(rotctld_parse(&turntable->rotctld, address, error));
        return rotctld_open(&turntable->rotctld, error);
    }
    if (turntable->command && turntable->command[0])
        turntable->kind = TURNTABLE_COMMAND;
    else if (!name[0] || strcmp(name, "prompt") == 0)
        turntable->kind = !name[0] && simulated ? TURNTABLE_SIMULATED : TURNTABLE_PROMPT;
    else
        return FAIL(error, STATUS_INPUT,
                    "--turntable is prompt, rotctld[:HOST[:PORT]] or command:COMMAND");
    return STATUS_OK;
}

void turntable_close(struct turntable *turntable)
{
    rotctld_close(&turntable->rotctld);
}

static enum status run_command(const char *command, double angle_deg, double *reached_deg,
                               struct error *error)
{
    struct record record;
    int exit_status = 0;
    record_begin(&record, "turn");
    record_number(&record, "angle_deg", angle_deg, angle_deg == round(angle_deg) ? 0 : 2);
    TRY(mover_run(command, &record, &exit_status, error));
    if (exit_status > 0)
        return FAIL(error, STATUS_RADIO,
                    "the turntable's command ended with status %d on the way to %g degrees",
                    exit_status, angle_deg);
    *reached_deg = exit_status == 0 ? angle_deg : NAN;
    return STATUS_OK;
}

enum status turntable_turn(struct turntable *turntable, double angle_deg, struct output *output,
                           double *reached_deg, struct error *error)
{
    char request[64];
    if (turntable->kind == TURNTABLE_ROTCTLD)
        return rotctld_turn(&turntable->rotctld, angle_deg, reached_deg, error);
    if (turntable->kind == TURNTABLE_COMMAND)
        return run_command(turntable->command, angle_deg, reached_deg, error);
    snprintf(request, sizeof request, "turn the tag to %g degrees", angle_deg);
    *reached_deg =
        turntable->kind == TURNTABLE_SIMULATED || mover_prompt(output, request) ? angle_deg : NAN;
    return STATUS_OK;
}
