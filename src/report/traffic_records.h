/* Decoded commands and replies as records. */
#ifndef SDRFID_REPORT_TRAFFIC_RECORDS_H
#define SDRFID_REPORT_TRAFFIC_RECORDS_H

#include "follow/traffic.h"
#include "reader/taglist.h"
#include "report/render.h"

extern const struct column traffic_columns[];

extern const char *const ack_fault_names[ACK_FAULT_COUNT]; /* NULL for none */

/* `centre_hz` is 0 if it is not known. */
void record_command(struct record *record, const struct heard_command *heard, double rate_hz,
                    double centre_hz);
void record_reply(struct record *record, const struct heard_reply *heard,
                  const struct sighting *sighting);

/* Appends them, as a summary has them. */
void record_counts(struct record *record, const struct traffic_counts *counts);

#endif
