#include "cli/radio_options.h"

#include <math.h>

#include "cli/single_options.h"

#define OPTIONS_STRUCT struct radio_options
static const struct option_row rows[] = {
    OPTION_GROUP(world_option_group, world),
    {"region", "REGION", OPTION_CHOICE("region", region, region_names),
     "fcc, etsi, etsi-upper or lab; a real radio needs one"},
    {"frequency", "HZ", OPTION_NUMBER("frequency_hz", frequency_hz, 70e6, 6e9, "Hz"),
     "stay on one channel (915M in the lab)"},
    {"power", "DBM", OPTION_NUMBER("power_dbm", power_dbm, -100, 50, "dBm"),
     "at the transmit port (the radio's full power, if legal)"},
    {"gain", "DB", OPTION_NUMBER("gain_db", gain_db, -20, 80, "dB"), "receive gain (automatic)"},
    {"antenna-gain", "DBI", OPTION_NUMBER("antenna_gain_dbi", antenna_gain_dbi, -40, 30, "dBi"),
     "of the reader's antennas (6)"},
    {"cable-loss", "DB", OPTION_NUMBER("cable_loss_db", cable_loss_db, 0, 60, "dB"),
     "between a port and its antenna (0)"},
    {"amplifier-gain", "DB", OPTION_NUMBER("amplifier_gain_db", amplifier_gain_db, -100, 60, "dB"),
     "between the radio and the transmit port (0)"},
    {"radio-power", "DBM", OPTION_NUMBER("radio_power_dbm", radio_power_dbm, -40, 40, "dBm"),
     "its own output at full scale (Pluto: 7; soapy: measure)"},
    {"full-scale", "DBM", OPTION_NUMBER("full_scale_dbm", full_scale_dbm, -60, 60, "dBm"),
     "the input that reads 0 dBFS at 0 dB gain (unknown)"},
    {"block", "US", OPTION_NUMBER("block_us", block_us, 20, 20e3, "us"),
     "a buffer's length (from 4000; local: 512; soapy: 128)"},
    {"queue", "N", OPTION_INTEGER("queue", queue, 2, 64),
     "buffers ahead of the air (from 5; local: 3; soapy: 6)"},
    OPTION_GROUP(rate_option_group, rate_hz),
    {0},
};

const struct option_group radio_option_group = {
    .rows = rows,
    .size = sizeof(struct radio_options),
    .defaults = &(const struct radio_options){.region = NOT_CHOSEN,
                                              .power_dbm = NAN,
                                              .gain_db = NAN,
                                              .antenna_gain_dbi = 6,
                                              .radio_power_dbm = NAN,
                                              .full_scale_dbm = NAN},
};

enum region_id radio_options_region(const struct radio_options *options)
{
    return options->region == NOT_CHOSEN ? REGION_LAB : (enum region_id)options->region;
}
