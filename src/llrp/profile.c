#include "llrp/profile.h"

#include <stdio.h>
#include <string.h>

#include "base/numeric.h"

enum { WANTS_ALL, WANTS_DEVICE, WANTS_LLRP, WANTS_REGULATORY, WANTS_GEN2 };
enum { LOWEST_PRIORITY = 7, LOCAL_ADDRESS = 0x02 };

static const unsigned standards[] = {
    [REGION_FCC] = 1, [REGION_ETSI] = 2, [REGION_ETSI_UPPER] = 2, [REGION_LAB] = 0};

static const unsigned modulations[] = {
    [MODULATION_PR] = 0, [MODULATION_SSB] = 1, [MODULATION_DSB] = 2};

/* An EUI-64 that is marked as locally administered, from the name's FNV-1a hash. */
static void make_id(uint8_t id[LLRP_ID_BYTES], const char *name)
{
    uint64_t hash = 0xCBF29CE484222325;
    for (; *name; name++)
        hash = (hash ^ (uint8_t)*name) * 0x100000001B3;
    id[0] = LOCAL_ADDRESS;
    for (size_t i = 1; i < LLRP_ID_BYTES; i++)
        id[i] = (uint8_t)(hash >> 8 * (i - 1));
}

/* Some clients read a power as unsigned, and would take one below 0 dBm for the highest. */
static void list_powers(struct llrp_profile *profile, const struct station *station)
{
    double range_db = station->full_power_dbm - fmax(0, station->phy->radio->least_power_dbm);
    profile->power_count = 1 + (size_t)clamp(range_db, 0, LLRP_MOST_POWERS - 1);
    for (size_t i = 0; i < profile->power_count; i++)
        profile->powers_dbm[i] = station->full_power_dbm - (double)(profile->power_count - 1 - i);
}

static void list_modes(struct llrp_profile *profile, const struct phy *phy,
                       const struct link_request *request)
{
    profile->modes[profile->mode_count++] = (struct llrp_mode){*request, phy->link};
    for (enum encoding encoding = ENCODING_M2;
         request->may_choose_encoding && encoding <= ENCODING_M8; encoding++) {
        struct llrp_mode mode = {.request = *request};
        mode.request.link.encoding = encoding;
        mode.request.may_choose_encoding = false;
        if (latency_choose(&mode.request, phy_latency_us(phy), &mode.link, &(struct error){0}) ==
            STATUS_OK)
            profile->modes[profile->mode_count++] = mode;
    }
}

void llrp_profile_measure(struct llrp_profile *profile, const struct station *station,
                          const struct link_request *request, const char *name, const char *version)
{
    *profile = (struct llrp_profile){
        .region = station->setup.region,
        .plan = station->plan,
        .antenna_gain_dbi = station->setup.antenna_gain_dbi - station->setup.cable_loss_db,
    };
    snprintf(profile->firmware, sizeof profile->firmware, "sdrfid %s%s", version,
             station->phy->radio->simulated ? " (simulated)" : "");
    make_id(profile->id, name);
    list_powers(profile, station);
    list_modes(profile, station->phy, request);
}

uint16_t llrp_profile_channel(const struct llrp_profile *profile, double frequency_hz)
{
    for (size_t i = 0; i < profile->plan.count; i++)
        if (fabs(profile->plan.frequency_hz[i] - frequency_hz) < 1)
            return (uint16_t)(i + 1);
    return 0;
}

static uint64_t rounded(double value)
{
    return (uint64_t)llround(value);
}

/* There is no maker's number to give, and a borrowed one makes clients send its extensions. */
static void put_device(struct llrp_writer *writer, const struct llrp_profile *profile)
{
    LLRP_OPEN_WITH(writer, LLRP_DEVICE_CAPABILITIES, profile->firmware, 1, false, true, 0, 0,
                   strlen(profile->firmware));
    LLRP_PUT(writer, LLRP_SENSITIVITY_ENTRY, 1, 0);
    LLRP_PUT(writer, LLRP_GPIO_CAPABILITIES, 0, 0);
    LLRP_PUT_WITH(writer, LLRP_ANTENNA_PROTOCOL, &(uint8_t){LLRP_GEN2}, LLRP_OUR_ANTENNA, 1);
    llrp_close(writer);
}

static void put_frequencies(struct llrp_writer *writer, const struct llrp_profile *profile)
{
    uint32_t khz[REGION_MAX_CHANNELS];
    for (size_t i = 0; i < profile->plan.count; i++)
        khz[i] = (uint32_t)rounded(profile->plan.frequency_hz[i] / 1e3);
    LLRP_OPEN(writer, LLRP_FREQUENCY_INFORMATION, llrp_profile_hops(profile));
    if (llrp_profile_hops(profile))
        LLRP_PUT_WITH(writer, LLRP_HOP_TABLE, khz, LLRP_OUR_HOP_TABLE, profile->plan.count);
    else
        LLRP_PUT_WITH(writer, LLRP_FIXED_TABLE, khz, profile->plan.count);
    llrp_close(writer);
}

/* Clients name a mode by its identifier or by its position, so the two are the same. No mode has
 * been certified, nor its mask measured. */
static void put_modes(struct llrp_writer *writer, const struct llrp_profile *profile)
{
    LLRP_OPEN_BARE(writer, LLRP_MODE_TABLE);
    for (size_t i = 0; i < profile->mode_count; i++) {
        const struct link *link = &profile->modes[i].link;
        uint64_t tari_ns = rounded(1e3 * link->tari_us);
        LLRP_PUT(writer, LLRP_MODE_ENTRY, i, link->dr, false, link->encoding,
                 modulations[link->modulation], 0,
                 rounded(link->blf_hz / linecode_cycles_per_bit(link->encoding)),
                 rounded(1e3 * link->data1_tari), tari_ns, tari_ns, 0);
    }
    llrp_close(writer);
}

/* A region does not tell the country. */
static void put_regulatory(struct llrp_writer *writer, const struct llrp_profile *profile)
{
    LLRP_OPEN(writer, LLRP_REGULATORY_CAPABILITIES, 0, standards[profile->region]);
    LLRP_OPEN_BARE(writer, LLRP_BAND_CAPABILITIES);
    for (size_t i = 0; i < profile->power_count; i++)
        LLRP_PUT(writer, LLRP_POWER_ENTRY, i + 1, rounded(100 * profile->powers_dbm[i]));
    put_frequencies(writer, profile);
    put_modes(writer, profile);
    llrp_close(writer);
    llrp_close(writer);
}

void llrp_put_capabilities(struct llrp_writer *writer, const struct llrp_profile *profile,
                           unsigned wanted)
{
    if (wanted == WANTS_ALL || wanted == WANTS_DEVICE)
        put_device(writer, profile);
    if (wanted == WANTS_ALL || wanted == WANTS_LLRP)
        LLRP_PUT(writer, LLRP_CAPABILITIES, false, true, false, false, true, LOWEST_PRIORITY, 0,
                 LLRP_MOST_ROSPECS, LLRP_MOST_AISPECS, LLRP_MOST_INVENTORIES, LLRP_MOST_ACCESSSPECS,
                 LLRP_MOST_OPS);
    if (wanted == WANTS_ALL || wanted == WANTS_REGULATORY)
        put_regulatory(writer, profile);
    if (wanted == WANTS_ALL || wanted == WANTS_GEN2)
        LLRP_PUT(writer, LLRP_GEN2_CAPABILITIES, true, true, LLRP_MOST_FILTERS);
}
