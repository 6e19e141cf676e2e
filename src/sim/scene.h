/* A scene: the simulated set-up and the tags in it, as read from a file. */
#ifndef SDRFID_SIM_SCENE_H
#define SDRFID_SIM_SCENE_H

#include "sim/memory.h"
#include "sim/scene_radio.h"
#include "ucode/nxp_commands.h"

enum { SCENE_MAX_TAGS = 20000 };

/* Where real tags may differ, and in some ways break Gen2. Zero is the strict tag's way. */
struct scene_habits {
    double t1_extra_us, t2_periods;
    double s1_persistence_s, persistence_s;
    double write_ms;
    double select_pause_us, wrong_ack_pause_us, broken_frame_pause_us; /* of deafness after each */
    bool t2_spans_frame; /* a command must end within T2, and not only begin */
    bool whole_byte_masks, repeats_rn16, ignores_alarm;
};

struct scene_tag {
    const struct chip *chip;
    struct memory memory;
    double distance_m, antenna_gain_dbi;
    double resonance_hz, bandwidth_hz; /* 0 for a flat antenna, and for a plain inductor's */
    double enter_s, leave_s, every_s;
    double speed_m_s;   /* along a line that is nearest halfway through the visit */
    double pause_s;     /* for which it rests there */
    double fading_k_db; /* the direct ray over the scattered ones; NAN for free space */
    double threshold_noise_db;
    double spread_db; /* of the antenna's gain, from tag to tag */
    bool dipole;
    double angle_deg, tilt_deg; /* of a dipole: from broadside, and from the horizontal */
    struct scene_habits habits;
    double clock_error, clock_drift; /* as a share of what Gen2 allows; NAN to draw at random */
    bool tampered, external_supply;
    uint16_t brand, signature[NXP_SIGNATURE_WORDS];
    uint8_t xpc_flags; /* of an XPC_W1 that does not set XI */
};

struct scene {
    struct scene_radio radio;
    size_t tag_count;
    struct scene_tag *tags;
};

/* A NULL path gives the built-in scene. On success, scene_release() must follow. */
enum status scene_load(struct scene *scene, const char *path, struct error *error);
enum status scene_parse(struct scene *scene, const char *name, const char *text,
                        struct error *error);
void scene_release(struct scene *scene);

#endif
