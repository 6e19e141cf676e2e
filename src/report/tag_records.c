#include "report/tag_records.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/numeric.h"
#include "epc/gs1.h"
#include "ucode/consequence.h"

/* clang-format off */
#define TAG_CSV_COLUMNS \
    {.key = "type"},      {.key = "epc"},          {.key = "pc"},          {.key = "time_s"}, \
    {.key = "rssi_dbfs"}, {.key = "rssi_dbm"},     {.key = "phase_deg"},   {.key = "snr_db"}, \
    {.key = "blf_hz"},    {.key = "frequency_hz"}, {.key = "reads"},       {.key = "copies"}, \
    {.key = "tid"},       {.key = "chip"},         {.key = "uri"},         {.key = "xpc"}, \
    {.key = "protected"}, {.key = "snr"},          {.key = "system_data"}
/* clang-format on */

const struct column tag_csv_columns[] = {TAG_CSV_COLUMNS, {0}};
const struct column branded_tag_csv_columns[] = {TAG_CSV_COLUMNS, {.key = "brand"}, {0}};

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

enum {
    COLUMN_EPC,
    COLUMN_SERIAL,
    COLUMN_SYSTEM,
    COLUMN_READS,
    COLUMN_RSSI,
    COLUMN_SNR,
    COLUMN_TID,
    COLUMN_CHIP,
    COLUMN_BRAND,
    COLUMN_NOTE,
    COLUMN_END
};

static void lay_out(const struct taglist *tags, size_t first, struct column columns[COLUMN_END + 1])
{
    size_t epc_words = 1;
    int chip_width = 8;
    bool has_tid = false;
    bool has_epc = first == tags->count;
    bool has_snr = false;
    bool has_brand = false;
    for (size_t i = first; i < tags->count; i++) {
        const struct identity *identity = &tags->tags[i].identity;
        epc_words =
            identity_epc_words(identity) > epc_words ? identity_epc_words(identity) : epc_words;
        const struct chip *chip = chip_from_tid(identity);
        if (chip && (int)strlen(chip->key) > chip_width)
            chip_width = (int)strlen(chip->key);
        has_tid |= identity->tid_words > 0;
        has_epc |= !identity->is_snr;
        has_snr |= identity->is_snr;
        has_brand |= identity->has_brand;
    }
    bool calibrated = tags->count > 0 && !isnan(tags->tags[0].last.rssi_dbm);
    columns[COLUMN_EPC] =
        (struct column){"epc", has_epc ? "EPC" : NULL, -4 * (int)min_size(epc_words, 13)};
    columns[COLUMN_SERIAL] = (struct column){"snr", has_snr ? "Serial number" : NULL, -16};
    columns[COLUMN_SYSTEM] = (struct column){"system_data", has_snr ? "Bytes 16-23" : NULL, -16};
    columns[COLUMN_READS] = (struct column){"reads", "Reads", 6};
    columns[COLUMN_RSSI] = calibrated ? (struct column){"rssi_dbm", "dBm", 6}
                                      : (struct column){"rssi_dbfs", "dBFS", 6};
    columns[COLUMN_SNR] = (struct column){"snr_db", "SNR", 5};
    columns[COLUMN_TID] = (struct column){"tid", has_tid ? "TID" : NULL, -4 * TID_MAX_WORDS};
    columns[COLUMN_CHIP] = (struct column){"chip", has_tid ? "Chip" : NULL, -chip_width};
    columns[COLUMN_BRAND] = (struct column){"brand", has_brand ? "Brand" : NULL, -5};
    columns[COLUMN_NOTE] = (struct column){"note", "", 0};
    columns[COLUMN_END] = (struct column){0};
}

static void render_tag(struct line *line, const struct column *columns, const struct tag *tag)
{
    struct record record;
    char note[GS1_URI_SIZE + 64];
    record_tag(&record, tag);
    const struct value *uri = record_find(&record, "uri");
    const char *about = uri                                       ? uri->text
                        : tag->identity.read_protected            ? "read-protected"
                        : identity_epc_words(&tag->identity) == 0 ? "no EPC"
                                                                  : "";
    if (tag->copies > 1)
        snprintf(note, sizeof note, "%s%s(%" PRIu32 " tags)", about, about[0] ? " " : "",
                 tag->copies);
    record_text(&record, "note", tag->copies > 1 ? note : about);
    render_row(line, columns, &record);
}

void output_tags(struct output *output, const struct taglist *tags)
{
    struct column columns[COLUMN_END + 1];
    struct record record;
    lay_out(tags, 0, columns);
    output_live_clear(output);
    for (size_t i = 0; i < tags->count; i++) {
        if (output->format != FORMAT_TABLE) {
            record_tag(&record, &tags->tags[i]);
            output_record(output, &record);
            continue;
        }
        struct line *line = output_line(output);
        if (i == 0)
            render_row(line, columns, NULL);
        render_tag(line, columns, &tags->tags[i]);
        output_send(output);
    }
}

void output_live_tags(struct output *output, const struct taglist *tags, double time_s)
{
    int lines = output_live_due(output);
    if (lines == 0)
        return;
    size_t first = tags->count - min_size(tags->count, min_size((size_t)lines - 2, 100));
    struct column columns[COLUMN_END + 1];
    lay_out(tags, first, columns);
    struct line *line = output_line(output);
    render_row(line, columns, NULL);
    for (size_t i = first; i < tags->count; i++)
        render_tag(line, columns, &tags->tags[i]);
    line_append(line, "%zu tags, %" PRIu64 " reads, %.1f s. Ctrl-C stops.\n", tags->count,
                tags->reads, time_s);
    output_live_show(output);
}
