/* What the ACKs of a slow radio ask of a tag, and its T2 timeout (Gen2 Table 6.16, Annex B). */
#include "base/numeric.h"
#include "lab/exam.h"
#include "station/ack_link.h"
#include "station/ack_timing.h"

enum { TRIALS = 8, SPECULATIVE_TRIALS = 4, WRONG_ACKS_IN_A_ROW = 3, T2_STEPS = 8 };

/* One RN16 in 65,536 is this. */
#define WRONG_RN16 0x5A3C

/* The next Query comes no sooner on any radio that has to guess. */
#define AFTER_WRONG_ACK_US 500.0
#define EXCHANGES_US 150e3

/* So many times the mean number of guesses all miss once in 150 tries. */
#define GUESSES_TO_MEAN 5.0

#define SHORTEST_T2_TPRI 4.0
#define LONGEST_T2_TPRI 68.0
#define LATEST_TIMEOUT_TPRI 32.0
#define OUR_T2_ERROR_TPRI 0.2

static const struct reply_format epc_format = {.kind = REPLY_EPC};

static void send_wrong_ack(struct exam *exam, double query_end)
{
    struct command ack = COMMAND(COMMAND_ACK, [FIELD_HANDLE] = WRONG_RN16);
    ack.pause_us = AFTER_WRONG_ACK_US;
    phy_hold(exam->phy, slot_rn16_over(exam->phy, query_end));
    phy_send(exam->phy, &ack);
}

struct stray {
    bool broken_off;
    unsigned sent, repeats;
};

static void send_broken_ack(struct exam *exam, double query_end, size_t bit_count)
{
    const struct command_layout *ack = &gen2_commands[COMMAND_ACK];
    phy_hold(exam->phy, slot_rn16_over(exam->phy, query_end));
    phy_open_frame(exam->phy, ack, ack->code_bits + 16);
    for (size_t i = 0; i < ack->code_bits + bit_count; i++)
        phy_add_bit(exam->phy, i % 2);
    phy_close_frame(exam->phy);
}

/* All is sent blind, so any radio will do. */
static bool recovers(struct exam *exam, void *context)
{
    struct stray *stray = context;
    struct reply replies[2];
    exam_begin(exam, 0);
    double first_end = exam_call(exam);
    if (stray->broken_off)
        send_broken_ack(exam, first_end, 15 - 2 * (stray->sent++ % 8));
    else
        send_wrong_ack(exam, first_end);
    double second_end = exam_call(exam);
    bool before = exam_hear(exam, first_end, &replies[0]);
    bool after = exam_hear(exam, second_end, &replies[1]);
    stray->repeats += before && after && bits_equal(&replies[0].bits, &replies[1].bits);
    return after;
}

/* On the station's link. False, with the finding reported, if the tag is too faint there. */
static bool begin_check(struct exam *exam, struct finding *finding)
{
    finding->link = exam->phy->link;
    if (exam_is_heard(exam))
        return true;
    exam_report(exam, finding, FINDING_UNCLEAR, "the tag is not heard well enough on this link");
    return false;
}

static void examine_stray(struct exam *exam, const char *check, bool broken_off)
{
    struct finding finding = exam_finding(check, NULL);
    struct stray stray = {.broken_off = broken_off};
    if (!begin_check(exam, &finding))
        return;
    finding.successes = exam_repeat(exam, recovers, &stray, finding.tries = TRIALS);
    if (finding.successes + 1 < TRIALS)
        exam_report(exam, &finding, FINDING_FAIL, "it misses the Query that follows");
    else if (stray.repeats > 1 && !broken_off)
        exam_report(exam, &finding, FINDING_FAIL,
                    "its next RN16 is the same, so most guesses never fit");
    else
        exam_report(exam, &finding, FINDING_PASS, NULL);
}

enum status exam_stray_acks(struct exam *exam, struct error *error)
{
    struct link link = exam_slow_link(exam, ENCODING_M2);
    TRY(exam_use_link(exam, &link, error));
    examine_stray(exam, "wrong_ack", false);
    examine_stray(exam, "broken_ack", true);
    return STATUS_OK;
}

