#include "fuzz/fuzz.h"
#include "support/llrp_client.h"

/* The bits of a message's id say what else happens after it. */
enum { SIGHTS = 1, TIME_PASSES = 2, ATTEMPT_ENDS = 4, READS_NOTHING = 8, RECONNECTS = 16 };

static void play_radio(struct llrp_device *device, uint32_t id, double *time_s)
{
    struct llrp_schedule *schedule = &device->schedule;
    struct llrp_entry entry = {.identity = {.pc = (uint16_t)(id >> 16), .epc = {(uint16_t)id >> 8}},
                               .count = 1};
    if (schedule->active) {
        struct filters filters;
        const struct llrp_antenna *antenna = &schedule->order.antenna;
        const struct llrp_profile *profile = &device->setup.profile;
        assert_between(antenna->power, 1, (double)profile->power_count);
        assert_between(antenna->channel, 1, (double)profile->plan.count);
        assert_between(antenna->mode, 0, (double)profile->mode_count - 1);
        llrp_antenna_filters(antenna, &filters);
    }
    if (schedule->active && id & SIGHTS) {
        const struct llrp_accessspec *spec = llrp_device_next_access(device, &entry.identity, 0);
        REQUIRE(!spec || !spec->changes_tags || !device->setup.write_ban);
        REQUIRE(!spec || llrp_device_claim_access(device, spec->spec.serial));
        llrp_schedule_sight(schedule, &entry, false);
    }
    if (schedule->active && id & ATTEMPT_ENDS)
        llrp_schedule_attempted(schedule, schedule->stint, 1, 1);
    *time_s += id & TIME_PASSES ? 1 : 0;
    llrp_schedule_advance(schedule, *time_s, true);
    llrp_device_tick(device, *time_s, 1e9 + *time_s);
}

/* The first byte allows writes, and the rest is all that a client sends. Whatever the reader
 * answers must parse. */
void fuzz_llrp(struct input input)
{
    struct llrp_device *device = device_for_tests(16, input_byte(&input) & 1);
    struct client *client = client_attach(device);
    double time_s = 0;
    for (size_t taken = 1; taken > 0 && input.size >= LLRP_HEADER_BYTES;) {
        uint32_t id = llrp_header_of(input.bytes).id;
        taken = llrp_device_receive(device, input.bytes, input.size, &(struct llrp_verdict){0});
        input.bytes += taken;
        input.size -= taken;
        play_radio(device, id, &time_s);
        if (!(id & READS_NOTHING))
            client_drain(client);
        if (id & RECONNECTS) {
            client_close(client);
            client = client_attach(device);
        }
    }
    llrp_device_shut_down(device);
    client_drain(client);
    client_close(client);
    llrp_device_destroy(device);
}
