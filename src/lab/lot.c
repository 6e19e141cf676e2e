#include "lab/lot.h"

#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"

enum status lot_add(struct lot *lot, const struct label *label, struct error *error)
{
    if (lot->count == lot->capacity) {
        struct label *labels = realloc(lot->labels, (2 * lot->count + 64) * sizeof *labels);
        if (!labels)
            return FAIL_MEMORY(error);
        lot->labels = labels;
        lot->capacity = 2 * lot->count + 64;
    }
    struct point *points = NULL;
    if (label->fault == LABEL_SOUND) {
        if (!(points = calloc(lot->frequencies->count, sizeof *points)))
            return FAIL_MEMORY(error);
        memcpy(points, label->points, lot->frequencies->count * sizeof *points);
    }
    lot->labels[lot->count] = *label;
    lot->labels[lot->count++].points = points;
    lot->passed += lot_passes(lot, label, error);
    return STATUS_OK;
}

void lot_release(struct lot *lot)
{
    for (size_t i = 0; i < lot->count; i++)
        free(lot->labels[i].points);
    free(lot->labels);
}

bool lot_passes(const struct lot *lot, const struct label *label, struct error *why)
{
    static const char *const faults[] = {
        [LABEL_SILENT] = "no reply",
        [LABEL_STALE] = "no reply, but from labels that were measured before",
        [LABEL_TWIN] = "another tag has the same EPC and TID, so neither can be measured",
    };
    if (label->fault != LABEL_SOUND) {
        error_set(why, "%s", faults[label->fault]);
        return false;
    }
    for (size_t i = 0; i < lot->frequencies->count; i++) {
        const struct point *point = &label->points[i];
        if (lot->limits ? budget_grade(lot->limits, point, why) != GRADE_FAIL
                        : point->status == POINT_MEASURED)
            continue;
        if (point->status != POINT_MEASURED)
            error_set(why, "%s", point_status_words[point->status]);
        error_prefix(why, "%.6g MHz", point->value[QUANTITY_FREQUENCY] / 1e6);
        return false;
    }
    return true;
}

double lot_value(const struct lot *lot, size_t label, size_t frequency, enum quantity quantity)
{
    const struct point *points = lot->labels[label].points;
    return points ? points[frequency].value[quantity] : NAN;
}

struct spread lot_spread(const struct lot *lot, size_t frequency, enum quantity quantity)
{
    struct spread spread = {0, 0, NAN, NAN, NAN};
    double squares = 0;
    for (size_t i = 0; i < lot->count; i++) {
        double value = lot_value(lot, i, frequency, quantity);
        if (isnan(value))
            continue;
        double off = value - spread.mean;
        spread.mean += off / (double)++spread.count;
        squares += off * (value - spread.mean);
        spread.least = fmin(spread.least, value);
        spread.most = fmax(spread.most, value);
    }
    spread.mean = spread.count > 0 ? spread.mean : NAN;
    spread.deviation = spread.count > 1 ? sqrt(squares / (double)(spread.count - 1)) : NAN;
    return spread;
}
