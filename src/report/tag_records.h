/* Tags and their reads as records, and the table of tags. */
#ifndef SDRFID_REPORT_TAG_RECORDS_H
#define SDRFID_REPORT_TAG_RECORDS_H

#include "gen2/taglist.h"
#include "report/output.h"

/* For `read` and `tag` records in CSV. */
extern const struct column tag_csv_columns[];

void record_identity(struct record *record, const struct identity *identity);
void record_signal(struct record *record, const struct sighting *sighting);

void record_read(struct record *record, const struct identity *identity,
                 const struct sighting *sighting);
void record_tag(struct record *record, const struct tag *tag);

/* Every tag, as the table or as records. */
void output_tags(struct output *output, const struct taglist *tags);

/* Redraws the table on a terminal, with the newest tags if not all fit, when that is due. */
void output_live_tags(struct output *output, const struct taglist *tags, double time_s);

#endif
