#include "lab/batch.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "lab/frequencies.h"

/* Where a search begins; it recovers from a wrong guess. */
#define ANY_LABEL_DBM (-19.0) /* on the tag */
#define ANY_LABEL_ERROR_DB 3.0
#define NEXT_FREQUENCY_ERROR_DB 1.5
#define NEXT_LABEL_ERROR_DB 1.0
#define SAME_LABEL_ERROR_DB 0.2

/* While labels are waited for, most looks are quick ones, so that a label is met as it comes. */
#define BETWEEN_THOROUGH_LOOKS_S 0.5

enum { SESSION = 2 };

struct batch {
    const struct batch_setup *setup;
    struct lot *lot;
    struct batch_counts *counts;
    struct station *station;
    struct meter *meter;
    struct taglist *field, *spare, *measured;
    double listed_s;   /* a tag in `field` that was last heard before this has gone */
    double thorough_s; /* when the latest thorough look, or the latest label, ended */
    double usual_dbm[LOT_MAX_FREQUENCIES], latest_dbm; /* thresholds */
    size_t at; /* the index of the frequency that the station is on */
};

/* At full power, and on the quickest link. Tags that are on the list already cost little. */
static enum status list_at(struct batch *batch, size_t index, bool listens_further,
                           struct error *error)
{
    struct station *station = batch->station;
    struct inventory_counts counts = {0};
    struct inventory_setup setup = {.session = SESSION,
                                    .read_tid = true,
                                    .listens_further = listens_further,
                                    .skips_known = true,
                                    .since_s = batch->listed_s,
                                    .impatient = true,
                                    .expected_tags = 4,
                                    .filters = batch->setup->dut->filters};
    struct link_request measuring = station->request;
    struct link_request listing = measuring;
    listing.least_tari_us = region_of(station->setup.region)->least_tari_us;
    double frequency_hz = curve_frequency(batch->lot->frequencies, batch->at = index);
    if (!station->pinned || station->frequency_hz != frequency_hz ||
        station->power_dbm < station->full_power_dbm || station->level < 1)
        station_retune(station, frequency_hz, station->full_power_dbm);
    TRY(station_choose_link(station, &listing, error));
    TRY(inventory_run(station, &setup, batch->field, &counts, error));
    TRY(station_choose_link(station, &measuring, error));
    batch->counts->unread_tags = counts.unread_tags || counts.list_full;
    return station_check(station, error);
}

/* From the frequency that the station is on, which spares a tuning. */
static size_t index_in_turn(const struct batch *batch, size_t first, size_t first_channel,
                            size_t turn)
{
    const struct curve *frequencies = batch->lot->frequencies;
    if (region_of(batch->station->setup.region)->must_hop)
        return frequencies_in_turn(frequencies, batch->station,
                                   first_channel + batch->station->plan.count - 1, turn);
    return (first + turn) % frequencies->count;
}

static struct meter_hint hint_for(const struct batch *batch, size_t index, struct point point)
{
    if (!isnan(batch->usual_dbm[index]))
        return (struct meter_hint){batch->usual_dbm[index], NEXT_LABEL_ERROR_DB, true};
    if (!isnan(batch->latest_dbm))
        return (struct meter_hint){batch->latest_dbm, NEXT_FREQUENCY_ERROR_DB, true};
    budget_apply(batch->setup->budget, &point);
    return (struct meter_hint){ANY_LABEL_DBM + point.value[QUANTITY_PATH_LOSS], ANY_LABEL_ERROR_DB,
                               true};
}

/* Roughly, unless that leaves the verdict open. */
static enum status measure_at(struct batch *batch, size_t index, struct point *point,
                              struct error *error)
{
    const struct lot *lot = batch->lot;
    double *usual_dbm = &batch->usual_dbm[index];
    *point = point_at(curve_frequency(lot->frequencies, index));
    batch->at = index;
    TRY(meter_threshold(batch->meter, hint_for(batch, index, *point), point, error));
    budget_apply(batch->setup->budget, point);
    if (point->status != POINT_MEASURED)
        return STATUS_OK;
    double found_dbm = batch->latest_dbm = point->value[QUANTITY_THRESHOLD];
    *usual_dbm =
        isnan(*usual_dbm) ? found_dbm : *usual_dbm + clamp(found_dbm - *usual_dbm, -4, 4) / 4;
    if (lot->limits && budget_is_close(lot->limits, point)) {
        TRY(meter_threshold(batch->meter,
                            (struct meter_hint){found_dbm, SAME_LABEL_ERROR_DB, false}, point,
                            error));
        budget_apply(batch->setup->budget, point);
    }
    return STATUS_OK;
}

