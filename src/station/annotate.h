/* Marks Gen2 frames in a recording. */
#ifndef SDRFID_STATION_ANNOTATE_H
#define SDRFID_STATION_ANNOTATE_H

#include "gen2/reply.h"
#include "radio/recorder.h"

/* Only an RN16 or an EPC is spelled out: other replies can hold passwords. */
void annotate_reply(struct recorder *recorder, const struct reply *reply);

#endif
