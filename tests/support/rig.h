/* A reader on a simulated radio, without the command line. */
#ifndef SDRFID_TESTS_RIG_H
#define SDRFID_TESTS_RIG_H

#include "epc119/protocol.h"
#include "reader/inventory.h"
#include "sim/sim_radio.h"
#include "support/scenes.h"

struct rig_setup {
    const char *radio, *tags; /* the insides of a scene's two settings */
    struct link link;
    enum method_choice choice;
    double rate_hz; /* 0 to suit the link */
    uint64_t seed;
    bool regulated;
    enum region_id region;
    double frequency_hz;
    double gain_db; /* 0: automatic */
};

struct rig {
    struct world *world;
    struct radio *radio;
    struct station *station;
    struct phy *phy;

    struct taglist *tags;
    struct inventory_counts counts;
};

/* rig_open() in two steps, so that a test can put a radio of its own in between. */
struct rig *rig_prepare(const struct rig_setup *setup);
void rig_start(struct rig *rig, const struct rig_setup *setup);

struct rig *rig_open(const struct rig_setup *setup);
void rig_close(struct rig *rig);

#define RIG(...) rig_open(&(struct rig_setup){__VA_ARGS__})
#define EPC119_LINK(blf) .link = {.blf_hz = (blf), .protocol = &epc119_protocol}
#define FASTEST_LINK .link = {.tari_us = 6.25, .blf_hz = 640e3}

/* The way and, if left out, the filters, first Q and session 2 are filled in. */
void rig_inventory(struct rig *rig, struct inventory_setup setup);
void rig_inventory_in_session(struct rig *rig, struct inventory_setup setup);

/* How many of the scene's tags are in the list. Fails the test if it holds any other. */
size_t rig_found(struct rig *rig);

struct identity rig_identity(struct rig *rig, size_t index);
struct memory *rig_memory(struct rig *rig, size_t index);

#endif
