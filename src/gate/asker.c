#include "gate/asker.h"

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/alarm.h"

#define SURELY_HEARD_DB 6.0
#define SHARP_UNDER_FLOOR_DB 3.0

const char *const alarm_kind_names[] = {"eas_alarm", "psf", NULL};

double asker_now_s(const struct asker *asker)
{
    return asker->epoch_s + phy_now_s(asker->prober.station->phy);
}

double asker_next_s(const struct asker *asker)
{
    const struct phy *phy = asker->prober.station->phy;
    return asker->epoch_s + phy_next_start(phy) / phy->radio->rate_hz;
}

enum encoding asker_encoding_at(const struct asker *asker, double level_dbfs)
{
    enum encoding encoding = asker->usual;
    if (!asker->may_hurry || squelch_is_on(&asker->squelch))
        return encoding;
    double spare_db = level_dbfs - asker->floor_dbfs;
    while (encoding > ENCODING_M2 && (spare_db -= ENCODING_STEP_DB) > 0)
        encoding--;
    return encoding;
}

enum encoding asker_encoding_for(const struct asker *asker, const struct answer *answer)
{
    return asker_encoding_at(asker, answer->sighted ? answer->sighting.rssi_dbfs : -INFINITY);
}

void asker_sift(const struct asker *asker, struct answer *answers, size_t count)
{
    squelch_tell(&asker->squelch, answers, count, asker->prober.station->gain_db);
}

/* Far under the floor, a tag can still be read on the quieter axis. Its phase and level need both.
 */
struct glimpse asker_glimpse(const struct asker *asker, const struct answer *answer, double gain_db)
{
    const struct sighting *sighting = &answer->sighting;
    double under_db = asker->floor_dbfs - SHARP_UNDER_FLOOR_DB - sighting->rssi_dbfs;
    return (struct glimpse){asker->epoch_s + sighting->time_s,
                            sighting->frequency_hz,
                            sighting->phase_deg,
                            sighting->rssi_dbfs - gain_db,
                            fmax(0, amplitude_from_db(under_db) - 1),
                            squelch_is_on(&asker->squelch)};
}

bool asker_may_miss(const struct asker *asker, double level_db)
{
    double floor_db = asker->floor_dbfs - asker->prober.station->gain_db;
    return level_db < fmax(floor_db, squelch_level_db(&asker->squelch)) + SURELY_HEARD_DB;
}

bool asker_is_dull(const struct asker *asker)
{
    return squelch_is_on(&asker->squelch) || asker->floor_dbfs > asker->eas_dbfs;
}

bool asker_is_disturbed(const struct asker *asker)
{
    return squelch_is_on(&asker->squelch) || asker->prober.station->soundings_due > 0;
}

/* To assert a session's flag is to set it to A. */
static enum select_action action_for(enum gate_flag flag, enum set_change change)
{
    static const enum select_action actions[][2] = {
        [SET_BECOMES] = {ACTION_DEASSERT_ASSERT, ACTION_ASSERT_DEASSERT},
        [SET_KEEPS] = {ACTION_KEEP_ASSERT, ACTION_KEEP_DEASSERT},
        [SET_GAINS] = {ACTION_DEASSERT_KEEP, ACTION_ASSERT_KEEP},
        [SET_LOSES] = {ACTION_ASSERT_KEEP, ACTION_DEASSERT_KEEP},
    };
    return actions[change][flag == IN_SL];
}

static void send(struct asker *asker, struct command command)
{
    struct select_sink sink = prober_sink(&asker->prober);
    sink.send(sink.context, &command);
}

void ask_mask(struct asker *asker, enum gate_flag flag, enum set_change change, enum bank bank,
              uint32_t pointer, const struct bits *mask)
{
    struct command select = COMMAND(
        COMMAND_SELECT, [FIELD_TARGET] = flag, [FIELD_ACTION] = action_for(flag, change),
        [FIELD_BANK] = bank, [FIELD_POINTER] = pointer, [FIELD_LENGTH] = (uint32_t)mask->count);
    select.payload = *mask;
    send(asker, select);
}

void ask_value(struct asker *asker, enum gate_flag flag, enum set_change change, enum bank bank,
               uint32_t pointer, uint64_t value, unsigned width)
{
    struct bits mask = {0};
    bits_append(&mask, value, width);
    ask_mask(asker, flag, change, bank, pointer, &mask);
}

void ask_crc(struct asker *asker, enum gate_flag flag, enum set_change change, unsigned prefix,
             unsigned width)
{
    ask_value(asker, flag, change, BANK_EPC, 0, prefix, width);
}

void ask_psf(struct asker *asker, enum gate_flag flag, enum set_change change)
{
    send(asker, alarm_select_psf(flag, action_for(flag, change)));
}

void ask_eas_chips(struct asker *asker, enum gate_flag flag, enum set_change change)
{
    send(asker, alarm_select_eas_chips(flag, action_for(flag, change)));
}

void ask_without_impostors(struct asker *asker, enum gate_flag flag)
{
    send(asker, alarm_select_nxp(flag, action_for(flag, SET_KEEPS)));
    alarm_send_impostors(prober_sink(&asker->prober), flag, action_for(flag, SET_LOSES));
}

void ask_mark_impostors(struct asker *asker, enum gate_flag mark)
{
    send(asker, alarm_select_nxp(mark, ACTION_KEEP_DEASSERT));
    alarm_send_impostors(prober_sink(&asker->prober), mark, action_for(mark, SET_GAINS));
}

static void query(struct asker *asker, unsigned sel, unsigned session, bool is_in,
                  struct answer *answer)
{
    struct command command =
        round_query(asker->prober.station->phy, sel, session, is_in ? TARGET_B : TARGET_A, 0);
    prober_ask_with(&asker->prober, &command, NULL, answer);
}

void ask_s0(struct asker *asker, struct answer *answer)
{
    query(asker, SEL_ALL, IN_S0, true, answer);
}

void ask_sl(struct asker *asker, enum gate_flag session, bool is_in, struct answer *answer)
{
    query(asker, SEL_SL, session, is_in, answer);
}

/* QueryRep sends the tags that have answered to slot 7FFFh, and QueryAdjust back to the only one.
 */
void ask_twice_more(struct asker *asker, enum gate_flag session, struct answer *control,
                    struct answer *again)
{
    prober_ask_with(&asker->prober, &COMMAND(COMMAND_QUERY_REP, [FIELD_SESSION] = session), NULL,
                    control);
    ask_again(asker, session, again);
}

void ask_again(struct asker *asker, enum gate_flag session, struct answer *again)
{
    prober_ask_with(
        &asker->prober,
        &COMMAND(COMMAND_QUERY_ADJUST, [FIELD_SESSION] = session, [FIELD_UPDN] = UPDN_SAME), NULL,
        again);
}

void ask_eas(struct asker *asker, enum gate_flag session, bool is_in, struct answer *answer)
{
    alarm_park(&asker->prober, SEL_ALL, (struct flag){session, is_in ? TARGET_A : TARGET_B});
    alarm_ask_eas(&asker->prober, false, answer);
}

void ask_nothing(struct asker *asker)
{
    prober_send(&asker->prober, &COMMAND(COMMAND_NAK, 0));
}
