#include "gen2/link.h"

#include "base/numeric.h"

const char *const divide_ratio_names[] = {"8", "64/3", "auto", NULL};

static const struct {
    double ratio, least_trcal_us, most_trcal_us;
} divide_ratios[] = {[DR_8] = {8, 17.2, 200}, [DR_64_3] = {64. / 3, 33.3, 225}};

/* Table 6.9. A row holds up to its TRcal; the rows of a single TRcal are its +-1 %. */
static const struct {
    enum divide_ratio dr;
    double trcal_us, tolerance;
} tolerances[] = {
    {DR_64_3, 33.3 * 1.01, 0.15},
    {DR_64_3, 66.7 * 0.99, 0.22},
    {DR_64_3, 83.3 * 0.99, 0.15},
    {DR_64_3, 83.3 * 1.01, 0.10},
    {DR_64_3, 133.34, 0.12},
    {DR_64_3, 200, 0.07},
    {DR_64_3, INFINITY, 0.05},
    {DR_8, 25 * 0.99, 0.19},
    {DR_8, 31.25 * 0.99, 0.15},
    {DR_8, 50 * 0.99, 0.10},
    {DR_8, 75, 0.07},
    {DR_8, INFINITY, 0.04},
};

/* Rounding in what users type, far inside Gen2's own 1 %. */
#define SLACK 1.0005

double link_blf_hz(enum divide_ratio dr, double trcal_us)
{
    return divide_ratios[dr].ratio / trcal_us * 1e6;
}

static double trcal_of(enum divide_ratio dr, double blf_hz)
{
    return divide_ratios[dr].ratio / blf_hz * 1e6;
}

double link_tolerance(enum divide_ratio dr, double trcal_us)
{
    size_t row = 0;
    while (tolerances[row].dr != dr || trcal_us > tolerances[row].trcal_us)
        row++;
    return tolerances[row].tolerance;
}

double link_t1_us(double rtcal_us, double blf_hz)
{
    return fmax(rtcal_us, 10e6 / blf_hz);
}

static bool within(double value, double least, double most)
{
    return value * SLACK >= least && value <= most * SLACK;
}

static bool trcal_exists(enum divide_ratio dr, double blf_hz)
{
    return within(trcal_of(dr, blf_hz), divide_ratios[dr].least_trcal_us,
                  divide_ratios[dr].most_trcal_us);
}

/* Tries one Tari. The shorter data-1 is faster, and of two ratios the one with the tighter
 * tolerance makes the search for a reply narrower. */
static bool complete_with(struct link *link, double tari_us)
{
    struct link best = {0};
    double best_tolerance = 1;
    for (enum divide_ratio dr = DR_8; dr <= DR_64_3; dr++) {
        if ((link->dr != DR_AUTO && link->dr != dr) || !trcal_exists(dr, link->blf_hz))
            continue;
        double trcal_us = trcal_of(dr, link->blf_hz);
        double data1 = link->data1_tari;
        if (data1 == 0)
            data1 = trcal_us <= 3 * 2.5 * tari_us * SLACK ? 1.5 : 2;
        if (within(trcal_us / ((1 + data1) * tari_us), 1.1, 3) &&
            link_tolerance(dr, trcal_us) < best_tolerance) {
            best = (struct link){link->modulation, tari_us,     data1, link->blf_hz, dr,
                                 link->encoding,   link->pilot, false, false};
            best_tolerance = link_tolerance(dr, trcal_us);
        }
    }
    if (best_tolerance < 1)
        *link = best;
    return best_tolerance < 1;
}

