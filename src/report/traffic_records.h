/* Decoded commands and replies as records. */
#ifndef SDRFID_REPORT_TRAFFIC_RECORDS_H
#define SDRFID_REPORT_TRAFFIC_RECORDS_H

#include "follow/follower.h"
#include "reader/taglist.h"
#include "report/render.h"

extern const struct column traffic_columns[];

void record_command(struct record *record, const struct heard_command *heard, double rate_hz);
void record_reply(struct record *record, const struct heard_reply *heard,
                  const struct sighting *sighting);

#endif
