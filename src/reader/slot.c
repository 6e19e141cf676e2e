#include "reader/slot.h"

#include "base/numeric.h"
#include "dsp/foresight.h"
#include "station/ack_timing.h"

/* An ACK costs little, so an RN16 is tried well below the clarity at which an EPC is believed. */
#define CLARITY_WORTH_AN_ACK 4.0
/* Miller's bits rest on two symbols each, and outlive more of a second tag. Found by trial: a
 * lower value makes an inventory no faster. */
#define CLARITY_WORTH_AN_ACK_IN_MILLER_COLLISION 2.5
/* Below this Es/N0 the preamble of an EPC can be missed. */
#define SURE_SNR 16.0
/* Tags that cancel in the preamble still raise the power in the band by more than this. */
#define CROWD_POWER 3.5

static const struct reply_format rn16_format = {.kind = REPLY_RN16, .contended = true};
static const struct reply_format epc_format = {.kind = REPLY_EPC};

static double tpri(const struct phy *phy)
{
    return phy->timing.tpri_us * phy->per_us;
}

static double reply_end(const struct phy *phy, size_t bit_count)
{
    return phy_from_received(phy, backscatter_end(phy->rx, bit_count));
}

double slot_rn16_over(const struct phy *phy, double opener_end)
{
    return phy_after_slowest_reply(phy, opener_end, 16);
}

/* Whether a window without a preamble is louder than noise. If not, it teaches the noise. */
static bool is_crowd(struct phy *phy, double opener_end)
{
    double from = phy_to_received(phy, opener_end + phy->timing.t1_least_us * phy->per_us);
    double to = (double)backscatter_position(phy->rx);
    double noise = backscatter_noise(phy->rx);
    double power = backscatter_measure(phy->rx, from, to);
    if (power < 30 * noise)
        backscatter_learn_noise(phy->rx, from,
                                power > CROWD_POWER * noise ? from + 3.5 * tpri(phy) : to);
    return phy_ok(phy) && power > CROWD_POWER * noise;
}

/* Random bits come this close to a code of 65 once in 10^11 tries. */
static bool is_nearly(const struct bits *bits, const struct bits *code)
{
    size_t wrong = 0;
    for (size_t i = 0; i < code->count; i++)
        wrong += bits_get(bits, i) != bits_get(code, i);
    return wrong <= code->count / 10;
}

void slot_sense(struct phy *phy, double command_end, const struct reply_format *format,
                const struct bits *code, struct reply *reply, struct presence *presence)
{
    phy_read_reply(phy, format, NULL, reply);
    *presence = (struct presence){0};
    if (reply->verdict >= VERDICT_UNCLEAR) {
        bool readable = code ? is_nearly(&reply->bits, code) : reply->verdict == VERDICT_GOOD;
        presence->quality = reply->quality;
        presence->heard = presence->locked = reply->quality.over_floor > 1.3;
        presence->clear = presence->heard && readable;
        presence->single = presence->clear && !reply->quality.disturbed;
    }
    if (!presence->heard) {
        double least_us =
            link_reply_end_least_us(&phy->link, &phy->timing, reply_likely_length(format));
        phy_listen_until(phy, command_end + least_us * phy->per_us);
        presence->heard = is_crowd(phy, command_end);
    }
}

static bool is_worth_an_ack(const struct phy *phy, const struct reply_quality *quality)
{
    if (quality->disturbed && phy->ignore_collisions)
        return false;
    return quality->clarity >= (quality->disturbed && phy->link.encoding != ENCODING_FM0
                                    ? CLARITY_WORTH_AN_ACK_IN_MILLER_COLLISION
                                    : CLARITY_WORTH_AN_ACK);
}

/* False if the slot has ended. */
static bool judge_rn16(struct phy *phy, double opener_end, struct slot *slot, struct reply *rn16)
{
    phy_read_reply(phy, &rn16_format, NULL, rn16);
    if (rn16->verdict < VERDICT_UNCLEAR) {
        slot->crowded = is_crowd(phy, opener_end);
        slot->end = slot->crowded ? SLOT_COLLIDED : SLOT_EMPTY;
        slot->tags = slot->crowded ? SLOT_MOST_TAGS : 0;
        return false;
    }
    double snr = rn16->quality.over_floor;
    slot->rn16_span = phy_from_received(phy, rn16->quality.end) - opener_end;
    slot->crowded = rn16->quality.disturbed;
    slot->may_be_lost = snr < SURE_SNR && !slot->crowded;
    slot->end = slot->crowded ? SLOT_COLLIDED : snr > 1.3 ? SLOT_UNCLEAR : SLOT_EMPTY;
    slot->tags = slot->end == SLOT_EMPTY ? 0 : rn16->quality.tags;
    return slot->end != SLOT_EMPTY && is_worth_an_ack(phy, &rn16->quality);
}

static bool is_too_late(const struct phy *phy, const struct reply *reply)
{
    return phy_next_start(phy) >
           phy_from_received(phy, reply->quality.end) + LINK_T2_MOST_TPRI * tpri(phy);
}

