#include "cli/options.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "epc/gs1.h"
#include "gate/gate.h"
#include "lab/emission.h"
#include "radio/recording.h"
#include "reader/inventory.h"

static const char *const depth_names[] = {"100", "30", NULL};

static enum status parse_air(void *protocol, const char *text, struct error *error)
{
    static const char *const names[] = {"gen2", "epc119", NULL};
    int index = 0;
    TRY(text_to_choice(text, names, &index, error));
    *(const struct protocol **)protocol = index ? &epc119_protocol : NULL;
    return STATUS_OK;
}

static enum status parse_select(void *filters, const char *text, struct error *error)
{
    return filters_parse(filters, text, error);
}

static enum status parse_fault(void *faults, const char *text, struct error *error)
{
    return faults_parse(faults, text, error);
}

static enum status parse_epc(void *epc, const char *text, struct error *error)
{
    return gs1_parse_epc(text, epc, error);
}

static enum status parse_epc_start(void *epc, const char *text, struct error *error)
{
    static const struct setting hex = {.type = SETTING_HEX, .low = 4, .high = 16 * EPC_MAX_WORDS};
    return strchr(text, ':') ? gs1_parse_epc(text, epc, error)
                             : setting_assign(&hex, epc, text, error);
}

static enum status parse_bank(void *bank, const char *text, struct error *error)
{
    if (strcasecmp(text, "system") == 0)
        text = bank_names[BANK_EPC]; /* where an EPC 1.19 tag has its EPC */
    if (strlen(text) != 1 || text[0] < '0' || text[0] > '3')
        return text_to_choice(text, bank_names, bank, error);
    *(int *)bank = text[0] - '0';
    return STATUS_OK;
}

static enum status parse_path(void *value, const char *text, struct error *error)
{
    struct path_list *list = value;
    if (list->count == OPTIONS_MAX_PATHS)
        return FAIL(error, STATUS_INPUT, "can be given at most %d times", OPTIONS_MAX_PATHS);
    list->paths[list->count++] = text;
    return STATUS_OK;
}

static enum status parse_blocks(void *blocks, const char *text, struct error *error)
{
    for (char *end = NULL; !end || *end; text = end + 1) {
        unsigned long block = strtoul(text, &end, 10);
        if (end == text || block > 15 || (*end && *end != ','))
            return FAIL(error, STATUS_INPUT, "blocks are numbers from 0 to 15, as in 0,1,5");
        *(uint16_t *)blocks |= (uint16_t)(0x8000 >> block);
    }
    return STATUS_OK;
}

/* clang-format off */
#define AT(member) .offset = offsetof(struct options, member)
#define NUMBER(key, member, least, most, units) \
    {key, SETTING_NUMBER, AT(member), .low = (least), .high = (most), .unit = (units)}
#define INTEGER(key, member, least, most) \
    {key, SETTING_INTEGER, AT(member), .low = (least), .high = (most)}
#define HEX(key, member, least, most) {key, SETTING_HEX, AT(member), .low = (least), .high = (most)}
#define CHOICE(key, member, names) {key, SETTING_CHOICE, AT(member), .choices = (names)}
#define FLAG(key, member) {key, SETTING_FLAG, AT(member)}
#define TEXT(key, member) {key, SETTING_TEXT, AT(member)}
#define CUSTOM(key, member, function) {key, SETTING_CUSTOM, AT(member), .parse = (function)}

