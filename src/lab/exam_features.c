/* The checks that depend on the chip: NXP's two alarms, and the time that a Write takes. */
#include "base/numeric.h"
#include "lab/dut.h"
#include "lab/exam.h"
#include "station/ack_link.h"
#include "ucode/alarm.h"
#include "ucode/features.h"

enum { WRITES = 3 };

static bool use_handles(struct exam *exam)
{
    struct examination *examination = exam->examination;
    examination->singulation.held = false;
    return examination->named && exam->acknowledged &&
           ack_link_choose(exam->station, examination->singulation.patience_s,
                           &(struct error){0}) == STATUS_OK;
}

static void report_alarm(const struct exam *exam, const char *check, bool supported, bool answered,
                         enum fact armed)
{
    struct finding finding = exam_finding(check, NULL);
    if (answered && armed == FACT_NO)
        exam_report(exam, &finding, FINDING_FAIL, "it answers, though it is not armed");
    else if (answered)
        exam_report(exam, &finding, FINDING_PASS, NULL);
    else if (!supported)
        exam_report(exam, &finding, FINDING_SKIPPED, "the chip is not known to have it");
    else if (armed == FACT_YES)
        exam_report(exam, &finding, FINDING_FAIL, "it is armed, and does not answer");
    else
        exam_report(exam, &finding, FINDING_SKIPPED, "no answer; it needs a tag that is armed");
}

enum status exam_alarms(struct exam *exam, struct error *error)
{
    struct singulation *singulation = &exam->examination->singulation;
    const struct chip *chip = chip_from_tid(&singulation->identity);
    struct alarm_state state = {0};
    enum fact armed = FACT_UNKNOWN;
    TRY(alarm_check(exam->station, exam->examination->filters, &state, error));
    if (chip_has_psf(chip) && use_handles(exam) &&
        features_read_armed(singulation, &armed, error) != STATUS_OK)
        armed = FACT_UNKNOWN;
    singulation_release(singulation);
    report_alarm(exam, "eas_alarm", chip_has(chip, CHIP_G2X_COMMANDS), state.eas,
                 armed == FACT_UNKNOWN && state.psf ? FACT_YES : armed);
    report_alarm(exam, "psf_select", chip_has_psf(chip), state.psf, armed);
    return STATUS_OK;
}

struct timed_write {
    struct dut dut;
    double took_ms;
};

/* From the command's end to the reply's first edge. */
static enum outcome time_write(struct access *access, void *context)
{
    struct timed_write *write = context;
    struct dut *dut = &write->dut;
    uint16_t cover = 0;
    enum outcome outcome = access_cover(access, &cover);
    if (outcome != OUTCOME_DONE)
        return outcome;
    struct command command =
        COMMAND(COMMAND_WRITE, [FIELD_BANK] = dut->bank, [FIELD_POINTER] = dut->address,
                [FIELD_DATA] = dut->original[0] ^ cover, [FIELD_HANDLE] = access->handle);
    struct reply_format format = command_reply(&command);
    double end = phy_send(access->phy, &command);
    dut->write_cycles++;
    phy_listen(access->phy, end, &format);
    phy_read_reply(access->phy, &format, NULL, &access->reply);
    if (access->reply.verdict != VERDICT_GOOD)
        return OUTCOME_SILENT;
    write->took_ms = (phy_from_received(access->phy, access->reply.quality.start) - end) /
                     access->phy->per_us / 1e3;
    access->error_code = access->reply.error_code;
    return access->reply.refused ? OUTCOME_REFUSED : OUTCOME_DONE;
}

static enum status time_writes(struct timed_write *write, struct finding *finding,
                               struct error *error)
{
    while (finding->tries < WRITES) {
        finding->tries++;
        TRY(singulation_run(&write->dut.singulation, time_write, write, "writing", error));
        exam_add_reading(finding, write->took_ms);
    }
    return STATUS_OK;
}

/* The word is written with the value that it has, and read back even after Ctrl-C. */
static enum status examine_write(struct exam *exam, struct finding *finding, struct error *error)
{
    struct examination *examination = exam->examination;
    struct timed_write write = {
        .dut = {.operation = OPERATION_WRITE, .singulation = examination->singulation}};
    struct error problem;
    bool ready = dut_gen2_prepare_write(&write.dut, &problem) == STATUS_OK;
    bool timed = ready && time_writes(&write, finding, &problem) == STATUS_OK;
    exam->station->finishing = true;
    enum status status = ready ? dut_gen2.restore(&write.dut, error) : STATUS_OK;
    exam->station->finishing = false;
    singulation_release(&write.dut.singulation);
    exam->memory_in_doubt = status != STATUS_OK;
    examination->write_cycles = write.dut.write_cycles;
    if (timed)
        exam_report(exam, finding, FINDING_PASS, "%s word %u", bank_names[write.dut.bank],
                    write.dut.address);
    else
        exam_report(exam, finding, FINDING_UNCLEAR, "%s%s", problem.text,
                    ready ? ", or need over 20 ms" : "");
    return status;
}

enum status exam_write(struct exam *exam, struct error *error)
{
    struct finding finding = exam_finding("write_time", "ms");
    finding.most = LINK_DELAYED_REPLY_US / 1e3;
    if (exam->examination->may_write && use_handles(exam))
        return examine_write(exam, &finding, error);
    exam_report(exam, &finding, FINDING_SKIPPED,
                exam->examination->may_write || !exam->acknowledged ? "it needs a handle"
                                                                    : "writing was not allowed");
    return STATUS_OK;
}
