#include "llrp/entry.h"

#include <string.h>

#include "base/crc.h"
#include "base/numeric.h"
#include "reader/taglist.h"

uint32_t llrp_entry_hash(const struct llrp_entry *entry)
{
    return taglist_hash(entry->identity.epc, identity_epc_words(&entry->identity));
}

static unsigned differences(const struct llrp_entry *a, const struct llrp_entry *b)
{
    return (a->rospec_id != b->rospec_id ? LLRP_WITH_ROSPEC : 0U) |
           (a->spec_index != b->spec_index ? LLRP_WITH_SPEC_INDEX : 0U) |
           (a->inventory_id != b->inventory_id ? LLRP_WITH_INVENTORY : 0U) |
           (a->accessspec_id != b->accessspec_id ? LLRP_WITH_ACCESSSPEC : 0U) |
           (a->identity.pc != b->identity.pc ? LLRP_WITH_PC | LLRP_WITH_CRC : 0U);
}

bool llrp_entry_merge(struct llrp_entry *entry, const struct llrp_entry *later)
{
    if (!identity_same_epc(&entry->identity, &later->identity) ||
        entry->contents != later->contents || (differences(entry, later) & entry->contents) ||
        entry->count == UINT16_MAX || entry->result_size != later->result_size ||
        (entry->result_size > 0 && memcmp(entry->results, later->results, entry->result_size) != 0))
        return false;
    entry->last_us = later->last_us;
    if (later->rssi_dbm > entry->rssi_dbm)
        entry->rssi_dbm = later->rssi_dbm;
    entry->count++;
    return true;
}

/* As the tag sends it with its EPC. */
static uint16_t crc_of(const struct identity *identity)
{
    struct bits packet = {0};
    bits_append(&packet, identity_packet_pc(identity), 16);
    bits_append_words(&packet, identity->xpc, identity->xpc_words);
    bits_append_words(&packet, identity->epc, identity_epc_words(identity));
    return identity->read_protected ? 0 : crc16(&packet, packet.count);
}

/* A field that has not changed may be left out, but not every client knows that. */
void llrp_put_entry(struct llrp_writer *writer, const struct llrp_entry *entry)
{
    const struct {
        unsigned content, type;
        uint64_t value;
    } fields[] = {
        {LLRP_WITH_ROSPEC, LLRP_ROSPEC_ID, entry->rospec_id},
        {LLRP_WITH_SPEC_INDEX, LLRP_SPEC_INDEX, entry->spec_index},
        {LLRP_WITH_INVENTORY, LLRP_INVENTORY_ID, entry->inventory_id},
        {LLRP_WITH_ANTENNA, LLRP_ANTENNA_ID, LLRP_OUR_ANTENNA},
        {LLRP_WITH_RSSI, LLRP_PEAK_RSSI, (uint8_t)entry->rssi_dbm},
        {LLRP_WITH_CHANNEL, LLRP_CHANNEL_INDEX, entry->channel},
        {LLRP_WITH_FIRST_SEEN, LLRP_FIRST_SEEN, entry->first_us},
        {LLRP_WITH_LAST_SEEN, LLRP_LAST_SEEN, entry->last_us},
        {LLRP_WITH_COUNT, LLRP_SEEN_COUNT, entry->count},
        {LLRP_WITH_PC, LLRP_PC, identity_packet_pc(&entry->identity)},
        {LLRP_WITH_CRC, LLRP_CRC, entry->contents & LLRP_WITH_CRC ? crc_of(&entry->identity) : 0},
        {LLRP_WITH_ACCESSSPEC, LLRP_ACCESSSPEC_ID, entry->accessspec_id},
    };
    struct bits epc;
    identity_epc(&entry->identity, &epc);
    LLRP_OPEN_BARE(writer, LLRP_TAG_REPORT);
    LLRP_PUT_WITH(writer, epc.count == 96 ? LLRP_EPC_96 : LLRP_EPC_DATA, epc.bytes, epc.count);
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (entry->contents & fields[i].content)
            LLRP_PUT(writer, fields[i].type, fields[i].value);
    llrp_put_bytes(writer, entry->results, entry->result_size);
    llrp_close(writer);
}
