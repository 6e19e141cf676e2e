/* Gen2 v2's Untraceable (6.3.2.12.3.16): hides memory from readers without the access password. One
 * command sets every field, and none can be read back, so a request is always the whole state. */
#ifndef SDRFID_UCODE_UNTRACEABLE_H
#define SDRFID_UCODE_UNTRACEABLE_H

#include "reader/singulation.h"

/* Zero-initialised, it shows everything and keeps the EPC's length. */
struct untraceable {
    bool has_length;
    unsigned epc_words;
    int hide_epc, hide_tid, hide_user, reduce_range, u;
    unsigned given; /* private */
};

/* Adds NAME=VALUE items. */
enum status untraceable_parse(struct untraceable *request, const char *text, struct error *error);

/* Sends it, and then looks at the tag as a reader without the password would. `verified` is false
 * if the tag confirmed, and its reduced range then took it out of reach. */
enum status untraceable_apply(struct singulation *singulation, const struct untraceable *request,
                              bool *verified, struct error *error);

#endif
