#include "follow/carriers.h"

#include "base/numeric.h"

/* Within a PR-ASK command there is no carrier, but lines up to this far from it. */
#define SIDEBAND_HZ 100e3
#define SAME_CARRIER_HZ 30e3
#define SAME_LINE_HZ 8e3

/* A line that is not pure, or may be a sideband, is a carrier if it stays in its place this long.
 */
#define CONFIRMATION_S 1.2e-3
#define FARTHEST_SIDEBAND_HZ 1.2e6
enum { CONFIRMING_SIGHTINGS = 4, CONFIRMING_MIRRORED_SIGHTINGS = 8 };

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
            .first_seen = carriers->next_look,
            .looks = 1};
    return place;
}

static bool is_alone(const struct carriers *carriers, const struct spectral_line *line)
{
    const struct survey *survey = &carriers->survey;
    for (const struct spectral_line *other = survey->lines;
         other < survey->lines + survey->line_count; other++)
        if (other != line && other->power > line->power / 4 &&
            survey_distance_hz(survey, other->offset_hz, line->offset_hz) < FARTHEST_SIDEBAND_HZ)
            return false;
    for (const struct seen_carrier *other = carriers->all;
         other < carriers->all + CARRIERS_CAPACITY; other++)
        if (is_on(other) && other->confirmed && other->power > line->power &&
            survey_distance_hz(survey, other->offset_hz, line->offset_hz) < FARTHEST_SIDEBAND_HZ)
            return false;
    return true;
}

/* Sidebands come and go with the commands. Three readers can mirror each other, but they stay. */
static bool has_stayed(const struct seen_carrier *carrier)
{
    return (carrier->plain_sightings >= CONFIRMING_SIGHTINGS &&
            2 * carrier->sightings > carrier->looks &&
            2 * carrier->plain_sightings > carrier->sightings) ||
           (carrier->pure_sightings >= CONFIRMING_MIRRORED_SIGHTINGS &&
            10 * carrier->sightings >= 9 * carrier->looks &&
            3 * carrier->pure_sightings > 2 * carrier->looks);
}

static void weigh_evidence(struct carriers *carriers, struct seen_carrier *carrier,
                           const struct spectral_line *line)
{
    int64_t now = carriers->next_look;
    carrier->sightings++;
    carrier->pure_sightings += line->pure;
    carrier->plain_sightings += !line->mirrored;
    carrier->confirmed =
        (line->pure && !line->mirrored && is_alone(carriers, line)) ||
        (now - carrier->first_seen >= samples_in(carriers, CONFIRMATION_S) && has_stayed(carrier));
    carriers->any_confirmed |= carrier->confirmed;
    /* Noise makes a lone line now and then, but one that rivals the strongest is news. */
    if (carrier->confirmed || (line->power > 0.01 * carriers->survey.lines[0].power &&
                               (!line->mirrored || carrier->sightings == carrier->looks) &&
                               carrier->looks < 4 * CONFIRMING_MIRRORED_SIGHTINGS))
        carriers->last_change = now;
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
        carrier->dc += (carriers->survey.dc - carrier->dc) * (carrier->dc == 0 ? 1 : 0.25F);
    }
    carrier->last_seen = now;
    if (!carrier->confirmed)
        weigh_evidence(carriers, carrier, line);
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
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++)
        carriers->all[i].looks++;
    for (size_t i = 0; i < survey->line_count; i++)
        note_line(carriers, &survey->lines[i]);
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++)
        if (is_on(&carriers->all[i]) && carriers->all[i].last_seen < now)
            note_absence(carriers, &carriers->all[i]);

    int64_t longest =
        followed ? carriers->longest_interval : samples_in(carriers, SEARCHING_INTERVAL_S);
    carriers->last_look = now;
    carriers->next_look +=
        max_i64((int64_t)survey->dft.size, min_i64((now - carriers->last_change) / 4, longest));
}

void carriers_finish(struct carriers *carriers)
{
    for (struct seen_carrier *carrier = carriers->all; carrier < carriers->all + CARRIERS_CAPACITY;
         carrier++) {
        carrier->confirmed |= is_on(carrier) && carrier->from == 0 &&
                              2 * carrier->plain_sightings > carrier->looks + 1;
        carriers->any_confirmed |= carrier->confirmed;
    }
}

void carriers_forget(struct carriers *carriers, int64_t time)
{
    for (size_t i = 0; i < CARRIERS_CAPACITY; i++)
        if (carriers->all[i].until <= time)
            carriers->all[i].serial = 0;
}
