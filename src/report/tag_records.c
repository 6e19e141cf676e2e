#include "report/tag_records.h"

#include "base/numeric.h"
#include "epc/gs1.h"
#include "report/tag_table.h"
#include "ucode/consequence.h"

const struct column result_csv_columns[] = {
    {.key = "type"},  {.key = "ok"},    {.key = "epc"},         {.key = "tid"},
    {.key = "chip"},  {.key = "data"},  {.key = "config_word"}, {.key = "mem_config_word"},
    {.key = "alarm"}, {.key = "error"}, {.key = "details"},     {0},
};

void record_config_word(struct record *record, const struct chip *chip, uint16_t word)
{
    record_hex(record, "config_word", word, 16);
    for (const struct config_bit *bit = config_bits; bit->name; bit++)
        if (chip_config_bits(chip) & bit->meaning)
            record_flag(record, bit->name, config_decode(chip_config(chip), word) & bit->meaning);
}

void record_consequences(struct record *record, unsigned consequences)
{
    char text[4 * ERROR_TEXT_SIZE];
    if (!consequences)
        return;
    consequences_name(consequences, text, sizeof text);
    record_list(record, "consequences", text);
    consequences_describe(consequences, text, sizeof text);
    record_text(record, "warning", text);
}

void record_memory_map(struct record *record, const struct memory_map *map)
{
    record_integer(record, "epc_bits", 16 * (int64_t)map->epc_words);
    record_integer(record, "user_bits", 16 * (int64_t)memory_map_user_words(map));
    record_integer(record, "open_bits", 16 * (int64_t)map->open_words);
    record_integer(record, "protected_bits", 16 * (int64_t)map->protected_words);
    record_integer(record, "private_bits", 16 * (int64_t)map->private_words);
}

void record_identity(struct record *record, const struct identity *identity)
{
    const struct chip *chip = chip_from_tid(identity);
    char uri[GS1_URI_SIZE];
    if (identity->is_snr) {
        record_words(record, "snr", identity->epc, identity_epc_words(identity));
        if (identity->has_system_data)
            record_words(record, "system_data", identity->system_data,
                         COUNT_OF(identity->system_data));
        record_text(record, "chip", "epc119");
        return;
    }
    record_words(record, "epc", identity->epc, identity_epc_words(identity));
    record_hex(record, "pc", identity_packet_pc(identity), 16);
    if (identity->xpc_words)
        record_words(record, "xpc", identity->xpc, identity->xpc_words);
    if (identity->read_protected)
        record_flag(record, "protected", true);
    struct bits epc;
    if (identity_gs1_epc(identity, &epc) && gs1_uri(&epc, uri))
        record_text(record, "uri", uri);
    if (identity->tid_words)
        record_words(record, "tid", identity->tid, identity->tid_words);
    record_text(record, "chip", chip ? chip->key : NULL);
    if (identity->has_brand)
        record_hex(record, "brand", identity->brand, 16);
}

void record_signal(struct record *record, const struct sighting *sighting)
{
    record_number(record, "rssi_dbfs", sighting->rssi_dbfs, 1);
    record_number(record, "rssi_dbm", sighting->rssi_dbm, 1);
    record_number(record, "phase_deg", sighting->phase_deg, 1);
    record_number(record, "snr_db", sighting->snr_db, 1);
    record_number(record, "blf_hz", sighting->blf_hz, 0);
    record_number(record, "frequency_hz", sighting->frequency_hz > 0 ? sighting->frequency_hz : NAN,
                  0);
}

void record_read(struct record *record, const struct identity *identity,
                 const struct sighting *sighting)
{
    record_begin(record, "read");
    record_identity(record, identity);
    record_number(record, "time_s", sighting->time_s, 6);
    record_signal(record, sighting);
}

void record_tag(struct record *record, const struct tag *tag)
{
    record_begin(record, "tag");
    record_identity(record, &tag->identity);
    record_integer(record, "reads", tag->reads);
    if (tag->copies > 1)
        record_integer(record, "copies", tag->copies);
    record_number(record, "first_time_s", tag->first_time_s, 6);
    record_number(record, "time_s", tag->last.time_s, 6);
    record_signal(record, &tag->last);
}

static void describe(const void *tags, size_t index, struct record *record)
{
    record_tag(record, &((const struct taglist *)tags)->tags[index]);
}

void output_tags(struct output *output, const struct taglist *tags)
{
    output_tag_table(output, &(struct tag_table){tags->count, describe, tags});
}
