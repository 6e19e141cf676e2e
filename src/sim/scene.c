#include "sim/scene.h"

#include <stdlib.h>
#include <string.h>

#include "base/cfgfile.h"
#include "base/numeric.h"
#include "base/rng.h"
#include "base/textfile.h"
#include "gen2/action.h"
#include "ucode/password.h"

static const char built_in_scene[] =
    "radio = { model = \"pluto\"; latency_us = 600; };\n"
    "tags = (\n"
    "  { chip = \"g2im+\"; epc = \"3034257BF7194E4000001A85\"; distance_m = 0.6; },\n"
    "  { chip = \"g2il\"; epc = \"3034257BF7194E4000001A86\"; distance_m = 0.8; },\n"
    "  { chip = \"g2xm\"; epc = \"3174257BF4499602D2000000\"; distance_m = 1.0; },\n"
    "  { chip = \"ucode7\"; count = 4; distance_m = 1.0; far_distance_m = 1.6; },\n"
    "  { chip = \"generic\"; distance_m = 1.2; }\n"
    ");\n";

/* clang-format off */
#define TAG(key, least, most, units) \
    {#key, SETTING_NUMBER, offsetof(struct entry, tag.key), least, most, .unit = (units)}
#define HABIT(key, least, most, units) \
    {#key, SETTING_NUMBER, offsetof(struct entry, tag.habits.key), least, most, .unit = (units)}
#define HEX(key, least, most) \
    {#key, SETTING_HEX, offsetof(struct entry, key), .low = (least), .high = (most)}
#define FLAG(name, member) {(name), SETTING_FLAG, .offset = offsetof(struct entry, member)}
/* clang-format on */

/* One entry of the list. A string that was not given has UNSET for its length. */
struct entry {
    struct scene_tag tag;
    int64_t count, epc_step;
    double far_distance_m, stagger_s;
    struct bits epc, tid, user, xpc, config_word, mem_config_word;
    struct bits snr, system_data, brand, signature, xpc_flags;
    struct bits access_password, kill_password, user_password;
    bool eas, read_protected;
};

#define UNSET SIZE_MAX

static enum status parse_chip(void *chip, const char *text, struct error *error)
{
    return chip_from_key(text, chip, error);
}

static const struct setting tag_settings[] = {
    {"chip", SETTING_CUSTOM, offsetof(struct entry, tag.chip), .parse = parse_chip},
    {"count", SETTING_INTEGER, offsetof(struct entry, count), .high = SCENE_MAX_TAGS},
    {"epc_step", SETTING_INTEGER, offsetof(struct entry, epc_step), .high = UINT32_MAX},
    {"far_distance_m", SETTING_NUMBER, offsetof(struct entry, far_distance_m), 0.01, 1e4,
     .unit = "m"},
    {"stagger_s", SETTING_NUMBER, offsetof(struct entry, stagger_s), 0, 1e9, .unit = "s"},
    TAG(distance_m, 0.01, 1e4, "m"),
    TAG(antenna_gain_dbi, -60, 20, "dBi"),
    TAG(enter_s, 0, 1e9, "s"),
    TAG(leave_s, 0, 1e9, "s"),
    TAG(every_s, 0, 1e9, "s"),
    TAG(speed_m_s, 0, 100, "m/s"),
    TAG(pause_s, 0, 1e9, "s"),
    TAG(fading_k_db, -60, 60, "dB"),
    TAG(resonance_hz, 100e6, 6e9, "Hz"),
    TAG(bandwidth_hz, 1e6, 6e9, "Hz"),
    TAG(threshold_noise_db, 0, 3, "dB"),
    TAG(spread_db, 0, 10, "dB"),
    FLAG("dipole", tag.dipole),
    TAG(angle_deg, -360, 360, "deg"),
    TAG(tilt_deg, -90, 90, "deg"),
    TAG(clock_error, -2, 2, NULL),
    TAG(clock_drift, -1, 1, NULL),
    HABIT(t1_extra_us, -10, 100, "us"),
    HABIT(t2_periods, 4, 100, NULL),
    HABIT(s1_persistence_s, 0.01, 1e3, "s"),
    HABIT(persistence_s, 0.01, 1e3, "s"),
    HABIT(write_ms, 0.1, 100, "ms"),
    HABIT(select_pause_us, 0, 1e6, "us"),
    HABIT(wrong_ack_pause_us, 0, 1e6, "us"),
    HABIT(broken_frame_pause_us, 0, 1e6, "us"),
    FLAG("t2_spans_frame", tag.habits.t2_spans_frame),
    FLAG("whole_byte_masks", tag.habits.whole_byte_masks),
    FLAG("repeats_rn16", tag.habits.repeats_rn16),
    FLAG("ignores_alarm", tag.habits.ignores_alarm),
    HEX(epc, 0, 16 * EPC_MAX_WORDS),
    HEX(tid, 32, 16 * MEMORY_TID_WORDS),
    HEX(user, 0, 16 * MEMORY_USER_WORDS),
    HEX(snr, 64, 64),
    HEX(system_data, 64, 64),
    HEX(xpc, 16, 32),
    HEX(xpc_flags, 8, 8),
    HEX(brand, 16, 16),
    HEX(signature, 16 * NXP_SIGNATURE_WORDS, 16 * NXP_SIGNATURE_WORDS),
    HEX(config_word, 16, 16),
    HEX(mem_config_word, 16, 16),
    HEX(access_password, 32, 32),
    HEX(kill_password, 32, 32),
    HEX(user_password, 32, 32),
    FLAG("eas", eas),
    FLAG("read_protected", read_protected),
    FLAG("tampered", tag.tampered),
    FLAG("external_supply", tag.external_supply),
    {0},
};

static enum status load_words(const struct entry *entry, const char *key, const struct bits *bits,
                              uint16_t *words, size_t capacity, struct error *error)
{
    if (bits->count == UNSET)
        return STATUS_OK;
    if (bits->count % 16 != 0)
        return FAIL(error, STATUS_INPUT, "%s has %zu hex digits, and needs whole words of 4", key,
                    bits->count / 4);
    if (bits->count > 16 * capacity)
        return FAIL(error, STATUS_INPUT, "%s has %zu bits, and a %s holds %zu", key, bits->count,
                    entry->tag.chip->key, 16 * capacity);
    bits_to_words(bits, words);
    return STATUS_OK;
}

static enum status load_passwords(const struct entry *entry, struct memory *memory,
                                  struct error *error)
{
    const struct chip *chip = entry->tag.chip;
    const struct bits *kill = &entry->kill_password;
    const struct bits *access = &entry->access_password;
    if (chip_has(chip, CHIP_SHARED_PASSWORD) && kill->count != UNSET && access->count != UNSET &&
        !bits_equal(kill, access))
        return FAIL(error, STATUS_INPUT, "a %s has one password, so the two cannot differ",
                    chip->key);
    TRY(load_words(entry, "kill_password", kill,
                   memory_word(memory, chip, BANK_RESERVED, KILL_PASSWORD_WORD),
                   password_is_absent(chip, KILL_PASSWORD_WORD) ? 0 : 2, error));
    TRY(load_words(entry, "access_password", access, memory->reserved + ACCESS_PASSWORD_WORD,
                   password_is_absent(chip, ACCESS_PASSWORD_WORD) ? 0 : 2, error));
    return load_words(entry, "user_password", &entry->user_password, memory->user_password,
                      chip_has(chip, CHIP_SEGMENTS) ? 2 : 0, error);
}

static enum status load_banks(const struct entry *entry, struct memory *memory, struct error *error)
{
    const struct chip *chip = entry->tag.chip;
    bool segments = chip_has(chip, CHIP_SEGMENTS);
    struct memory_map map;
    TRY(load_words(entry, "mem_config_word", &entry->mem_config_word, &memory->mem_config, segments,
                   error));
    if (!mem_config_map(memory->mem_config, &map))
        return FAIL(error, STATUS_INPUT, "mem_config_word asks for more blocks than the chip has");
    memory->mem_config_locked |= entry->mem_config_word.count != UNSET;
    if (chip_has_settings(chip))
        TRY(load_words(entry, "config_word", &entry->config_word, &memory->settings, 1, error));
    map = memory_map_of(memory, chip);

    size_t xpc_words = entry->xpc.count == UNSET ? 0 : entry->xpc.count / 16;
    TRY(load_words(entry, "xpc", &entry->xpc, memory->xpc, chip_has(chip, CHIP_XPC) ? 2 : 0,
                   error));
    memory->xpc[0] = (uint16_t)((memory->xpc[0] & ~XPC_XEB) | (memory->xpc[1] ? XPC_XEB : 0));
    if (entry->epc.count != UNSET) {
        memset(memory->epc, 0, sizeof memory->epc);
        memory->epc[1] = (uint16_t)(entry->epc.count / 16 << PC_LENGTH_SHIFT);
    }
    TRY(load_words(entry, "epc", &entry->epc, memory->epc + 2, map.epc_words - xpc_words, error));
    TRY(load_words(entry, "tid", &entry->tid, memory->tid,
                   (size_t)chip->details->tid_words + chip->details->user_tid_words, error));
    TRY(load_words(entry, "user", &entry->user, memory->user, memory_map_user_words(&map), error));
    return load_passwords(entry, memory, error);
}

/* Another maker's chip has plain memory where NXP's have the Config-Word. */
static enum status load_features(const struct entry *entry, struct memory *memory,
                                 struct error *error)
{
    const struct chip *chip = entry->tag.chip;
    bool g2x_commands = chip_has(chip, CHIP_G2X_COMMANDS);
    uint16_t *word = memory_word(memory, chip, BANK_EPC, CONFIG_WORD);
    if (!chip_has_settings(chip))
        TRY(load_words(entry, "config_word", &entry->config_word, word, word != NULL, error));
    if (entry->eas && !word && !g2x_commands)
        return FAIL(error, STATUS_INPUT, "a %s has no EAS", chip->key);
    if (entry->eas)
        *(word ? word : &memory->config) |= CONFIG_PSF;
    if (entry->read_protected && !g2x_commands)
        return FAIL(error, STATUS_INPUT, "a %s has no read protection", chip->key);
    if (entry->read_protected)
        memory->config |= CONFIG_PROTECT_EPC | CONFIG_PROTECT_TID;
    if ((entry->tag.tampered || entry->tag.external_supply) &&
        !(chip_config_bits(chip) & CONFIG_TAMPER))
        return FAIL(error, STATUS_INPUT, "a %s has no pads for a tamper loop or a supply",
                    chip->key);
    if (chip_has_psf(chip)) {
        const struct config_layout *layout = chip_config(chip);
        uint32_t kept = CONFIG_INDICATORS & ~(CONFIG_TAMPER | CONFIG_EXTERNAL_SUPPLY);
        memory->indicators = memory->config & config_mask(layout, kept);
        memory->config &= config_mask(layout, ~(uint32_t)(CONFIG_INDICATORS | CONFIG_TEMPORARY));
    }
    if (!(chip_config_bits(chip) & CONFIG_MAX_BACKSCATTER) && chip_has_psf(chip))
        memory->config |= CONFIG_MAX_BACKSCATTER;

    /* A G2X is armed or protected only by way of a password, and does not alarm without one. */
    if ((entry->eas || entry->read_protected) && g2x_commands && !word &&
        entry->access_password.count == UNSET) {
        memory->reserved[2] = 0x1234;
        memory->reserved[3] = 0x5678;
    }
    return STATUS_OK;
}

static enum status load_epc119(const struct entry *entry, struct memory *memory,
                               struct error *error)
{
    for (const struct setting *row = tag_settings; row->key; row++) {
        const struct bits *bits = (const struct bits *)((const char *)entry + row->offset);
        if (row->type == SETTING_HEX && bits->count != UNSET && bits != &entry->snr &&
            bits != &entry->system_data && bits != &entry->user)
            return FAIL(error, STATUS_INPUT, "an epc119 has snr, system_data and user, but no %s",
                        row->key);
    }
    if (entry->eas || entry->read_protected || entry->tag.tampered || entry->tag.external_supply)
        return FAIL(error, STATUS_INPUT, "an epc119 has no EAS, read protection or pads");
    TRY(load_words(entry, "snr", &entry->snr, memory->user, 4, error));
    TRY(load_words(entry, "system_data", &entry->system_data, memory->user + 8, 4, error));
    return load_words(entry, "user", &entry->user, memory->user + 12, 16, error);
}

static enum status load_memory(const struct entry *entry, struct memory *memory,
                               struct error *error)
{
    if (chip_has(entry->tag.chip, CHIP_EPC119))
        return load_epc119(entry, memory, error);
    if (entry->snr.count != UNSET || entry->system_data.count != UNSET)
        return FAIL(error, STATUS_INPUT, "only an epc119 has snr and system_data");
    TRY(load_banks(entry, memory, error));
    return load_features(entry, memory, error);
}

/* The signature that is made up here is no true one. */
static enum status load_constants(const struct entry *entry, struct scene_tag *tag,
                                  struct error *error)
{
    const struct chip *chip = tag->chip;
    struct rng rng = {memory_password(tag->memory.tid + 4)};
    tag->brand = BRAND_FACTORY;
    for (size_t i = 0; i < NXP_SIGNATURE_WORDS && chip_has(chip, CHIP_SIGNATURE); i++)
        tag->signature[i] = (uint16_t)rng_next(&rng);
    if (entry->xpc_flags.count != UNSET && !chip_has(chip, CHIP_XPC))
        return FAIL(error, STATUS_INPUT, "a %s has no XPC", chip->key);
    if (entry->xpc_flags.count != UNSET)
        tag->xpc_flags = (uint8_t)bits_number(&entry->xpc_flags, 0, 8);
    TRY(load_words(entry, "brand", &entry->brand, &tag->brand, chip_has(chip, CHIP_APPENDICES),
                   error));
    return load_words(entry, "signature", &entry->signature, tag->signature,
                      chip_has(chip, CHIP_SIGNATURE) ? NXP_SIGNATURE_WORDS : 0, error);
}

static void add_to_epc(struct memory *memory, uint64_t amount)
{
    for (size_t word = 1U + (memory->epc[1] >> PC_LENGTH_SHIFT); word >= 2; word--) {
        amount += memory->epc[word];
        memory->epc[word] = (uint16_t)amount;
        amount >>= 16;
    }
}

static enum status check_path(const struct scene_tag *tag, struct error *error)
{
    if (tag->leave_s <= tag->enter_s)
        return FAIL(error, STATUS_INPUT, "leave_s must come after enter_s");
    if (isinf(tag->leave_s) && (tag->speed_m_s > 0 || tag->every_s > 0))
        return FAIL(error, STATUS_INPUT, "speed_m_s and every_s need a leave_s");
    if (tag->every_s > 0 && tag->every_s < tag->leave_s - tag->enter_s)
        return FAIL(error, STATUS_INPUT, "every_s is shorter than the visit");
    if (tag->pause_s > 0 && (tag->speed_m_s == 0 || tag->pause_s > tag->leave_s - tag->enter_s))
        return FAIL(error, STATUS_INPUT, "pause_s needs a speed_m_s, and must fit into the visit");
    if (tag->bandwidth_hz > 0 && tag->resonance_hz == 0)
        return FAIL(error, STATUS_INPUT, "bandwidth_hz needs a resonance_hz");
    if ((tag->angle_deg != 0 || tag->tilt_deg != 0) && !tag->dipole)
        return FAIL(error, STATUS_INPUT, "angle_deg and tilt_deg need dipole = true");
    return STATUS_OK;
}

static enum status add_tags(struct scene *scene, const struct entry *entry, struct error *error)
{
    size_t count = (size_t)entry->count;
    TRY(check_path(&entry->tag, error));
    if (scene->tag_count + count > SCENE_MAX_TAGS)
        return FAIL(error, STATUS_INPUT, "a scene holds at most %d tags", SCENE_MAX_TAGS);
    for (size_t i = 0; i < count; i++) {
        struct scene_tag *tag = &scene->tags[scene->tag_count];
        *tag = entry->tag;
        memory_init(&tag->memory, tag->chip, (uint32_t)scene->tag_count++);
        TRY(load_memory(entry, &tag->memory, error));
        TRY(load_constants(entry, tag, error));
        add_to_epc(&tag->memory, (uint64_t)entry->epc_step * i);
        tag->enter_s += entry->stagger_s * (double)i;
        tag->leave_s += entry->stagger_s * (double)i;
        if (entry->far_distance_m > 0 && i > 0)
            tag->distance_m *=
                pow(entry->far_distance_m / tag->distance_m, (double)i / (double)(count - 1));
    }
    return STATUS_OK;
}

static enum status read_entry(const struct cfgfile *file, const config_setting_t *group,
                              struct scene *scene, struct error *error)
{
    struct entry entry = {.tag = {.distance_m = 1,
                                  .leave_s = INFINITY,
                                  .fading_k_db = NAN,
                                  .clock_error = NAN,
                                  .clock_drift = NAN},
                          .count = 1};
    for (const struct setting *row = tag_settings; row->key; row++)
        if (row->type == SETTING_HEX)
            ((struct bits *)((char *)&entry + row->offset))->count = UNSET;
    TRY(chip_from_key("generic", &entry.tag.chip, error));
    TRY(cfgfile_read_group(file, group, tag_settings, &entry, error));
    return add_tags(scene, &entry, error) == STATUS_OK ? STATUS_OK
                                                       : cfgfile_blame(file, group, error);
}

static enum status read_scene(const struct cfgfile *file, struct scene *scene, struct error *error)
{
    static const struct setting sections[] = {
        {.key = "radio", .type = SETTING_NESTED}, {.key = "tags", .type = SETTING_NESTED}, {0}};
    const config_setting_t *root = config_root_setting(&file->config);
    const config_setting_t *radio = config_setting_get_member(root, "radio");
    const config_setting_t *tags = config_setting_get_member(root, "tags");
    TRY(cfgfile_read_group(file, root, sections, scene, error));
    TRY(scene_radio_read(file, radio, &scene->radio, error));
    if (!tags)
        return FAIL(error, STATUS_INPUT,
                    "%s: a scene needs a list of tags: tags = ( { ... }, ... );", file->name);
    if (!config_setting_is_list(tags)) {
        error_set(error, "must be a list in round brackets: ( { ... }, ... )");
        return cfgfile_blame(file, tags, error);
    }
    for (int i = 0; i < config_setting_length(tags); i++)
        TRY(read_entry(file, config_setting_get_elem(tags, (unsigned)i), scene, error));
    return STATUS_OK;
}

enum status scene_parse(struct scene *scene, const char *name, const char *text,
                        struct error *error)
{
    struct cfgfile file;
    TRY(cfgfile_parse(&file, name, text, error));
    *scene = (struct scene){.tags = calloc(SCENE_MAX_TAGS, sizeof *scene->tags)};
    enum status status = scene->tags ? read_scene(&file, scene, error) : FAIL_MEMORY(error);
    if (status != STATUS_OK)
        scene_release(scene);
    cfgfile_close(&file);
    return status;
}

enum status scene_load(struct scene *scene, const char *path, struct error *error)
{
    if (!path)
        return scene_parse(scene, "the built-in scene", built_in_scene, error);
    char *text = NULL;
    TRY(textfile_read(path, &text, error));
    enum status status = scene_parse(scene, path, text, error);
    free(text);
    return status;
}

void scene_release(struct scene *scene)
{
    free(scene->tags);
    scene->tags = NULL;
    scene->tag_count = 0;
}
