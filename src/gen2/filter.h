/* Narrows the field with Select. */
#ifndef SDRFID_GEN2_FILTER_H
#define SDRFID_GEN2_FILTER_H

#include "gen2/command.h"
#include "gen2/identity.h"

enum { FILTER_CAPACITY = 16 };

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
};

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

/* Deasserts the flag, or sets it to B, in the tag with this serial number, or else with this EPC.
 * The StoredCRC stands in for the part of a long EPC that one mask cannot hold. */
struct command filter_dismiss(unsigned target, const struct identity *identity);

#endif
