/* Files that survive a crash or a power cut whole. */
#ifndef SDRFID_BASE_DURABLE_H
#define SDRFID_BASE_DURABLE_H

#include <stdbool.h>
#include <stdio.h>

#include "base/status.h"

/* Replaces the file with what `write` produces, or leaves it as it was. A `secret` file can be read
 * only by its owner. */
enum status durable_replace(const char *path, bool secret,
                            void (*write)(FILE *file, const void *context), const void *context,
                            struct error *error);

/* Whether durable_replace() can be expected to work, for asking before a long task. */
enum status durable_check(const char *path, struct error *error);

/* Makes a new file's name as safe as its contents. */
void durable_sync_folder(const char *path);

/* False if `a` is NULL, or either is missing. */
bool durable_same_file(const char *a, const char *b);

#endif
