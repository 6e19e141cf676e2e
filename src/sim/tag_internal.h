/* Shared by the parts of the simulated chip. Each calls only those after it: inventory (tag.c),
 * access, locks and passwords, Untraceable, NXP's commands, replies. */
#ifndef SDRFID_SIM_TAG_INTERNAL_H
#define SDRFID_SIM_TAG_INTERNAL_H

#include "sim/tag.h"

enum {
    ERROR_NONE = -1,
    ERROR_OTHER = 0x00,
    ERROR_UNSUPPORTED = 0x01,
    ERROR_PRIVILEGE = 0x02,
    ERROR_OVERRUN = 0x03,
    ERROR_LOCKED = 0x04,
    ERROR_TIMEOUT = 0x08,
    ERROR_POWER = 0x0B
};

/* Empties the reply, for bits to be appended to. */
struct bits *tag_reply(struct sim_tag *tag);

/* Sends the reply T1 after the frame; a delayed one with a pilot, and no sooner than `ready`. */
void tag_send(struct sim_tag *tag, const struct sliced_frame *frame);
void tag_send_delayed(struct sim_tag *tag, const struct sliced_frame *frame, double ready);

/* Makes the reply a header, `words`, the handle and a CRC; or an error reply. */
void tag_result(struct sim_tag *tag, int error, const uint16_t *words, size_t count);

/* Starts writing the memory, before it is changed, and returns when that will be done. `word` is
 * the one that a loss of power can leave erased, or NULL. */
double tag_begin_write(struct sim_tag *tag, const struct sliced_frame *frame, uint16_t *word,
                       double word_times);

/* Starts a write, unless there is an error or too little power, and sends the result. True if the
 * memory is to be changed. */
bool tag_begin_change(struct sim_tag *tag, const struct sliced_frame *frame, int error);

bool tag_has_power_for(const struct sim_tag *tag, double sensitivity_dbm);

/* A word as Read and Select see it. Returns an error code or ERROR_NONE. */
int tag_read_word(struct sim_tag *tag, enum bank bank, size_t word, uint16_t *value);

/* For a tag in open or secured, and a command with its handle. */
void tag_access(struct sim_tag *tag, const struct sliced_frame *frame,
                const struct command *command);

void tag_lock(struct sim_tag *tag, const struct sliced_frame *frame, uint32_t payload);
void tag_permalock_blocks(struct sim_tag *tag, const struct sliced_frame *frame,
                          const struct command *command);
void tag_take_password_half(struct sim_tag *tag, const struct sliced_frame *frame,
                            const struct command *command);

/* Whether Lock or BlockPermalock keeps the word from being written, or a password from being read.
 */
bool tag_is_locked(const struct sim_tag *tag, enum bank bank, size_t word);

void tag_untraceable(struct sim_tag *tag, const struct sliced_frame *frame, const uint32_t *field);

/* Whether Untraceable hides the word from the reader that the tag is talking to. */
bool tag_is_untraceable(const struct sim_tag *tag, enum bank bank, size_t word);

/* Whether the chip knows the command at all. */
bool tag_supports(const struct sim_tag *tag, unsigned id);

uint16_t tag_config_word(const struct sim_tag *tag);
double tag_sensitivity_dbm(const struct sim_tag *tag);

/* G2X's read protection disables most commands. */
bool tag_is_veiled(const struct sim_tag *tag);

void tag_nxp_command(struct sim_tag *tag, const struct sliced_frame *frame,
                     const struct command *command);
void tag_eas_alarm(struct sim_tag *tag, const struct sliced_frame *frame,
                   const struct command *command);

/* Appends what an action bit has asked for to the EPC in an ACK's reply. */
void tag_append(const struct sim_tag *tag, uint16_t number, struct bits *epc);

enum select_outcome { SELECT_ORDINARY, SELECT_IGNORED, SELECT_MATCHES, SELECT_DIFFERS };

/* The chips' special cases of Select. */
enum select_outcome tag_nxp_select(struct sim_tag *tag, const struct sliced_frame *frame,
                                   const struct command *select);

#endif
