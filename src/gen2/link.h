/* The parameters of an air link, their legal ranges, and the timing that follows from them
 * (Gen2 6.3.1, Tables 6.9 and 6.16). */
#ifndef SDRFID_GEN2_LINK_H
#define SDRFID_GEN2_LINK_H

#include "base/status.h"
#include "dsp/linecode.h"
#include "dsp/pie_tx.h"

/* Query's DR bit, and then the request to choose. */
enum divide_ratio { DR_8, DR_64_3, DR_AUTO };

extern const char *const divide_ratio_names[];

#define LINK_DRIFT 0.025 /* of a tag's clock within one reply */
#define LINK_T2_LEAST_TPRI 3.0
#define LINK_T2_MOST_TPRI 20.0
#define LINK_DELAYED_REPLY_US 20000.0

struct link {
    enum modulation modulation;
    double tari_us;
    double data1_tari;
    double blf_hz;
    enum divide_ratio dr;
    enum encoding encoding;
    bool pilot;

    /* Another protocol than Gen2, or NULL. The functions here do not look at it. */
    const struct protocol *protocol;
    bool shallow; /* its lesser depth of modulation, if it has two */
};

bool link_equal(const struct link *a, const struct link *b);

/* Chooses Tari and data-1 where they are 0, and DR where it is DR_AUTO, to suit the BLF. An illegal
 * link is refused with the rule that it breaks. */
enum status link_complete(struct link *link, struct error *error);

/* The lowest sample rate that carries the link. */
double link_least_rate_hz(const struct link *link);

double link_blf_hz(enum divide_ratio dr, double trcal_us);

/* How far a tag's BLF may be off, as a fraction, over the extended temperature range. */
double link_tolerance(enum divide_ratio dr, double trcal_us);

double link_t1_us(double rtcal_us, double blf_hz);

struct link_timing {
    struct pie_format format;
    struct pie_edges edges;
    double rtcal_us, tpri_us;
    double tolerance; /* with the drift */
    double t1_least_us, t1_most_us;
    double t2_least_us, t4_us; /* with a margin */
    enum pilot pilot;          /* but a delayed reply always has the long one */
};

void link_timing(const struct link *link, struct link_timing *timing);

/* From a command's end to that of a reply, from the fastest and the slowest legal tag. */
double link_reply_end_least_us(const struct link *link, const struct link_timing *timing,
                               size_t bit_count);
double link_reply_end_most_us(const struct link *link, const struct link_timing *timing,
                              size_t bit_count);

#endif