/* These three return the end of a complete ACK, or 0. */
static double acknowledge_whole(struct phy *phy, double opener_end, struct slot *slot)
{
    struct reply rn16;
    if (!judge_rn16(phy, opener_end, slot, &rn16))
        return 0;
    slot->rn16 = (uint16_t)bits_number(&rn16.bits, 0, 16);
    if (is_too_late(phy, &rn16))
        slot->end = SLOT_LATE_ACK;
    return phy_send(phy, &COMMAND(COMMAND_ACK, [FIELD_HANDLE] = slot->rn16));
}

/* As late as is safe: by the tag's clock once that is known; until then by a reply that lasted
 * `earlier_span`, or if that is 0 by the fastest legal tag. */
static double latest_ack_start(const struct phy *phy, double opener_end, double earlier_span)
{
    const struct link *link = &phy->link;
    double blind = opener_end + ack_timing_blind_us(link, &phy->timing) * phy->per_us;
    bool locked = backscatter_locked(phy->rx);
    if (!locked && earlier_span == 0)
        return blind;
    double end = locked ? reply_end(phy, 16) : opener_end + earlier_span;
    double period =
        locked ? (end - reply_end(phy, 15)) / linecode_cycles_per_bit(link->encoding) : tpri(phy);
    double unheard = fmin(end - phy_now(phy), end - opener_end);
    return fmax(blind,
                end + phy->per_us * ack_timing_wait_us(link, &phy->timing, period / phy->per_us,
                                                       fmax(1, unheard / phy->per_us)));
}

/* Decodes further bits of the RN16 for as long as the transmit stream can wait. */
static enum reply_state hear_bits(struct phy *phy, size_t *known, double deadline)
{
    enum reply_state state = REPLY_READY;
    while (*known < 16 && (state = phy_receive(phy, *known + 1, false, deadline)) == REPLY_READY)
        ++*known;
    return state;
}

/* Listens until the ACK must start, and starts it. False if the slot has ended instead. An earlier
 * reply may have been a slower tag's, so it counts only once the fastest one's time has passed. */
static bool open_ack(struct phy *phy, double opener_end, double earlier_span, struct slot *slot,
                     size_t *known)
{
    const struct command_layout *ack = &gen2_commands[COMMAND_ACK];
    double lead = phy->timing.edges.delimiter_lead_us * phy->per_us + 1;
    double start = latest_ack_start(phy, opener_end, 0);
    enum reply_state state = hear_bits(phy, known, start - lead);
    while (state == REPLY_WAITING && latest_ack_start(phy, opener_end, earlier_span) > start) {
        start = latest_ack_start(phy, opener_end, earlier_span);
        state = hear_bits(phy, known, start - lead);
    }
    if (state == REPLY_ABSENT) {
        judge_rn16(phy, opener_end, slot, &slot->epc);
        return false;
    }
    if (state == REPLY_READY)
        start = phy_after_reply(phy, reply_end(phy, 16));
    phy_hold(phy, fmin(start, latest_ack_start(phy, opener_end, earlier_span)));
    phy_open_frame(phy, ack, ack->code_bits + 16);
    phy_add_bit(phy, false);
    phy_add_bit(phy, true);
    return true;
}

static bool heard_bit(struct phy *phy, size_t known, size_t index)
{
    struct bits bits;
    backscatter_bits(phy->rx, known, false, &bits);
    backscatter_commit(phy->rx);
    return bits_get(&bits, index);
}

static void add_to_ack(struct phy *phy, struct slot *slot, bool bit)
{
    phy_add_bit(phy, bit);
    slot->rn16 = (uint16_t)(slot->rn16 << 1 | bit);
}

static double acknowledge_cut_through(struct phy *phy, double opener_end, struct slot *slot)
{
    size_t known = 0;
    if (!open_ack(phy, opener_end, 0, slot, &known))
        return 0;
    size_t sent = 0;
    for (slot->rn16 = 0; sent < 16; sent++) {
        if (hear_bits(phy, &known, pie_tx_append_deadline(phy->tx)) == REPLY_ABSENT ||
            known <= sent)
            break;
        /* Without its last bit the ACK is void, and no time is lost waiting for an EPC. */
        if (sent == 15 && known == 16) {
            struct reply_quality quality;
            backscatter_quality(phy->rx, 16, &quality);
            if (!is_worth_an_ack(phy, &quality))
                break;
        }
        add_to_ack(phy, slot, heard_bit(phy, known, sent));
    }
    double end = phy_close_frame(phy);
    if (judge_rn16(phy, opener_end, slot, &slot->epc) && known <= sent && sent < 16)
        slot->end = SLOT_LATE_ACK;
    return sent == 16 ? end : 0;
}

/* A bit that is late goes as a one, which lasts longer and so gives the next more time. Once the
 * RN16 has been heard whole, it shows whether an EPC is worth waiting for. */
