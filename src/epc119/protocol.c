#include "epc119/protocol.h"

#include "epc119/commands.h"

#define CLOCK_TOLERANCE 0.15
#define DETECT_MARGIN_US 8.0

/* Its Tari is that of the NAK by which the station measures its delay. */
static enum status complete(struct link *link, struct error *error)
{
    link->blf_hz = link->blf_hz != 0 ? link->blf_hz : 160e3;
    if (link->blf_hz != 40e3 && link->blf_hz != 160e3)
        return FAIL(error, STATUS_INPUT,
                    "illegal link: an EPC 1.19 tag answers at a BLF of 40k or 160k");
    if (link->encoding != ENCODING_FM0 || link->pilot || link->modulation != MODULATION_DSB ||
        (link->tari_us != 0 && link->tari_us != 25))
        return FAIL(error, STATUS_INPUT,
                    "illegal link: EPC 1.19 has only FM0, DSB-ASK and bits of 25 us, and no pilot");
    link->tari_us = 25;
    link->data1_tari = 2;
    link->dr = DR_8;
    return STATUS_OK;
}

/* From the end of a command to the reply, by the tag's own clock. */
static double quiet_us(double blf_hz)
{
    return 16e6 / blf_hz - 1.5 * MANCHESTER_LEVEL_US;
}

/* The sheet leaves open whether the preamble's two idle bits are a part of the quiet time. */
static void find_timing(const struct link *link, struct link_timing *timing)
{
    link_timing(link, timing);
    timing->tolerance = CLOCK_TOLERANCE + LINK_DRIFT;
    timing->t1_least_us = quiet_us(link->blf_hz * (1 + CLOCK_TOLERANCE)) - 2 * timing->tpri_us;
    timing->t1_most_us = quiet_us(link->blf_hz * (1 - CLOCK_TOLERANCE)) + 2;
    timing->t4_us = MANCHESTER_DETECT_US + DETECT_MARGIN_US;
    timing->t2_least_us = timing->t4_us + timing->tpri_us / 2;
    timing->pilot = PILOT_EPC119;
}

static enum status check_rate(const struct link *link, double rate_hz, struct error *error)
{
    (void)link;
    return rate_hz < 1e6
               ? FAIL(error, STATUS_INPUT, "EPC 1.19's edges need a sample rate of 1 MHz or more")
               : STATUS_OK;
}

static void frame(const struct link *link, const struct bits *bits, struct bits *levels)
{
    manchester_frame(bits, link->blf_hz > 40e3, levels);
}

static const char *resync(struct bits *levels)
{
    manchester_resync(levels);
    return "RESYNC";
}

const struct protocol epc119_protocol = {
    .name = "epc119",
    .complete = complete,
    .timing = find_timing,
    .check_rate = check_rate,
    .frame = frame,
    .wake = resync,
};

const struct manchester_protocol epc119_traffic = {epc119_commands, CLOCK_TOLERANCE, PILOT_EPC119,
                                                   quiet_us};
