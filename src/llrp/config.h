/* The reader's configuration, as a client sets and gets it (section 12). */
#ifndef SDRFID_LLRP_CONFIG_H
#define SDRFID_LLRP_CONFIG_H

#include "llrp/antenna.h"

/* What a TagReportData holds: TagReportContentSelector's bits, and then the memory selector's. */
enum llrp_content {
    LLRP_WITH_PC = 1 << 0,
    LLRP_WITH_CRC = 1 << 1,
    LLRP_WITH_ACCESSSPEC = 1 << 2,
    LLRP_WITH_COUNT = 1 << 3,
    LLRP_WITH_LAST_SEEN = 1 << 4,
    LLRP_WITH_FIRST_SEEN = 1 << 5,
    LLRP_WITH_RSSI = 1 << 6,
    LLRP_WITH_CHANNEL = 1 << 7,
    LLRP_WITH_ANTENNA = 1 << 8,
    LLRP_WITH_INVENTORY = 1 << 9,
    LLRP_WITH_SPEC_INDEX = 1 << 10,
    LLRP_WITH_ROSPEC = 1 << 11,
};

struct llrp_reporting {
    enum { LLRP_ON_REQUEST, LLRP_AT_AISPEC_END, LLRP_AT_ROSPEC_END } trigger;
    unsigned every; /* so many entries make a report too; 0 if none do */
    unsigned contents;
};

enum llrp_event {
    LLRP_ON_HOP = 0,
    LLRP_ON_ROSPEC = 2,
    LLRP_ON_FILL = 3,
    LLRP_ON_EXCEPTION = 4,
    LLRP_ON_AISPEC = 6,
    LLRP_ON_AISPEC_DETAILS = 7,
    LLRP_EVENT_COUNT = 9,
};

struct llrp_config {
    struct llrp_antenna antenna;
    struct llrp_reporting reporting;
    bool reports_each_access;
    bool events[LLRP_EVENT_COUNT];
    bool events_chosen; /* by a client */
    bool holds;         /* events and reports from a new client, until it asks */
    uint32_t keepalive_ms;
};

struct llrp_config llrp_config_default(const struct llrp_profile *profile);

struct llrp_reporting llrp_reporting_of(const struct llrp_node *report_spec);

/* Applies SET_READER_CONFIG, wholly or not at all. */
bool llrp_config_set(struct llrp_config *config, const struct llrp_node *message,
                     const struct llrp_profile *profile, struct llrp_fault *fault);

/* GET_READER_CONFIG: whether it can be answered, and the answer. */
bool llrp_config_check_query(const struct llrp_node *message, struct llrp_fault *fault);
void llrp_put_config(struct llrp_writer *writer, const struct llrp_config *config,
                     const struct llrp_node *message, const struct llrp_profile *profile,
                     uint32_t state_value);

#endif
