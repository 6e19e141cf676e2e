#include "follow/overheard.h"

#include "base/text.h"
#include "follow/second_guess.h"

/* Real readers, and filtered recordings, stray this far from 12.5 us. */
#define LEAST_DELIMITER_US 8.5
#define MOST_DELIMITER_US 19.5

/* Where tags were read, nothing needs explaining, and only this much more is remarked on. */
#define LENIENCE 1.15

/* A lesser error of the delimiter counts if Tari is beyond its range on the same side. */
static bool is_out_of_pace(const struct traffic_counts *counts)
{
    const struct pace *pace = &counts->pace;
    double lenience = counts->other_replies > 0 ? LENIENCE : 1;
    /* A wrong rate spares no frame, and a misplaced edge spoils only some. */
    if (3 * pace->exact_frames > pace->frames)
        return false;
    double delimiter_us = pace->delimiter_sum_us / fmax(1, pace->weight);
    double tari_us = pace->tari_sum_us / fmax(1, pace->weight);
    return delimiter_us < (tari_us < 5.7 ? 11.2 : LEAST_DELIMITER_US / lenience) ||
           delimiter_us > (tari_us > 27 ? 13.8 : MOST_DELIMITER_US * lenience);
}

static bool is_empty(const struct traffic_counts *counts)
{
    return counts->checked_commands + counts->replies[VERDICT_GOOD] == 0;
}

bool overheard_is_in_doubt(const struct traffic_counts *counts)
{
    return is_empty(counts) || (counts->pace.weight > 0 && is_out_of_pace(counts));
}

double overheard_fitting_rate_hz(const struct overheard *overheard)
{
    const struct traffic_counts *counts = overheard->counts;
    if (overheard->is_live)
        return 0;
    if (!overheard_is_in_doubt(counts))
        return 0;
    return overheard->probed_rate_hz > 0 || is_empty(counts)
               ? overheard->probed_rate_hz
               : pace_fitting_rate_hz(&counts->pace, overheard->rate_hz);
}

static void blame_silence(const struct overheard *overheard, struct error *diagnosis)
{
    const char *what = overheard->had_carrier ? "no reader commands were found"
                                              : "no reader commands were found, and no carrier";
    if (overheard->clipped)
        BLAME(diagnosis, CAUSE_NO_COMMANDS,
              "%s; the receiver is clipped, and needs less gain or more distance", what);
    else if (overheard->is_live)
        BLAME(diagnosis, CAUSE_NO_COMMANDS_ON_AIR, "%s", what);
    else
        BLAME(diagnosis,
              overheard->format_may_be_another ? CAUSE_NO_COMMANDS_IN_FORMAT : CAUSE_NO_COMMANDS,
              "%s", what);
}

static void blame_acks(const struct traffic_counts *counts, struct error *diagnosis)
{
    static const char *const faults[ACK_FAULT_COUNT] = {[ACK_FAULT_NONE] = "unanswered",
                                                        [ACK_BROKEN_OFF] = "broken off",
                                                        [ACK_WRONG_GUESS] = "wrongly guessed",
                                                        [ACK_WRONG_RN16] = "with another RN16",
                                                        [ACK_LATE] = "later than T2"};
    const char *before = "the ACKs were: ";
    BLAME(diagnosis, CAUSE_RECORDED_NO_EPC, "tags replied, but no EPC followed; ");
    for (size_t i = 0; i < ACK_FAULT_COUNT; i++) {
        if (counts->acks[i] == 0)
            continue;
        text_append(diagnosis->text, sizeof diagnosis->text, "%s%zu %s", before, counts->acks[i],
                    faults[i]);
        before = ", ";
    }
    if (before[0] != ',')
        text_append(diagnosis->text, sizeof diagnosis->text, "the reader sent no ACK");
}

