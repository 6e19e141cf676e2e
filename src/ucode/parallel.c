#include "ucode/parallel.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/chip_filters.h"

/* Gen2 Table 6.20: a flag outlasts the field only after 2 ms. */
#define FLAG_KEEPING_US 2100.0

enum { PILOT_BITS = 12 };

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

static void change_level(struct station *station, double level_db)
{
    struct phy *phy = station->phy;
    phy_hold(phy, phy_next_start(phy) + FLAG_KEEPING_US * phy->per_us);
    station_blink(station, amplitude_from_db(level_db));
}

/* A tag that the lower level leaves unpowered keeps the SL that it had. */
void parallel_indicate_power(struct station *station, double level_db)
{
    struct command nobody = filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP);
    struct command indicate = action_select(POWER_INDICATOR_POINTER);
    if (station_due(station, PARALLEL_INDICATING_US))
        station_service(station, PARALLEL_INDICATING_US);
    phy_send(station->phy, &nobody);
    change_level(station, level_db);
    phy_send(station->phy, &indicate);
    change_level(station, 0);
}

void parallel_invite(struct station *station, const struct identity *tag)
{
    filter_send_tag(station_sink(station), PARALLEL_SESSION, ACTION_DEASSERT_KEEP, tag);
}

void parallel_invite_none(struct station *station)
{
    struct command nobody = filter_select_all(PARALLEL_SESSION, ACTION_ASSERT_KEEP);
    station_send(station, &nobody);
}

/* Nobody listens to the replies, so they are asked for in their shortest form. */
static double reply_us(const struct phy *phy, size_t bit_count)
{
    struct link link = phy->link;
    struct link_timing timing = phy->timing;
    link.encoding = ENCODING_FM0;
    timing.pilot = PILOT_NONE;
    return link_reply_end_most_us(&link, &timing, bit_count) + timing.t2_least_us;
}

double parallel_write_us(const struct phy *phy, double wait_us)
{
    return PARALLEL_INDICATING_US + (PARALLEL_WORDS + 1) * (130 * phy->timing.format.data1_us +
                                                            wait_us + 2 * reply_us(phy, 48));
}

static void send_and_wait(struct phy *phy, const struct command *command, double wait_us)
{
    phy_hold(phy, phy_send(phy, command) + wait_us * phy->per_us);
}

/* The sheet leaves the Select's action and the Query's Sel open; a Query that ignores SL holds
 * whatever the Select does. */
double parallel_write(struct station *station, const uint16_t words[PARALLEL_WORDS],
                      double level_db, double wait_us)
{
    struct phy *phy = station->phy;
    struct command select = action_select(PARALLEL_ENCODING_POINTER);
    struct command query = round_query(phy, SEL_ALL, PARALLEL_SESSION, TARGET_B, 0);
    query.field[FIELD_M] = ENCODING_FM0;
    query.field[FIELD_TREXT] = false;
    change_level(station, level_db);

    double start = phy_next_start(phy);
    phy_send(phy, &select);
    send_and_wait(phy, &query, reply_us(phy, 16));
    for (uint32_t i = 0; i < PARALLEL_WORDS; i++) {
        send_and_wait(phy, &COMMAND(COMMAND_REQ_RN, [FIELD_HANDLE] = PARALLEL_HANDLE),
                      reply_us(phy, 32));
        send_and_wait(
            phy,
            &COMMAND(COMMAND_WRITE, [FIELD_BANK] = BANK_EPC, [FIELD_POINTER] = 2 + i,
                     [FIELD_DATA] = words[i] ^ PARALLEL_HANDLE, [FIELD_HANDLE] = PARALLEL_HANDLE),
            wait_us + reply_us(phy, 33 + PILOT_BITS));
    }
    double duration_s = (phy->clear_at - start) / phy->radio->rate_hz;
    change_level(station, 0);
    return duration_s;
}
