#include "gate/absence.h"

#include "base/numeric.h"

static void end(struct absences *absences, struct absence *absence, double time_s)
{
    struct identity identity = absence->identity;
    *absence = absences->items[--absences->count];
    gate_emit(&absences->listener, (struct gate_event){GATE_GONE, time_s, .tag = &identity});
}

void absences_add(struct absences *absences, const struct article *article, double time_s)
{
    if (absences->count == COUNT_OF(absences->items))
        end(absences, absences->items, time_s);
    absences->items[absences->count++] =
        (struct absence){article->name.identity, article->track.heard_s};
}

void absences_end(struct absences *absences, const struct identity *named, double time_s)
{
    for (size_t i = absences->count; i-- > 0;) {
        struct absence *absence = &absences->items[i];
        if (time_s - absence->heard_s > ABSENCE_GONE_AFTER_S ||
            (named && identity_same_epc(named, &absence->identity)))
            end(absences, absence, time_s);
    }
}
