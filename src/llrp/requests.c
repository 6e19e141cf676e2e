#include "llrp/requests.h"

#include "base/numeric.h"

static void give_capabilities(const struct llrp_device *device, const struct llrp_node *message,
                              struct llrp_writer *writer)
{
    llrp_put_capabilities(writer, &device->setup.profile, llrp_number(message, "RequestedData"));
}

static bool check_query(struct llrp_device *device, const struct llrp_node *message,
                        struct llrp_fault *fault)
{
    (void)device;
    return llrp_config_check_query(message, fault);
}

static void give_config(const struct llrp_device *device, const struct llrp_node *message,
                        struct llrp_writer *writer)
{
    uint64_t changes = device->schedule.shelf.changes + device->accessspecs.changes;
    llrp_put_config(writer, &device->config, message, &device->setup.profile,
                    device->state_base + (uint32_t)changes);
}

/* Clients begin with a reset, to be rid of all that another has left. */
static bool set_config(struct llrp_device *device, const struct llrp_node *message,
                       struct llrp_fault *fault)
{
    if (!llrp_config_set(&device->config, message, &device->setup.profile, fault))
        return false;
    device->state_base++;
    if (llrp_number(message, "ResetToFactoryDefault")) {
        llrp_outbox_discard(&device->outbox);
        if (device->schedule.active)
            llrp_schedule_stop(&device->schedule, device->schedule.active);
        llrp_shelf_clear(&device->schedule.shelf);
        llrp_shelf_clear(&device->accessspecs);
    }
    if (!device->config.holds)
        llrp_outbox_enable(&device->outbox);
    return true;
}

static bool add_rospec(struct llrp_device *device, const struct llrp_node *message,
                       struct llrp_fault *fault)
{
    return llrp_rospec_add(&device->schedule.shelf, message->first, &device->setup.profile, fault);
}

static bool add_accessspec(struct llrp_device *device, const struct llrp_node *message,
                           struct llrp_fault *fault)
{
    return llrp_accessspec_add(&device->accessspecs, message->first, device->setup.write_ban,
                               fault);
}

/* The message's one field is an id. */
static uint32_t id_in(const struct llrp_node *message)
{
    return llrp_number(message, message->row->fields[0].name);
}

static bool refuse_id(const struct llrp_node *message, const char *why, struct llrp_fault *fault)
{
    return llrp_refuse_field(fault, LLRP_INVALID, message, message->row->fields[0].name, "%u %s",
                             id_in(message), why);
}

/* Id 0 means all, even if there are none. */
static bool change_rospecs(struct llrp_device *device, const struct llrp_node *message,
                           struct llrp_fault *fault)
{
    struct llrp_schedule *schedule = &device->schedule;
    uint32_t id = id_in(message);
    if (id != 0 && !llrp_shelf_find(&schedule->shelf, id))
        return refuse_id(message, "does not exist", fault);
    for (size_t i = schedule->shelf.count; i-- > 0;) {
        struct llrp_rospec *rospec = (struct llrp_rospec *)schedule->shelf.specs[i];
        if (id != 0 && id != rospec->spec.id)
            continue;
        if (message->row->type == LLRP_ENABLE_ROSPEC)
            llrp_schedule_enable(rospec, device->clock_s, device->outbox.utc_s);
        else
            llrp_schedule_disable(schedule, rospec);
        if (message->row->type == LLRP_DELETE_ROSPEC)
            llrp_shelf_remove(&schedule->shelf, &rospec->spec);
    }
    return true;
}

static bool change_accessspecs(struct llrp_device *device, const struct llrp_node *message,
                               struct llrp_fault *fault)
{
    struct llrp_shelf *shelf = &device->accessspecs;
    uint32_t id = id_in(message);
    if (id != 0 && !llrp_shelf_find(shelf, id))
        return refuse_id(message, "does not exist", fault);
    for (size_t i = shelf->count; i-- > 0;) {
        if (id != 0 && id != shelf->specs[i]->id)
            continue;
        shelf->specs[i]->enabled = message->row->type == LLRP_ENABLE_ACCESSSPEC;
        if (message->row->type == LLRP_DELETE_ACCESSSPEC)
            llrp_shelf_remove(shelf, shelf->specs[i]);
    }
    return true;
}

