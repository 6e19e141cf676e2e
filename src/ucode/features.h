/* NXP's features on one tag, each by the means that its chip has, and each verified. */
#ifndef SDRFID_UCODE_FEATURES_H
#define SDRFID_UCODE_FEATURES_H

#include "ucode/config_word.h"
#include "ucode/tag_memory.h"

/* The chip's name, for messages. */
const char *features_chip_name(const struct singulation *singulation);

enum status features_read_config(struct singulation *singulation, uint16_t *word,
                                 struct error *error);

/* Whether the chip has all these bits. */
enum status features_check_config(const struct singulation *singulation,
                                  const struct config_change *change, struct error *error);

/* The word toggles, so it is read before every attempt to change it. Gives the new word. */
enum status features_change_config(struct singulation *singulation,
                                   const struct config_change *change, uint16_t *word,
                                   struct error *error);

/* With transparent mode on, a frame goes to the chip's OUT pad. Nothing confirms it. */
enum status features_send_transparent(struct singulation *singulation, const struct bits *data,
                                      struct error *error);

enum status features_set_eas(struct singulation *singulation, bool armed, struct error *error);
enum status features_protect(struct singulation *singulation, struct error *error);

/* Needs no Access, which a protected G2X ignores. Afterwards the singulation has the tag's
 * identity. */
enum status features_unprotect(struct singulation *singulation, uint32_t password,
                               struct error *error);

enum status features_read_mem_config(struct singulation *singulation, uint16_t *word,
                                     struct error *error);
enum status features_program_mem_config(struct singulation *singulation, uint16_t word,
                                        struct error *error);

/* Explains why the chip would ignore the custom command `what`. */
enum status features_require_password(struct singulation *singulation, const char *what,
                                      struct error *error);

#endif