struct acking {
    enum method method;
    unsigned wrong_acks; /* to send first */
    unsigned most_guesses;
    double wait_tpri, waited_tpri; /* before the second ACK */
};

/* True once an EPC is arriving. */
static bool acknowledge(struct exam *exam, const struct acking *acking, struct slot *slot)
{
    *slot = (struct slot){0};
    for (unsigned guesses = 0; guesses < acking->most_guesses && !station_halted(exam->station);
         guesses++) {
        if (guesses == 0 || station_due(exam->station, EXCHANGES_US))
            exam_begin(exam, EXCHANGES_US);
        for (unsigned i = 0; i < acking->wrong_acks; i++)
            send_wrong_ack(exam, exam_call(exam));
        if (slot_acknowledge(exam->phy, acking->method, exam_call(exam), slot))
            return true;
    }
    return false;
}

static bool draws_epc(struct exam *exam, void *context)
{
    const struct acking *acking = context;
    struct slot slot;
    if (!acknowledge(exam, acking, &slot))
        return false;
    slot_read_epc(exam->phy, acking->method, &COMMAND(COMMAND_NAK, 0), NULL, &slot);
    return slot.end == SLOT_READ;
}

/* The RN16 is known by now, and an EPC lasts long enough for its end to be foretold, so a second
 * ACK can be timed freely. The wait is then measured from the end that was heard. */
static bool draws_epc_again(struct exam *exam, void *context)
{
    struct acking *acking = context;
    struct phy *phy = exam->phy;
    struct slot slot;
    struct bits header;
    acking->waited_tpri = NAN;
    if (!acknowledge(exam, acking, &slot))
        return false;
    double tpri = phy_samples_in(phy, phy->timing.tpri_us);
    double lead = phy_samples_in(phy, phy->timing.edges.delimiter_lead_us) + 1;
    double start = 0;
    backscatter_bits(phy->rx, REPLY_HEADER_BITS, false, &header);
    size_t length = reply_length(&epc_format, &header);
    for (size_t bits = REPLY_HEADER_BITS + 1; bits <= length; bits++) {
        start = phy_from_received(phy, backscatter_end(phy->rx, length)) + acking->wait_tpri * tpri;
        if (phy_receive(phy, bits, false, start - lead) != REPLY_READY)
            break;
    }
    phy_hold(phy, start);
    start = phy_next_start(phy);
    double ack_end = phy_send(phy, &COMMAND(COMMAND_ACK, [FIELD_HANDLE] = slot.rn16));
    phy_read_reply(phy, &epc_format, NULL, &slot.epc);
    if (slot.epc.verdict == VERDICT_GOOD)
        acking->waited_tpri = (start - phy_from_received(phy, slot.epc.quality.end)) / tpri;
    phy_listen(phy, ack_end, &epc_format);
    phy_read_reply(phy, &epc_format, NULL, &slot.epc);
    phy_hold(phy, phy_after_slowest_reply(phy, ack_end, length));
    return slot.epc.verdict == VERDICT_GOOD;
}

static void examine_t2(struct exam *exam, struct acking *acking)
{
    struct finding finding = exam_finding("t2_timeout", "Tpri");
    double bounds[2] = {SHORTEST_T2_TPRI, LONGEST_T2_TPRI};
    finding.link = exam->phy->link;
    finding.least = LINK_T2_MOST_TPRI;
    finding.most = LATEST_TIMEOUT_TPRI;
    for (int step = 0; step < T2_STEPS; step++, finding.tries++) {
        acking->wait_tpri = (bounds[0] + bounds[1]) / 2;
        bool answered = exam_succeeds(exam, draws_epc_again, acking);
        finding.successes += answered;
        if (isnan(acking->waited_tpri))
            continue;
        bounds[!answered] = acking->waited_tpri;
        if (answered)
            finding.low = fmax(finding.low, acking->waited_tpri);
        else
            finding.high = fmin(finding.high, acking->waited_tpri);
    }
    finding.value = (finding.low + finding.high) / 2;
    if (finding.successes == 0)
        exam_report(exam, &finding, FINDING_UNCLEAR, "no second ACK was answered");
    else if (finding.high < finding.least - OUR_T2_ERROR_TPRI)
        exam_report(exam, &finding, FINDING_FAIL,
                    "it gives up too soon, and will miss a slow radio's ACKs");
    else if (finding.low > finding.most + OUR_T2_ERROR_TPRI)
        exam_report(exam, &finding, FINDING_FAIL,
                    "it waits longer than Gen2 allows, which does no harm here");
    else
        exam_report(exam, &finding, FINDING_PASS, NULL);
}