static enum status explain_trcal(const struct link *link, struct error *error)
{
    enum divide_ratio dr = link->dr;
    if (dr == DR_AUTO) {
        bool too_short = trcal_of(DR_8, link->blf_hz) < 1.1 * 2.5 * link->tari_us;
        dr = !trcal_exists(DR_8, link->blf_hz) || (too_short && trcal_exists(DR_64_3, link->blf_hz))
                 ? DR_64_3
                 : DR_8;
    }
    double trcal_us = trcal_of(dr, link->blf_hz);
    if (!trcal_exists(dr, link->blf_hz))
        return FAIL(error, STATUS_INPUT,
                    "illegal link: BLF %g kHz at DR %s needs a TRcal of %.1f us, and Gen2 allows "
                    "%g to %g us",
                    link->blf_hz / 1e3, divide_ratio_names[dr], trcal_us,
                    divide_ratios[dr].least_trcal_us, divide_ratios[dr].most_trcal_us);
    double least_rtcal = link->data1_tari ? 1 + link->data1_tari : 2.5;
    double most_rtcal = link->data1_tari ? 1 + link->data1_tari : 3;
    error_set(error, "BLF %g kHz (TRcal %.1f us at DR %s) needs a Tari of %.4g to %.4g us",
              link->blf_hz / 1e3, trcal_us, divide_ratio_names[dr],
              fmax(6.25, trcal_us / 3 / most_rtcal), fmin(25, trcal_us / 1.1 / least_rtcal));
    error_prefix(error, "illegal link: TRcal must be 1.1 to 3 times RTcal");
    return STATUS_INPUT;
}

enum status link_complete(struct link *link, struct error *error)
{

    if (link->tari_us != 0 && !within(link->tari_us, 6.25, 25))
        return FAIL(error, STATUS_INPUT, "illegal link: Tari is %g us, and must be 6.25 to 25 us",
                    link->tari_us);
    if (link->data1_tari != 0 && !within(link->data1_tari, 1.5, 2))
        return FAIL(error, STATUS_INPUT,
                    "illegal link: data-1 is %g Tari, and must be 1.5 to 2 Tari", link->data1_tari);
    if (!within(link->blf_hz, 40e3, 640e3))
        return FAIL(error, STATUS_INPUT, "illegal link: BLF is %g kHz, and must be 40 to 640 kHz",
                    link->blf_hz / 1e3);

    static const double usual_tari_us[] = {12.5, 6.25, 25, 18.75};
    for (size_t i = 0; i < COUNT_OF(usual_tari_us); i++)
        if (complete_with(link, link->tari_us != 0 ? link->tari_us : usual_tari_us[i]))
            return STATUS_OK;
    return explain_trcal(link, error);
}

double link_least_rate_hz(const struct link *link)
{

    double fastest_hz =
        link->blf_hz * (1 + link_tolerance(link->dr, trcal_of(link->dr, link->blf_hz)));
    return fmax(6e6 / link->tari_us, fmax(4 * link->blf_hz, 3.46 * fastest_hz));
}

bool link_equal(const struct link *a, const struct link *b)
{
    return a->modulation == b->modulation && a->tari_us == b->tari_us &&
           a->data1_tari == b->data1_tari && a->blf_hz == b->blf_hz && a->dr == b->dr &&
           a->encoding == b->encoding && a->pilot == b->pilot && a->protocol == b->protocol &&
           a->shallow == b->shallow;
}

void link_timing(const struct link *link, struct link_timing *timing)
{
    double trcal_us = trcal_of(link->dr, link->blf_hz);
    double tolerance = link_tolerance(link->dr, trcal_us);
    timing->format = (struct pie_format){link->modulation, link->tari_us,
                                         link->data1_tari * link->tari_us, trcal_us, link->shallow};
    timing->edges = pie_tx_edges(&timing->format);
    timing->rtcal_us = link->tari_us + timing->format.data1_us;
    timing->tpri_us = 1e6 / link->blf_hz;
    timing->tolerance = tolerance + LINK_DRIFT;
    timing->t1_least_us = link_t1_us(timing->rtcal_us, link->blf_hz) * (1 - tolerance) - 2;
    timing->t1_most_us = link_t1_us(timing->rtcal_us, link->blf_hz) * (1 + tolerance) + 2;
    timing->t2_least_us = (LINK_T2_LEAST_TPRI + 0.5) * timing->tpri_us + 0.5;
    timing->t4_us = 2.05 * timing->rtcal_us;
    timing->pilot = link->pilot ? PILOT_LONG : PILOT_NONE;
}

double link_reply_end_least_us(const struct link *link, const struct link_timing *timing,
                               size_t bit_count)
{
    return timing->t1_least_us + linecode_reply_cycles(link->encoding, timing->pilot, bit_count) *
                                     timing->tpri_us / (1 + timing->tolerance);
}

double link_reply_end_most_us(const struct link *link, const struct link_timing *timing,
                              size_t bit_count)
{
    return timing->t1_most_us + linecode_reply_cycles(link->encoding, timing->pilot, bit_count) *
                                    timing->tpri_us / (1 - timing->tolerance);
}
