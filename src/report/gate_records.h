/* A gate's events and state as records, and its live view. */
#ifndef SDRFID_REPORT_GATE_RECORDS_H
#define SDRFID_REPORT_GATE_RECORDS_H

#include "gate/gate.h"
#include "report/mqtt.h"
#include "report/output.h"

extern const struct column gate_columns[];

/* These add to a record that has been begun. */
void record_gate_event(struct record *record, const struct gate *gate,
                       const struct gate_event *event);
void record_gate_state(struct record *record, const struct gate *gate);

struct gate_view {
    const char *name, *link;
    double time_s;
    const struct mqtt_status *broker; /* NULL without one */
};

/* Draws the view under the events, when that is due. */
void output_live_gate(struct output *output, const struct gate *gate, const struct gate_view *view);

#endif