/* The link's ranges are wide, so that link_complete() can name the rule that a value breaks. */
const struct option_row option_rows[] = {
    {"duration", "S", GROUP_DURATION, NUMBER("duration_s", duration_s, 1e-3, 1e9, "s"),
     "go on for this much air time"},
    {"method", "auto|ack|walk", GROUP_INVENTORY, CHOICE("method", choice, method_choice_names),
     "acknowledge tags, or walk their EPCs with Select"},
    {"tid", NULL, GROUP_INVENTORY, FLAG("tid", tid), "read each tag's TID, and name its chip"},
    {"session", "0-3", GROUP_INVENTORY, INTEGER("session", session, 0, 3), "Gen2 session (2)"},
    {"target", "a|b|ab", GROUP_INVENTORY, CHOICE("target", target, inventory_target_names),
     "the flag to read; ab alternates (a)"},
    {"keep-flags", NULL, GROUP_INVENTORY, FLAG("keep_flags", keep_flags),
     "leave out tags that count themselves read"},
    {"q", "0-15", GROUP_INVENTORY, INTEGER("q", q, 0, 15), "the first Q, which then adapts (4)"},
    {"truncate", NULL, GROUP_INVENTORY, FLAG("truncate", truncate),
     "tags send only what follows the --epc prefix"},

    {"from", "HZ", GROUP_SWEEP, NUMBER("from_hz", from_hz, 70e6, 6e9, "Hz"), "the lowest frequency"},
    {"to", "HZ", GROUP_SWEEP, NUMBER("to_hz", to_hz, 70e6, 6e9, "Hz"), "the highest"},
    {"step", "HZ", GROUP_SWEEP, NUMBER("step_hz", step_hz, 1e3, 6e9, "Hz"), "between two frequencies (each channel; lab: 1M)"},
    {"operation", "KIND", GROUP_SWEEP, CHOICE("operation", operation, operation_names),
     "query, read or write; or backscatter against power (query)"},
    {"power-step", "DB", GROUP_SWEEP, NUMBER("power_step_db", power_step_db, 0.1, 60, "dB"), "for backscatter (1)"},
    {"trials", "N", GROUP_SWEEP, INTEGER("trials", trials, 16, 2000), "at most, where the threshold is noisy (32)"},
    {"distance", "M", GROUP_SWEEP, NUMBER("distance_m", distance_m, 0.01, 1e3, "m"), "from the antennas to the tag (1)"},
    {"calibration", "FILE", GROUP_SWEEP, TEXT("calibration", calibration), "the path loss, in place of --distance"},
    {"reference", "FILE|DBM", GROUP_SWEEP, TEXT(NULL, reference), "this tag's known sensitivity, to calibrate by"},
    {"save-calibration", "FILE", GROUP_SWEEP, TEXT(NULL, save_calibration), "where that calibration goes"},
    {"eirp", "DBM", GROUP_SWEEP, NUMBER("eirp_dbm", eirp_dbm, -30, 60, "dBm"), "that ranges are for (the region's limit; lab: 36)"},
    {"reader-sensitivity", "DBM", GROUP_SWEEP, NUMBER("reader_sensitivity_dbm", reader_sensitivity_dbm, -130, 0, "dBm"),
     "that the reverse range is for (-80)"},
    {"limits", "FILE", GROUP_SWEEP, TEXT("limits", limits), "pass or fail, by the exit status"},
    {"compare", "FILE", GROUP_SWEEP, CUSTOM(NULL, compare, parse_path), "an earlier run's CSV or JSON; may be repeated"},
    {"mask", "multiple|dense", GROUP_SPECTRUM, CHOICE(NULL, mask, mask_kind_names), "fail unless this one is met"},
    {"channel-width", "HZ", GROUP_SPECTRUM, NUMBER(NULL, channel_width_hz, 100e3, 10e6, "Hz"), "(the region's; lab: 500k)"},
    {"report", "FILE.html", GROUP_REPORT, TEXT(NULL, report), "a page with plots and the set-up"},
    {"label", "TEXT", GROUP_REPORT, TEXT(NULL, label), "what is being measured"},

    {"on-alarm", "COMMAND", GROUP_GATE, TEXT("on_alarm", on_alarm),
     "a shell command, with the details in $SDRFID_*"},
    {"on-clear", "COMMAND", GROUP_GATE, TEXT("on_clear", on_clear), "the same, when the alarm ends"},
    {"clear-after", "S", GROUP_GATE, NUMBER("clear_after_s", clear_after_s, 0.1, 3600, "s"),
     "the silence that ends a passage (0.5)"},
    {"standing-after", "S", GROUP_GATE, NUMBER("standing_after_s", standing_after_s, 0.1, 1e9, "s"),
     "ignore an armed tag that stays this long (5)"},
    {"heartbeat", "S", GROUP_GATE, NUMBER("heartbeat_s", heartbeat_s, 0.1, 86400, "s"),
     "between signs of life (30)"},
    {"name", "NAME", GROUP_MQTT, TEXT("name", name), "of this gate or reader, in topics (the host's)"},
    {"mqtt", "URL", GROUP_MQTT, TEXT("mqtt", mqtt), "mqtt://HOST[:PORT][/PREFIX], or mqtts:// for TLS"},
    {"mqtt-credentials", "FILE", GROUP_MQTT, TEXT("mqtt_credentials", mqtt_credentials),
     "USER:PASSWORD ($SDRFID_MQTT_USER, $SDRFID_MQTT_PASSWORD)"},
    {"mqtt-ca", "FILE", GROUP_MQTT, TEXT("mqtt_ca", mqtt_ca), "who signs the broker's certificate (the system's list)"},
    {"mqtt-cert", "FILE", GROUP_MQTT, TEXT("mqtt_cert", mqtt_cert), "our own certificate"},
    {"mqtt-key", "FILE", GROUP_MQTT, TEXT("mqtt_key", mqtt_key), "and its key"},
    {"mqtt-queue", "N", GROUP_MQTT, INTEGER("mqtt_queue", mqtt_queue, 2, 1e6),
     "events kept while the broker is away (10000)"},

    {"sample-format", "FORMAT", GROUP_DECODE, CHOICE(NULL, sample_format, sample_format_names),
     "cf32, cs16, cs8, cu8 or f32 (from the file's name)"},

    {"bank", "BANK", GROUP_MEMORY, CUSTOM(NULL, bank, parse_bank), "reserved, epc, tid or user; or 0 to 3"},
    {"word", "N", GROUP_MEMORY, INTEGER(NULL, word, 0, 1 << 20), "the first word of 16 bits, from 0"},
    {"byte", "N", GROUP_MEMORY, INTEGER(NULL, byte, 0, 255), "EPC 1.19: an address instead; counts are then in bytes"},
    {"count", "N", GROUP_MEMORY, INTEGER(NULL, count, 0, RECORD_MAX_WORDS), "words to read (to the end)"},
    {"data", "HEX", GROUP_WRITE, HEX(NULL, data, 8, BITS_CAPACITY), "whole words to write"},
    {"erase", "N", GROUP_WRITE, INTEGER(NULL, erase, 1, BITS_CAPACITY / 16.0), "words to set to zero"},
    {"new-epc", "EPC", GROUP_WRITE, CUSTOM(NULL, new_epc, parse_epc), "hex, or an SGTIN as a URI"},
    {"blocks", "N,N", GROUP_LOCK, CUSTOM(NULL, blocks, parse_blocks), "blocks of user memory to lock for ever"},
    {"kill-password", "HEX", GROUP_KILL, HEX(NULL, kill_password, 32, 32), "if --password is the access password"},
    {"send", "HEX", GROUP_CONFIG, HEX(NULL, send, 4, 4096), "data for the OUT pad, in transparent mode"},
    {"epc-bits", "N", GROUP_MEMCONFIG, INTEGER(NULL, epc_bits, 1, 4096), "128 to 448, in steps of 64 (128)"},
    {"protected-bits", "N", GROUP_MEMCONFIG, INTEGER(NULL, protected_bits, 0, 4096),
     "user memory behind the access password (0)"},
    {"private-bits", "N", GROUP_MEMCONFIG, INTEGER(NULL, private_bits, 0, 4096),
     "user memory behind the User Password (0)"},
    {"journal", "FILE", GROUP_PROVISION, TEXT(NULL, journal), "what has been done (JOB.csv.journal)"},
    {"dry-run", NULL, GROUP_DRY_RUN, FLAG(NULL, dry_run), "show the plan, and change nothing"},
    {"password", "HEX", GROUP_PASSWORD, HEX(NULL, password, 32, 32),
     "the access password (also $SDRFID_PASSWORD)"},
    {"password-file", "FILE", GROUP_PASSWORD, TEXT("password_file", password_file),
     "the same, where other users cannot see it"},
    {"user-password", "HEX", GROUP_PASSWORD, HEX(NULL, user_password, 32, 32),
     "of a G2iM+'s private segment (unverified)"},
    {"yes", NULL, GROUP_YES, FLAG(NULL, yes), "confirm what cannot be undone"},

    {"power-indicator", NULL, GROUP_FILTER, FLAG(NULL, power_indicator),
     "only UCODE 7 with enough power to be written"},
    {"epc", "HEX", GROUP_FILTER, CUSTOM(NULL, epc, parse_epc_start),
     "the tag's EPC; for an inventory, its start"},
    {"match-tid", "HEX", GROUP_FILTER, HEX(NULL, match_tid, 4, 16 * 13), "the start of the tag's TID"},
    {"select", "FILTER", GROUP_FILTER, CUSTOM("select", select, parse_select),
     "BANK:BIT:HEX[/BITS][:ACTION]; may be repeated"},

    {"radio", "RADIO", GROUP_RADIO | GROUP_EMULATE, TEXT("radio", radio),
     "sim, sim:SCENE.cfg or a libiio URI (sim)"},
    {"region", "REGION", GROUP_RADIO, CHOICE("region", region, region_names),
     "fcc, etsi, etsi-upper or lab; a real radio needs one"},
    {"frequency", "HZ", GROUP_RADIO, NUMBER("frequency_hz", frequency_hz, 70e6, 6e9, "Hz"),
     "stay on one channel (915M in the lab)"},
    {"power", "DBM", GROUP_RADIO, NUMBER("power_dbm", power_dbm, -100, 50, "dBm"),
     "at the transmit port (the radio's full power, if legal)"},
    {"gain", "DB", GROUP_RADIO, NUMBER("gain_db", gain_db, -20, 80, "dB"), "receive gain (automatic)"},
    {"antenna-gain", "DBI", GROUP_RADIO, NUMBER("antenna_gain_dbi", antenna_gain_dbi, -40, 30, "dBi"),
     "of the reader's antennas (6)"},
    {"cable-loss", "DB", GROUP_RADIO, NUMBER("cable_loss_db", cable_loss_db, 0, 60, "dB"),
     "between a port and its antenna (0)"},
    {"amplifier-gain", "DB", GROUP_RADIO,
     NUMBER("amplifier_gain_db", amplifier_gain_db, -100, 60, "dB"),
     "between the radio and the transmit port (0)"},
    {"radio-power", "DBM", GROUP_RADIO, NUMBER("radio_power_dbm", radio_power_dbm, -40, 40, "dBm"),
     "the radio's own output at full scale (7)"},
    {"full-scale", "DBM", GROUP_RADIO, NUMBER("full_scale_dbm", full_scale_dbm, -60, 60, "dBm"),
     "the input that reads 0 dBFS at 0 dB gain (unknown)"},
    {"block", "US", GROUP_RADIO, NUMBER("block_us", block_us, 20, 20e3, "us"),
     "the length of a libiio buffer (2000; local: 128)"},
    {"queue", "N", GROUP_RADIO, INTEGER("queue", queue, 2, 64), "buffers ahead of the air (5; local: 6)"},
    {"rate", "HZ", GROUP_RADIO | GROUP_DECODE,
     NUMBER("rate_hz", rate_hz, RECORDING_LEAST_RATE_HZ, RECORDING_MOST_RATE_HZ, "Hz"), "sample rate"},
    {"sim-state", "FILE", GROUP_RADIO | GROUP_EMULATE, TEXT("sim_state", sim_state),
     "keep the simulated tags' memory between runs"},
    {"realtime", NULL, GROUP_RADIO | GROUP_EMULATE, FLAG("realtime", realtime),
     "pace the simulator by the clock"},
    {"listen", "ADDRESS:PORT", GROUP_EMULATE, TEXT("listen", listen),
     "on loopback; port 0 takes a free one (127.0.0.1:30431)"},
    {"fault", "KIND@S", GROUP_EMULATE, CUSTOM(NULL, faults, parse_fault),
     "underflow, overflow, stall or disconnect; may be repeated"},

    {"air", "gen2|epc119", GROUP_LINK | GROUP_DECODE, CUSTOM("air", link.protocol, parse_air), "the tags' protocol (gen2; decode knows both)"},
    {"snr", "HEX", GROUP_EPC119, HEX(NULL, snr, 8, 64), "an EPC 1.19 tag's serial number, or its start"},
    {"depth", "100|30", GROUP_EPC119, CHOICE("depth_percent", depth, depth_names), "of EPC 1.19's modulation (100; etsi: 30)"},
    {"blf", "HZ", GROUP_LINK, NUMBER("blf_hz", link.blf_hz, 1, 1e9, "Hz"),
     "the tags' link frequency, 40k to 640k (by latency)"},
    {"tari", "US", GROUP_LINK, NUMBER("tari_us", link.tari_us, 1e-9, 1e6, "us"),
     "the length of a data-0, 6.25 to 25 (to suit the BLF)"},
    {"encoding", "fm0|m2|m4|m8", GROUP_LINK, CHOICE("encoding", link.encoding, encoding_names),
     "of the replies (fm0)"},
    {"pilot", NULL, GROUP_LINK, FLAG("pilot", link.pilot), "ask for the long preamble (TRext)"},
    {"modulation", "KIND", GROUP_LINK, CHOICE("modulation", link.modulation, modulation_names),
     "dsb-ask, pr-ask or ssb-ask (dsb-ask)"},
    {"data1", "TARI", GROUP_LINK, NUMBER("data1_tari", link.data1_tari, 1e-9, 100, NULL),
     "the length of a data-1, 1.5 to 2 (to suit the BLF)"},
    {"dr", "8|64/3", GROUP_LINK, CHOICE("dr", link.dr, divide_ratio_names),
     "the divide ratio (to suit the BLF)"},

    {"record", "NAME", GROUP_RECORD, TEXT(NULL, record), "save what is received, as annotated SigMF"},
    {"format", "table|json|csv", GROUP_GENERAL, CHOICE("format", format, format_names),
     "of standard output (table)"},
    {"config", "FILE", GROUP_GENERAL, TEXT(NULL, config), "settings, which options override"},
    {"seed", "N", GROUP_GENERAL, INTEGER("seed", seed, 0, 9e15), "of the simulation and the hops"},
    {"help", NULL, GROUP_GENERAL, FLAG(NULL, help), "show this help"},
    {0},
};
/* clang-format on */

