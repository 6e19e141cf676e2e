/* A measurement as one HTML file that needs nothing else. */
#ifndef SDRFID_REPORT_PAGE_H
#define SDRFID_REPORT_PAGE_H

#include "report/plot.h"

enum { PAGE_MAX_PLOTS = 12 };

struct page {
    const char *title, *subtitle;
    bool simulated;
    const char *verdict; /* may be NULL */
    bool passed;
    const char *caveat; /* may be NULL */
    const char *choice;

    /* A key's last word is shown as the unit, if it is one. */
    struct record findings, setup;

    size_t plot_count;
    struct plot plots[PAGE_MAX_PLOTS];

    /* Writes HTML of the caller's own above the plots. May be NULL. */
    void (*sections)(const void *context, FILE *file);

    /* The table has the columns with a title. */
    const struct column *columns;
    size_t row_count;
    void (*row)(const void *context, size_t index, struct record *record);
    const void *context;
};

/* The next plot, for series to be added to. One that stays empty is not shown. */
struct plot *page_plot(struct page *page, const char *title, const char *y_label,
                       const char *x_label, double x_scale);

enum status page_save(const struct page *page, const char *path, struct error *error);

#endif
