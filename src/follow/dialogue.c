#include "follow/dialogue.h"

#include "base/numeric.h"
#include "gen2/action.h"

/* The tolerance is that of the worst TRcal within the measurement's error, and a little more. */
#define TRCAL_ERROR 0.03
#define EXTRA_TOLERANCE 0.015

/* Of an RN16's bits, a speculative ACK has at least these in time. */
enum { LEAST_KNOWN_BITS = 4 };

/* Only some of the tags append anything, and a listener cannot ask which. So a brand other than the
 * factory's stays part of the EPC. */
static void take_appendix(const struct dialogue *dialogue, struct identity *identity)
{
    if (!action_take_tid(identity) && dialogue->brand_selected &&
        action_brand(identity, dialogue->acknowledged) == BRAND_FACTORY)
        action_take_brand(identity, dialogue->acknowledged);
}

static void note_preamble(struct dialogue *dialogue, struct heard_command *heard)
{
    const uint32_t *field = heard->command.field;
    enum divide_ratio dr = (enum divide_ratio)field[FIELD_DR];
    double trcal_us = heard->frame->trcal_us;
    double tolerance = fmax(link_tolerance(dr, trcal_us * (1 - TRCAL_ERROR)),
                            link_tolerance(dr, trcal_us * (1 + TRCAL_ERROR)));
    heard->blf_hz = link_blf_hz(dr, trcal_us);
    dialogue->link = (struct return_link){heard->blf_hz, tolerance + LINK_DRIFT + EXTRA_TOLERANCE,
                                          (enum encoding)field[FIELD_M],
                                          .pilot = (enum pilot)field[FIELD_TREXT]};
}

static void note_delimiter(struct dialogue *dialogue, const struct manchester_protocol *manchester,
                           struct heard_command *heard)
{
    heard->blf_hz = (heard->frame->fast_reply ? 4e6 : 1e6) / heard->frame->tari_us;
    dialogue->link =
        (struct return_link){heard->blf_hz, manchester->tolerance + LINK_DRIFT + EXTRA_TOLERANCE,
                             ENCODING_FM0, .pilot = manchester->pilot};
}

static void note_select(struct dialogue *dialogue, const struct command *select)
{
    size_t pointer = select->field[FIELD_POINTER];
    size_t end = pointer + select->payload.count;
    dialogue->brand_selected |= action_of(select) == BRAND_POINTER;
    dialogue->truncation_selected = select->field[FIELD_TRUNCATE] && end > EPC_POINTER;
    if (!dialogue->truncation_selected)
        return;
    size_t first = pointer > EPC_POINTER ? pointer : EPC_POINTER;
    dialogue->truncation = (struct truncation){.skipped_bits = first - EPC_POINTER};
    bits_append_range(&dialogue->truncation.mask, &select->payload, first - pointer, end - first);
}

/* Tags ignore an invalid command, so it changes nothing here either. */
static void note_command(struct dialogue *dialogue, struct heard_command *heard)
{
    const struct command *command = &heard->command;
    unsigned id = command->layout->id;
    if (command->layout->preamble && heard->frame->trcal_us > 0)
        note_preamble(dialogue, heard);
    if (id == COMMAND_SELECT)
        note_select(dialogue, command);
    if (id == COMMAND_ACK)
        dialogue->acknowledged = (uint16_t)command->field[FIELD_HANDLE];
    if (id == COMMAND_QUERY)
        dialogue->truncating =
            dialogue->truncation_selected && command->field[FIELD_SEL] >= SEL_NOT_SL;
    if (id <= COMMAND_NAK && id != COMMAND_ACK)
        dialogue->has_handle = dialogue->kill_half_sent = false;
    if (id > COMMAND_REQ_RN && command->field[FIELD_HANDLE]) {
        dialogue->handle = (uint16_t)command->field[FIELD_HANDLE];
        dialogue->has_handle = true;
    }
}

