#include "llrp/device.h"

#include <stdlib.h>
#include <string.h>

#include "llrp/requests.h"

enum { ATTEMPT_OK, ATTEMPT_WE_DIALLED, ATTEMPT_THEY_DIALLED, ATTEMPT_BY_ANOTHER = 4 };

struct llrp_device *llrp_device_create(const struct llrp_device_setup *setup, double utc_s)
{
    struct llrp_device *device = calloc(1, sizeof *device);
    if (!device)
        return NULL;
    device->setup = *setup;
    device->config = llrp_config_default(&setup->profile);
    /* So that a client does not take a restarted reader for the one that it has configured. */
    device->state_base = (uint32_t)(uint64_t)(1e3 * utc_s);
    llrp_schedule_init(&device->schedule, &device->config, &device->outbox);
    if (llrp_outbox_init(&device->outbox, setup->queue_entries))
        return device;
    llrp_device_destroy(device);
    return NULL;
}

void llrp_device_destroy(struct llrp_device *device)
{
    if (!device)
        return;
    llrp_shelf_clear(&device->schedule.shelf);
    llrp_shelf_clear(&device->accessspecs);
    llrp_outbox_release(&device->outbox);
    free(device);
}

void llrp_device_tick(struct llrp_device *device, double clock_s, double utc_s)
{
    double period_s = device->config.keepalive_ms / 1e3;
    device->clock_s = clock_s;
    device->outbox.utc_s = utc_s;
    device->outbox.warns = device->config.events[LLRP_ON_FILL];
    llrp_schedule_tick(&device->schedule, clock_s);
    if (period_s == 0 || !device->outbox.connected || device->closing)
        device->kept_alive_s = clock_s;
    else if (clock_s >= device->kept_alive_s + period_s && llrp_outbox_keepalive(&device->outbox))
        device->kept_alive_s +=
            period_s * floor((clock_s - device->kept_alive_s) / period_s + 1e-6);
}

static void tell_attempt(struct llrp_device *device, unsigned status)
{
    struct llrp_notice notice;
    LLRP_PUT(llrp_notice_begin(&notice, &device->outbox), LLRP_ATTEMPT_EVENT, status);
    llrp_notice_post(&notice, &device->outbox, true);
}

/* Nothing comes before the greeting: events have been kept only if they are now held. */
void llrp_device_connect(struct llrp_device *device)
{
    llrp_outbox_connect(&device->outbox, device->config.holds);
    tell_attempt(device, ATTEMPT_OK);
}

void llrp_device_turn_away(struct llrp_device *device, bool dialled, struct llrp_notice *answer)
{
    if (!device->closing && llrp_outbox_takes_reply(&device->outbox))
        tell_attempt(device, ATTEMPT_BY_ANOTHER);
    LLRP_PUT(llrp_notice_begin(answer, &device->outbox), LLRP_ATTEMPT_EVENT,
             dialled ? ATTEMPT_WE_DIALLED : ATTEMPT_THEY_DIALLED);
    llrp_notice_end(answer);
}

static void close_after(struct llrp_device *device)
{
    device->closing = true;
    llrp_outbox_seal(&device->outbox);
}

static void hang_up(struct llrp_device *device)
{
    struct llrp_notice notice;
    if (device->closing || !device->outbox.connected)
        return;
    LLRP_OPEN_BARE(llrp_notice_begin(&notice, &device->outbox), LLRP_CLOSE_EVENT);
    llrp_close(&notice.writer);
    llrp_notice_post(&notice, &device->outbox, true);
    close_after(device);
}

void llrp_device_shut_down(struct llrp_device *device)
{
    struct llrp_schedule *schedule = &device->schedule;
    for (size_t i = 0; i < schedule->shelf.count; i++)
        llrp_schedule_disable(schedule, (struct llrp_rospec *)schedule->shelf.specs[i]);
    hang_up(device);
}

static struct llrp_accessspec *accessspec_at(const struct llrp_device *device, size_t index)
{
    return (struct llrp_accessspec *)device->accessspecs.specs[index];
}

void llrp_device_disconnect(struct llrp_device *device)
{
    device->closing = false;
    llrp_outbox_disconnect(&device->outbox, device->config.holds);
    for (size_t i = device->accessspecs.count; i-- > 0;)
        if (accessspec_at(device, i)->changes_tags || accessspec_at(device, i)->has_password)
            llrp_shelf_remove(&device->accessspecs, device->accessspecs.specs[i]);
}

static void reply(struct llrp_device *device, struct llrp_header header,
                  const struct llrp_request *request, const struct llrp_fault *fault)
{
    struct llrp_writer writer = {.bytes = device->reply, .capacity = sizeof device->reply};
    header.type = request && request->response ? request->response : LLRP_ERROR_MESSAGE;
    llrp_begin(&writer, header);
    llrp_put_status(&writer, fault);
    if (fault->code == LLRP_SUCCESS && request && request->answer)
        request->answer(device, device->tree.nodes, &writer);
    llrp_end(&writer);
    llrp_outbox_reply(&device->outbox, &writer);
}

