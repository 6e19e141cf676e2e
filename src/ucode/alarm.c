#include "ucode/alarm.h"

#include <stdlib.h>

#include "base/numeric.h"
#include "reader/round.h"
#include "ucode/chip.h"
#include "ucode/nxp_commands.h"

enum { MAKER_POINTER = 0x0B, MAKER_BITS = 9, MODEL_POINTER = 0x14, MODEL_BITS = 12 };
enum { PSF_POINTER = CONFIG_POINTER + 15, LENGTH_BITS = 5, SILENT_TESTS = 3 };

void alarm_ask_eas(struct prober *prober, bool control, struct answer *answer)
{
    /* A 0, and then NXP_ALARM_CODE. */
    static const struct bits code = {NXP_ALARM_REPLY_BITS,
                                     {0x34, 0x85, 0x76, 0x3E, 0x69, 0x0A, 0xEC, 0x7C, 0x80}};
    const struct link *link = &prober->station->phy->link;
    struct command command =
        NXP_COMMAND(NXP_EAS_ALARM, [FIELD_DATA] = NXP_EAS_ALARM_INVERSE ^ control,
                    [FIELD_DR] = link->dr, [FIELD_M] = link->encoding, [FIELD_TREXT] = link->pilot);
    prober_ask_with(prober, &command, &code, answer);
}

/* With Q = 15 hardly any draws the first slot, and its RN16 is waited out. */
void alarm_park(struct prober *prober, unsigned sel, struct flag flag)
{
    struct phy *phy = prober->station->phy;
    struct select_sink sink = prober_sink(prober);
    struct command query = round_query(phy, sel, flag.session, flag.target, 15);
    query.pause_us = slot_rn16_over(phy, 0) / phy->per_us;
    sink.send(sink.context, &query);
}

static void add(struct filters *filters, enum bank bank, uint32_t pointer, uint64_t value,
                unsigned width, enum select_action action)
{
    struct filter *filter = &filters->items[filters->count++];
    *filter = (struct filter){bank, pointer, {0}, action};
    bits_append(&filter->mask, value, width);
}

struct command alarm_select_eas_chips(unsigned target, enum select_action action)
{
    struct command select =
        COMMAND(COMMAND_SELECT, [FIELD_TARGET] = target, [FIELD_ACTION] = action,
                [FIELD_BANK] = BANK_TID, [FIELD_LENGTH] = MODEL_POINTER);
    bits_append(&select.payload, 0xE2000 | CHIP_NXP, MODEL_POINTER);
    return select;
}

struct command alarm_select_nxp(unsigned target, enum select_action action)
{
    struct command select = COMMAND(
        COMMAND_SELECT, [FIELD_TARGET] = target, [FIELD_ACTION] = action, [FIELD_BANK] = BANK_TID,
        [FIELD_POINTER] = MAKER_POINTER, [FIELD_LENGTH] = MAKER_BITS);
    bits_append(&select.payload, CHIP_NXP, MAKER_BITS);
    return select;
}

struct command alarm_select_psf(unsigned target, enum select_action action)
{
    struct command select =
        COMMAND(COMMAND_SELECT, [FIELD_TARGET] = target, [FIELD_ACTION] = action,
                [FIELD_BANK] = BANK_EPC, [FIELD_POINTER] = PSF_POINTER, [FIELD_LENGTH] = 1);
    bits_append(&select.payload, 1, 1);
    return select;
}

/* The impostors in turn. Only NXP's tags are left by then, so the model number is enough. */
static bool next_impostor(size_t *row, struct filter *filter)
{
    *filter = (struct filter){BANK_EPC, PC_POINTER, {0}, ACTION_DEASSERT_KEEP};
    if ((*row)++ == 0) {
        bits_append(&filter->mask, EPC_MAX_WORDS, LENGTH_BITS);
        return true;
    }
    for (const struct chip *chip = NULL; (chip = chip_at(*row - 2)); ++*row) {
        if (chip_has(chip, CHIP_EPC_OVER_CONFIG)) {
            filter->bank = BANK_TID;
            filter->pointer = MODEL_POINTER;
            bits_append(&filter->mask, chip->tid & 0xFFF, MODEL_BITS);
            return true;
        }
    }
    return false;
}