static void await_reply(struct dialogue *dialogue, const struct command *command)
{
    dialogue->format = command_reply(command);
    if (command->layout->id == COMMAND_KILL && !dialogue->kill_half_sent)
        dialogue->format = gen2_commands[COMMAND_ACCESS].reply;
    dialogue->pending = dialogue->format.kind == REPLY_NONE ? NULL : command->layout;
    dialogue->asks_for_handle =
        command->layout->id == COMMAND_REQ_RN &&
        !(dialogue->has_handle && dialogue->handle == command->field[FIELD_HANDLE]);
}

static enum ack_fault judge_ack(const struct dialogue *dialogue, const struct heard_command *heard)
{
    uint16_t sent = (uint16_t)heard->command.field[FIELD_HANDLE];
    if (!heard->verdict.length_ok)
        return ACK_BROKEN_OFF;
    if (!dialogue->has_rn16 || sent == dialogue->rn16)
        return heard->t2_tpri > LINK_T2_MOST_TPRI + 1 && dialogue->has_rn16 ? ACK_LATE
                                                                            : ACK_FAULT_NONE;
    unsigned trailing_ones = sent & ~(sent + 1U) & 0xFFFFU >> LEAST_KNOWN_BITS;
    if ((dialogue->rn16 | trailing_ones) == sent)
        return ACK_WRONG_GUESS;
    return dialogue->rn16_is_sure ? ACK_WRONG_RN16 : ACK_FAULT_NONE;
}

/* The tags may have heard a Query better than the recording did, and it may have changed the
 * link. */
static void doubt_link(struct dialogue *dialogue, const struct heard_command *heard)
{
    const struct command_layout *layout = heard->command.layout;
    if (heard->frame->trcal_us > 0 || (layout && layout->preamble))
        dialogue->link.guessed = dialogue->link.doubted = true;
}

void dialogue_note_command(struct dialogue *dialogue, const struct manchester_protocol *manchester,
                           struct heard_command *heard)
{
    const struct command *command = &heard->command;
    if (heard->frame->manchester != (dialogue->link.pilot == manchester->pilot))
        dialogue->link = (struct return_link){.doubted = true};
    heard->t2_tpri = dialogue->reply_cycle > 0 && !heard->frame->manchester
                         ? (heard->frame->start - dialogue->reply_end) / dialogue->reply_cycle
                         : NAN;
    if (command->layout == &gen2_commands[COMMAND_ACK])
        heard->ack_fault = judge_ack(dialogue, heard);
    dialogue->has_rn16 = false;
    dialogue->reply_cycle = 0;
    if (heard->frame->manchester)
        note_delimiter(dialogue, manchester, heard);
    else if (command->layout && heard_is_valid(heard))
        note_command(dialogue, heard);
    else
        doubt_link(dialogue, heard);
    if (command->layout && heard->verdict.length_ok)
        await_reply(dialogue, command);
}

void dialogue_note_reply(struct dialogue *dialogue, struct reply *reply)
{
    bool good = reply->verdict == VERDICT_GOOD;
    dialogue->reply_end = good ? reply->quality.end : 0;
    dialogue->reply_cycle = good ? reply->quality.cycle : 0;
    if (good && reply->kind == REPLY_EPC && reply->has_identity)
        take_appendix(dialogue, &reply->identity);
    if (good && dialogue->asks_for_handle) {
        dialogue->handle = reply->number;
        dialogue->has_handle = true;
    }
    if (good && reply->kind == REPLY_RN16) {
        dialogue->has_rn16 = true;
        dialogue->rn16 = reply->number;
        dialogue->rn16_is_sure = listener_is_sure(reply) && !reply->quality.disturbed;
    }
    if (dialogue->pending->id == COMMAND_KILL)
        dialogue->kill_half_sent = good && reply->kind == REPLY_NUMBER && !reply->refused;
    dialogue->pending = NULL;
}

void dialogue_note_carrier_off(struct dialogue *dialogue)
{
    dialogue->brand_selected = dialogue->has_rn16 = false;
    dialogue->reply_cycle = 0;
}

const struct truncation *dialogue_truncation(const struct dialogue *dialogue)
{
    return dialogue->truncating ? &dialogue->truncation : NULL;
}
