/* A reader's traffic as a page: the envelope with its frames, and the timing against Gen2's limits.
 */
#ifndef SDRFID_REPORT_TRAFFIC_PAGE_H
#define SDRFID_REPORT_TRAFFIC_PAGE_H

#include "report/page.h"
#include "report/traffic_sketch.h"

/* Finishes the sketch, which must last until the page is saved. */
void traffic_page_fill(struct page *page, struct traffic_sketch *sketch);

#endif