static enum status enter(struct batch *batch, struct label *label, double start_s,
                         struct error *error)
{
    label->time_s = batch->thorough_s = phy_now_s(batch->station->phy);
    label->took_s = label->time_s - start_s;
    TRY(lot_add(batch->lot, label, error));
    batch->setup->on_label(batch->setup->context);
    return STATUS_OK;
}

/* Nothing holds a label that only arrives, so one that fails must show that it is still there. */
static enum status has_left(struct batch *batch, const struct label *label, size_t listed_at,
                            bool *left, struct error *error)
{
    struct point point = point_at(curve_frequency(batch->lot->frequencies, listed_at));
    *left = false;
    if (batch->setup->kind != BATCH_ARRIVING || lot_passes(batch->lot, label, error))
        return STATUS_OK;
    point.value[QUANTITY_POWER] = batch->station->full_power_dbm;
    batch->at = listed_at;
    TRY(meter_backscatter(batch->meter, &point, error));
    *left = point.status == POINT_NO_REPLY;
    return STATUS_OK;
}

static enum status measure(struct batch *batch, const struct tag *tag, double start_s,
                           struct error *error)
{
    struct dut *dut = batch->setup->dut;
    struct point points[LOT_MAX_FREQUENCIES];
    struct label label = {tag->copies > 1 ? LABEL_TWIN : LABEL_SOUND, true, tag->identity,
                          .points = points};
    size_t first = batch->at;
    size_t first_channel = batch->station->channel;
    bool left = false;
    dut->singulation.identity = tag->identity;
    dut->chosen = dut->pipelined = true;
    for (size_t turn = 0; turn < batch->lot->frequencies->count && label.fault == LABEL_SOUND;
         turn++) {
        size_t index = index_in_turn(batch, first, first_channel, turn);
        TRY(measure_at(batch, index, &points[index], error));
    }
    TRY(has_left(batch, &label, first, &left, error));
    batch->counts->left_early += left;
    if (left)
        return STATUS_OK;
    struct tag *noted = taglist_note(batch->measured, &tag->identity, &tag->last);
    if (noted)
        noted->misses = 0;
    return enter(batch, &label, start_s, error);
}

/* A detuned tag may answer at only one of the frequencies. */
static enum status measure_field(struct batch *batch, struct error *error)
{
    size_t first_channel = batch->station->channel;
    for (size_t turn = 0; turn < batch->lot->frequencies->count; turn++)
        TRY(list_at(batch, index_in_turn(batch, 0, first_channel, turn), true, error));
    batch->counts->total = batch->field->count;
    for (size_t i = 0; i < batch->field->count; i++)
        TRY(measure(batch, &batch->field->tags[i], phy_now_s(batch->station->phy), error));
    batch->counts->finished = true;
    return STATUS_OK;
}

static bool is_here(const struct batch *batch, const struct tag *tag)
{
    return tag->last.time_s >= batch->listed_s;
}

/* A tag without a serial number may have the EPC of the label before. It counts as another if it
 * was fed, or if nothing of that name was here in between. */
static bool was_measured(const struct batch *batch, const struct tag *tag)
{
    const struct tag *earlier = taglist_find(batch->measured, &tag->identity);
    return earlier && (identity_has_serial(&tag->identity) ||
                       (batch->setup->kind == BATCH_ARRIVING && earlier->misses == 0));
}

