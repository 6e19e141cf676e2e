#include "ucode/parallel.h"

#include "reader/round.h"
#include "ucode/chip_filters.h"

void parallel_filters(struct filters *filters)
{
    chip_filters_require(filters, CHIP_PARALLEL_ENCODING, 0, &(struct error){0});
}

/* The same bit is the Brand Identifier of a UCODE 8, which always matches, so the TID must keep
 * those out. No Select can be kept from them; an inventory resets them before it reads a tag. */
enum status parallel_require_power(struct filters *filters, struct error *error)
{
    TRY(chip_filters_require(filters, CHIP_PARALLEL_ENCODING, 0, error));
    return filters_add(filters, BANK_EPC, POWER_INDICATOR_POINTER, 1, 1, ACTION_KEEP_DEASSERT,
                       error);
}

/* The sheet leaves the Select's action and the Query's Sel open; all tags in S0 after a fresh
 * power-up is a guess that holds whatever they do. Other chips draw their own RN16, and
 * drop out. */
double parallel_write(struct station *station, const uint16_t words[PARALLEL_WORDS], double wait_us)
{
    struct phy *phy = station->phy;
    size_t pilot_bits = 12;
    double word_us = 130 * phy->timing.format.data1_us + wait_us +
                     2 * link_reply_end_most_us(&phy->link, &phy->timing, 48);
    station_cycle_power(station);
    if (station_due(station, (PARALLEL_WORDS + 1) * word_us))
        station_service(station, (PARALLEL_WORDS + 1) * word_us);

    double start = phy_next_start(phy);
    struct command select = action_select(PARALLEL_ENCODING_POINTER);
    struct command query = round_query(phy, SEL_ALL, 0, TARGET_A, 0);
    phy_send(phy, &select);
    phy_hold(phy, slot_rn16_over(phy, phy_send(phy, &query)));
    for (uint32_t i = 0; i < PARALLEL_WORDS; i++) {
        double end = phy_send(phy, &COMMAND(COMMAND_REQ_RN, [FIELD_HANDLE] = PARALLEL_HANDLE));
        phy_hold(phy, phy_after_slowest_reply(phy, end, 32));
        end = phy_send(
            phy,
            &COMMAND(COMMAND_WRITE, [FIELD_BANK] = BANK_EPC, [FIELD_POINTER] = 2 + i,
                     [FIELD_DATA] = words[i] ^ PARALLEL_HANDLE, [FIELD_HANDLE] = PARALLEL_HANDLE));
        phy_hold(phy, phy_after_slowest_reply(phy, end + wait_us * phy->per_us, 33 + pilot_bits));
    }
    double duration_s = (phy->clear_at - start) / phy->radio->rate_hz;
    station_cycle_power(station);
    return duration_s;
}
