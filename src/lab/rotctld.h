/* A turntable behind Hamlib's rotctld, as its azimuth. Everything here blocks. */
#ifndef SDRFID_LAB_ROTCTLD_H
#define SDRFID_LAB_ROTCTLD_H

#include <stdbool.h>

#include "base/status.h"

struct rotctld {
    char host[256], port[8];
    bool (*interrupted)(void);

    /* Private. */
    bool connected;
    int socket;
    double elevation_deg;
};

/* HOST[:PORT], with an IPv6 address in brackets. Empty is this machine, and the usual port 4533. */
enum status rotctld_parse(struct rotctld *rotctld, const char *address, struct error *error);

/* Connects, and asks for the position to see that it is rotctld. rotctld_close() must follow. */
enum status rotctld_open(struct rotctld *rotctld, struct error *error);
void rotctld_close(struct rotctld *rotctld);

/* Returns once it stands still, with the angle that it reports, in the same turn as `angle_deg`.
 * When interrupted, it stops the turntable and gives NAN. */
enum status rotctld_turn(struct rotctld *rotctld, double angle_deg, double *reached_deg,
                         struct error *error);

#endif