static double acknowledge_guessing(struct phy *phy, double opener_end, struct slot *slot)
{
    size_t known = 0;
    size_t sent = 0;
    if (!open_ack(phy, opener_end, slot->rn16_span, slot, &known))
        return 0;
    for (slot->rn16 = 0; sent < 16; sent++) {
        bool bit = true;
        if (hear_bits(phy, &known, pie_tx_append_deadline(phy->tx)) == REPLY_ABSENT)
            break;
        if (known > sent)
            bit = heard_bit(phy, known, sent);
        else if (known == sent)
            foresight_next_bit(phy->rx, known, &bit);
        add_to_ack(phy, slot, bit);
    }
    double end = phy_close_frame(phy);
    bool readable = judge_rn16(phy, opener_end, slot, &slot->epc);
    if (sent < 16 || slot->epc.verdict < VERDICT_UNCLEAR)
        return 0;
    int wrong = __builtin_popcount((unsigned)bits_number(&slot->epc.bits, 0, 16) ^ slot->rn16);
    if (wrong == 0)
        return end;
    /* In a weak reply it may be the RN16 that was heard wrongly. */
    bool may_be_right = slot->may_be_lost && wrong <= 2;
    slot->may_be_lost = false;
    slot->misguessed = readable;
    phy->wrong_guesses += readable;
    phy->guesses_in_a_row += readable;
    if (readable && !slot->crowded)
        slot->end = SLOT_LATE_ACK;
    return readable && may_be_right ? end : 0;
}

bool slot_acknowledge(struct phy *phy, enum method method, double opener_end, struct slot *slot)
{
    slot->crowded = slot->may_be_lost = slot->misguessed = false;
    phy_listen(phy, opener_end, &rn16_format);
    double ack_end = method == METHOD_SPECULATIVE   ? acknowledge_guessing(phy, opener_end, slot)
                     : method == METHOD_CUT_THROUGH ? acknowledge_cut_through(phy, opener_end, slot)
                                                    : acknowledge_whole(phy, opener_end, slot);

    if (slot->end != SLOT_EMPTY)
        phy_hold(phy, slot_rn16_over(phy, opener_end));
    if (ack_end == 0) {
        slot->may_be_lost = false;
        return false;
    }
    phy_listen(phy, ack_end, &epc_format);
    if (phy_receive(phy, REPLY_HEADER_BITS, false, INFINITY) == REPLY_READY) {
        slot->misguessed = false;
        phy->guesses_in_a_row = 0;
        return true;
    }
    if (!slot->crowded && slot->end != SLOT_LATE_ACK) {
        slot->end = SLOT_NO_EPC;
        /* If only the EPC was lost, the next command would tell the tag that it has been read. */
        if (!slot->may_be_lost) {
            phy_hold(phy, phy_after_slowest_reply(phy, ack_end, reply_longest_length(&epc_format)));
            phy_send(phy, &COMMAND(COMMAND_NAK, 0));
        }
    }
    return false;
}

/* Listens for as long as possible before placing the command, since the end of a long reply is
 * hard to foresee from its start. */
static double send_blind(struct phy *phy, const struct command *next)
{
    struct bits header;
    backscatter_bits(phy->rx, REPLY_HEADER_BITS, false, &header);
    size_t length = reply_length(&epc_format, &header);
    double wait = 0.5 * LINK_T2_MOST_TPRI * tpri(phy);
    double lead = phy->timing.edges.delimiter_lead_us * phy->per_us + 1;
    for (size_t bits = REPLY_HEADER_BITS + 4; bits <= length; bits += 4)
        if (phy_receive(phy, bits, false, reply_end(phy, length) + wait - lead) != REPLY_READY)
            break;
    phy_hold(phy, reply_end(phy, length) + wait);
    return phy_send(phy, next);
}

/* A wrong length in the PC leaves the tag still sending, and deaf to a NAK. */
static void await_silence(struct phy *phy, const struct reply *reply)
{
    if (reply->verdict < VERDICT_UNCLEAR) {
        phy_hold(phy,
                 phy_after_slowest_reply(phy, phy_now(phy), reply_longest_length(&epc_format)));
        return;
    }
    struct reply_source source = phy_reply_source(phy);
    size_t length =
        reception_find_end(&source, reply->bits.count, reply_longest_length(&epc_format));
    if (length > 0)
        phy_hold(phy, phy_after_reply(phy, reply_end(phy, length)));
}

double slot_read_epc(struct phy *phy, enum method method, const struct command *next,
                     const struct truncation *truncation, struct slot *slot)
{
    double next_end = method == METHOD_ACK ? 0 : send_blind(phy, next);
    phy_read_reply(phy, &epc_format, truncation, &slot->epc);
    if (slot->epc.verdict == VERDICT_GOOD && slot->epc.has_identity) {
        slot->end = SLOT_READ;
        slot->may_be_lost = false;
        slot->may_return = next_end == 0 && is_too_late(phy, &slot->epc);
        return next_end != 0 ? next_end : phy_send(phy, next);
    }
    slot->end = slot->epc.verdict == VERDICT_BAD_CRC ? SLOT_BAD_CRC : SLOT_UNCLEAR;
    slot->may_be_lost = next_end != 0;
    if (next_end == 0) {
        await_silence(phy, &slot->epc);
        phy_send(phy, &COMMAND(COMMAND_NAK, 0));
    }
    return next_end;
}
