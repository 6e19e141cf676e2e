#include "emulator/attributes.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/numeric.h"
#include "base/text.h"
#include "emulator/fir_config.h"
#include "radio/iio_radio.h"
#include "sim/frontend.h"

#define STATUS_REGISTER 0x80000088U
#define LEAST_RATE_HZ 2083333
#define LEAST_RATE_WITH_FIR_HZ 520833

#define DC_CALIBRATION_SPAN_HZ 100e6 /* assumed */

enum { MODE_SLEEP = 0, MODE_FDD = 3 };

/* Attributes with one of these share its value; the others each have their own. */
enum variable {
    OWN,
    RATE,
    FIR_ON,
    MODE,
    CALIBRATION,
    GAIN_MODE,
    RX_GAIN,
    TX_GAIN,
    RX_LO,
    TX_LO,
    RX_LO_OFF,
    TX_LO_OFF,
    BB_TRACKING,
    RF_TRACKING,
    QUADRATURE_TRACKING,
    TONE_SCALE,
    VARIABLES = TONE_SCALE + 4,
};

enum kind {
    WHOLE,
    REAL,
    GAIN,
    WORD,
    FIXED,
    RANGE,
    PATH_RATES,
    FIR,
    STREAM_RATE,
    STREAM_RATES,
    CLOCK,
    REGISTER
};

struct row {
    enum pluto_device device;
    const char *place, *name;
    enum kind kind;
    enum variable variable;
    double initial, least, step, most;
    const char *text; /* a FIXED value, or the WORDs that are taken */
};

#define RX "INPUT voltage0"
#define TX "OUTPUT voltage0"
#define GAIN_MODES "manual fast_attack slow_attack hybrid"

/* clang-format off */
#define SWITCH(device, place, name, variable, on) {device, place, name, WHOLE, variable, on, 0, 1, 1, NULL}
#define CONSTANT(device, place, name, value) {device, place, name, FIXED, .text = (value)}
#define RANGED(place, name, kind, variable, ...) \
    {PLUTO_PHY, place, name, kind, variable, __VA_ARGS__, NULL}, \
    {PLUTO_PHY, place, name "_available", RANGE, variable, __VA_ARGS__, NULL}
