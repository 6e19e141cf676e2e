/* A batch as records, and as the histograms and table of a page. */
#ifndef SDRFID_REPORT_LOT_RECORDS_H
#define SDRFID_REPORT_LOT_RECORDS_H

#include "lab/lot.h"
#include "report/histogram.h"
#include "report/page.h"

/* A label's record has these at each frequency, under keys such as sensitivity_dbm_866.3. */
enum { LOT_QUANTITIES = 4, LOT_NAME_SIZE = 48 };

/* Of CSV, before those. */
extern const struct column lot_first_columns[];

struct lot_view {
    const struct lot *lot;
    const struct curve *run; /* for its label, and whether it is simulated and calibrated */
    struct column csv_columns[12 + LOT_QUANTITIES * LOT_MAX_FREQUENCIES];
    struct column columns[6 + LOT_MAX_FREQUENCIES];

    /* Private. */
    char keys[LOT_MAX_FREQUENCIES][LOT_QUANTITIES][LOT_NAME_SIZE];
    char names[LOT_MAX_FREQUENCIES][LOT_NAME_SIZE], titles[LOT_MAX_FREQUENCIES][2 * LOT_NAME_SIZE];
    struct histogram histograms[LOT_MAX_FREQUENCIES];
};

/* Both are borrowed. The lot may still grow. */
void lot_view_init(struct lot_view *view, const struct lot *lot, const struct curve *run);

void record_label(struct record *record, const struct lot_view *view, size_t index);
void record_label_for_people(struct record *record, const struct lot_view *view, size_t index);
void record_spread(struct record *record, const struct lot *lot, size_t frequency);

/* Adds the histograms and the table, once the lot is whole. */
void lot_fill_page(struct page *page, struct lot_view *view);

/* After that: the histograms and the spread, for a terminal. */
void lot_text(const struct lot_view *view, struct line *line);

#endif
