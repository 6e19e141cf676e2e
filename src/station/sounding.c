#include "station/sounding.h"

#include "base/numeric.h"

#define LONGEST_DELAY_US 150e3

/* Long enough for the Pluto's processor to refill its queue after a step of a sounding. */
#define REST_US 500.0

static void rest(void *context)
{
    struct station *station = context;
    if (air_is_hurried(station->air))
        air_wait(station->air, air_now(station->air) + samples_in(station, REST_US));
}

double sounding_rests_us(const struct station *station)
{
    const struct air *air = station->air;
    return air_is_hurried(air)
               ? (TONES_MOST_RESTS + 1) * (REST_US + (double)air->radio->block / air->per_us)
               : 0;
}

static size_t recall_sounding(struct station *station, double end, int64_t *first)
{
    size_t count = min_size((size_t)samples_in(station, SOUNDING_US), STATION_SOUNDING_CAPACITY);
    *first = (int64_t)air_to_received(station->air, end) - (int64_t)count;
    air_recall(station->air, *first, station->sounding, count);
    return count;
}

void sounding_take(struct station *station, double end)
{
    struct air *air = station->air;
    air_wait(air, end);
    if (!air_ok(air))
        return;
    int64_t first = 0;
    size_t count = recall_sounding(station, end, &first);
    carrier_fit(&air->carrier, station->sounding, count, air->radio->rate_hz);
    tone_finder_fit(station->tone_finder, &air->carrier, station->sounding, count, first);
    backscatter_begin(air->rx, &air->carrier, first, samples_in(station, air->timing.tpri_us));
    backscatter_push(air->rx, station->sounding, count);
    backscatter_learn_noise(air->rx, (double)first, (double)first + (double)count);

    station->leakage_dbfs = db_from_power(square(air->carrier.level));
    station->carrier_clipped = air->last_clipped > first;
    station->sounded_at = end;
    station->sounded_level = station->level;
    station->sounded_noise = backscatter_noise(air->rx);
    rest(station);
}

static bool on_echo(void *context, const struct pie_frame *frame)
{
    struct station *station = context;
    struct air *air = station->air;
    const struct command_layout *marker = &gen2_commands[COMMAND_NAK];
    if (station->carrier_heard || frame->manchester || frame->bits.count != marker->code_bits ||
        bits_number(&frame->bits, 0, marker->code_bits) != marker->code)
        return false;
    air->delay = fmax(0, air->delay + frame->end - air_to_received(air, station->marker_end));
    station->carrier_heard = true;
    return true;
}

void sounding_align(struct station *station, int64_t first_sample)
{
    struct air *air = station->air;
    station->marker_end = air_send_pie(air, &COMMAND(COMMAND_NAK, 0));
    station->carrier_heard = false;
    pie_rx_reset(station->echo_finder, first_sample);
    double give_up = station->marker_end + samples_in(station, LONGEST_DELAY_US);
    for (int64_t next = first_sample;
         air_ok(air) && !station->carrier_heard && air_now(air) < give_up;) {
        air_wait(air, air_now(air) + samples_in(station, 50));
        while (next < air->received) {
            size_t count = min_size((size_t)(air->received - next), STATION_SOUNDING_CAPACITY);
            air_recall(air, next, station->sounding, count);
            pie_rx_push(station->echo_finder, station->sounding, count);
            next += (int64_t)count;
        }
    }
}

double sounding_level(struct station *station, double dark_end, double end)
{
    struct air *air = station->air;
    struct carrier carrier = {0};
    int64_t first = 0;
    air_wait(air, dark_end);
    size_t count = recall_sounding(station, dark_end, &first);
    double complex dc = 0;
    for (size_t i = 0; i < count; i++)
        dc += station->sounding[i] / (double)count;

    air_wait(air, end);
    count = recall_sounding(station, end, &first);
    for (size_t i = 0; i < count; i++)
        station->sounding[i] -= (iq)dc;
    carrier_fit(&carrier, station->sounding, count, air->radio->rate_hz);
    return carrier.level;
}

bool sounding_init(struct station *station)
{
    station->echo_finder =
        pie_rx_create(station->air->radio->rate_hz, (struct pie_listener){on_echo, NULL, station});
    station->tone_finder = tone_finder_create((struct tone_rest){rest, station});
    return station->echo_finder && station->tone_finder;
}

void sounding_release(struct station *station)
{
    pie_rx_destroy(station->echo_finder);
    tone_finder_destroy(station->tone_finder);
}
