/* The "format" and "version" with which each of our JSON files begins. */
#ifndef SDRFID_BASE_STAMP_H
#define SDRFID_BASE_STAMP_H

#include <jansson.h>

#include "base/status.h"

/* `what` names the kind of file for the message, as in "a journal". `root` may be NULL. */
enum status stamp_check(const json_t *root, const char *format, int version, const char *what,
                        struct error *error);

#endif
