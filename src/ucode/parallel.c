#include "ucode/parallel.h"

#include "reader/round.h"
#include "ucode/config_word.h"

/* Class E2h, the XTID flag, NXP, and the model's top bit. */
void parallel_filters(struct filters *filters)
{
    struct filter *filter = &filters->items[filters->count++];
    *filter = (struct filter){BANK_TID, 0, {0}, ACTION_KEEP_DEASSERT};
    bits_append(&filter->mask, 0xE2806 << 1 | 1, 21);
}

enum status parallel_require_power(struct filters *filters, struct error *error)
{
    struct bits one = {0};
    bits_append(&one, 1, 1);
    if (filters->count + 2 > FILTER_CAPACITY)
        return FAIL(error, STATUS_INPUT, "too many filters");
    parallel_filters(filters);
    return filters_require(filters, BANK_EPC, POWER_INDICATOR_POINTER, &one, error);
}

/* The sheet leaves the Select's action and the Query's Sel open; all tags in S0 after a fresh
 * power-up is a guess that holds whatever they do. Other chips draw their own RN16, and
 * drop out. */
double parallel_write(struct station *station, const uint16_t words[PARALLEL_WORDS], double wait_us)
{
    struct air *air = station->air;
    size_t pilot_bits = 12;
    double word_us = 130 * air->timing.format.data1_us + wait_us +
                     2 * link_reply_end_most_us(&air->link, &air->timing, 48);
    station_cycle_power(station);
    if (station_due(station, (PARALLEL_WORDS + 1) * word_us))
        station_service(station, (PARALLEL_WORDS + 1) * word_us);

    double start = air_next_start(air);
    struct command select =
        COMMAND(COMMAND_SELECT, [FIELD_TARGET] = SELECT_TARGET_SL, [FIELD_BANK] = BANK_EPC,
                [FIELD_POINTER] = PARALLEL_ENCODING_POINTER, [FIELD_LENGTH] = 1);
    struct command query = round_query(air, SEL_ALL, 0, TARGET_A, 0);
    bits_append(&select.payload, 1, 1);
    select.pause_us = ACTION_BIT_WAIT_US;
    air_send(air, &select);
    air_hold(air, slot_rn16_over(air, air_send(air, &query)));
    for (uint32_t i = 0; i < PARALLEL_WORDS; i++) {
        double end = air_send(air, &COMMAND(COMMAND_REQ_RN, [FIELD_HANDLE] = PARALLEL_HANDLE));
        air_hold(air, air_after_slowest_reply(air, end, 32));
        end = air_send(
            air,
            &COMMAND(COMMAND_WRITE, [FIELD_BANK] = BANK_EPC, [FIELD_POINTER] = 2 + i,
                     [FIELD_DATA] = words[i] ^ PARALLEL_HANDLE, [FIELD_HANDLE] = PARALLEL_HANDLE));
        air_hold(air, air_after_slowest_reply(air, end + wait_us * air->per_us, 33 + pilot_bits));
    }
    double duration_s = (air->clear_at - start) / air->radio->rate_hz;
    station_cycle_power(station);
    return duration_s;
}
