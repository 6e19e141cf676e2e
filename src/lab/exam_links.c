/* The tag's clock and T1 at each BLF, in every encoding (Gen2 Tables 6.9 and 6.16). */
#include "base/numeric.h"
#include "base/text.h"
#include "lab/exam.h"

enum { REPLIES_PER_ENCODING = 4 };

#define OUR_BLF_ERROR_PERCENT 0.1
#define OUR_T1_ERROR_US 0.5
#define OUR_T1_ERROR_TPRI 0.04 /* a tag's duty cycle moves the edge that is taken for its first */

struct timings {
    struct finding blf, t1;
};

static bool time_reply(struct exam *exam, void *context)
{
    struct timings *timings = context;
    struct phy *phy = exam->phy;
    struct reply reply;
    exam_begin(exam, 0);
    double end = exam_call(exam);
    bool heard = exam_hear(exam, end, &reply) && phy->missing_echoes == 0;
    if (heard) {
        exam_add_reading(&timings->blf,
                         100 * (phy->timing.tpri_us * phy->per_us / reply.quality.cycle - 1));
        exam_add_reading(&timings->t1,
                         (phy_from_received(phy, reply.quality.start) - end) / phy->per_us);
    }
    return heard;
}

static void judge(const struct exam *exam, struct finding *finding, double our_error,
                  const char *missed)
{
    /* The mean of so many readings is good to a quarter of their range. */
    our_error += (finding->high - finding->low) / 4;
    finding->tries = ENCODING_COUNT * REPLIES_PER_ENCODING;
    if (finding->successes == 0)
        exam_report(exam, finding, FINDING_UNCLEAR, "no reply was heard on this link");
    else if (finding->value < finding->least - our_error ||
             finding->value > finding->most + our_error)
        exam_report(exam, finding, FINDING_FAIL, "outside Gen2's limits");
    else if (missed[0])
        exam_report(exam, finding, FINDING_UNCLEAR, "no reply was heard in%s", missed);
    else if (finding->value < finding->least || finding->value > finding->most)
        exam_report(exam, finding, FINDING_PASS, "on the limit, within our own error");
    else
        exam_report(exam, finding, FINDING_PASS, NULL);
}

static enum status examine_link(struct exam *exam, struct link link, struct error *error)
{
    struct timings timings = {.blf = exam_finding("blf_error", "%"),
                              .t1 = exam_finding("t1", "us")};
    char missed[TEXT_WORD_SIZE] = "";
    timings.blf.link = timings.t1.link = link;
    timings.blf.all_encodings = timings.t1.all_encodings = true;
    for (link.encoding = ENCODING_FM0; link.encoding <= ENCODING_M8; link.encoding++) {
        TRY(exam_use_link(exam, &link, error));
        if (exam_repeat(exam, time_reply, &timings, REPLIES_PER_ENCODING) == 0)
            text_append(missed, sizeof missed, " %s", encoding_names[link.encoding]);
    }
    const struct link_timing *timing = &exam->phy->timing;
    timings.blf.least =
        -(timings.blf.most = 100 * link_tolerance(link.dr, timing->format.trcal_us));
    timings.t1.least = timing->t1_least_us;
    timings.t1.most = timing->t1_most_us;
    judge(exam, &timings.blf, OUR_BLF_ERROR_PERCENT, missed);
    judge(exam, &timings.t1, OUR_T1_ERROR_US + OUR_T1_ERROR_TPRI * timing->tpri_us, "");
    return STATUS_OK;
}

enum status exam_links(struct exam *exam, struct error *error)
{
    static const double blfs_hz[] = {40e3, 80e3, 160e3, 250e3, 320e3, 640e3};
    struct link_request request = exam->first;
    request.link = (struct link){.modulation = request.link.modulation, .dr = DR_AUTO};
    for (size_t i = 0; i < COUNT_OF(blfs_hz) && !station_halted(exam->station); i++) {
        struct link link;
        if (latency_link_at(&request, blfs_hz[i], &link)) {
            TRY(examine_link(exam, link, error));
            continue;
        }
        struct finding finding = exam_finding("blf_error", "%");
        finding.link.blf_hz = blfs_hz[i];
        exam_report(exam, &finding, FINDING_SKIPPED,
                    request.rate_hz < 6 * blfs_hz[i] ? "the sample rate is too low"
                                                     : "the region allows no such link");
    }
    return STATUS_OK;
}
