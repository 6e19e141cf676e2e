/* The ROSpecs or the AccessSpecs that clients have added, in that order. */
#ifndef SDRFID_LLRP_SHELF_H
#define SDRFID_LLRP_SHELF_H

#include "llrp/profile.h"

/* What both kinds begin with. */
struct llrp_spec {
    uint32_t id;
    uint64_t serial; /* rises from one to the next, and is never used again */
    bool enabled;
    uint8_t *bytes; /* the parameter as it came */
    size_t size;
};

struct llrp_shelf {
    size_t count;
    uint64_t changes;
    struct llrp_spec *specs[LLRP_MOST_ACCESSSPECS];
};

/* Adds a copy of the `size` bytes that begin with `spec`. `id_field` names its id in `node`. */
bool llrp_shelf_add(struct llrp_shelf *shelf, size_t most, const struct llrp_spec *spec,
                    size_t size, const struct llrp_node *node, const char *id_field,
                    struct llrp_fault *fault);

/* NULL if there is none. */
struct llrp_spec *llrp_shelf_find(const struct llrp_shelf *shelf, uint32_t id);

/* Frees it. */
void llrp_shelf_remove(struct llrp_shelf *shelf, struct llrp_spec *spec);
void llrp_shelf_clear(struct llrp_shelf *shelf);

#endif