void alarm_send_impostors(struct select_sink sink, unsigned target, enum select_action action)
{
    struct filter filter;
    for (size_t row = 0; next_impostor(&row, &filter);) {
        struct command select =
            COMMAND(COMMAND_SELECT, [FIELD_TARGET] = target, [FIELD_ACTION] = action,
                    [FIELD_BANK] = filter.bank, [FIELD_POINTER] = filter.pointer,
                    [FIELD_LENGTH] = (uint32_t)filter.mask.count);
        select.payload = filter.mask;
        sink.send(sink.context, &select);
    }
}

void alarm_psf_filters(struct filters *filters)
{
    static const uint16_t usual[] = {CONFIG_FACTORY,
                                     0,
                                     CONFIG_FACTORY | CONFIG_DIGITAL_OUTPUT,
                                     CONFIG_FACTORY | CONFIG_EXTERNAL_SUPPLY,
                                     CONFIG_LOOP_INTACT | CONFIG_FACTORY,
                                     CONFIG_LOOP_INTACT,
                                     CONFIG_LOOP_INTACT | CONFIG_FACTORY | CONFIG_DIGITAL_OUTPUT};
    add(filters, BANK_EPC, PSF_POINTER, 1, 1, ACTION_KEEP_DEASSERT);
    for (size_t i = 0; i < COUNT_OF(usual); i++)
        add(filters, BANK_EPC, CONFIG_POINTER, usual[i] | CONFIG_PSF, 16, ACTION_ASSERT_KEEP);
    add(filters, BANK_TID, MAKER_POINTER, CHIP_NXP, MAKER_BITS, ACTION_KEEP_DEASSERT);
    for (size_t row = 0; next_impostor(&row, &filters->items[filters->count]);)
        filters->count++;
}

/* `armed` is NULL to ask by EAS_Alarm. It goes to S0, and the other filters to SL. */
static void ask(struct prober *prober, const struct filters *filters, const struct filters *armed,
                bool control, struct answer *answer)
{
    struct select_sink sink = prober_sink(prober);
    struct command ready = filter_select_all(0, ACTION_ASSERT_KEEP);
    struct command nobody = filter_select_all(SELECT_TARGET_SL, ACTION_DEASSERT_KEEP);
    struct command invert = filter_select_all(0, ACTION_INVERT_KEEP);
    filters_send(filters, sink, SELECT_TARGET_SL, false);
    if (armed) {
        filters_send(armed, sink, 0, false);
        sink.send(sink.context, control ? &nobody : &invert);
        prober_ask(prober, (struct flag){0, TARGET_B}, answer);
        return;
    }
    sink.send(sink.context, &ready);
    if (filters->count > 0)
        alarm_park(prober, SEL_NOT_SL, (struct flag){0, TARGET_A});
    alarm_ask_eas(prober, control, answer);
}

static bool prove(struct prober *prober, const struct filters *filters, const struct filters *armed)
{
    unsigned passed = 0;
    for (unsigned failed = 0; failed < SILENT_TESTS && !station_halted(prober->station);) {
        struct answer answers[3];
        const struct answer *best = NULL;
        for (size_t i = 0; i < COUNT_OF(answers); i++)
            ask(prober, filters, armed, i == 1, &answers[i]);
        prober_drain(prober);
        enum proof proof = prober_judge(answers, &best);
        /* A large crowd has no preamble to find. */
        bool weak = answers[0].heard && !answers[1].heard && answers[2].heard;
        passed = weak ? passed + 1 : 0;
        failed += !weak;
        if (proof == PROOF_SURE || passed == PROBER_WEAK_TESTS)
            return true;
    }
    return false;
}

enum status alarm_check(struct station *station, const struct filters *filters,
                        struct alarm_state *state, struct error *error)
{
    struct filters armed = {0};
    alarm_psf_filters(&armed);
    struct prober *prober = calloc(1, sizeof *prober);
    if (!prober)
        return FAIL_MEMORY(error);
    prober->station = station;

    state->eas = prove(prober, filters, NULL);
    state->psf = prove(prober, filters, &armed);
    free(prober);
    if (filters_start_action(filters))
        round_reset_tags(station);
    return station_check(station, error);
}
