/* Narrows the field with Select. */
#ifndef SDRFID_GEN2_FILTER_H
#define SDRFID_GEN2_FILTER_H

#include "gen2/action.h"
#include "gen2/command.h"
#include "gen2/identity.h"

enum { FILTER_CAPACITY = 32 };

struct filter {
    enum bank bank;
    uint32_t pointer; /* in bits */
    struct bits mask; /* at most SELECT_MAX_BITS */
    enum select_action action;
};

/* All tags start out chosen, and each filter's action is applied in turn; ACTION_KEEP_DEASSERT
 * keeps only those that match. */
struct filters {
    size_t count;
    struct filter items[FILTER_CAPACITY];
    enum appendix appendix; /* for an inventory to ask of the tags that have it */
};

enum status filters_append(struct filters *filters, const struct filter *filter,
                           struct error *error);

/* One filter on the `width` bits of `value`. */
enum status filters_add(struct filters *filters, enum bank bank, uint32_t pointer, uint32_t value,
                        unsigned width, enum select_action action, struct error *error);

/* Whether sending them leaves some chip in a mode that only a reset ends. */
bool filters_start_action(const struct filters *filters);

/* Keeps only tags with these bits, of any number. */
enum status filters_require(struct filters *filters, enum bank bank, uint32_t pointer,
                            const struct bits *mask, struct error *error);

/* Adds BANK:BIT:HEX[/BITS][:ACTION], as in "epc:32:3034/14". */
enum status filters_parse(struct filters *filters, const char *text, struct error *error);

/* Where Selects go: to a station, or into a stream of probes. */
struct select_sink {
    void (*send)(void *context, const struct command *select);
    void *context;
};

/* Asserts the flag, or sets it to A, in just the chosen tags. `truncate` goes on the
 * last Select. */
void filters_send(const struct filters *filters, struct select_sink sink, unsigned target,
                  bool truncate);

/* The same for the tags with these bits; `narrow` keeps the flag as it is in those. */
void filter_send_mask(struct select_sink sink, unsigned target, bool narrow, enum bank bank,
                      uint32_t pointer, const struct bits *mask);

/* Applies `action` to every tag, each of which matches an empty mask. */
struct command filter_select_all(unsigned target, enum select_action action);

/* Asserts the flag in just the tags with this bit, and starts no action. */
void filter_send_bit(struct select_sink sink, unsigned target, enum bank bank, uint32_t pointer,
                     bool value);

/* Applies `action`, which must not invert, with the tags that have this EPC as those that match.
 * The StoredCRC stands in for the part of a long EPC that one mask cannot hold. */
void filter_send_epc(struct select_sink sink, unsigned target, enum select_action action,
                     const struct identity *identity);

/* Sets the session's flag to B in the tags with this EPC, to its last bit, and to A in all others.
 */
void filter_mark_epc(struct select_sink sink, unsigned session, const struct identity *identity);

/* filter_send_epc() for the tag with this serial number, if it has one. */
void filter_send_tag(struct select_sink sink, unsigned target, enum select_action action,
                     const struct identity *identity);

#endif
