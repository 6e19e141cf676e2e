/* Standing tags that have been carried off. They are excused no longer, but count as standing until
 * they are reported `gone`: after ten seconds of silence, or when they are named again. */
#ifndef SDRFID_GATE_ABSENCE_H
#define SDRFID_GATE_ABSENCE_H

#include "gate/article.h"
#include "gate/event.h"

#define ABSENCE_GONE_AFTER_S 10.0

/* Starts zeroed, but for the listener. */
struct absences {
    struct gate_listener listener;
    size_t count;
    struct absence {
        struct identity identity;
        double heard_s;
    } items[ARTICLES_CAPACITY];
};

void absences_add(struct absences *absences, const struct article *article, double time_s);

/* Reports those whose time is up, and any with the EPC of `named`, which may be NULL. */
void absences_end(struct absences *absences, const struct identity *named, double time_s);

#endif
