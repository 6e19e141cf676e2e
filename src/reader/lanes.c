#include "reader/lanes.h"

#include "base/numeric.h"

/* S1 may fall back to A half a second after it was set, power or not (Gen2 Table 6.20). */
#define MARKS_LAST_US 350e3

/* Under the tag's usual level. A collision with a weaker one moves it by less. */
#define OTHERS_BELOW_DB 7.0

/* The mark is B, since a tag that comes late has A. */
static void mark(struct prober *prober, const struct filters *filters, unsigned session,
                 const struct bits *prefix)
{
    struct select_sink sink = prober_sink(prober);
    struct command invert = filter_select_all(session, ACTION_INVERT_KEEP);
    if (filters->count > 0)
        filters_send(filters, sink, session, false);
    filter_send_mask(sink, session, filters->count > 0, BANK_EPC, PC_POINTER, prefix);
    sink.send(sink.context, &invert);
}

static bool has_bit(const struct lane *lane, size_t bit)
{
    return bit >= lane->prefix->count && bit < lane->prefix->count + lane->count;
}

/* S0 does not outlast a hop, so it is asked first: none comes between a Select and that Query. */
void lanes_ask(struct prober *prober, const struct filters *filters, unsigned kept_session,
               const struct lane *lanes, size_t count)
{
    const struct station *station = prober->station;
    const unsigned sessions[LANE_COUNT] = {0, kept_session == 3 ? 2 : 3, 1};
    size_t first = SIZE_MAX;
    size_t end = 0;
    count = min_size(count, LANE_COUNT);
    for (const struct lane *lane = lanes; lane < lanes + count; lane++) {
        first = min_size(first, lane->prefix->count);
        end = end > lane->prefix->count + lane->count ? end : lane->prefix->count + lane->count;
    }
    double marked_until = -INFINITY;
    unsigned power_cycles = station->power_cycles;
    for (size_t bit = first; bit < end; bit++) {
        filter_send_bit(prober_sink(prober), SELECT_TARGET_SL, BANK_EPC,
                        (uint32_t)(PC_POINTER + bit), true);
        double now = phy_next_start(station->phy);
        if (now > marked_until || station->power_cycles != power_cycles) {
            for (size_t i = 0; i < count; i++)
                mark(prober, filters, sessions[i], lanes[i].prefix);
            marked_until = now + phy_samples_in(station->phy, MARKS_LAST_US);
            power_cycles = station->power_cycles;
        }
        for (size_t i = 0; i < count; i++)
            if (has_bit(&lanes[i], bit))
                prober_ask(prober, (struct flag){sessions[i], TARGET_B},
                           &lanes[i].answers[bit - lanes[i].prefix->count]);
        prober_end_probe(prober);
    }
}

/* The median of what was heard; minus infinity if most of it had no preamble. */
static double usual_level_dbfs(const struct answer *answers, size_t count)
{
    size_t heard = 0;
    double level = -INFINITY;
    for (size_t i = 0; i < count; i++)
        heard += answers[i].heard;
    for (size_t i = 0; i < count; i++) {
        if (!answers[i].sighted || answers[i].sighting.rssi_dbfs <= level)
            continue;
        size_t as_strong = 0;
        for (size_t k = 0; k < count; k++)
            as_strong += answers[k].sighted &&
                         answers[k].sighting.rssi_dbfs >= answers[i].sighting.rssi_dbfs;
        level = 2 * as_strong > heard ? answers[i].sighting.rssi_dbfs : level;
    }
    return level;
}

void lanes_judge(const struct answer *answers, size_t count, struct bits *bits)
{
    double least_dbfs = usual_level_dbfs(answers, count) - OTHERS_BELOW_DB;
    bits->count = 0;
    for (const struct answer *answer = answers; answer < answers + count; answer++)
        bits_append(bits,
                    answer->sighted ? answer->sighting.rssi_dbfs > least_dbfs
                                    : answer->heard && isinf(least_dbfs),
                    1);
}
