#include "follow/carriers.h"

#include "base/numeric.h"

/* Within a PR-ASK command there is no carrier, but lines up to this far from it. */
#define SIDEBAND_HZ 100e3
#define SAME_CARRIER_HZ 30e3
#define SAME_LINE_HZ 8e3

/* A line that is never pure is a carrier if it stays in its place for this long. */
#define CONFIRMATION_S 1.5e-3
enum { CONFIRMING_SIGHTINGS = 4 };

#define ABSENCE_S 3e-3

/* A reader's carrier is on for 1.5 ms before its first command. */
#define SEARCHING_INTERVAL_S 0.5e-3
#define FOLLOWING_INTERVAL_S 4e-3

static int64_t samples_in(const struct carriers *carriers, double duration_s)
{
    return (int64_t)(duration_s * carriers->survey.rate_hz);
}

bool carriers_init(struct carriers *carriers, double rate_hz)
{
    *carriers = (struct carriers){0};
    if (!survey_init(&carriers->survey, rate_hz))
        return false;
    /* A wide band is recorded for the sake of hops, and the looks cost little beside its filters.
     */
    carriers->longest_interval =
        samples_in(carriers, FOLLOWING_INTERVAL_S / (rate_hz > 5e6 ? 4 : 1));
    carriers->hindsight = carriers->longest_interval + samples_in(carriers, ABSENCE_S) +
                          3 * (int64_t)carriers->survey.dft.size;
    return true;
}

void carriers_release(struct carriers *carriers)
{
    survey_release(&carriers->survey);
}

static bool is_on(const struct seen_carrier *carrier)
{
    return carrier->serial && carrier->until == INT64_MAX;
}

static struct seen_carrier *owner_of(struct carriers *carriers, const struct spectral_line *line)
{
    struct seen_carrier *best = NULL;
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++) {
        struct seen_carrier *carrier = &carriers->all[i];
        double reach_hz = !carrier->confirmed ? SAME_LINE_HZ
                          : line->pure        ? SAME_CARRIER_HZ
                                              : SIDEBAND_HZ;
        if (is_on(carrier) &&
            survey_distance_hz(&carriers->survey, carrier->offset_hz, line->offset_hz) < reach_hz &&
            (!best || carrier->confirmed + carrier->was_pure > best->confirmed + best->was_pure))
            best = carrier;
    }
    return best;
}

/* Lines nearby that came to nothing may have been its sidebands. */
static struct seen_carrier *add(struct carriers *carriers, const struct spectral_line *line)
{
    struct seen_carrier *place = NULL;
    int64_t from = carriers->last_look;
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++) {
        struct seen_carrier *other = &carriers->all[i];
        if (!other->serial)
            place = other;
        else if (!other->confirmed && survey_distance_hz(&carriers->survey, other->offset_hz,
                                                         line->offset_hz) < 2 * SIDEBAND_HZ)
            from = min_i64(from, other->from);
    }
    if (place)
        *place = (struct seen_carrier){
            .serial = ++carriers->serials,
            .from = max_i64(0, from - samples_in(carriers, SEARCHING_INTERVAL_S)),
            .until = INT64_MAX,
            .offset_hz = line->offset_hz,
            .power = line->power,
            .first_seen = carriers->next_look};
    return place;
}

static void note_line(struct carriers *carriers, const struct spectral_line *line)
{
    int64_t now = carriers->next_look;
    struct seen_carrier *carrier = owner_of(carriers, line);
    if (!carrier && !(carrier = add(carriers, line)))
        return;
    if (line->pure) {
        double weight = carrier->was_pure ? 0.25 : 1;
        carrier->offset_hz =
            remainder(carrier->offset_hz + weight * remainder(line->offset_hz - carrier->offset_hz,
                                                              carriers->survey.rate_hz),
                      carriers->survey.rate_hz);
        carrier->power += weight * (line->power - carrier->power);
        carrier->was_pure = true;
    }
    carrier->last_seen = now;
    if (!carrier->confirmed) {
        carrier->confirmed =
            line->pure || (++carrier->sightings >= CONFIRMING_SIGHTINGS &&
                           now - carrier->first_seen >= samples_in(carriers, CONFIRMATION_S));
        carriers->any_confirmed |= carrier->confirmed;
        /* Noise makes a lone line now and then, but one that rivals the strongest is news. */
        if (carrier->confirmed || line->power > 0.01 * carriers->survey.lines[0].power)
            carriers->last_change = now;
    }
}

static void note_absence(struct carriers *carriers, struct seen_carrier *carrier)
{
    int64_t now = carriers->next_look;
    if (carrier->first_missed <= carrier->last_seen)
        carrier->first_missed = now;
    if (carrier->confirmed)
        carriers->last_change = now;
    if (now - carrier->first_missed < samples_in(carriers, ABSENCE_S))
        return;
    carrier->until = carrier->first_missed + (int64_t)carriers->survey.dft.size;
    if (!carrier->confirmed)
        carrier->serial = 0;
}

void carriers_update(struct carriers *carriers, bool followed)
{
    const struct survey *survey = &carriers->survey;
    int64_t now = carriers->next_look;
    for (size_t i = 0; i < survey->line_count; i++)
        note_line(carriers, &survey->lines[i]);
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++)
        if (is_on(&carriers->all[i]) && carriers->all[i].last_seen < now)
            note_absence(carriers, &carriers->all[i]);

    /* What a carrier at 0 Hz puts there is no DC. */
    if (survey->line_count > 0 && survey->lines[0].pure &&
        fabs(survey->lines[0].offset_hz) > survey->least_offset_hz)
        carriers->dc += (survey->dc - carriers->dc) * (carriers->dc == 0 ? 1 : 0.25F);

    int64_t longest =
        followed ? carriers->longest_interval : samples_in(carriers, SEARCHING_INTERVAL_S);
    carriers->last_look = now;
    carriers->next_look +=
        max_i64((int64_t)survey->dft.size, min_i64((now - carriers->last_change) / 4, longest));
}

void carriers_forget(struct carriers *carriers, int64_t time)
{
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++)
        if (carriers->all[i].until <= time)
            carriers->all[i].serial = 0;
}