#define TONE(n) \
    SWITCH(PLUTO_TRANSMITTER, "OUTPUT altvoltage" #n, "raw", OWN, 1), \
    {PLUTO_TRANSMITTER, "OUTPUT altvoltage" #n, "scale", REAL, TONE_SCALE + (n), 0, 0, 0, 1, NULL}, \
    {PLUTO_TRANSMITTER, "OUTPUT altvoltage" #n, "frequency", WHOLE, OWN, 9279985, 0, 1, 30.72e6, NULL}, \
    {PLUTO_TRANSMITTER, "OUTPUT altvoltage" #n, "phase", WHOLE, OWN, 0, 0, 1, 360000, NULL}
#define STREAM(device, place) \
    {device, place, "sampling_frequency", .kind = STREAM_RATE}, \
    {device, place, "sampling_frequency_available", .kind = STREAM_RATES}
#define DMA(device) \
    CONSTANT(device, "BUFFER", "length_align_bytes", "8"), \
    CONSTANT(device, "BUFFER", "watermark", "2048"), \
    CONSTANT(device, "BUFFER", "data_available", "0"), \
    {device, "DEBUG", "direct_reg_access", .kind = REGISTER}

/* Rows of one device, and of one place in it, are together. */
static const struct row rows[] = {
    RANGED("OUTPUT altvoltage0", "frequency", WHOLE, RX_LO, 2.4e9, 325e6, 1, 3.8e9),
    SWITCH(PLUTO_PHY, "OUTPUT altvoltage0", "powerdown", RX_LO_OFF, 0),
    RANGED("OUTPUT altvoltage1", "frequency", WHOLE, TX_LO, 2.45e9, 325e6, 1, 3.8e9),
    SWITCH(PLUTO_PHY, "OUTPUT altvoltage1", "powerdown", TX_LO_OFF, 0),
    RANGED(RX, "hardwaregain", GAIN, RX_GAIN, 71, -1, 1, 73),
    RANGED(RX, "rf_bandwidth", WHOLE, OWN, 18e6, 200e3, 1, 56e6),
    RANGED(RX, "sampling_frequency", WHOLE, RATE, 30.72e6, LEAST_RATE_WITH_FIR_HZ, 1, 61.44e6),
    {PLUTO_PHY, RX, "gain_control_mode", WORD, GAIN_MODE, 2, .text = GAIN_MODES},
    CONSTANT(PLUTO_PHY, RX, "gain_control_mode_available", GAIN_MODES),
    {PLUTO_PHY, RX, "rf_port_select", WORD, .text = "A_BALANCED"},
    CONSTANT(PLUTO_PHY, RX, "rssi", "115.00 dB"),
    SWITCH(PLUTO_PHY, RX, "filter_fir_en", FIR_ON, 0),
    SWITCH(PLUTO_PHY, RX, "bb_dc_offset_tracking_en", BB_TRACKING, 1),
    SWITCH(PLUTO_PHY, RX, "rf_dc_offset_tracking_en", RF_TRACKING, 1),
    SWITCH(PLUTO_PHY, RX, "quadrature_tracking_en", QUADRATURE_TRACKING, 1),
    RANGED(TX, "hardwaregain", GAIN, TX_GAIN, -10, -89.75, 0.25, 0),
    RANGED(TX, "rf_bandwidth", WHOLE, OWN, 18e6, 200e3, 1, 40e6),
    RANGED(TX, "sampling_frequency", WHOLE, RATE, 30.72e6, LEAST_RATE_WITH_FIR_HZ, 1, 61.44e6),
    {PLUTO_PHY, TX, "rf_port_select", WORD, .text = "A"},
    SWITCH(PLUTO_PHY, TX, "filter_fir_en", FIR_ON, 0),
    SWITCH(PLUTO_PHY, "INPUT out", "voltage_filter_fir_en", FIR_ON, 0),
    CONSTANT(PLUTO_PHY, "INPUT temp0", "input", "35000"),
    {PLUTO_PHY, "", "ensm_mode", WORD, MODE, MODE_FDD, .text = "sleep wait alert fdd pinctrl"},
    {PLUTO_PHY, "", "calib_mode", WORD, CALIBRATION, .text = "auto manual manual_tx_quad tx_quad rf_dc_offs"},
    {PLUTO_PHY, "", "trx_rate_governor", WORD, .text = "nominal highest_osr"},
    {PLUTO_PHY, "", "xo_correction", WHOLE, OWN, 40e6, 39.992e6, 1, 40.008e6, NULL},
    {PLUTO_PHY, "", "filter_fir_config", .kind = FIR},
    {PLUTO_PHY, "", "rx_path_rates", PATH_RATES, .text = "BBPLL:%.0f ADC:%.0f R2:%.0f R1:%.0f RF:%.0f RXSAMP:%.0f"},
    {PLUTO_PHY, "", "tx_path_rates", PATH_RATES, .text = "BBPLL:%.0f DAC:%.0f T2:%.0f T1:%.0f TF:%.0f TXSAMP:%.0f"},
    {PLUTO_PHY, "DEBUG", IIO_RADIO_SIMULATED_CLOCK, .kind = CLOCK},
    {PLUTO_PHY, "DEBUG", "loopback", WORD, .text = "0"},
    STREAM(PLUTO_TRANSMITTER, "OUTPUT voltage0"),
    STREAM(PLUTO_TRANSMITTER, "OUTPUT voltage1"),
    TONE(0), TONE(1), TONE(2), TONE(3),
    DMA(PLUTO_TRANSMITTER),
    STREAM(PLUTO_RECEIVER, "INPUT voltage0"),
    STREAM(PLUTO_RECEIVER, "INPUT voltage1"),
    DMA(PLUTO_RECEIVER),
};
/* clang-format on */

_Static_assert(VARIABLES + COUNT_OF(rows) <= PLUTO_MAX_ATTRIBUTES, "every row has a value");

static size_t slot_of(const struct row *row)
{
    return row->variable != OWN ? row->variable : VARIABLES + (size_t)(row - rows);
}

void pluto_attributes_reset(struct pluto_attributes *attributes)
{
    *attributes = (struct pluto_attributes){0};
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        attributes->values[slot_of(&rows[i])] = rows[i].initial;
    attributes->dc_calibrated_hz = attributes->values[RX_LO];
}

static int find(const struct pluto_address *address, const struct row **found)
{
    bool has_place = false;
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++) {
        if (row->device != address->device || strcmp(row->place, address->place) != 0)
            continue;
        has_place = true;
        *found = row;
        if (strcmp(row->name, address->name) == 0)
            return 0;
    }
    return has_place || !strchr(address->place, ' ') ? -ENOENT : -ENXIO;
}

/* The least and the most depend on the FIR for the rate, and on the band for the receive gain. */
static void limits(const double *values, const struct row *row, double *least, double *most)
{
    bool high_band = row->variable == RX_GAIN && values[RX_LO] > 1.3e9;
    *least =
        row->variable == RATE && values[FIR_ON] == 0 ? LEAST_RATE_HZ : row->least - 2 * high_band;
    *most = row->most - 2 * high_band;
}

static const char *word_at(const char *words, size_t index)
{
    for (; index > 0 && strchr(words, ' '); index--)
        words = strchr(words, ' ') + 1;
    return index ? NULL : words;
}

int pluto_attributes_read(const struct pluto_attributes *attributes,
                          const struct pluto_address *address, char *text, size_t size)
{
    const struct row *row = NULL;
    int result = find(address, &row);
    if (result < 0)
        return result;
    const double *values = attributes->values;
    double value = values[slot_of(row)];
    double rate = values[RATE];
    double least = 0;
    double most = 0;
    limits(values, row, &least, &most);
    switch (row->kind) {
    case WHOLE:
        return snprintf(text, size, "%.0f", value);
    case REAL:
    case GAIN:
        return snprintf(text, size, "%f%s", value, row->kind == GAIN ? " dB" : "");
    case WORD:
        return snprintf(text, size, "%.*s", (int)strcspn(word_at(row->text, (size_t)value), " "),
                        word_at(row->text, (size_t)value));
    case FIXED:
        return snprintf(text, size, "%s", row->text);
    case RANGE:
        return snprintf(text, size, "[%.12g %g %.12g]", least, row->step, most);
    case PATH_RATES:
        return snprintf(text, size, row->text, 32 * rate, 8 * rate, 4 * rate, 2 * rate, rate, rate);
    case FIR:
        return snprintf(text, size, "FIR Rx: %zu,%u Tx: %zu,%u", attributes->fir.rx.count,
                        attributes->fir.rx.factor, attributes->fir.tx.count,
                        attributes->fir.tx.factor);
    case CLOCK:
        return snprintf(text, size, "%.9f", attributes->clock_s);
    case STREAM_RATE:
        return snprintf(text, size, "%.0f", rate);
    case STREAM_RATES:
        return snprintf(text, size, "%.0f %.0f ", rate, floor(rate / 8));
    case REGISTER:
        break;
    }
    bool is_status = attributes->register_address[row->device] == STATUS_REGISTER;
    return snprintf(text, size, "0x%X", is_status ? attributes->status[row->device] : 0);
}

static int write_word(const struct row *row, const char *text, double *value)
{
    size_t length = strcspn(text, "\n");
    const char *word = NULL;
    for (size_t i = 0; (word = word_at(row->text, i)) != NULL; i++) {
        if (strcspn(word, " ") == length && strncmp(word, text, length) == 0) {
            *value = (double)i;
            return 0;
        }
    }
    return -EINVAL;
}

static bool is_lo(const struct row *row)
{
    return row->variable == RX_LO || row->variable == TX_LO;
}

/* A whole number is digits and nothing else. The synthesisers have steps of 2 Hz. */
static int write_number(struct pluto_attributes *attributes, const struct row *row,
                        const char *text)
{
    double *values = attributes->values;
    bool clocks = row->variable == RATE || strcmp(row->name, "rf_bandwidth") == 0;
    char *end = NULL;
    double value = strtod(text, &end);
    double least = 0;
    double most = 0;
    limits(values, row, &least, &most);
    if (end == text || !(value >= least && value <= most) ||
        (row->kind == WHOLE && text[strspn(text, "0123456789\n")] != '\0'))
        return -EINVAL;
    if (values[MODE] == MODE_SLEEP && (clocks || is_lo(row) || row->kind == GAIN))
        return -EINVAL;
    if (row->variable == RX_GAIN && values[GAIN_MODE] != 0)
        return -EOPNOTSUPP;
    if (row->variable == FIR_ON &&
        (value != 0 ? attributes->fir.tx.count == 0 : values[RATE] < LEAST_RATE_HZ))
        return -EINVAL;
    double step = is_lo(row) ? 2 : row->step;
    values[slot_of(row)] = step > 0 ? trunc(value / step) * step + 0.0 : value;
    return is_lo(row) ? PLUTO_SYNTHESISER_MOVES : clocks ? PLUTO_CALIBRATES : PLUTO_NO_EFFECT;
}

/* "ADDRESS" chooses the register to read; "ADDRESS VALUE" writes it, and a 1 clears a flag. */
static int write_register(struct pluto_attributes *attributes, enum pluto_device device,
                          const char *text)
{
    char *end = NULL;
    uint32_t address = (uint32_t)strtoull(text, &end, 0);
    if (end == text)
        return -EINVAL;
    attributes->register_address[device] = address;
    if (address == STATUS_REGISTER)
        attributes->status[device] &= ~(uint32_t)strtoull(end, NULL, 0);
    return 0;
}

int pluto_attributes_write(struct pluto_attributes *attributes, const struct pluto_address *address,
                           const char *text)
{
    const struct row *row = NULL;
    double *values = attributes->values;
    int result = find(address, &row);
    if (result < 0)
        return result;
    switch (row->kind) {
    case WHOLE:
    case REAL:
    case GAIN:
        return write_number(attributes, row, text);
    case WORD:
        if (row->variable != CALIBRATION || strncmp(text, "rf_dc_offs", strlen("rf_dc_offs")) != 0)
            return write_word(row, text, &values[slot_of(row)]);
        attributes->dc_calibrated_hz = values[RX_LO];
        return PLUTO_CALIBRATES;
    case FIR:
        return fir_config_parse(text, &attributes->fir) ? 0 : -EINVAL;
    case STREAM_RATE: /* the FPGA's divider is not emulated */
        return strtod(text, NULL) == values[RATE] ? 0 : -EINVAL;
    case REGISTER:
        return write_register(attributes, row->device, text);
    default:
        return -EACCES;
    }
}

struct pluto_state pluto_attributes_state(const struct pluto_attributes *attributes)
{
    const double *values = attributes->values;
    bool awake = values[MODE] == MODE_FDD;
    return (struct pluto_state){
        .rate_hz = values[RATE],
        .tx_frequency_hz = values[TX_LO],
        .rx_frequency_hz = values[RX_LO],
        .tx_gain_db = values[TX_GAIN],
        .rx_gain_db = values[RX_GAIN],
        .tone_level = fmin(1, values[TONE_SCALE] + values[TONE_SCALE + 1] + values[TONE_SCALE + 2] +
                                  values[TONE_SCALE + 3]),
        .transmitting = awake && values[TX_LO_OFF] == 0,
        .receiving = awake && values[RX_LO_OFF] == 0,
        .filtering = values[FIR_ON] != 0,
        .dc_calibrated =
            values[RF_TRACKING] != 0 ||
            fabs(values[RX_LO] - attributes->dc_calibrated_hz) < DC_CALIBRATION_SPAN_HZ,
        .tracking = values[BB_TRACKING] + values[RF_TRACKING] + values[QUADRATURE_TRACKING] +
                        values[GAIN_MODE] >
                    0,
    };
}

static void open_channel(char *xml, size_t size, const struct row *row)
{
    static const char *const names[][4] = {
        [PLUTO_PHY] = {"RX_LO", "TX_LO"},
        [PLUTO_TRANSMITTER] = {"TX1_I_F1", "TX1_I_F2", "TX1_Q_F1", "TX1_Q_F2"}};
    const char *id = strchr(row->place, ' ') + 1;
    int index = id[strlen(id) - 1] - '0';
    text_append(xml, size, "<channel id=\"%s\" type=\"%s\"", id,
                row->place[0] == 'I' ? "input" : "output");
    if (strncmp(id, "altvoltage", 10) == 0)
        text_append(xml, size, " name=\"%s\">", names[row->device][index]);
    else if (row->device == PLUTO_PHY)
        text_append(xml, size, ">");
    else
        text_append(xml, size, "><scan-element index=\"%d\" format=\"le:S%d/16&gt;&gt;0\"/>", index,
                    row->device == PLUTO_RECEIVER ? 12 : 16);
}

void pluto_attributes_xml(char *xml, size_t size, double power_dbm, bool own_clock)
{
    static const char *const devices[] = {"ad9361-phy", "cf-ad9361-dds-core-lpc", "cf-ad9361-lpc"};
    /* Without a DTD, the client's libxml2 complains. */
    snprintf(
        xml, size,
        "<?xml version=\"1.0\" encoding=\"utf-8\"?><!DOCTYPE context ["
        "<!ELEMENT context ANY><!ATTLIST context name CDATA #IMPLIED description CDATA #IMPLIED>"
        "<!ELEMENT context-attribute ANY><!ATTLIST context-attribute name CDATA #IMPLIED value "
        "CDATA #IMPLIED>"
        "<!ELEMENT device ANY><!ATTLIST device id CDATA #IMPLIED name CDATA #IMPLIED>"
        "<!ELEMENT channel ANY><!ATTLIST channel id CDATA #IMPLIED type CDATA #IMPLIED name CDATA "
        "#IMPLIED>"
        "<!ELEMENT scan-element ANY><!ATTLIST scan-element index CDATA #IMPLIED format CDATA "
        "#IMPLIED>"
        "<!ELEMENT attribute ANY><!ATTLIST attribute name CDATA #IMPLIED>"
        "<!ELEMENT debug-attribute ANY><!ATTLIST debug-attribute name CDATA #IMPLIED>"
        "<!ELEMENT buffer-attribute ANY><!ATTLIST buffer-attribute name CDATA #IMPLIED>]>"
        "<context name=\"network\" description=\"sdrfid emulator\">"
        "<context-attribute name=\"hw_model\" value=\"PlutoSDR, simulated by sdrfid emulate\"/>"
        "<context-attribute name=\"hw_serial\" value=\"simulated\"/>"
        "<context-attribute name=\"fw_version\" value=\"simulated\"/>"
        "<context-attribute name=\"" IIO_RADIO_SIMULATED_POWER "\" value=\"%.6f\"/>"
        "<context-attribute name=\"" IIO_RADIO_SIMULATED_FULL_SCALE "\" value=\"%g\"/>",
        power_dbm, FRONTEND_FULL_SCALE_DBM);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const struct row *row = &rows[i];
        bool in_channel = strchr(row->place, ' ');
        bool first_of_device = i == 0 || row[-1].device != row->device;
        bool last_of_device = i + 1 == COUNT_OF(rows) || row[1].device != row->device;
        if (first_of_device)
            text_append(xml, size, "<device id=\"iio:device%u\" name=\"%s\">", row->device,
                        devices[row->device]);
        if (in_channel && (first_of_device || strcmp(row[-1].place, row->place) != 0))
            open_channel(xml, size, row);
        const char *kind = row->place[0] == 'D' ? "debug-" : row->place[0] == 'B' ? "buffer-" : "";
        if (row->kind != CLOCK || own_clock)
            text_append(xml, size, "<%sattribute name=\"%s\"/>", kind, row->name);
        if (in_channel && (last_of_device || strcmp(row[1].place, row->place) != 0))
            text_append(xml, size, "</channel>");
        if (last_of_device)
            text_append(xml, size, "</device>");
    }
    text_append(xml, size, "</context>");
}
