#include "sim/state.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/durable.h"
#include "base/numeric.h"
#include "base/stamp.h"
#include "base/textfile.h"

#define FORMAT_NAME "sdrfid-sim-state"
enum { FORMAT_VERSION = 1, NAME_SIZE = 64 };

/* Every file has each area's `least` words. The rest is kept only if it is not all zeros, and may
 * be missing. */
/* clang-format off */
#define COUNT(member) (sizeof((struct memory *)NULL)->member / 2)
#define SOME_WORDS(member, least) {#member, offsetof(struct memory, member), COUNT(member), (least)}
#define WORDS(member) SOME_WORDS(member, COUNT(member))

static const struct {
    const char *key;
    size_t offset, count, least;
} areas[] = {
    WORDS(reserved), WORDS(epc), WORDS(tid), SOME_WORDS(user, 64), WORDS(user_password),
    WORDS(xpc), WORDS(config), WORDS(mem_config), WORDS(locks), WORDS(permalocked_blocks),
    SOME_WORDS(settings, 0), SOME_WORDS(indicators, 0), SOME_WORDS(untraceable, 0),
};
/* clang-format on */

static uint16_t *area_of(struct memory *memory, size_t index)
{
    return (uint16_t *)((char *)memory + areas[index].offset);
}

/* Tags to which a scene gives one TID are told apart by their place in it. `taken` has the names of
 * all earlier tags. */
static void name_tag(const struct scene *scene, size_t index, json_t *taken, char name[NAME_SIZE])
{
    const struct scene_tag *tag = &scene->tags[index];
    struct bits tid = {0};
    char hex[4 * TID_MAX_WORDS + 2];
    bits_append_words(&tid, tag->memory.tid, tag->chip->details->tid_words);
    bits_to_hex(&tid, hex);
    snprintf(name, NAME_SIZE, "%s %s", tag->chip->key, hex);
    bool twin =
        json_object_get(taken, name) ||
        (index > 0 && memcmp(tag->memory.tid, tag[-1].memory.tid, sizeof tag->memory.tid) == 0);
    json_object_set_new_nocheck(taken, name, json_null());
    if (twin)
        snprintf(name, NAME_SIZE, "%s %s #%zu", tag->chip->key, hex, index);
}

static enum status read_tag(const json_t *entry, struct sim_tag *tag, struct error *error)
{
    struct memory memory = {.mem_config_locked =
                                json_is_true(json_object_get(entry, "mem_config_locked")),
                            .killed = json_is_true(json_object_get(entry, "killed"))};
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        const json_t *value = json_object_get(entry, areas[i].key);
        const char *text = json_string_value(value);
        struct bits bits;
        if (!value && areas[i].least == 0)
            continue;
        if (!text || bits_from_hex(&bits, text, error) != STATUS_OK ||
            (bits.count != 16 * areas[i].count && bits.count != 16 * areas[i].least))
            return FAIL(error, STATUS_INPUT, "\"%s\" must be %zu hex digits", areas[i].key,
                        4 * (areas[i].least ? areas[i].least : areas[i].count));
        bits_to_words(&bits, area_of(&memory, i));
    }
    struct memory_map map;
    if (!mem_config_map(memory.mem_config, &map) ||
        memory.epc[1] >> PC_LENGTH_SHIFT > memory_map_of(&memory, tag->chip).epc_words)
        return FAIL(error, STATUS_INPUT, "the memory does not fit the chip");
    tag->memory = memory;
    return STATUS_OK;
}

static json_t *write_tag(struct memory memory)
{
    json_t *entry = json_object();
    memory.config &= (uint16_t)~CONFIG_TEMPORARY;
    for (size_t i = 0; i < COUNT_OF(areas); i++) {
        struct bits bits = {0};
        char hex[BITS_HEX_SIZE];
        size_t count = areas[i].least;
        for (size_t word = areas[i].least; word < areas[i].count; word++)
            count = area_of(&memory, i)[word] ? areas[i].count : count;
        bits_append_words(&bits, area_of(&memory, i), count);
        bits_to_hex(&bits, hex);
        if (count > 0)
            json_object_set_new(entry, areas[i].key, json_string(hex));
    }
    json_object_set_new(entry, "mem_config_locked", json_boolean(memory.mem_config_locked));
    json_object_set_new(entry, "killed", json_boolean(memory.killed));
    return entry;
}

static enum status parse(const char *path, const char *text, json_t **root, struct error *error)
{
    json_error_t complaint = {0};
    if (!text || !text[strspn(text, " \n")])
        *root = json_pack("{ss si s{}}", "format", FORMAT_NAME, "version", FORMAT_VERSION, "tags");
    else
        *root = json_loads(text, 0, &complaint);
    if (!*root)
        return FAIL(error, STATUS_INPUT, "%s:%d: not a simulator's state, and left as it is: %s",
                    path, complaint.line, complaint.text);
    enum status status =
        stamp_check(*root, FORMAT_NAME, FORMAT_VERSION, "a simulator's state", error);
    if (status == STATUS_OK && !json_is_object(json_object_get(*root, "tags")))
        status = FAIL(error, STATUS_INPUT, "the state has no \"tags\"");
    if (status != STATUS_OK)
        error_prefix(error, "%s", path);
    return status;
}

/* `root` is to be released even after a failure. */
static enum status read_file(const char *path, json_t **root, struct error *error)
{
    char *text = NULL;
    if (access(path, F_OK) == 0)
        TRY(textfile_read(path, &text, error));
    enum status status = parse(path, text, root, error);
    free(text);
    return status;
}

static void dump(FILE *file, const void *root)
{
    json_dumpf(root, file, JSON_INDENT(1));
    fputc('\n', file);
}

enum status state_load(struct world *world, const char *path, struct error *error)
{
    json_t *root = NULL;
    json_t *taken = json_object();
    enum status status = read_file(path, &root, error);
    for (size_t i = 0; status == STATUS_OK && i < world_scene(world)->tag_count; i++) {
        char name[NAME_SIZE];
        name_tag(world_scene(world), i, taken, name);
        const json_t *entry = json_object_get(json_object_get(root, "tags"), name);
        if (entry && (status = read_tag(entry, world_tag(world, i), error)) != STATUS_OK)
            error_prefix(error, "%s: tag %s", path, name);
    }
    if (status == STATUS_OK && access(path, F_OK) != 0)
        status = durable_replace(path, true, dump, root, error);
    json_decref(root);
    json_decref(taken);
    return status;
}

/* Only tags that have been written to are kept, so that editing a scene still has an effect. */
enum status state_save(struct world *world, const char *path, struct error *error)
{
    json_t *root = NULL;
    json_t *taken = json_object();
    enum status status = read_file(path, &root, error);
    json_t *tags = json_object_get(root, "tags");
    for (size_t i = 0; status == STATUS_OK && i < world_scene(world)->tag_count; i++) {
        char name[NAME_SIZE];
        name_tag(world_scene(world), i, taken, name);
        if (world_tag(world, i)->write_cycles > 0)
            json_object_set_new(tags, name, write_tag(world_tag(world, i)->memory));
    }
    if (status == STATUS_OK && json_dumpb(root, NULL, 0, JSON_INDENT(1)) >= TEXTFILE_MOST_BYTES)
        status = FAIL(error, STATUS_INPUT,
                      "%s: would grow past the limit of %d MiB, and is left as it was", path,
                      TEXTFILE_MOST_BYTES >> 20);
    if (status == STATUS_OK)
        status = durable_replace(path, true, dump, root, error);
    json_decref(root);
    json_decref(taken);
    return status;
}
