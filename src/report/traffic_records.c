#include "report/traffic_records.h"

#include "epc119/commands.h"
#include "report/tag_records.h"
#include "ucode/nxp_commands.h"

const struct column traffic_columns[] = {
    {"type", "", -7},       {"sample", "Sample", 10}, {.key = "time_s"},
    {"name", "Frame", -11}, {.key = "crc_ok"},        {.key = "rn16"},
    {.key = "handle"},      {.key = "epc"},           {.key = "pc"},
    {.key = "data"},        {.key = "rssi_dbfs"},     {.key = "snr_db"},
    {.key = "blf_hz"},      {"details", "", 0},       {0},
};

static void record_field(struct record *record, const struct field_layout *field,
                         const struct command *command)
{
    uint32_t value = command->field[field->field];
    if (field->value_names)
        record_text(record, field->name, field->value_names[value]);
    else if (field->form == FORM_HEX)
        record_hex(record, field->name, value, field->width);
    else if (field->form == FORM_NUMBER || field->form == FORM_EBV)
        record_integer(record, field->name, value);
    else
        record_bits(record, field->name, &command->payload);
}

static void record_raw(struct record *record, const struct bits *bits)
{
    record_integer(record, "bit_count", (int64_t)bits->count);
    record_bits(record, "bits", bits);
}

const char *const ack_fault_names[ACK_FAULT_COUNT] = {
    [ACK_BROKEN_OFF] = "broken_off",
    [ACK_WRONG_GUESS] = "wrong_guess",
    [ACK_WRONG_RN16] = "wrong_rn16",
    [ACK_LATE] = "late",
};

void record_command(struct record *record, const struct heard_command *heard, double rate_hz,
                    double centre_hz)
{
    const struct command_layout *layout = heard->command.layout;
    const struct pie_frame *frame = heard->frame;
    record_begin(record, "command");
    record_text(record, "name", layout ? layout->name : "unknown");
    record_number(record, "sample", frame->start, 0);
    record_number(record, "time_s", frame->start / rate_hz, 6);
    if (layout && layout->crc_bits)
        record_flag(record, "crc_ok", heard->verdict.crc_ok);
    for (size_t i = 0; layout && i < heard->verdict.field_count; i++)
        record_field(record, &layout->fields[i], &heard->command);
    record_text(record, "ack_fault", ack_fault_names[heard->ack_fault]);
    if (!heard->verdict.length_ok)
        record_raw(record, &frame->bits);
    if (frame->manchester) {
        record_text(record, "air", "epc119");
    } else {
        record_number(record, "delimiter_us", frame->delimiter_us, 1);
        record_number(record, "tari_us", frame->tari_us, 2);
        record_number(record, "rtcal_us", frame->rtcal_us, 2);
    }
    record_number(record, "trcal_us", frame->trcal_us > 0 ? frame->trcal_us : NAN, 2);
    record_number(record, "blf_hz", heard->blf_hz > 0 ? heard->blf_hz : NAN, 0);
    double frequency_hz = heard_frequency_hz(heard->place, centre_hz);
    record_number(record, "frequency_hz", frequency_hz > 0 ? frequency_hz : NAN, 0);
    record_number(record, "offset_hz", heard->place.offset_hz, 0);
}

static void record_result(struct record *record, const struct reply *reply)
{
    record_hex(record, "handle", reply->number, 16);
    record_flag(record, "ok", !reply->refused);
    if (reply->refused) {
        record_hex(record, "error_code", reply->error_code, 8);
        record_text(record, "error", reply_error_text(reply->error_code));
    } else if (reply->data.count > 0) {
        record_bits(record, "data", &reply->data);
    }
}

static void record_unchecked(struct record *record, const struct heard_reply *heard)
{
    const struct bits *bits = &heard->reply->data;
    struct bits data = {0};
    bits_append_range(&data, bits, 1, bits->count - 1);
    record_bits(record, "data", &data);
    if (heard->answers->id == NXP_EAS_ALARM)
        record_flag(record, "alarm",
                    !bits_get(bits, 0) && bits_number(bits, 1, 64) == NXP_ALARM_CODE);
}

