#include "cli/option_group.h"

#include <assert.h>
#include <string.h>

#include "base/durable.h"

bool option_names_file(const void *value, const char *path)
{
    return durable_same_file(value, path);
}

static void append(struct option_list *list, struct listed_option item)
{
    assert(list->count < OPTION_LIST_CAPACITY);
    list->items[list->count++] = item;
}

void option_list_add(struct option_list *list, const struct option_group *group, size_t offset)
{
    append(list, (struct listed_option){.group = group, .offset = offset});
    for (const struct option_row *row = group->rows; row->name || row->group; row++) {
        size_t place = offset + row->setting.offset;
        assert(row->group ? row->size == row->group->size : !option_list_find(list, row->name));
        if (row->group)
            option_list_add(list, row->group, place);
        else
            append(list, (struct listed_option){.row = row, .offset = place});
    }
}

const struct listed_option *option_list_find(const struct option_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].row && strcmp(list->items[i].row->name, name) == 0)
            return &list->items[i];
    return NULL;
}

enum status option_assign(const struct option_row *row, void *value, const char *text,
                          struct error *error)
{
    struct setting setting = row->setting;
    setting.offset = 0;
    return setting_assign(&setting, value, text, error);
}