/* Whether the ACK has worked. */
static bool try_ack(struct exam *exam, const char *check, struct acking *acking, unsigned trials)
{
    struct finding finding = exam_finding(check, NULL);
    if (!begin_check(exam, &finding))
        return false;
    finding.successes = exam_repeat(exam, draws_epc, acking, finding.tries = trials);
    exam->acknowledged |= finding.successes > 0;
    if (finding.successes + 1 < trials)
        exam_report(exam, &finding, finding.successes ? FINDING_UNCLEAR : FINDING_FAIL,
                    finding.successes ? "an EPC follows only at times" : "no EPC follows");
    else
        exam_report(exam, &finding, FINDING_PASS,
                    acking->wrong_acks
                        ? "this radio need not guess, so the wrong ACKs were on purpose"
                        : NULL);
    return finding.successes > 0;
}

static void skip(const struct exam *exam, const char *check)
{
    struct finding finding = exam_finding(check, NULL);
    exam_report(exam, &finding, FINDING_SKIPPED, "a latency of %.0f us is too long for it",
                phy_latency_us(exam->phy));
}

/* The quickest encoding in which the ACK need guess nothing, or else the slowest. */
static struct link link_for_acks(const struct exam *exam)
{
    struct link link = exam_slow_link(exam, ENCODING_M2);
    while (link.encoding < ENCODING_M8 &&
           phy_latency_us(exam->phy) > latency_limit_us(&link, METHOD_CUT_THROUGH))
        link.encoding++;
    return link;
}

enum status exam_acks(struct exam *exam, struct error *error)
{
    struct link link = link_for_acks(exam);
    TRY(exam_use_link(exam, &link, error));
    const struct link_timing *timing = &exam->phy->timing;
    double latency_us = phy_latency_us(exam->phy);
    double limit_us = latency_limit_us(&link, METHOD_CUT_THROUGH);
    double guessing_limit_us = latency_limit_us(&link, METHOD_SPECULATIVE);
    struct acking acking = {.method = METHOD_CUT_THROUGH, .most_guesses = 1};
    bool works = false;
    if (latency_us <= limit_us) {
        works = try_ack(exam, "cut_through_ack", &acking, TRIALS);
        try_ack(exam, "speculative_ack",
                &(struct acking){METHOD_CUT_THROUGH, WRONG_ACKS_IN_A_ROW, .most_guesses = 1},
                TRIALS);
    } else if (latency_us <= guessing_limit_us &&
               latency_handle_us(&link, timing, latency_us) <=
                   1e6 * ack_link_patience_s(exam->examination->singulation.patience_s)) {
        skip(exam, "cut_through_ack");
        acking = (struct acking){
            METHOD_SPECULATIVE,
            .most_guesses = (unsigned)ceil(GUESSES_TO_MEAN *
                                           (1 + ack_timing_tries(&link, timing, latency_us)))};
        works = try_ack(exam, "speculative_ack", &acking, SPECULATIVE_TRIALS);
    } else {
        skip(exam, "cut_through_ack");
        skip(exam, "speculative_ack");
    }
    struct finding t2 = exam_finding("t2_timeout", "Tpri");
    if (works)
        examine_t2(exam, &acking);
    else
        exam_report(exam, &t2, FINDING_SKIPPED, "it needs an ACK in time");
    return STATUS_OK;
}
