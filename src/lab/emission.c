#include "lab/emission.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "dsp/pie_rx.h"

enum {
    HISTORY = 1 << 21,
    STEP = 1 << 12,
    RANDOM_COMMANDS = 60,
    RFU_TARGET = 7,
    FLOOR_PARTS = 32,
    MASK_STEPS = 4
};

/* The window spreads a line over 4 bins either way, which must stay within the narrowest band. */
#define BIN_HZ 10e3

/* A band this close to the noise says nothing of the transmitter. */
#define ABOVE_NOISE_DB 3.0

const char *const mask_kind_names[] = {"multiple", "dense", NULL};
const char *const mask_verdict_names[] = {"pass", "fail", "unproved", NULL};

struct emission {
    double rate_hz;
    struct pie_rx *pie;
    struct spectrum commands, all;
    size_t command_count;
    double tari_sum_us;
    int64_t count;
    iq history[HISTORY];
};

static bool on_frame(void *context, const struct pie_frame *frame)
{
    struct emission *emission = context;
    if (frame->doubtful && frame->bits.count < 16)
        return false;
    size_t segments = emission->commands.segments;
    spectrum_break(&emission->commands);
    for (int64_t at = max_i64((int64_t)frame->start, max_i64(0, emission->count - HISTORY));
         at < (int64_t)frame->end;) {
        size_t count = (size_t)min_i64((int64_t)frame->end - at, HISTORY - at % HISTORY);
        spectrum_push(&emission->commands, emission->history + at % HISTORY, count);
        at += (int64_t)count;
    }
    if (emission->commands.segments > segments) {
        emission->command_count++;
        emission->tari_sum_us += frame->tari_us;
    }
    return true;
}

struct emission *emission_create(double rate_hz)
{
    struct emission *emission = calloc(1, sizeof *emission);
    struct error unused;
    if (!emission)
        return NULL;
    size_t size = spectrum_size_for(rate_hz, BIN_HZ);
    emission->rate_hz = rate_hz;
    emission->pie = pie_rx_create(rate_hz, (struct pie_listener){on_frame, NULL, emission});
    if (emission->pie && spectrum_init(&emission->commands, rate_hz, size, &unused) == STATUS_OK &&
        spectrum_init(&emission->all, rate_hz, size, &unused) == STATUS_OK)
        return emission;
    emission_destroy(emission);
    return NULL;
}

void emission_destroy(struct emission *emission)
{
    if (!emission)
        return;
    pie_rx_destroy(emission->pie);
    spectrum_release(&emission->commands);
    spectrum_release(&emission->all);
    free(emission);
}

void emission_push(struct emission *emission, const iq *samples, size_t count)
{
    spectrum_push(&emission->all, samples, count);
    for (size_t done = 0; done < count; done += STEP) {
        size_t part = min_size(count - done, STEP);
        for (size_t i = 0; i < part; i++)
            emission->history[emission->count++ % HISTORY] = samples[done + i];
        pie_rx_push(emission->pie, samples + done, part);
    }
}

/* Tags ignore a Select for a target that does not exist. Plain carrier follows, by
 * which the channel's centre is known. */
static struct command random_command(struct rng *rng, const struct link_timing *timing)
{
    struct command select = COMMAND(COMMAND_SELECT, [FIELD_TARGET] = RFU_TARGET,
                                    [FIELD_BANK] = BANK_EPC, [FIELD_LENGTH] = SELECT_MAX_BITS);
    while (select.payload.count < SELECT_MAX_BITS)
        bits_append(&select.payload, rng_below(rng, 2), 1);
    select.pause_us = SELECT_MAX_BITS * timing->format.data1_us / 2;
    return select;
}

enum status emission_render(struct emission *emission, const struct link *link, struct error *error)
{
    struct pie_tx *tx = pie_tx_create(emission->rate_hz);
    struct link_timing timing;
    struct rng rng = {1};
    if (!tx)
        return FAIL_MEMORY(error);
    link_timing(link, &timing);
    pie_tx_set_format(tx, &timing.format);
    pie_tx_ramp(tx, 1);
    for (size_t i = 0; i < RANDOM_COMMANDS; i++) {
        struct command command = random_command(&rng, &timing);
        struct bits bits;
        double pause = command.pause_us * 1e-6 * emission->rate_hz;
        command_encode(&command, &bits);
        pie_tx_begin(tx, pie_tx_soonest(tx) + pause, false, bits.count);
        for (size_t k = 0; k < bits.count; k++)
            pie_tx_append(tx, bits_get(&bits, k));
        while (pie_tx_soonest(tx) < pie_tx_end(tx) + pause / 4) {
            iq samples[STEP / 16];
            pie_tx_render(tx, samples, COUNT_OF(samples));
            emission_push(emission, samples, COUNT_OF(samples));
        }
    }
    pie_tx_destroy(tx);
    return STATUS_OK;
}

