/* Every option and setting, in one table for the command line, --config files and --help. */
#ifndef SDRFID_CLI_OPTIONS_H
#define SDRFID_CLI_OPTIONS_H

#include "base/setting.h"
#include "emulator/pluto.h"
#include "epc119/protocol.h"
#include "gen2/filter.h"
#include "lab/dut.h"
#include "radio/region.h"
#include "report/output.h"
#include "station/latency.h"

/* A subcommand takes the options of some of these groups. */
enum option_group {
    GROUP_GENERAL = 1 << 0,
    GROUP_RADIO = 1 << 1,
    GROUP_LINK = 1 << 2,
    GROUP_RECORD = 1 << 3,
    GROUP_FILTER = 1 << 4,
    GROUP_INVENTORY = 1 << 5,
    GROUP_DECODE = 1 << 6,
    GROUP_DURATION = 1 << 7,
    GROUP_EMULATE = 1 << 8,
    GROUP_PASSWORD = 1 << 9,
    GROUP_YES = 1 << 10,
    GROUP_MEMORY = 1 << 11,
    GROUP_WRITE = 1 << 12,
    GROUP_LOCK = 1 << 13,
    GROUP_KILL = 1 << 14,
    GROUP_CONFIG = 1 << 15,
    GROUP_MEMCONFIG = 1 << 16,
    GROUP_PROVISION = 1 << 17,
    GROUP_DRY_RUN = 1 << 18,
    GROUP_GATE = 1 << 19,
    GROUP_MQTT = 1 << 20,
    GROUP_SWEEP = 1 << 21,
    GROUP_SPECTRUM = 1 << 22,
    GROUP_REPORT = 1 << 23,
    GROUP_EPC119 = 1 << 24,

    GROUPS_LIVE = GROUP_GENERAL | GROUP_RADIO | GROUP_LINK | GROUP_RECORD,
    GROUPS_TAG = GROUPS_LIVE | GROUP_FILTER | GROUP_PASSWORD | GROUP_YES,
};

enum { OPTIONS_MAX_ARGUMENTS = 32, OPTIONS_MAX_PATHS = 15, NOT_CHOSEN = -1 };

struct path_list {
    size_t count;
    const char *paths[OPTIONS_MAX_PATHS]; /* borrowed from the command line */
};

/* A number that was not given is NAN where 0 would mean something, and a text is empty. */
struct options {
    char config[SETTING_TEXT_SIZE];
    int64_t seed; /* or NOT_CHOSEN */
    enum format format;
    bool help, realtime;

    char radio[SETTING_TEXT_SIZE];
    int region; /* an enum region_id, or NOT_CHOSEN */
    double frequency_hz, power_dbm, gain_db, rate_hz;
    double antenna_gain_dbi, cable_loss_db;
    double radio_power_dbm, amplifier_gain_db, full_scale_dbm, block_us;
    int64_t queue;
    char sim_state[SETTING_TEXT_SIZE];

    char listen[SETTING_TEXT_SIZE];
    struct faults faults;
    struct link link;
    char record[SETTING_TEXT_SIZE];

    int depth; /* EPC 1.19's: 0 for 100 %, 1 for 30 %, or NOT_CHOSEN */

    struct bits epc, match_tid, snr;
    struct filters select;

    double duration_s;
    enum method_choice choice;
    int64_t session, q;
    int target;
    bool tid, truncate, keep_flags, power_indicator;

    struct bits password, kill_password, user_password;
    char password_file[SETTING_TEXT_SIZE];
    bool yes, dry_run;
    int bank; /* or NOT_CHOSEN, as are the counts and sizes */
    int64_t word, byte, count, erase;
    struct bits data, new_epc, send;
    uint16_t blocks;
    int64_t epc_bits, protected_bits, private_bits;
    char journal[SETTING_TEXT_SIZE];

    double clear_after_s, standing_after_s, heartbeat_s;
    char on_alarm[SETTING_TEXT_SIZE], on_clear[SETTING_TEXT_SIZE];
    char name[SETTING_TEXT_SIZE], mqtt[SETTING_TEXT_SIZE], mqtt_credentials[SETTING_TEXT_SIZE];
    char mqtt_ca[SETTING_TEXT_SIZE], mqtt_cert[SETTING_TEXT_SIZE], mqtt_key[SETTING_TEXT_SIZE];
    int64_t mqtt_queue;

    double from_hz, to_hz, step_hz, power_step_db;
    enum operation operation;
    int64_t trials;
    double distance_m, eirp_dbm, reader_sensitivity_dbm, channel_width_hz;
    char calibration[SETTING_TEXT_SIZE], reference[SETTING_TEXT_SIZE],
        save_calibration[SETTING_TEXT_SIZE];
    char limits[SETTING_TEXT_SIZE], report[SETTING_TEXT_SIZE], label[SETTING_TEXT_SIZE];
    struct path_list compare;
    int mask; /* or NOT_CHOSEN */

    int sample_format; /* or NOT_CHOSEN */

    size_t argument_count;
    const char *arguments[OPTIONS_MAX_ARGUMENTS];
};

struct option_row {
    const char *name;     /* without its dashes */
    const char *argument; /* for --help; NULL for a flag */
    unsigned groups;
    struct setting setting; /* with a NULL key if a file cannot set it */
    const char *help;
};

/* Ends with a row without a name. */
extern const struct option_row option_rows[];

void options_defaults(struct options *options);

/* `argv` is what follows the subcommand. */
enum status options_parse(struct options *options, const char *subcommand, unsigned groups,
                          int argc, char **argv, struct error *error);

/* Whether a result can be saved at `path`, and would replace none of the run's own inputs. */
enum status options_check_output(const struct options *options, const char *path,
                                 struct error *error);

/* The lab, unless one was chosen. */
enum region_id options_region(const struct options *options);

/* --select, --match-tid and --epc or --snr together, the last as a prefix. */
enum status options_filters(const struct options *options, struct filters *filters,
                            struct error *error);

/* From --password, --password-file or $SDRFID_PASSWORD, in that order. */
enum status options_password(const struct options *options, bool *given, uint32_t *password,
                             struct error *error);

#endif
