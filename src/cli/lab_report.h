/* What the lab's subcommands share: a page, shown as a plot on a terminal and saved on request. */
#ifndef SDRFID_CLI_LAB_REPORT_H
#define SDRFID_CLI_LAB_REPORT_H

#include "cli/reader.h"
#include "report/page.h"

struct report_options {
    char path[SETTING_TEXT_SIZE], label[SETTING_TEXT_SIZE];
};

extern const struct option_group report_option_group;

/* Refuses a --report that could not be saved, before anything is measured. free() the page. */
enum status lab_report_begin(struct page **page, const struct invocation *invocation,
                             const struct report_options *options, const char *title,
                             struct error *error);

/* Adds the time and the radio's name. */
void lab_report_stamp(struct record *record, const struct reader *reader);

/* Those, and the link. */
void lab_report_describe_reader(struct page *page, const struct reader *reader);

/* Only in a table: a plot, or the page's first that has data. */
void lab_report_show_plot(const struct plot *plot, struct output *output);
void lab_report_show(const struct page *page, struct output *output);

/* Returns `status`, unless that is STATUS_OK or STATUS_TAG and saving fails. */
enum status lab_report_save(const struct page *page, const struct report_options *options,
                            struct output *output, enum status status, struct error *error);

#endif
