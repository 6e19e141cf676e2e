#include "ucode/tag_reading.h"

#include "base/numeric.h"
#include "station/ack_link.h"
#include "ucode/tag_memory.h"

void tag_reading_open(struct tag_reading *reading)
{
    reading->request = reading->station->request;
    reading->link = reading->station->phy->link;
    reading->method = reading->station->method;
    reading->status = ack_link_choose(reading->station, reading->patience_s, &reading->error);
    if (reading->status != STATUS_OK)
        error_prefix(&reading->error, "this needs a handle from the tag");
}

void tag_reading_close(const struct tag_reading *reading)
{
    struct station *station = reading->station;
    if (station->method == reading->method && link_equal(&station->phy->link, &reading->link))
        station->request = reading->request;
    else if (phy_ok(station->phy))
        station_choose_link(station, &reading->request, &(struct error){0});
}

void tag_reading_begin(const struct tag_reading *reading, struct singulation *singulation,
                       const struct identity *listed)
{
    *singulation = (struct singulation){.station = reading->station,
                                        .identity = *listed,
                                        .listens_further = reading->listens_further,
                                        .patience_s = reading->patience_s};
}

enum status tag_reading_read(struct singulation *singulation, enum bank bank, uint32_t word,
                             size_t *count, size_t most, uint16_t *words, struct error *error)
{
    if (*count > 0)
        return singulation_read(singulation, bank, word, *count, words, error);
    size_t end = bank == BANK_EPC ? 2 + identity_epc_words(&singulation->identity) : 0;
    if (bank == BANK_USER && chip_has(chip_from_tid(&singulation->identity), CHIP_SEGMENTS)) {
        /* The User Password follows the memory, and is read only when asked for. */
        struct memory_map map;
        TRY(tag_memory_map(singulation, &map, error));
        end = memory_map_user_words(&map);
    }
    *count = word < end ? min_size(end - word, most) : most;
    return singulation_read_rest(singulation, bank, word, count, words, error);
}
