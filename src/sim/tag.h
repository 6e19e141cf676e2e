/* A simulated Gen2 chip. It learns of the world only through its power and the frames that its
 * demodulator gives it, and answers only through its modulator. Times are in seconds. */
#ifndef SDRFID_SIM_TAG_H
#define SDRFID_SIM_TAG_H

#include "base/rng.h"
#include "gen2/action.h"
#include "sim/modulator.h"
#include "sim/scene.h"
#include "sim/slicer.h"

enum tag_state {
    TAG_OFF,
    TAG_READY,
    TAG_ARBITRATE,
    TAG_REPLY,
    TAG_ACKNOWLEDGED,
    TAG_OPEN,
    TAG_SECURED
};

enum { TAG_SL = 4, TAG_FLAGS = 5 };

/* Every tag in a field hears every frame, so what that takes of one that has no part in it comes
 * first, and lies together. */
struct sim_tag {
    enum tag_state state;
    unsigned half_command; /* Access or Kill, of which the first half has come; else 0 */
    bool sending;
    bool range_is_new; /* it takes effect once the reply is over */
    bool false_error;
    bool after_req_rn;
    bool has_pads;
    bool flags[TAG_FLAGS];      /* S0 to S3 set to B, and SL asserted */
    bool flags_kept[TAG_FLAGS]; /* as they were before a change that is still being stored */
    uint16_t slot, rn16, handle, cover;
    const struct chip *chip;
    double power_dbm, sensitivity_dbm;
    double deaf_until; /* waking, writing, sending, or within T2's minimum */
    double timeout;    /* T2's maximum */

    const struct scene_tag *setup;
    struct rng rng;
    double clock_error;
    double threshold_error_db; /* drawn anew whenever the field has gone */

    double flag_changed_at[TAG_FLAGS];
    double s1_set_at, off_since;
    double s1_persistence, persistence;
    size_t truncate_from; /* a bit address, or 0 */

    double rtcal, trcal;
    double refuses_until; /* the security timeout, which outlasts the field */
    unsigned session, q, dr;
    enum encoding encoding;
    uint16_t first_half;
    bool pilot, truncating;
    bool range_toggled; /* by Untraceable, until the power goes */

    /* NXP's features. */
    bool alarm_armed; /* the EAS bit as it was at power-up */
    bool private_open, parallel;

    struct {
        bool identified, write_ok;
        bool confused; /* by a stray dip, so that it misses the next command */
        int lockable;  /* an address */
    } epc119;

    /* A write that is under way. Losing power undoes it, or leaves the word erased. */
    double write_start, write_end;
    uint16_t *written_word;
    uint64_t write_cycles;

    uint16_t refreshed[MEMORY_EPC_WORDS];
    struct memory memory, before_write;
    enum appendix appendix;
    struct modulator modulator;
    struct bits pad_output; /* what transparent mode has passed to the OUT pad */
};

void tag_init(struct sim_tag *tag, const struct scene_tag *setup, struct rng rng);

/* Tells the tag the power at its terminals. */
void tag_supply(struct sim_tag *tag, double power_dbm, double now);

/* `command` is NULL if the frame is no valid command. */
void tag_hear(struct sim_tag *tag, const struct sliced_frame *frame, const struct command *command);

/* How strongly it modulates, as a fraction of the incident amplitude. */
double tag_modulation(const struct sim_tag *tag);

#endif
