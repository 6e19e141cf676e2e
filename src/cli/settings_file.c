#include "cli/settings_file.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "base/cfgfile.h"
#include "cli/subcommand.h"

enum { MOST_KEYS = 256 };

/* Every key that there is, with a place of its own for its value in `size` bytes. */
struct keys {
    struct setting table[MOST_KEYS + 1];
    size_t count, size;
};

static const struct setting *find_key(const struct keys *keys, const char *key)
{
    for (size_t i = 0; i < keys->count; i++)
        if (strcmp(keys->table[i].key, key) == 0)
            return &keys->table[i];
    return NULL;
}

static void add_keys(struct keys *keys, const struct option_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct option_row *row = list->items[i].row;
        if (!row || !row->setting.key || find_key(keys, row->setting.key))
            continue;
        assert(keys->count < MOST_KEYS);
        keys->table[keys->count] = row->setting;
        keys->table[keys->count++].offset = keys->size;
        keys->size += (row->size / sizeof(max_align_t) + 1) * sizeof(max_align_t);
    }
}

/* The invocation's own come first, so they decide where two subcommands differ about a key. */
static void list_keys(struct keys *keys, const struct invocation *invocation)
{
    add_keys(keys, &invocation->list);
    for (size_t i = 0; subcommands[i]; i++) {
        struct option_list list = {0};
        option_list_add(&list, subcommands[i]->options, 0);
        add_keys(keys, &list);
    }
}

static enum status take_values(struct invocation *invocation, const struct cfgfile *file,
                               struct error *error)
{
    const config_setting_t *root = config_root_setting(&file->config);
    if (config_setting_get_member(root, "tags"))
        return FAIL(error, STATUS_INPUT, "%s is a scene, not settings: use --radio sim:%s",
                    file->name, file->name);
    struct keys keys = {0};
    list_keys(&keys, invocation);
    assert(keys.size > 0); /* the general options have keys */
    char *values = calloc(1, keys.size);
    if (!values)
        return FAIL_MEMORY(error);
    enum status status = cfgfile_read_group(file, root, keys.table, values, error);
    for (size_t i = 0; status == STATUS_OK && i < invocation->list.count; i++) {
        const struct listed_option *item = &invocation->list.items[i];
        const char *key = item->row && !invocation->typed[i] ? item->row->setting.key : NULL;
        if (key && config_setting_get_member(root, key))
            memcpy(invocation_value(invocation, item), values + find_key(&keys, key)->offset,
                   item->row->size);
    }
    free(values);
    return status;
}

enum status settings_file_read(struct invocation *invocation, const char *path, struct error *error)
{
    struct cfgfile file;
    TRY(cfgfile_open(&file, path, error));
    enum status status = take_values(invocation, &file, error);
    cfgfile_close(&file);
    return status;
}
