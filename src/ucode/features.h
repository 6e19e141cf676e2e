/* The makers' features on one tag, each by the means that its chip has, and each verified. */
#ifndef SDRFID_UCODE_FEATURES_H
#define SDRFID_UCODE_FEATURES_H

#include "ucode/nxp_commands.h"
#include "ucode/tag_memory.h"

enum status features_read_config(struct singulation *singulation, uint16_t *word,
                                 struct error *error);

/* Whether the chip has all these bits. */
enum status features_check_config(const struct singulation *singulation,
                                  const struct config_change *change, struct error *error);

/* Whether the chip takes the change only with a password that is not zero. */
bool features_config_needs_password(const struct chip *chip, const struct config_change *change);

/* NXP's word toggles, so it is read before every attempt to change it. Gives the new word. */
enum status features_change_config(struct singulation *singulation,
                                   const struct config_change *change, uint16_t *word,
                                   struct error *error);

/* With transparent mode on, a frame goes to the chip's OUT pad. Nothing confirms it. */
enum status features_send_transparent(struct singulation *singulation, const struct bits *data,
                                      struct error *error);

/* By the PSF. Unknown without one, or if it is hidden. */
enum status features_read_armed(struct singulation *singulation, enum fact *armed,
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

/* The ECDSA signature of the TID, as the tag gives it; it is not checked. */
enum status features_read_signature(struct singulation *singulation,
                                    uint16_t words[NXP_SIGNATURE_WORDS], struct error *error);

#endif