/* The version comes first: a client of 1.1 falls back only if its first message is refused for
 * that. A known request is refused in its own response, for which some clients wait by type. */
static void answer(struct llrp_device *device, const uint8_t *bytes, struct llrp_fault *fault)
{
    struct llrp_header header = llrp_header_of(bytes);
    const struct llrp_request *request =
        header.version == LLRP_VERSION ? llrp_request_of(header.type) : NULL;
    if (header.version != LLRP_VERSION)
        llrp_refuse(fault, LLRP_UNSUPPORTED_VERSION, NULL, 0, "this reader speaks LLRP 1.0.1");
    else if (!request)
        llrp_refuse(fault, LLRP_UNSUPPORTED_MESSAGE, NULL, 0, "message type %u is not supported",
                    header.type);
    else if (llrp_parse(&device->tree, bytes, fault) && request->obey)
        request->obey(device, device->tree.nodes, fault);
    if (fault->code != LLRP_SUCCESS || (request && request->response))
        reply(device, header, request, fault);
    if (fault->code == LLRP_SUCCESS && header.type == LLRP_CLOSE)
        close_after(device);
    llrp_schedule_tick(&device->schedule, device->clock_s);
}

size_t llrp_device_receive(struct llrp_device *device, const uint8_t *bytes, size_t size,
                           struct llrp_verdict *verdict)
{
    *verdict = (struct llrp_verdict){0};
    if (device->closing)
        return size;
    if (size < LLRP_HEADER_BYTES || !llrp_outbox_takes_reply(&device->outbox))
        return 0;
    struct llrp_header header = llrp_header_of(bytes);
    const struct llrp_row *row = llrp_message_row(header.type);
    verdict->name = row ? row->name : NULL;
    if (header.size < LLRP_HEADER_BYTES || header.size > LLRP_MOST_BYTES) {
        /* Where the next message begins is not known either. */
        llrp_refuse(&verdict->fault, header.size > LLRP_MOST_BYTES ? LLRP_TOO_LONG : LLRP_BAD_FIELD,
                    NULL, 0, "a message has %d to %d bytes, not %u", LLRP_HEADER_BYTES,
                    LLRP_MOST_BYTES, header.size);
        header.version = LLRP_VERSION;
        if (header.type != LLRP_ERROR_MESSAGE)
            reply(device, header, NULL, &verdict->fault);
        hang_up(device);
        return size;
    }
    if (size < header.size)
        return 0;
    if (header.type != LLRP_ERROR_MESSAGE)
        answer(device, bytes, &verdict->fault);
    return header.size;
}

void llrp_device_hopped(struct llrp_device *device, uint16_t channel)
{
    struct llrp_notice notice;
    if (!device->config.events[LLRP_ON_HOP] || !llrp_profile_hops(&device->setup.profile))
        return;
    LLRP_PUT(llrp_notice_begin(&notice, &device->outbox), LLRP_HOPPING_EVENT, LLRP_OUR_HOP_TABLE,
             channel);
    llrp_notice_post(&notice, &device->outbox, false);
}

/* The text may quote a name that is not UTF-8, which clients cannot decode. */
void llrp_device_failed(struct llrp_device *device, const char *text)
{
    struct llrp_notice notice;
    char ascii[ERROR_TEXT_SIZE];
    size_t length = strnlen(text, sizeof ascii);
    if (!device->config.events[LLRP_ON_EXCEPTION])
        return;
    for (size_t i = 0; i < length; i++)
        ascii[i] = (char)((unsigned char)text[i] < 0x80 ? text[i] : '?');
    LLRP_PUT_WITH(llrp_notice_begin(&notice, &device->outbox), LLRP_EXCEPTION_EVENT, ascii, length);
    llrp_notice_post(&notice, &device->outbox, false);
}

static bool applies(const struct llrp_device *device, const struct llrp_accessspec *accessspec)
{
    const struct llrp_rospec *active = device->schedule.active;
    return active && accessspec->spec.enabled && !llrp_outbox_is_full(&device->outbox) &&
           (accessspec->rospec_id == 0 || accessspec->rospec_id == active->spec.id);
}

const struct llrp_accessspec *llrp_device_next_access(const struct llrp_device *device,
                                                      const struct identity *identity,
                                                      uint64_t serial)
{
    for (size_t i = 0; i < device->accessspecs.count; i++) {
        const struct llrp_accessspec *accessspec = accessspec_at(device, i);
        if (accessspec->spec.serial > serial && applies(device, accessspec) &&
            (!identity || llrp_accessspec_may_mean(accessspec, identity)))
            return accessspec;
    }
    return NULL;
}

bool llrp_device_claim_access(struct llrp_device *device, uint64_t serial)
{
    for (size_t i = 0; i < device->accessspecs.count; i++) {
        struct llrp_accessspec *accessspec = accessspec_at(device, i);
        if (accessspec->spec.serial != serial || !applies(device, accessspec))
            continue;
        if (accessspec->runs_left > 0 && --accessspec->runs_left == 0)
            llrp_shelf_remove(&device->accessspecs, &accessspec->spec);
        return true;
    }
    return false;
}
