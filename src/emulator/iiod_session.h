/* One connection that speaks the text protocol of iiod, as libiio 0.24 does. */
#ifndef SDRFID_EMULATOR_IIOD_SESSION_H
#define SDRFID_EMULATOR_IIOD_SESSION_H

#include <stdio.h>

#include "emulator/pluto.h"

/* Answers until the client leaves. True if the radio wants every connection dropped. */
bool iiod_session_run(struct pluto *pluto, FILE *in, FILE *out);

#endif
