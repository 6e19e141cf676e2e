/* What a radio's latency allows, and the link that makes the most of it.
 *
 * A tag must hear the ACK begin within 20 Tpri of its RN16. A fast radio decodes the RN16 and then
 * answers. A slower one starts the ACK on time and appends each bit as it is decoded. One that is
 * slower still guesses the bits that come too late, until a guess is right. A slow one cannot
 * acknowledge at all, and finds EPCs with Select. */
#ifndef SDRFID_STATION_LATENCY_H
#define SDRFID_STATION_LATENCY_H

#include "station/protocol.h"

/* The last is for a protocol without an ACK, and so without a deadline. */
enum method { METHOD_ACK, METHOD_CUT_THROUGH, METHOD_SPECULATIVE, METHOD_WALK, METHOD_TREE };

enum method_choice {
    CHOICE_AUTO, /* an ACK wherever that finds any field of tags faster than the walk */
    CHOICE_ACK,  /* one that guesses nothing */
    CHOICE_WALK,
    CHOICE_SPECULATIVE, /* any ACK, guessed if need be: for work that needs a handle */
    CHOICE_PROBE,       /* not the user's: the walk's link, with the best method that it allows */
};

extern const char *const method_names[];
extern const char *const method_choice_names[];

/* The link that allows the most latency with FM0. */
struct link latency_slowest_link(enum modulation modulation);

/* The greatest latency at which every legal tag is acknowledged in time. */
double latency_limit_us(const struct link *link, enum method method);

/* The same with either ACK that guesses nothing. */
double latency_handle_limit_us(const struct link *link);

/* The best method that works on this link and suits the choice; it takes little work. With
 * CHOICE_ACK and too slow a radio it is METHOD_ACK, though its ACKs will be late. */
enum method latency_method(const struct link *link, const struct link_timing *timing,
                           enum method_choice choice, double latency_us);

/* The same for any link, with CHOICE_AUTO. */
enum method latency_best_method(const struct link *link, double latency_us);

/* The mean air time from the first Query to a lone tag's handle; INFINITY if there can be none. */
double latency_handle_us(const struct link *link, const struct link_timing *timing,
                         double latency_us);

/* What a tag sends for an EPC of 96 bits; and, in bits of the same length, all that it takes to get
 * the TID too. */
enum { LATENCY_EPC_BITS = 128, LATENCY_EPC_AND_TID_BITS = 360 };

/* The mean air time by ACKs for each of many tags, which sends so many bits. */
double latency_listing_us(const struct link *link, const struct link_timing *timing,
                          double latency_us, size_t reply_bits);

/* The air time for a Select and a Query of the walk. */
double latency_probe_us(const struct link *link, const struct link_timing *timing);

struct link_request {
    struct link link; /* a BLF, Tari or data-1 of 0 is left to choose */
    enum method_choice choice;
    double rate_hz;
    double least_tari_us;
    bool may_choose_encoding; /* the link's is only the quickest to consider */
    size_t listed_bits; /* if not 0, a slow link is chosen by latency_listing_us() with these */
};

/* The requested link at this BLF, with the shortest Tari that suits it, the region and the rate.
 * False if there is none. */
bool latency_link_at(const struct link_request *request, double blf_hz, struct link *link);

/* The same with the longest symbols, which give the bits of an RN16 the most time to arrive. */
bool latency_long_link_at(const struct link_request *request, double blf_hz, struct link *link);

enum status latency_choose(const struct link_request *request, double latency_us, struct link *link,
                           struct error *error);

#endif