static bool start_or_stop(struct llrp_device *device, const struct llrp_node *message,
                          struct llrp_fault *fault)
{
    struct llrp_schedule *schedule = &device->schedule;
    struct llrp_rospec *rospec =
        (struct llrp_rospec *)llrp_shelf_find(&schedule->shelf, id_in(message));
    if (!rospec)
        return refuse_id(message, "does not exist", fault);
    if (!rospec->spec.enabled)
        return refuse_id(message, "is disabled", fault);
    if (message->row->type == LLRP_START_ROSPEC)
        return llrp_schedule_start(schedule, rospec) ||
               refuse_id(message, "has no higher priority than the one that runs", fault);
    if (rospec != schedule->active && !rospec->waiting)
        return refuse_id(message, "does not run", fault);
    llrp_schedule_stop(schedule, rospec);
    return true;
}

static void give_rospecs(const struct llrp_device *device, const struct llrp_node *message,
                         struct llrp_writer *writer)
{
    const struct llrp_schedule *schedule = &device->schedule;
    (void)message;
    for (size_t i = 0; i < schedule->shelf.count; i++) {
        const struct llrp_rospec *rospec = (const struct llrp_rospec *)schedule->shelf.specs[i];
        llrp_put_rospec(writer, rospec, rospec == schedule->active);
    }
}

static void give_accessspecs(const struct llrp_device *device, const struct llrp_node *message,
                             struct llrp_writer *writer)
{
    (void)message;
    for (size_t i = 0; i < device->accessspecs.count; i++)
        llrp_put_accessspec(writer, (const struct llrp_accessspec *)device->accessspecs.specs[i]);
}

static bool fetch_report(struct llrp_device *device, const struct llrp_node *message,
                         struct llrp_fault *fault)
{
    (void)fault;
    llrp_outbox_fetch(&device->outbox, llrp_header_of(message->bytes).id);
    return true;
}

static bool enable_events(struct llrp_device *device, const struct llrp_node *message,
                          struct llrp_fault *fault)
{
    (void)message;
    (void)fault;
    llrp_outbox_enable(&device->outbox);
    return true;
}

#define ANSWERED(type) type, type + LLRP_RESPONSE

static const struct llrp_request requests[] = {
    {ANSWERED(LLRP_GET_CAPABILITIES), NULL, give_capabilities},
    {ANSWERED(LLRP_GET_CONFIG), check_query, give_config},
    {ANSWERED(LLRP_SET_CONFIG), set_config, NULL},
    {LLRP_CLOSE, LLRP_CLOSE_RESPONSE, NULL, NULL},
    {ANSWERED(LLRP_ADD_ROSPEC), add_rospec, NULL},
    {ANSWERED(LLRP_DELETE_ROSPEC), change_rospecs, NULL},
    {ANSWERED(LLRP_START_ROSPEC), start_or_stop, NULL},
    {ANSWERED(LLRP_STOP_ROSPEC), start_or_stop, NULL},
    {ANSWERED(LLRP_ENABLE_ROSPEC), change_rospecs, NULL},
    {ANSWERED(LLRP_DISABLE_ROSPEC), change_rospecs, NULL},
    {ANSWERED(LLRP_GET_ROSPECS), NULL, give_rospecs},
    {ANSWERED(LLRP_ADD_ACCESSSPEC), add_accessspec, NULL},
    {ANSWERED(LLRP_DELETE_ACCESSSPEC), change_accessspecs, NULL},
    {ANSWERED(LLRP_ENABLE_ACCESSSPEC), change_accessspecs, NULL},
    {ANSWERED(LLRP_DISABLE_ACCESSSPEC), change_accessspecs, NULL},
    {ANSWERED(LLRP_GET_ACCESSSPECS), NULL, give_accessspecs},
    {LLRP_GET_REPORT, 0, fetch_report, NULL},
    {LLRP_ENABLE_EVENTS, 0, enable_events, NULL},
    {LLRP_KEEPALIVE_ACK, 0, NULL, NULL},
};

const struct llrp_request *llrp_request_of(unsigned type)
{
    for (size_t i = 0; i < COUNT_OF(requests); i++)
        if (requests[i].type == type)
            return &requests[i];
    return NULL;
}
