#include "llrp/antenna.h"

#include <string.h>

enum { USUAL_SESSION = 2, USUAL_POPULATION = 16, DO_NOT_TRUNCATE = 1 };

enum { SELECT_UNSELECT, SELECT_KEEP, KEEP_UNSELECT, UNSELECT_KEEP, UNSELECT_SELECT, KEEP_SELECT };

/* All tags start out chosen, so a first action that only selects must also put the others out. */
static const struct {
    enum select_action first, later;
} actions[] = {
    [SELECT_UNSELECT] = {ACTION_ASSERT_DEASSERT, ACTION_ASSERT_DEASSERT},
    [SELECT_KEEP] = {ACTION_ASSERT_DEASSERT, ACTION_ASSERT_KEEP},
    [KEEP_UNSELECT] = {ACTION_KEEP_DEASSERT, ACTION_KEEP_DEASSERT},
    [UNSELECT_KEEP] = {ACTION_DEASSERT_KEEP, ACTION_DEASSERT_KEEP},
    [UNSELECT_SELECT] = {ACTION_DEASSERT_ASSERT, ACTION_DEASSERT_ASSERT},
    [KEEP_SELECT] = {ACTION_DEASSERT_ASSERT, ACTION_KEEP_ASSERT},
};

struct llrp_antenna llrp_antenna_default(const struct llrp_profile *profile)
{
    return (struct llrp_antenna){.power = (int32_t)profile->power_count,
                                 .channel = 1,
                                 .session = USUAL_SESSION,
                                 .population = USUAL_POPULATION};
}

struct llrp_antenna llrp_antenna_inherited(void)
{
    return (struct llrp_antenna){.power = LLRP_INHERITED,
                                 .channel = LLRP_INHERITED,
                                 .mode = LLRP_INHERITED,
                                 .session = LLRP_INHERITED,
                                 .population = LLRP_INHERITED,
                                 .filter_count = LLRP_INHERITED};
}

/* No table has an index 0, which clients send to leave a choice to the reader. */
static bool read_index(int32_t *index, const struct llrp_node *node, const char *field,
                       size_t count, struct llrp_fault *fault)
{
    uint32_t number = llrp_number(node, field);
    if (number > count)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, node, field,
                                 "is %u, and this reader's table ends at %zu", number, count);
    if (number > 0)
        *index = (int32_t)number;
    return true;
}

static bool read_transmitter(struct llrp_antenna *antenna, const struct llrp_node *node,
                             const struct llrp_profile *profile, struct llrp_fault *fault)
{
    return read_index(&antenna->power, node, "TransmitPower", profile->power_count, fault) &&
           (llrp_profile_hops(profile)
                ? read_index(&(int32_t){0}, node, "HopTableID", LLRP_OUR_HOP_TABLE, fault)
                : read_index(&antenna->channel, node, "ChannelIndex", profile->plan.count, fault));
}

/* Filters without an action each add their matches. A report has the whole EPC whatever T says. */
static bool read_filter(struct llrp_filter *filter, const struct llrp_node *node,
                        struct llrp_fault *fault)
{
    const struct llrp_node *mask = llrp_child(node, LLRP_FILTER_MASK);
    const struct llrp_node *action = llrp_child(node, LLRP_UNAWARE_ACTION);
    *filter = (struct llrp_filter){.bank = llrp_number(mask, "MB"),
                                   .pointer = llrp_number(mask, "Pointer"),
                                   .bit_count = llrp_number(mask, "TagMask"),
                                   .action = action ? llrp_number(action, "Action") : SELECT_KEEP};
    if (filter->bit_count > SELECT_MAX_BITS)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, mask, "TagMask",
                                 "a Select has at most %d bits", SELECT_MAX_BITS);
    if (filter->bank == BANK_RESERVED && filter->bit_count > 0)
        return llrp_refuse_field(fault, LLRP_OUT_OF_RANGE, mask, "MB",
                                 "a Select does not see the reserved bank");
    struct bits bits;
    llrp_bits(mask, "TagMask", &bits);
    memcpy(filter->mask, bits.bytes, sizeof filter->mask);
    return true;
}

/* A mode has one Tari, so the client's is ignored, as is all that is state-aware. */
static bool read_command(struct llrp_antenna *antenna, const struct llrp_node *node,
                         const struct llrp_profile *profile, struct llrp_fault *fault)
{
    const struct llrp_node *rf = llrp_child(node, LLRP_RF_CONTROL);
    const struct llrp_node *singulation = llrp_child(node, LLRP_SINGULATION_CONTROL);
    size_t count = llrp_count(node, LLRP_FILTER);
    if (count > LLRP_MOST_FILTERS)
        return llrp_refuse(fault, LLRP_TOO_MANY, node, LLRP_FILTER, "more than %d filters",
                           LLRP_MOST_FILTERS);
    if (count > 0) {
        memset(antenna->filters, 0, sizeof antenna->filters);
        antenna->filter_count = 0;
    }
    for (LLRP_EACH(filter, node, LLRP_FILTER))
        if (!read_filter(&antenna->filters[antenna->filter_count++], filter, fault))
            return false;
    if (singulation) {
        antenna->session = (int32_t)llrp_number(singulation, "Session");
        antenna->population = (int32_t)llrp_number(singulation, "TagPopulation");
    }
    if (rf)
        antenna->mode = 0;
    return !rf || read_index(&antenna->mode, rf, "ModeIndex", profile->mode_count - 1, fault);
}

