/* An AccessSpec: what to do to which of the tags that an inventory finds (sections 11 and
 * 15.2.1.3). */
#ifndef SDRFID_LLRP_ACCESSSPEC_H
#define SDRFID_LLRP_ACCESSSPEC_H

#include "llrp/config.h"
#include "llrp/shelf.h"

enum { LLRP_MOST_WORDS = 256, LLRP_MOST_PATTERNS = 2, LLRP_MOST_PATTERN_BITS = 1024 };

/* The bits of `data` count where `mask` has a one. */
struct llrp_pattern {
    enum bank bank;
    uint32_t pointer;
    bool must_match; /* or else must differ */
    struct bits mask, data;
};

struct llrp_op {
    unsigned type; /* the OpSpec's parameter */
    uint16_t id;
    uint32_t password;
    enum bank bank;
    uint32_t word;
    size_t count;
    uint16_t words[LLRP_MOST_WORDS];
    uint32_t lock_payload;
};

struct llrp_accessspec {
    struct llrp_spec spec;
    uint32_t rospec_id; /* 0: any */
    unsigned runs_left; /* 0: no limit */
    int reports_each;   /* or LLRP_INHERITED */
    bool changes_tags, has_password;
    size_t pattern_count, op_count; /* without the patterns that every tag meets */
    struct llrp_pattern patterns[LLRP_MOST_PATTERNS];
    struct llrp_op ops[LLRP_MOST_OPS];
};

/* `write_ban` says why no tag may be changed; NULL if they may. */
bool llrp_accessspec_add(struct llrp_shelf *shelf, const struct llrp_node *node,
                         const char *write_ban, struct llrp_fault *fault);

void llrp_put_accessspec(struct llrp_writer *writer, const struct llrp_accessspec *accessspec);

/* The words that a pattern lies in. */
uint32_t llrp_pattern_word(const struct llrp_pattern *pattern);
size_t llrp_pattern_words(const struct llrp_pattern *pattern);

/* Whether a tag with those words meets it. */
bool llrp_pattern_holds(const struct llrp_pattern *pattern, const uint16_t *words);

/* Copies those words, if the identity has them all. */
bool llrp_pattern_recall(const struct llrp_pattern *pattern, const struct identity *identity,
                         uint16_t *words);

/* False only if the identity shows that the tag is not meant. */
bool llrp_accessspec_may_mean(const struct llrp_accessspec *accessspec,
                              const struct identity *identity);

#endif
