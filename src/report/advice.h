/* The one place that words a cause's remedy for the command line. */
#ifndef SDRFID_REPORT_ADVICE_H
#define SDRFID_REPORT_ADVICE_H

#include "base/status.h"
#include "report/record.h"

/* The error with the remedy at the end of its text, and without a cause. */
struct error advice_for(const struct error *error);

/* Adds `cause`, a fixed word for programs, and `diagnosis`; nothing if there is no cause. */
void record_diagnosis(struct record *record, const struct error *diagnosis);

#endif
