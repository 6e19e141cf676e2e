#include "station/sounding.h"

#include "base/numeric.h"

#define LONGEST_DELAY_US 150e3

/* Long enough for the Pluto's processor to refill its queue after a step of a sounding. */
#define REST_US 500.0

static void rest(void *context)
{
    struct station *station = context;
    if (phy_is_hurried(station->phy))
        phy_wait(station->phy, phy_now(station->phy) + samples_in(station, REST_US));
}

double sounding_rests_us(const struct station *station)
{
    const struct phy *phy = station->phy;
    return phy_is_hurried(phy)
               ? (TONES_MOST_RESTS + 1) * (REST_US + (double)phy->radio->block / phy->per_us)
               : 0;
}

static size_t recall_sounding(struct station *station, double end, int64_t *first)
{
    size_t count = min_size((size_t)samples_in(station, SOUNDING_US), STATION_SOUNDING_CAPACITY);
    *first = (int64_t)phy_to_received(station->phy, end) - (int64_t)count;
    phy_recall(station->phy, *first, station->sounding, count);
    return count;
}

void sounding_take(struct station *station, double end)
{
    struct phy *phy = station->phy;
    phy_wait(phy, end);
    if (!phy_ok(phy))
        return;
    int64_t first = 0;
    size_t count = recall_sounding(station, end, &first);
    carrier_fit(&phy->carrier, station->sounding, count, phy->radio->rate_hz);
    tone_finder_fit(station->tone_finder, &phy->carrier, station->sounding, count, first);
    backscatter_begin(phy->rx, &phy->carrier, first, samples_in(station, phy->timing.tpri_us));
    backscatter_push(phy->rx, station->sounding, count);
    backscatter_learn_noise(phy->rx, (double)first, (double)first + (double)count);

    station->leakage_dbfs = db_from_power(square(phy->carrier.level));
    station->carrier_clipped = phy->last_clipped > first;
    station->sounded_at = end;
    station->sounded_level = station->level;
    station->sounded_noise = backscatter_noise(phy->rx);
    rest(station);
}

static bool on_echo(void *context, const struct pie_frame *frame)
{
    struct station *station = context;
    struct phy *phy = station->phy;
    const struct command_layout *marker = &gen2_commands[COMMAND_NAK];
    if (station->carrier_heard || frame->manchester || frame->bits.count != marker->code_bits ||
        bits_number(&frame->bits, 0, marker->code_bits) != marker->code)
        return false;
    phy->delay = fmax(0, phy->delay + frame->end - phy_to_received(phy, station->marker_end));
    station->carrier_heard = true;
    return true;
}

void sounding_align(struct station *station, int64_t first_sample)
{
    struct phy *phy = station->phy;
    station->marker_end = phy_send_pie(phy, &COMMAND(COMMAND_NAK, 0));
    station->carrier_heard = false;
    pie_rx_reset(station->echo_finder, first_sample);
    double give_up = station->marker_end + samples_in(station, LONGEST_DELAY_US);
    for (int64_t next = first_sample;
         phy_ok(phy) && !station->carrier_heard && phy_now(phy) < give_up;) {
        phy_wait(phy, phy_now(phy) + samples_in(station, 50));
        while (next < phy->received) {
            size_t count = min_size((size_t)(phy->received - next), STATION_SOUNDING_CAPACITY);
            phy_recall(phy, next, station->sounding, count);
            pie_rx_push(station->echo_finder, station->sounding, count);
            next += (int64_t)count;
        }
    }
}

double sounding_level(struct station *station, double dark_end, double end)
{
    struct phy *phy = station->phy;
    struct carrier carrier = {0};
    int64_t first = 0;
    phy_wait(phy, dark_end);
    size_t count = recall_sounding(station, dark_end, &first);
    double complex dc = 0;
    for (size_t i = 0; i < count; i++)
        dc += station->sounding[i] / (double)count;

    phy_wait(phy, end);
    count = recall_sounding(station, end, &first);
    for (size_t i = 0; i < count; i++)
        station->sounding[i] -= (iq)dc;
    carrier_fit(&carrier, station->sounding, count, phy->radio->rate_hz);
    return carrier.level;
}

bool sounding_init(struct station *station)
{
    station->echo_finder =
        pie_rx_create(station->phy->radio->rate_hz, (struct pie_listener){on_echo, NULL, station});
    station->tone_finder = tone_finder_create((struct tone_rest){rest, station});
    return station->echo_finder && station->tone_finder;
}

void sounding_release(struct station *station)
{
    pie_rx_destroy(station->echo_finder);
    tone_finder_destroy(station->tone_finder);
}
