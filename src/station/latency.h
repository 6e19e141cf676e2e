/* What a radio's latency allows, and the link that makes the most of it.
 *
 * A tag must hear the ACK begin within 20 Tpri of its RN16. A fast radio decodes the RN16 and then
 * answers. A slower one starts the ACK on time and appends each bit as it is decoded. A slow one
 * cannot acknowledge at all, and finds EPCs with Select. */
#ifndef SDRFID_STATION_LATENCY_H
#define SDRFID_STATION_LATENCY_H

#include "station/protocol.h"

/* The last is for a protocol without an ACK, and so without a deadline. */
enum method { METHOD_ACK, METHOD_CUT_THROUGH, METHOD_WALK, METHOD_TREE };
/* The last is not the user's: the walk's link, with the best method that it allows. */
enum method_choice { CHOICE_AUTO, CHOICE_ACK, CHOICE_WALK, CHOICE_PROBE };

extern const char *const method_names[];
extern const char *const method_choice_names[];

/* How long before T2 runs out a cut-through ACK is started. */
#define LATENCY_T2_MARGIN_TPRI 0.25

/* The link that allows the most latency with FM0. */
struct link latency_slowest_link(enum modulation modulation);

/* The greatest latency at which every legal tag is acknowledged in time. */
double latency_limit_us(const struct link *link, enum method method);

/* The same with either kind of ACK. */
double latency_handle_limit_us(const struct link *link);

/* The best method that works on this link and suits the choice; it takes little work. With
 * CHOICE_ACK and too slow a radio it is METHOD_ACK, though its ACKs will be late. */
enum method latency_method(const struct link *link, const struct link_timing *timing,
                           enum method_choice choice, double latency_us);

/* The same for any link, with CHOICE_AUTO. */
enum method latency_best_method(const struct link *link, double latency_us);

struct link_request {
    struct link link; /* a BLF, Tari or data-1 of 0 is left to choose */
    enum method_choice choice;
    double rate_hz;
    double least_tari_us;
    bool may_choose_encoding; /* the link's is only where to begin */
};

/* The requested link at this BLF, with the shortest Tari that suits it, the region and the rate.
 * False if there is none. */
bool latency_link_at(const struct link_request *request, double blf_hz, struct link *link);

enum status latency_choose(const struct link_request *request, double latency_us, struct link *link,
                           struct error *error);

#endif