void options_defaults(struct options *options)
{
    *options = (struct options){
        .seed = NOT_CHOSEN,
        .radio = "sim",
        .region = NOT_CHOSEN,
        .power_dbm = NAN,
        .gain_db = NAN,
        .antenna_gain_dbi = 6,
        .radio_power_dbm = NAN,
        .full_scale_dbm = NAN,
        .listen = "127.0.0.1:30431",
        .link.dr = DR_AUTO,
        .session = 2,
        .q = 4,
        .power_step_db = 1,
        .trials = 32,
        .eirp_dbm = NAN,
        .reader_sensitivity_dbm = -80,
        .mask = NOT_CHOSEN,
        .clear_after_s = GATE_CLEAR_AFTER_S,
        .standing_after_s = GATE_STANDING_AFTER_S,
        .heartbeat_s = 30,
        .mqtt_queue = 10000,
        .bank = NOT_CHOSEN,
        .word = NOT_CHOSEN,
        .byte = NOT_CHOSEN,
        .depth = NOT_CHOSEN,
        .count = NOT_CHOSEN,
        .epc_bits = NOT_CHOSEN,
        .protected_bits = NOT_CHOSEN,
        .private_bits = NOT_CHOSEN,
        .sample_format = NOT_CHOSEN,
    };
}
