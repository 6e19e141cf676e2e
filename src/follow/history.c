#include "follow/history.h"

#include <string.h>

#include "base/numeric.h"

/* A neighbour's strongest sidebands lie within this of its carrier. */
#define NEIGHBOUR_WIDTH_HZ 80e3

#define WIDEST_FOR_COMMANDS_HZ 1e6
#define COMMAND_ATTENUATION_DB 60.0
#define REPLY_ATTENUATION_DB 80.0

/* What a filter must pass, and beyond which there is little to gain, as multiples of the BLF. */
#define LEAST_REPLY_BAND 1.15
#define WHOLE_REPLY_BAND 5.5

void history_start(struct history *history, double rate_hz, int64_t first_sample)
{
    history->rate_hz = rate_hz;
    history->first_sample = history->passed = first_sample;
    history->count = 0;
    history->samples = kernels_align(history->storage);
    history->busy_until = INT64_MIN;
    history->neighbours = (struct neighbours){0};
}

/* Dropping samples only when most are stale keeps the copying small, and the rest in the cache. */
void history_make_room(struct history *history, int64_t needed)
{
    needed = min_i64(needed, history->passed) - LOWPASS_MOST_HALF;
    size_t stale = min_size((size_t)max_i64(needed - history->first_sample, 0), history->count);
    stale -= stale % KERNELS_LINE;
    if (history_is_full(history) && stale < HISTORY_STEP)
        stale = HISTORY_CAPACITY / 2;
    else if (!history_is_full(history) && stale < 6 * (history->count - stale))
        return;
    history->count -= stale;
    history->first_sample += (int64_t)stale;
    memmove(history->samples, history->samples + stale, history->count * sizeof(iq));
}

void history_add(struct history *history, size_t count, const struct neighbours *neighbours)
{
    history->count += count;
    history->neighbours = *neighbours;
    if (neighbours->busy_hz > 0) {
        history->busy_hz = neighbours->busy_hz;
        history->busy_until = history_end(history);
    }
}

static double stop_edge_hz(double neighbour_hz)
{
    return neighbour_hz - fmin(NEIGHBOUR_WIDTH_HZ, 0.12 * neighbour_hz);
}

const iq *history_pass(struct history *history, size_t *count)
{
    struct lowpass *lowpass = &history->for_commands;
    int64_t first = history->passed;
    int64_t end = history_end(history);
    bool filters = history->neighbours.strong_hz > 0;
    if (filters) {
        double stop = fmin(stop_edge_hz(history->neighbours.strong_hz), WIDEST_FOR_COMMANDS_HZ) /
                      history->rate_hz;
        lowpass_design(lowpass, 0.3 * stop, stop, COMMAND_ATTENUATION_DB);
        int64_t half = (int64_t)lowpass->half;
        /* The stream's first samples, which it cannot reach, get the value of the next. */
        int64_t least = history->first_sample + half;
        if (end - half <= max_i64(first, least))
            return NULL;
        end = min_i64(end - half, max_i64(first, least) + HISTORY_STEP - half);
        size_t lead = (size_t)max_i64(least - first, 0);
        lowpass_run(lowpass, history_at(history, first) + lead, history->passing + lead,
                    (size_t)(end - first) - lead);
        for (size_t i = 0; i < lead; i++)
            history->passing[i] = history->passing[lead];
    }
    *count = (size_t)(end - first);
    history->passed = end;
    return *count == 0 ? NULL : filters ? history->passing : history_at(history, first);
}

const iq *history_for_reply(struct history *history, int64_t *first, int64_t *end, double blf_hz)
{
    struct lowpass *lowpass = &history->for_replies;
    double stop_hz = stop_edge_hz(history->busy_hz);
    if (history->busy_until <= *first || stop_hz < 1.1 * LEAST_REPLY_BAND * blf_hz)
        return history_at(history, *first);
    if (blf_hz > 0)
        stop_hz = fmin(stop_hz, 2 * WHOLE_REPLY_BAND * blf_hz);
    double pass_hz = blf_hz > 0 ? fmax(LEAST_REPLY_BAND * blf_hz, stop_hz / 2) : 0.7 * stop_hz;
    lowpass_design(lowpass, pass_hz / history->rate_hz, stop_hz / history->rate_hz,
                   REPLY_ATTENUATION_DB);
    *first = max_i64(*first, history->first_sample + (int64_t)lowpass->half);
    *end = min_i64(*end, history_end(history) - (int64_t)lowpass->half);
    if (*end > *first)
        lowpass_run(lowpass, history_at(history, *first), history->filtered,
                    (size_t)(*end - *first));
    return history->filtered;
}

double history_level(struct history *history, double from, double duration_us)
{
    int64_t first = max_i64((int64_t)from, history->first_sample);
    int64_t end =
        min_i64(first + 1 + (int64_t)(duration_us * 1e-6 * history->rate_hz), history_end(history));
    double complex sum = 0;
    for (int64_t i = first; i < end; i++)
        sum += *history_at(history, i);
    return end > first ? cabs(sum) / (double)(end - first) : 0;
}