/* The strongest tag that is here and has not been measured, or NULL. */
static const struct tag *newcomer(const struct batch *batch, bool *any_here)
{
    const struct tag *strongest = NULL;
    for (const struct tag *tag = batch->field->tags; tag < batch->field->tags + batch->field->count;
         tag++) {
        *any_here |= is_here(batch, tag);
        if (is_here(batch, tag) && !was_measured(batch, tag) &&
            (!strongest || tag->last.rssi_dbfs > strongest->last.rssi_dbfs))
            strongest = tag;
    }
    return strongest;
}

/* Labels that are still here stay on the list, where they cost the next look one probe each. */
static void forget_absent(struct batch *batch)
{
    struct taglist *before = batch->field;
    taglist_clear(batch->field = batch->spare);
    batch->spare = before;
    for (const struct tag *tag = before->tags; tag < before->tags + before->count; tag++) {
        struct tag *earlier = taglist_find(batch->measured, &tag->identity);
        if (is_here(batch, tag))
            taglist_note(batch->field, &tag->identity, &tag->last);
        else if (earlier)
            earlier->misses = 1;
    }
}

/* Where the station is; and if that finds no new label, `thoroughly` at every frequency. */
static enum status look_for_label(struct batch *batch, bool thoroughly, const struct tag **found,
                                  bool *any_here, struct error *error)
{
    size_t first = batch->at;
    size_t first_channel = batch->station->channel;
    forget_absent(batch);
    batch->listed_s = phy_now_s(batch->station->phy);
    TRY(list_at(batch, first, false, error));
    *found = newcomer(batch, any_here);
    for (size_t turn = 0; turn < batch->lot->frequencies->count && thoroughly && !*found; turn++) {
        TRY(list_at(batch, index_in_turn(batch, first, first_channel, turn), true, error));
        *found = newcomer(batch, any_here);
    }
    if (thoroughly)
        batch->thorough_s = phy_now_s(batch->station->phy);
    return STATUS_OK;
}

static bool all_came(const struct batch *batch)
{
    return batch->lot->count + batch->counts->left_early >= batch->setup->most_labels;
}

static enum status measure_labels(struct batch *batch, struct error *error)
{
    const struct batch_setup *setup = batch->setup;
    batch->counts->total = setup->most_labels;
    for (bool more = true; setup->most_labels == 0 || !all_came(batch);) {
        if (setup->kind == BATCH_FED) {
            station_pause(batch->station);
            TRY(setup->feed(setup->context, batch->lot->count + 1, &more, error));
            if (!more)
                break;
            station_resume(batch->station);
        }
        double start_s = phy_now_s(batch->station->phy);
        const struct tag *tag = NULL;
        bool any_here = false;
        TRY(look_for_label(batch,
                           setup->kind == BATCH_FED ||
                               start_s > batch->thorough_s + BETWEEN_THOROUGH_LOOKS_S,
                           &tag, &any_here, error));
        if (tag)
            TRY(measure(batch, tag, start_s, error));
        else if (setup->kind == BATCH_FED)
            TRY(enter(batch, &(struct label){.fault = any_here ? LABEL_STALE : LABEL_SILENT},
                      start_s, error));
    }
    batch->counts->finished = !station_halted(batch->station) && all_came(batch);
    return STATUS_OK;
}

enum status batch_run(const struct batch_setup *setup, struct lot *lot, struct batch_counts *counts,
                      struct error *error)
{
    struct batch batch = {setup,
                          lot,
                          counts,
                          setup->dut->singulation.station,
                          meter_create(setup->dut, setup->trials),
                          taglist_create(),
                          taglist_create(),
                          taglist_create(),
                          .latest_dbm = NAN};
    for (size_t i = 0; i < LOT_MAX_FREQUENCIES; i++)
        batch.usual_dbm[i] = NAN;
    enum status status = !batch.meter || !batch.field || !batch.spare || !batch.measured
                             ? FAIL_MEMORY(error)
                             : meter_outcome(batch.meter, setup->kind == BATCH_FIELD
                                                              ? measure_field(&batch, error)
                                                              : measure_labels(&batch, error));
    meter_destroy(batch.meter);
    taglist_destroy(batch.field);
    taglist_destroy(batch.spare);
    taglist_destroy(batch.measured);
    return status;
}
