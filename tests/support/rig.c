#include "support/rig.h"

#include "epc119/commands.h"
#include "epc119/inventory.h"
#include "support/testing.h"

static double rate_of(const struct rig_setup *setup)
{
    return setup->rate_hz ? setup->rate_hz : setup->link.blf_hz > 250e3 ? 8e6 : 2e6;
}

struct rig *rig_prepare(const struct rig_setup *setup)
{
    struct error error;
    struct scene scene;
    struct rig *rig = calloc(1, sizeof *rig);
    REQUIRE(rig);
    const char *text =
        text_of("radio = {%s}; tags = (%s);\n", setup->radio ? setup->radio : "", setup->tags);
    assert_ok(scene_parse(&scene, "scene", text, &error));
    rig->world = world_create(&scene, setup->seed);
    rig->tags = taglist_create();
    REQUIRE(rig->world && rig->tags);
    assert_ok(sim_radio_open(&rig->radio, rig->world, rate_of(setup), false, &error));
    return rig;
}

void rig_start(struct rig *rig, const struct rig_setup *setup)
{
    struct error error;
    struct station_setup station = {.region = setup->regulated ? setup->region : REGION_LAB,
                                    .frequency_hz = setup->frequency_hz,
                                    .power_dbm = NAN,
                                    .gain_db = setup->gain_db ? setup->gain_db : NAN,
                                    .antenna_gain_dbi = 6,
                                    .modulation = setup->link.modulation,
                                    .seed = setup->seed};
    assert_ok(station_open(&rig->station, rig->radio, &station, &error));
    rig->phy = rig->station->phy;
    struct link_request request = {setup->link, setup->choice, rig->radio->rate_hz,
                                   region_of(station.region)->least_tari_us,
                                   setup->link.encoding == ENCODING_FM0};

    request.link.dr = DR_AUTO;
    assert_ok(station_choose_link(rig->station, &request, &error));
}

struct rig *rig_open(const struct rig_setup *setup)
{
    struct rig *rig = rig_prepare(setup);
    rig_start(rig, setup);
    return rig;
}

void rig_close(struct rig *rig)
{
    struct error error;
    assert_ok(station_close(rig->station, &error));
    assert_ok(rig->radio->ops->close(rig->radio, &error));
    world_destroy(rig->world);
    taglist_destroy(rig->tags);
    free(rig);
}

void rig_inventory_in_session(struct rig *rig, struct inventory_setup setup)
{
    static const struct filters none;
    struct error error;

    setup.filters = setup.filters ? setup.filters : &none;
    setup.expected_tags = setup.expected_tags ? setup.expected_tags : 16;
    if (rig->station->method == METHOD_TREE)
        epc119_inventory(rig->station, &setup, rig->tags, &rig->counts);
    else
        assert_ok(inventory_run(rig->station, &setup, rig->tags, &rig->counts, &error));
    if (!phy_ok(rig->phy))
        FAIL_TEST("%s", rig->phy->error.text);
}

void rig_inventory(struct rig *rig, struct inventory_setup setup)
{
    setup.session = 2;
    rig_inventory_in_session(rig, setup);
}

struct memory *rig_memory(struct rig *rig, size_t index)
{
    return &world_tag(rig->world, index)->memory;
}

struct identity rig_identity(struct rig *rig, size_t index)
{
    const struct memory *memory = rig_memory(rig, index);
    struct identity identity = {
        .pc = memory->epc[1], .tid_words = world_tag(rig->world, index)->chip->details->tid_words};
    memcpy(identity.epc, memory->epc + 2, sizeof identity.epc);
    memcpy(identity.tid, memory->tid, sizeof identity.tid);
    if (chip_has(world_tag(rig->world, index)->chip, CHIP_EPC119)) {
        struct bits snr = {0};
        bits_append_words(&snr, memory->user, 4);
        epc119_identify(&identity, &snr);
    }
    return identity;
}

size_t rig_found(struct rig *rig)
{
    bool *real = calloc(rig->tags->count + 1, sizeof *real);
    size_t found = 0;
    REQUIRE(real);
    for (size_t i = 0; i < world_scene(rig->world)->tag_count; i++) {
        struct identity identity = rig_identity(rig, i);
        const struct tag *tag = taglist_find(rig->tags, &identity);
        if (tag)
            real[tag - rig->tags->tags] = true;
        found += tag != NULL;
    }
    for (size_t i = 0; i < rig->tags->count; i++)
        if (!real[i] && !rig->tags->tags[i].identity.read_protected)
            FAIL_TEST("tag %zu of the list is not in the scene", i);
    free(real);
    return found;
}
