#include "lab/lobes.h"

#include "base/numeric.h"

#define EDGE_DB (-3.0)

double lobes_level_db(const struct lobes *lobes, const struct point *point)
{
    return lobes->best ? lobes->best->value[QUANTITY_THRESHOLD] - point->value[QUANTITY_THRESHOLD]
                       : NAN;
}

static double apart_deg(const struct point *a, const struct point *b)
{
    return fabs(remainder(a->value[QUANTITY_ANGLE] - b->value[QUANTITY_ANGLE], 360));
}

/* From the best angle to the edge on one side. */
static double half_width_deg(const struct lobes *lobes, bool upwards)
{
    size_t at = (size_t)(lobes->best - lobes->points);
    double width_deg = 0;
    for (size_t steps = 1; steps < lobes->count; steps++) {
        if (!lobes->closed && at == (upwards ? lobes->count - 1 : 0))
            break;
        const struct point *inner = &lobes->points[at];
        at = (at + (upwards ? 1 : lobes->count - 1)) % lobes->count;
        double inner_db = lobes_level_db(lobes, inner);
        double outer_db = lobes_level_db(lobes, &lobes->points[at]);
        double step_deg = apart_deg(inner, &lobes->points[at]);
        if (!(outer_db > EDGE_DB))
            return width_deg + step_deg * (EDGE_DB - inner_db) / (outer_db - inner_db);
        width_deg += step_deg;
    }
    return NAN;
}

struct lobes lobes_of(const struct curve *pattern, size_t first)
{
    struct lobes lobes = {.points = &pattern->points[first], .beamwidth_deg = NAN};
    for (size_t i = first;
         i < pattern->count && curve_frequency(pattern, i) == curve_frequency(pattern, first);
         i++, lobes.count++) {
        const struct point *point = &pattern->points[i];
        if (point->status != POINT_MEASURED)
            continue;
        lobes.measured++;
        if (!lobes.best || lobes_level_db(&lobes, point) > 0)
            lobes.best = point;
        if (!lobes.worst ||
            point->value[QUANTITY_THRESHOLD] > lobes.worst->value[QUANTITY_THRESHOLD])
            lobes.worst = point;
    }
    lobes.closed = lobes.count > 2 && apart_deg(lobes.points, lobes.points + lobes.count - 1) <
                                          1.5 * apart_deg(lobes.points, lobes.points + 1);
    if (lobes.best)
        lobes.beamwidth_deg = half_width_deg(&lobes, true) + half_width_deg(&lobes, false);
    return lobes;
}