/* Clients configure four antennas whatever the reader has. */
bool llrp_antenna_read(struct llrp_antenna *antenna, const struct llrp_node *parent,
                       const struct llrp_profile *profile, struct llrp_fault *fault)
{
    for (LLRP_EACH(node, parent, LLRP_ANTENNA_CONFIG)) {
        const struct llrp_node *receiver = llrp_child(node, LLRP_RECEIVER);
        const struct llrp_node *transmitter = llrp_child(node, LLRP_TRANSMITTER);
        const struct llrp_node *command = llrp_child(node, LLRP_INVENTORY_COMMAND);
        if (llrp_number(node, "AntennaID") > LLRP_OUR_ANTENNA)
            continue;
        if ((receiver && !read_index(&(int32_t){0}, receiver, "ReceiverSensitivity", 1, fault)) ||
            (transmitter && !read_transmitter(antenna, transmitter, profile, fault)) ||
            (command && !read_command(antenna, command, profile, fault)))
            return false;
    }
    return true;
}

static void inherit(int32_t *value, int32_t usual)
{
    *value = *value == LLRP_INHERITED ? usual : *value;
}

void llrp_antenna_complete(struct llrp_antenna *antenna, const struct llrp_antenna *defaults)
{
    if (antenna->filter_count == LLRP_INHERITED)
        memcpy(antenna->filters, defaults->filters, sizeof antenna->filters);
    inherit(&antenna->filter_count, defaults->filter_count);
    inherit(&antenna->power, defaults->power);
    inherit(&antenna->channel, defaults->channel);
    inherit(&antenna->mode, defaults->mode);
    inherit(&antenna->session, defaults->session);
    inherit(&antenna->population, defaults->population);
}

bool llrp_antenna_same_filters(const struct llrp_antenna *a, const struct llrp_antenna *b)
{
    return a->filter_count == b->filter_count &&
           memcmp(a->filters, b->filters, sizeof a->filters) == 0;
}

/* An empty mask matches every tag only if it points into a bank that the tag has. */
void llrp_antenna_filters(const struct llrp_antenna *antenna, struct filters *filters)
{
    filters->count = (size_t)antenna->filter_count;
    filters->appendix = APPENDIX_NONE;
    for (size_t i = 0; i < filters->count; i++) {
        const struct llrp_filter *given = &antenna->filters[i];
        bool empty = given->bit_count == 0;
        filters->items[i] = (struct filter){
            .bank = empty ? BANK_EPC : (enum bank)given->bank,
            .pointer = empty ? 0 : given->pointer,
            .mask.count = given->bit_count,
            .action = i == 0 ? actions[given->action].first : actions[given->action].later,
        };
        memcpy(filters->items[i].mask.bytes, given->mask, sizeof given->mask);
    }
}

void llrp_put_antenna(struct llrp_writer *writer, const struct llrp_antenna *antenna)
{
    LLRP_OPEN(writer, LLRP_ANTENNA_CONFIG, LLRP_OUR_ANTENNA);
    LLRP_PUT(writer, LLRP_RECEIVER, 1);
    LLRP_PUT(writer, LLRP_TRANSMITTER, LLRP_OUR_HOP_TABLE, (uint64_t)antenna->channel,
             (uint64_t)antenna->power);
    LLRP_OPEN(writer, LLRP_INVENTORY_COMMAND, false);
    for (int32_t i = 0; i < antenna->filter_count; i++) {
        const struct llrp_filter *filter = &antenna->filters[i];
        LLRP_OPEN(writer, LLRP_FILTER, DO_NOT_TRUNCATE);
        LLRP_PUT_WITH(writer, LLRP_FILTER_MASK, filter->mask, filter->bank, filter->pointer,
                      filter->bit_count);
        LLRP_PUT(writer, LLRP_UNAWARE_ACTION, filter->action);
        llrp_close(writer);
    }
    LLRP_PUT(writer, LLRP_RF_CONTROL, (uint64_t)antenna->mode, 0);
    LLRP_PUT(writer, LLRP_SINGULATION_CONTROL, (uint64_t)antenna->session,
             (uint64_t)antenna->population, 0);
    llrp_close(writer);
    llrp_close(writer);
}
