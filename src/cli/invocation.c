#include "cli/invocation.h"

#include <stdlib.h>
#include <string.h>

#include "base/durable.h"

struct invocation *invocation_create(const char *name, const struct option_group *group)
{
    struct invocation *invocation = calloc(1, sizeof *invocation + group->size);
    if (!invocation)
        return NULL;
    struct option_list *list = &invocation->list;
    invocation->name = name;
    invocation->options = invocation->storage;
    option_list_add(list, group, offsetof(struct invocation, storage));
    option_list_add(list, &general_option_group, offsetof(struct invocation, general));
    for (const struct listed_option *item = list->items; item < list->items + list->count; item++)
        if (item->group && item->group->defaults)
            memcpy(invocation_value(invocation, item), item->group->defaults, item->group->size);
    return invocation;
}

void *invocation_value(struct invocation *invocation, const struct listed_option *option)
{
    return (char *)invocation + option->offset;
}

static const void *value_at(const struct invocation *invocation, size_t index)
{
    return (const char *)invocation + invocation->list.items[index].offset;
}

void *invocation_group(struct invocation *invocation, const struct option_group *group)
{
    for (size_t i = 0; i < invocation->list.count; i++)
        if (invocation->list.items[i].group == group)
            return invocation_value(invocation, &invocation->list.items[i]);
    return NULL;
}

bool invocation_takes(const struct invocation *invocation, const char *option)
{
    return option_list_find(&invocation->list, option);
}

bool invocation_typed(const struct invocation *invocation, const void *value)
{
    for (size_t i = 0; i < invocation->list.count; i++)
        if (invocation->typed[i] && value_at(invocation, i) == value)
            return true;
    return false;
}

enum status invocation_check_output(const struct invocation *invocation, const char *path,
                                    const void *renewed, struct error *error)
{
    bool is_input = durable_same_file(invocation->arguments[0], path);
    for (size_t i = 0; i < invocation->list.count; i++) {
        const struct option_row *row = invocation->list.items[i].row;
        if (row && row->reads && value_at(invocation, i) != renewed)
            is_input |= row->reads(value_at(invocation, i), path);
    }
    return is_input ? FAIL(error, STATUS_INPUT, "%s is being read, and would be overwritten", path)
                    : durable_check(path, error);
}