/* The transforms wait until the stream has stopped. */
enum status emission_transmit(struct emission *emission, struct station *station,
                              struct error *error)
{
    struct phy *phy = station->phy;
    struct rng rng = {1};
    size_t count = 0;
    iq *samples = malloc(HISTORY * sizeof *samples);
    if (!samples)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < RANDOM_COMMANDS && count < HISTORY && !station_halted(station); i++) {
        struct command command = random_command(&rng, &phy->timing);
        unsigned power_cycles = station->power_cycles;
        double from = phy_next_start(phy) - 100 * phy->per_us;
        station_send(station, &command);
        for (int64_t next = (int64_t)phy_to_received(phy, from),
                     end = (int64_t)phy_to_received(phy, phy->clear_at);
             power_cycles == station->power_cycles && next < end && count < HISTORY;) {
            size_t part = min_size((size_t)min_i64(end - next, STEP), HISTORY - count);
            phy_wait(phy, phy_from_received(phy, (double)next + (double)part));
            phy_recall(phy, next, samples + count, part);
            next += (int64_t)part;
            count += part;
        }
    }
    station_pause(station);
    emission_push(emission, samples, count);
    free(samples);
    return station_check(station, error);
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Per hertz, from a quiet part of the spectrum, though not the quietest: a radio's filters take
 * the noise away at the edges. */
static double noise_density(const struct spectrum *spectrum)
{
    double width_hz = spectrum->rate_hz / FLOOR_PARTS;
    double powers[FLOOR_PARTS];
    for (int i = 0; i < FLOOR_PARTS; i++) {
        double from_hz = i * width_hz - spectrum->rate_hz / 2;
        powers[i] = spectrum_power(spectrum, from_hz, from_hz + width_hz);
    }
    qsort(powers, FLOOR_PARTS, sizeof *powers, compare);
    return powers[FLOOR_PARTS / 4] / width_hz;
}

static enum mask_verdict verdict_of(const struct mask_result *levels, double floor_db)
{
    enum mask_verdict verdict =
        levels->band_count >= 2 * (size_t)MASK_STEPS ? MASK_MET : MASK_UNPROVED;
    for (size_t i = 0; i < levels->band_count; i++) {
        const struct mask_band *band = &levels->bands[i];
        if (band->level_db > fmax(band->limit_db, floor_db + ABOVE_NOISE_DB))
            return MASK_BROKEN;
        if (band->level_db > band->limit_db)
            verdict = MASK_UNPROVED;
    }
    return verdict;
}

enum status emission_judge(struct emission *emission, double channel_hz,
                           struct emission_result *result, struct error *error)
{
    const struct spectrum *spectrum = &emission->commands;
    pie_rx_flush(emission->pie);
    if (emission->command_count == 0)
        return FAIL_FOR(error, STATUS_INPUT, CAUSE_NO_COMMANDS,
                        "no reader command of %.0f us or more was found",
                        1e6 * (double)spectrum->size / emission->rate_hz);
    *result =
        (struct emission_result){.commands = emission->command_count,
                                 .tari_us = emission->tari_sum_us / (double)emission->command_count,
                                 .centre_hz = spectrum_peak_hz(
                                     &emission->all, -emission->rate_hz / 2, emission->rate_hz / 2),
                                 .spectrum = spectrum};
    for (enum mask_kind kind = MASK_MULTIPLE; kind <= MASK_DENSE; kind++) {
        double band_hz = kind == MASK_DENSE ? 2.5e6 / result->tari_us : channel_hz;
        double own = spectrum_power(spectrum, result->centre_hz - band_hz / 2,
                                    result->centre_hz + band_hz / 2);
        result->masks[kind].band_hz = band_hz;
        result->masks[kind].floor_db = db_from_power(noise_density(spectrum) * band_hz / own);
        mask_measure(spectrum, kind, band_hz, result->centre_hz, &result->masks[kind].levels);
        result->masks[kind].verdict =
            verdict_of(&result->masks[kind].levels, result->masks[kind].floor_db);
    }
    return STATUS_OK;
}
