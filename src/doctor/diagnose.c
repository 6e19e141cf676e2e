#include "doctor/diagnose.h"

#include <inttypes.h>

#include "base/text.h"

#define SAY(diagnosis, word, ...)                                                                  \
    ((diagnosis)->cause = (word), error_set(&(diagnosis)->advice, __VA_ARGS__))

void diagnose_latency(const struct phy *phy, struct error *advice)
{
    struct link slowest = {.modulation = phy->link.modulation, .blf_hz = 40e3, .dr = DR_AUTO};
    link_complete(&slowest, advice);
    double latency_us = phy_latency_us(phy);
    double slowest_us = latency_limit_us(&slowest, METHOD_CUT_THROUGH);
    error_set(
        advice,
        "the radio's latency is %.0f us, and an ACK at a BLF of %g kHz needs %.0f us or less. ",
        latency_us, phy->link.blf_hz / 1e3,
        fmax(latency_limit_us(&phy->link, METHOD_ACK),
             latency_limit_us(&phy->link, METHOD_CUT_THROUGH)));
    if (latency_us <= slowest_us)
        text_append(advice->text, sizeof advice->text,
                    "Leave --blf and --tari out, or use --blf 40k --tari 25, which allows %.0f us",
                    slowest_us);
    else
        text_append(advice->text, sizeof advice->text,
                    "No link allows more than %.0f us: run sdrfid on the radio's own processor "
                    "(--radio local:, see docs/radio.md), or shorten --block and --queue",
                    slowest_us);
}

static bool blame_radio(const struct station *station, struct diagnosis *diagnosis)
{
    if (station->carrier_clipped)
        SAY(diagnosis, "clipped",
            "the receiver is clipped by our own carrier at a gain of %g dB. Lower --gain or "
            "--power, or move the antennas apart",
            station->gain_db);
    else if (!station->carrier_heard)
        SAY(diagnosis, "no_carrier",
            "no carrier was heard: our own commands did not come back (level %.0f dBFS at a gain "
            "of %g dB). Check the antennas, cables and amplifier, and raise --power or --gain",
            station->leakage_dbfs, station->gain_db);
    else if (station->counts.realignments > 1)
        SAY(diagnosis, "stream_broken",
            "the sample stream broke %u times. Raise --block or --queue, or lower --rate",
            station->counts.realignments);
    return diagnosis->cause;
}

void diagnose_inventory(const struct station *station, const struct inventory_setup *setup,
                        const struct inventory_counts *counts, size_t tag_count,
                        struct diagnosis *diagnosis)
{
    const uint64_t *slots = counts->slots;
    uint64_t garbled = slots[SLOT_BAD_CRC] + slots[SLOT_NO_HANDLE];
    uint64_t weak = slots[SLOT_UNCLEAR] + slots[SLOT_NO_EPC];
    diagnosis->cause = NULL;
    if (counts->list_full) {
        SAY(diagnosis, "too_many_tags", "stopped at the limit of %d different tags",
            TAGLIST_CAPACITY);
    } else if ((tag_count > 0 && !counts->unread_tags) || blame_radio(station, diagnosis)) {
        return;
    } else if (slots[SLOT_LATE_ACK] > garbled + weak) {
        diagnosis->cause = "late_ack";
        diagnose_latency(station->phy, &diagnosis->advice);
        error_prefix(&diagnosis->advice, "tags replied, but the ACK was too late %" PRIu64 " times",
                     slots[SLOT_LATE_ACK]);
        text_append(diagnosis->advice.text, sizeof diagnosis->advice.text,
                    ". --method walk needs no ACK");
    } else if (garbled > 0 && 4 * garbled >= weak) {
        SAY(diagnosis, "bad_crc",
            "tags replied, but %" PRIu64
            " replies had bad CRCs. Bring the tags closer, lower --blf, "
            "or try --encoding m4; a tag whose EPC was just written needs its power cycled",
            garbled);
    } else if (weak > 0 || counts->unconfirmed > 0 ||
               (counts->probes_answered > 0 && counts->unread_tags)) {
        SAY(diagnosis, "weak_replies",
            "tags replied, but too weakly for a good CRC. Bring them closer, lower --blf, or try "
            "--encoding m4");
    } else if (slots[SLOT_COLLIDED] > 0 && counts->unread_tags) {
        SAY(diagnosis, "interference",
            "%" PRIu64
            " slots held something that no reply could be read from. Another reader may be "
            "on this channel",
            slots[SLOT_COLLIDED]);
    } else if (slots[SLOT_COLLIDED] > 0 || counts->probes_answered > 0) {
        SAY(diagnosis, "too_short", "tags replied, but the run ended before one was read");
    } else if (slots[SLOT_EMPTY] + counts->probes == 0) {
        SAY(diagnosis, "too_short", "the run ended before any tag was asked");
    } else {
        SAY(diagnosis, "no_replies",
            "no replies, though the carrier is heard. No tag%s is in the field, or %g dBm does not "
            "power it: bring it closer or raise --power",
            setup->filters->count ? " that passes the filters" : "", station->power_dbm);
    }
}

void diagnose_recording(const struct follower_counts *counts, size_t tag_count,
                        struct diagnosis *diagnosis)
{
    const size_t *replies = counts->replies;
    diagnosis->cause = NULL;
    if (tag_count > 0)
        return;
    if (counts->commands == 0)
        SAY(diagnosis, "no_commands",
            "no reader commands were found. Check --rate and --sample-format, and that the "
            "recording holds a reader's carrier");
    else if (replies[VERDICT_BAD_CRC] > 0)
        SAY(diagnosis, "bad_crc", "no EPC: %zu replies had bad CRCs", replies[VERDICT_BAD_CRC]);
    else if (replies[VERDICT_GOOD] > 0)
        SAY(diagnosis, "no_epc",
            "tags replied, but no EPC followed: the ACKs are missing, late or wrong");
    else if (replies[VERDICT_CUT_OFF] > 0)
        SAY(diagnosis, "cut_off",
            "no EPC: %zu replies were cut off by the next command or the recording's end",
            replies[VERDICT_CUT_OFF]);
    else if (replies[VERDICT_UNCLEAR] > 0)
        SAY(diagnosis, "weak_replies", "no EPC: %zu replies were weak or collided",
            replies[VERDICT_UNCLEAR]);
    else
        SAY(diagnosis, "no_replies", "no replies were found after %zu commands", counts->commands);
}