static void record_status(struct record *record, const struct bits *bits)
{
    enum epc119_status status = epc119_status_of(bits);
    record_flag(record, "crc_ok", status != EPC119_NO_STATUS);
    record_text(record, "status", epc119_status_names[status]);
}

static void record_contents(struct record *record, const struct heard_reply *heard)
{
    const struct reply *reply = heard->reply;
    bool is_cover = heard->answers->id == COMMAND_REQ_RN && !heard->is_handle;
    if (reply->kind == REPLY_RN16)
        record_hex(record, "rn16", reply->number, 16);
    else if (reply->kind == REPLY_NUMBER && !reply->refused)
        record_hex(record, is_cover ? "cover_code" : "handle", reply->number, 16);
    else if (reply->kind == REPLY_RESULT || reply->kind == REPLY_NUMBER)
        record_result(record, reply);
    else if (reply->kind == REPLY_DATA && !reply->has_identity)
        record_bits(record, "data", &reply->data);
    else if (reply->kind == REPLY_RAW && heard->link->pilot == PILOT_EPC119)
        record_status(record, &reply->data);
    else if (reply->kind == REPLY_RAW)
        record_unchecked(record, heard);
    else if (reply->has_identity)
        record_identity(record, &reply->identity);
    else
        record_raw(record, &reply->data);
    if (reply->truncated)
        record_flag(record, "truncated", true);
}

void record_reply(struct record *record, const struct heard_reply *heard,
                  const struct sighting *sighting)
{
    const struct reply *reply = heard->reply;
    bool has_crc = reply->kind != REPLY_RN16 && reply->kind != REPLY_RAW;
    record_begin(record, "reply");
    record_text(record, "reply_to", heard->answers->name);
    record_number(record, "sample", reply->quality.start, 0);
    record_number(record, "time_s", sighting->time_s, 6);
    if (reply->verdict == VERDICT_UNCLEAR)
        record_flag(record, "unclear", true);
    else if (has_crc && !(reply->has_identity && reply->identity.read_protected))
        record_flag(record, "crc_ok", reply->verdict == VERDICT_GOOD);
    if (reply->verdict == VERDICT_GOOD)
        record_contents(record, heard);
    else if (reply->verdict == VERDICT_BAD_CRC)
        record_raw(record, &reply->bits);
    record_text(record, "encoding", encoding_names[heard->link->encoding]);
    record_number(record, "delay_us", heard->delay_us, 1);
    record_signal(record, sighting);
    record_number(record, "offset_hz", heard->place.offset_hz, 0);
}

void record_counts(struct record *record, const struct traffic_counts *counts)
{
    static const char *const ack_keys[ACK_FAULT_COUNT] = {[ACK_BROKEN_OFF] = "acks_broken_off",
                                                          [ACK_WRONG_GUESS] = "acks_wrong_guess",
                                                          [ACK_WRONG_RN16] = "acks_wrong_rn16",
                                                          [ACK_LATE] = "acks_late"};
    record_integer(record, "commands", (int64_t)counts->commands);
    record_integer(record, "commands_invalid", (int64_t)counts->bad_commands);
    for (size_t i = ACK_FAULT_NONE + 1; i < ACK_FAULT_COUNT; i++)
        if (counts->acks[i] > 0)
            record_integer(record, ack_keys[i], (int64_t)counts->acks[i]);
    record_integer(record, "replies", (int64_t)counts->replies[VERDICT_GOOD]);
    record_integer(record, "replies_bad_crc", (int64_t)counts->replies[VERDICT_BAD_CRC]);
    record_integer(record, "replies_unclear", (int64_t)counts->replies[VERDICT_UNCLEAR]);
    record_integer(record, "replies_cut_off", (int64_t)counts->replies[VERDICT_CUT_OFF]);
    record_integer(record, "replies_missing", (int64_t)counts->replies[VERDICT_SILENT]);
}
