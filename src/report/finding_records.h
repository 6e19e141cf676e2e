/* An examination's findings as records, and as the file that an owner sends in. */
#ifndef SDRFID_REPORT_FINDING_RECORDS_H
#define SDRFID_REPORT_FINDING_RECORDS_H

#include "lab/examine.h"
#include "report/render.h"

extern const struct column finding_csv_columns[], finding_columns[];

/* `for_people` adds what their columns need. */
void record_finding(struct record *record, const struct finding *finding, bool for_people);

/* Of the chip, and nothing that tells one tag from another. */
void record_chip(struct record *record, const struct identity *identity);

/* JSON Lines: the format's stamp with the `program`, each finding, and the summary. */
enum status findings_save(const char *path, const char *program, const struct finding *findings,
                          size_t count, const struct record *summary, struct error *error);

#endif
