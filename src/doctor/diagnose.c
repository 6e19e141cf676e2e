#include "doctor/diagnose.h"

#include <inttypes.h>

#include "base/numeric.h"

/* Our own carrier comes back within this of 0 Hz. */
#define GREATEST_OFFSET_HZ 10e3

/* Noise alone is fitted as a carrier too. */
#define LEAST_TONE_SNR 10.0

void diagnose_latency(const struct phy *phy, struct error *diagnosis)
{
    struct link slowest = latency_slowest_link(phy->link.modulation);
    slowest.encoding = ENCODING_M8;
    double latency_us = phy_latency_us(phy);
    double slowest_us = latency_limit_us(&slowest, METHOD_CUT_THROUGH);
    bool any_link = latency_us <= slowest_us;
    BLAME(diagnosis, any_link ? CAUSE_LINK_TOO_FAST : CAUSE_RADIO_TOO_SLOW,
          "the radio's latency is %.0f us, and an ACK at a BLF of %g kHz needs %.0f us or less. %s "
          "%.0f us without a guess",
          latency_us, phy->link.blf_hz / 1e3, latency_handle_limit_us(&phy->link),
          any_link ? "The slowest link allows" : "No link allows more than", slowest_us);
}

/* A tone that rivals the leakage pulls the fitted carrier towards itself, and the leakage is then
 * found as a tone too. */
bool diagnose_tone(const struct phy *phy, double *offset_hz, double *level_dbfs)
{
    const struct carrier *carrier = &phy->carrier;
    double hz_per_radian = phy->radio->rate_hz / (2 * M_PI);
    double ours = GREATEST_OFFSET_HZ / hz_per_radian;
    bool is_foreign = fabs(carrier->omega) > ours &&
                      square(carrier->level) > LEAST_TONE_SNR * backscatter_noise(phy->rx);
    if (carrier->tone_count == 0 && !is_foreign)
        return false;
    struct tone tone =
        is_foreign ? (struct tone){carrier->omega, .amplitude = carrier->level} : carrier->tones[0];
    for (size_t i = carrier->tone_count; i-- > 0;)
        if (fabs(carrier->tones[i].omega) > ours &&
            cabs(carrier->tones[i].amplitude) > cabs(tone.amplitude) / 2)
            tone = carrier->tones[i];
    *offset_hz = tone.omega * hz_per_radian;
    *level_dbfs = db_from_power(iq_power(tone.amplitude));
    return true;
}

static bool blame_radio(const struct station *station, struct error *diagnosis)
{
    double tone_hz = 0;
    double tone_dbfs = 0;
    if (station->carrier_clipped)
        BLAME(diagnosis, CAUSE_CLIPPED,
              "the receiver is clipped by our own carrier at a gain of %g dB", station->gain_db);
    else if (!station->carrier_heard && diagnose_tone(station->phy, &tone_hz, &tone_dbfs))
        BLAME(diagnosis, CAUSE_INTERFERENCE,
              "a tone of %.0f dBFS at %+.1f kHz hides our own commands", tone_dbfs, tone_hz / 1e3);
    else if (!station->carrier_heard)
        BLAME(diagnosis, CAUSE_NO_CARRIER,
              "no carrier was heard: our own commands did not come back (level %.0f dBFS at a gain "
              "of %g dB)",
              station->leakage_dbfs, station->gain_db);
    else if (station->counts.realignments > 1)
        BLAME(diagnosis, CAUSE_STREAM_BROKEN, "the sample stream broke %u times",
              station->counts.realignments);
    return diagnosis->cause != CAUSE_NONE;
}

void diagnose_inventory(const struct station *station, const struct inventory_setup *setup,
                        const struct inventory_counts *counts, size_t tag_count,
                        struct error *diagnosis)
{
    const uint64_t *slots = counts->slots;
    uint64_t garbled = slots[SLOT_BAD_CRC] + slots[SLOT_NO_HANDLE];
    uint64_t weak = slots[SLOT_UNCLEAR] + slots[SLOT_NO_EPC];
    *diagnosis = (struct error){0};
    if (counts->list_full) {
        BLAME(diagnosis, CAUSE_TOO_MANY_TAGS, "stopped at the limit of %d different tags",
              TAGLIST_CAPACITY);
    } else if ((tag_count > 0 && tally_is_complete(counts)) || blame_radio(station, diagnosis)) {
        return;
    } else if (tag_count > 0 && !counts->finished) {
        BLAME(diagnosis, CAUSE_TOO_SHORT,
              "the run ended before the field had been read to its end");
    } else if (counts->tags_left) {
        BLAME(diagnosis, CAUSE_TAGS_MOVING,
              "tags that were read no longer answer, so others may have gone unread");
    } else if (counts->barely_heard) {
        BLAME(diagnosis, CAUSE_WEAK_REPLIES,
              "the weakest were at the limit of what this set-up can hear");
    } else if (slots[SLOT_LATE_ACK] > garbled + weak) {
        diagnose_latency(station->phy, diagnosis);
        error_prefix(diagnosis, "tags replied, but the ACK was too late %" PRIu64 " times",
                     slots[SLOT_LATE_ACK]);
        diagnosis->cause = CAUSE_LATE_ACK;
    } else if (garbled > 0 && 4 * garbled >= weak) {
        BLAME(diagnosis, CAUSE_BAD_CRC, "tags replied, but %" PRIu64 " replies had bad CRCs",
              garbled);
    } else if (weak > 0 || counts->unconfirmed > 0 ||
               (counts->probes_answered > 0 && counts->finished)) {
        BLAME(diagnosis, CAUSE_WEAK_REPLIES, "tags replied, but too weakly for a good CRC");
    } else if (slots[SLOT_COLLIDED] > 0 && counts->finished) {
        BLAME(diagnosis, CAUSE_INTERFERENCE,
              "%" PRIu64 " slots held something that no reply could be read from",
              slots[SLOT_COLLIDED]);
    } else if (slots[SLOT_COLLIDED] > 0 || counts->probes_answered > 0) {
        BLAME(diagnosis, CAUSE_TOO_SHORT, "tags replied, but the run ended before one was read");
    } else if (slots[SLOT_EMPTY] + counts->probes == 0) {
        BLAME(diagnosis, CAUSE_TOO_SHORT, "the run ended before any tag was asked");
    } else {
        BLAME(diagnosis, CAUSE_NO_REPLIES,
              "no replies, though the carrier is heard. No tag%s is in the field, or %g dBm does "
              "not power it",
              setup->filters->count ? " that passes the filters" : "", station->power_dbm);
    }
}
