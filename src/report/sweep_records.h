/* Sweeps as records, and as the plots and table of a page. */
#ifndef SDRFID_REPORT_SWEEP_RECORDS_H
#define SDRFID_REPORT_SWEEP_RECORDS_H

#include "lab/budget.h"
#include "report/page.h"

enum { SWEEP_MAX_RUNS = 16 };

/* For CSV, and for people: against frequency, and against power. */
extern const struct column sweep_csv_columns[], sweep_columns[], sweep_power_columns[];

struct sweep_runs {
    size_t count;
    struct curve curves[SWEEP_MAX_RUNS];
    const struct curve *limits; /* may be NULL */
};

/* `for_people` adds what their columns need. */
void record_point(struct record *record, const struct curve *curve, const struct point *point,
                  const struct curve *limits, bool for_people);

/* Adds the most sensitive point of a run, and how wide its optimum is. */
void record_best(struct record *record, const struct curve *curve);

/* Adds the plots, the main one first, and the table. The runs are borrowed. */
void sweep_fill_page(struct page *page, const struct sweep_runs *runs);

#endif
