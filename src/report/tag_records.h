/* Tags and their reads as records. */
#ifndef SDRFID_REPORT_TAG_RECORDS_H
#define SDRFID_REPORT_TAG_RECORDS_H

#include "reader/taglist.h"
#include "report/output.h"
#include "ucode/chip.h"
#include "ucode/mem_config.h"

/* For `result` and `tag` records of operations on one tag. */
extern const struct column result_csv_columns[];

void record_config_word(struct record *record, const struct chip *chip, uint16_t word);
void record_consequences(struct record *record, unsigned consequences);
void record_memory_map(struct record *record, const struct memory_map *map);

void record_identity(struct record *record, const struct identity *identity);
void record_signal(struct record *record, const struct sighting *sighting);

void record_read(struct record *record, const struct identity *identity,
                 const struct sighting *sighting);
void record_tag(struct record *record, const struct tag *tag);

/* Every tag, as the table or as records. */
void output_tags(struct output *output, const struct taglist *tags);

#endif
