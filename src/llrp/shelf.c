#include "llrp/shelf.h"

#include <stdlib.h>
#include <string.h>

bool llrp_shelf_add(struct llrp_shelf *shelf, size_t most, const struct llrp_spec *spec,
                    size_t size, const struct llrp_node *node, const char *id_field,
                    struct llrp_fault *fault)
{
    uint32_t id = llrp_number(node, id_field);
    if (id == 0)
        return llrp_refuse_field(fault, LLRP_INVALID, node, id_field, "cannot be 0");
    if (llrp_shelf_find(shelf, id))
        return llrp_refuse_field(fault, LLRP_INVALID, node, id_field, "%u is in use", id);
    if (llrp_number(node, "CurrentState") != 0)
        return llrp_refuse_field(fault, LLRP_INVALID, node, "CurrentState", "must be disabled");
    if (shelf->count == most)
        return llrp_refuse(fault, LLRP_TOO_MANY, node->parent, node->row->type,
                           "this reader holds at most %zu", most);
    if (node->size > LLRP_MOST_SPEC_BYTES)
        return llrp_refuse(fault, LLRP_TOO_LONG, node, 0, "has more than %d bytes",
                           LLRP_MOST_SPEC_BYTES);
    struct llrp_spec *copy = malloc(size + node->size);
    if (!copy)
        return llrp_refuse(fault, LLRP_DEVICE_ERROR, NULL, 0, "out of memory");
    memcpy(copy, spec, size);
    *copy = (struct llrp_spec){.id = id,
                               .serial = ++shelf->changes,
                               .bytes = memcpy((uint8_t *)copy + size, node->bytes, node->size),
                               .size = node->size};
    shelf->specs[shelf->count++] = copy;
    return true;
}

struct llrp_spec *llrp_shelf_find(const struct llrp_shelf *shelf, uint32_t id)
{
    for (size_t i = 0; i < shelf->count; i++)
        if (shelf->specs[i]->id == id)
            return shelf->specs[i];
    return NULL;
}

void llrp_shelf_remove(struct llrp_shelf *shelf, struct llrp_spec *spec)
{
    size_t kept = 0;
    for (size_t i = 0; i < shelf->count; i++)
        if (shelf->specs[i] != spec)
            shelf->specs[kept++] = shelf->specs[i];
    shelf->count = kept;
    shelf->changes++;
    free(spec);
}

void llrp_shelf_clear(struct llrp_shelf *shelf)
{
    for (; shelf->count > 0; shelf->changes++)
        free(shelf->specs[--shelf->count]);
}