static void blame_no_replies(const struct overheard *overheard, struct error *diagnosis)
{
    const struct traffic_counts *counts = overheard->counts;
    size_t due = counts->replies[VERDICT_SILENT];
    if (due == 0)
        BLAME(diagnosis, CAUSE_RECORDED_NO_REPLIES, "no command that was found calls for a reply");
    else
        BLAME(diagnosis, CAUSE_RECORDED_NO_REPLIES, "no replies were found after %zu %s",
              counts->commands, text_by_count(counts->commands, "command", "commands"));
    if (LISTENER_LEAST_CYCLE * counts->least_blf_hz > overheard->rate_hz)
        text_append(diagnosis->text, sizeof diagnosis->text,
                    ": the reader asks for a BLF of %.0f kHz, which %g MS/s cannot hold",
                    counts->least_blf_hz / 1e3, overheard->rate_hz / 1e6);
}

/* Once an EPC was on its way, what became of it matters more than the RN16s. */
static void blame_replies(const struct overheard *overheard, struct error *diagnosis)
{
    const struct traffic_counts *counts = overheard->counts;
    const size_t *epcs = counts->epc_replies;
    bool epc_came = epcs[VERDICT_CUT_OFF] + epcs[VERDICT_UNCLEAR] > 0;
    const size_t *replies = epc_came ? epcs : counts->replies;
    size_t good = epc_came ? 0 : counts->good_rn16s;
    size_t bad = counts->replies[VERDICT_BAD_CRC];
    size_t cut_off = replies[VERDICT_CUT_OFF];
    size_t unclear = replies[VERDICT_UNCLEAR];
    if (bad > 0 && bad >= cut_off)
        BLAME(diagnosis, CAUSE_RECORDED_BAD_CRC, "no EPC: %zu %s", bad,
              text_by_count(bad, "reply had a bad CRC", "replies had bad CRCs"));
    else if (cut_off > good && cut_off >= unclear / 2)
        BLAME(diagnosis, CAUSE_RECORDED_CUT_OFF,
              "no EPC: %zu %s cut off by the next command or the recording's end", cut_off,
              text_by_count(cut_off, "reply was", "replies were"));
    else if (good > 0)
        blame_acks(counts, diagnosis);
    else if (unclear > 0)
        BLAME(diagnosis, CAUSE_RECORDED_WEAK, "no EPC: %zu %s weak or collided", unclear,
              text_by_count(unclear, "reply was", "replies were"));
    else
        blame_no_replies(overheard, diagnosis);
}

void overheard_diagnose(const struct overheard *overheard, struct error *diagnosis)
{
    const struct traffic_counts *counts = overheard->counts;
    double fitting_hz = overheard_fitting_rate_hz(overheard);
    *diagnosis = (struct error){0};
    /* An EPC, or the answer to an access command, which needs none in the recording. */
    if (counts->other_replies > 0)
        return;
    if (overheard->probed_format && is_empty(counts) && fitting_hz > 0)
        BLAME(diagnosis, CAUSE_COMMANDS_IN_OTHER_FORMAT_OR_RATE,
              "no reader commands were found, but there are some as %s, or else at about %gM",
              overheard->probed_format, fitting_hz / 1e6);
    else if (overheard->probed_format && is_empty(counts))
        BLAME(diagnosis, CAUSE_COMMANDS_IN_OTHER_FORMAT,
              "no reader commands were found, but there are some as %s", overheard->probed_format);
    else if (fitting_hz > 0 && is_empty(counts))
        BLAME(diagnosis, CAUSE_NO_COMMANDS_AT_RATE,
              "no reader commands were found at %g MS/s, but there are some at about %gM",
              overheard->rate_hz / 1e6, fitting_hz / 1e6);
    else if (fitting_hz > 0 && counts->good_rn16s == 0)
        BLAME(diagnosis, CAUSE_WRONG_RATE,
              "no good replies were found, and the reader's timing is Gen2's only at a sample rate "
              "of about %gM",
              fitting_hz / 1e6);
    else if (counts->commands == 0)
        blame_silence(overheard, diagnosis);
    else
        blame_replies(overheard, diagnosis);
}
